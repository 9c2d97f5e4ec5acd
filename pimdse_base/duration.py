"""Lengths of time, as people and batch schedulers write them."""

import math
import re
from typing import Annotated

from pydantic import BeforeValidator

from pimdse_base.errors import log

_UNIT_S = {"ms": 1e-3, "s": 1, "sec": 1, "m": 60, "min": 60, "h": 3600, "d": 86_400}
_PART = r"(\d+\.?\d*|\.\d+)\s*(ms|sec|s|min|m|h|d)\s*"
_SLURM = (
    r"(?P<m>\d+):(?P<s>[0-5]?\d)",
    r"(?P<h>\d+):(?P<m>[0-5]?\d):(?P<s>[0-5]?\d)",
    r"(?P<d>\d+)-(?P<h>\d+)(?::(?P<m>[0-5]?\d)(?::(?P<s>[0-5]?\d))?)?",
)


def parse_seconds(given: object) -> float:
    """Read `90s`, `1h30m`, a Slurm time or a number of seconds. A ValueError gives the remedy."""
    text = str(given).strip().lower()
    if clock := next(filter(None, (re.fullmatch(form, text) for form in _SLURM)), None):
        seconds = sum(float(n) * _UNIT_S[unit] for unit, n in clock.groupdict("0").items())
    elif re.fullmatch(f"(?:{_PART})+", text):
        seconds = sum(float(count) * _UNIT_S[unit] for count, unit in re.findall(_PART, text))
    else:
        seconds = float(text) if re.fullmatch(r"\d+\.?\d*", text) else math.nan
    if not 0 < seconds < 1e8:
        raise ValueError("Give a time above zero, such as 90s, 10m, 8h, 1h30m or 08:00:00")
    return float(seconds)


Seconds = Annotated[float, BeforeValidator(parse_seconds)]


def note_if_ambiguous(given: object, place: str) -> None:
    """Say how a valid time was read, if its writer may have meant one 60 times as long."""
    text = str(given).strip()
    if re.fullmatch(r"\d+", text):
        advice = f"Slurm would read minutes; for those, write {text}m"
        log.warning("%s %s means %s seconds. %s.", place, text, text, advice)
    elif re.fullmatch(_SLURM[0], text):
        advice = f"For hours and minutes, write {text}:00"
        log.warning("%s %s means minutes and seconds, as in Slurm. %s.", place, text, advice)


def spoken(seconds: float) -> str:
    """Write a length of time as `45s`, `3m05s` or `1h30m`."""
    minutes, rest = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60}h{minutes % 60:02}m"
    return f"{minutes}m{rest:02}s" if minutes else f"{rest}s"
