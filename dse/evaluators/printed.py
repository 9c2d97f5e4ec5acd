"""From a number in its printed surroundings to the number that was meant, or a refusal."""

import re
from typing import Any, NamedTuple

from dse.evaluators.printed_units import looks_like_unit, unit_after, unit_nearby, unit_shown
from pimdse_base.units import (
    MINUS_SIGNS,
    UnitError,
    factors,
    is_known,
    read_quantity,
    split_quantity,
)

_MINUS = f"[-{MINUS_SIGNS}]"
_GROUPING = "['_\u2019\u00a0\u202f\u2009]"
_SIGN = re.compile(rf"(?:(?<![\w)\]-]){_MINUS}|(?<!\d)\u2212)$")
_GOES_ON = re.compile(
    rf"\.?\d|\.?[eE](?:\+|{_MINUS})?\d|[dD][+-]\d|{_GROUPING}\d{{3}}(?!\d)"
    r"|\s*[x*\u00d7·]\s*10\s*(?:\^|\*\*|[⁻⁰¹²³⁴-⁹])|\^-?\d"
)
_BEGAN = re.compile(
    rf"(?:(?<![^\W_])\d+\.?|\d\.?[eE](?:\+|{_MINUS})?|\d[dD][+-]|(?:^|[\s=:(-])\.|\b0[xX]"
    rf"|\b10(?:\^|\*\*)-?|(?:=\s*{_MINUS}|(?:^|:)\s*\u2212)\s+)$"
)
_THOUSANDS = re.compile(r"(?<![,\d])\d{1,3}\](,\d{3})+(?!\d|,\d)")
_GROUPED_BEFORE = re.compile(rf"(?<![\w,.])\d{{1,3}}(?:{_GROUPING}\d{{3}})*{_GROUPING}\[\d{{3}}\b")
_SPLIT_AT_COMMA = re.compile(
    r"^[^,]*(?<![\w.])(?:\[\d+\],\d+|\d+,\[\d+\]|\d{1,3}(?:,\d{3})*,\[\d{3}[\d.]*\])(?!\d|[,.]\S)"
)
_LONG_TIME = r"(?:d|days?|h|hrs?|hours?|m|mins?|minutes?)"
_PART_OF_TIME = re.compile(
    rf"\[\d+\]:\d\d|[1-9]0*:(?:00:)?\[\d\d|\[\d+\]?\s*{_LONG_TIME}\]?,?\s*\d"
    rf"|\[\d+\]?\s*s\]?\s*\d+\s*ms\b|(?<![\w.])0*[1-9]\d*\s*{_LONG_TIME},?\s*\[",
    re.I,
)


class Printed(NamedTuple):
    """A value as it was found. A key or a column's heading counts as text before it."""

    before: str
    text: Any
    after: str = ""
    unit: str = ""
    """What the pattern's second group took."""
    above: str = ""
    """The earlier lines that the pattern matched."""

    @property
    def line(self) -> str:
        return f"{self.before}[{self.text}]{self.after}".strip()


class Stored(NamedTuple):
    value: float
    printed: str
    note: str = ""
    """Where the unit came from, for a dry run."""
    dropped_unit: str = ""
    """The unit that it was printed in, if the metric has none to convert it to."""


def read_printed(hit: Printed, unit: str, printed_unit: str = "", pattern: str = "") -> Stored:
    """Convert a hit to `unit`. Raises LookupError for a null, and UnitError for any doubt."""
    if isinstance(hit.text, bool):
        return Stored(int(hit.text), str(hit.text).lower())
    if hit.text is None:
        raise LookupError(f"{hit.before.removesuffix(' = ')} is null")
    number, written = split_quantity(f"{hit.text} {hit.unit}")
    if pattern:
        _check_whole(hit, unit, pattern)
        number = _signed(number, hit, pattern)
    if not unit:
        return _without_unit(number, written, hit, pattern)
    try:
        return _in_unit(number, written, hit, unit, printed_unit, pattern)
    except UnitError as error:
        remedy = "give the metric a unit that suits it, or say what is meant with printed_unit"
        raise UnitError(f"{error}, in {hit.line[-160:]!r}; {remedy}") from None


def _check_whole(hit: Printed, unit: str, pattern: str) -> None:
    """Refuse a group that takes only some digits of a number, or one part of `1 min 30 s`."""
    before, text, after = hit.before, str(hit.text), hit.after
    goes_on = text[-1] in "0123456789." and (
        _GOES_ON.match(after)
        or (text == "0" and re.match(r"[xX][\da-fA-F]", after))
        or _THOUSANDS.match(f"{before}{text}]{after}", len(before))
    )
    began = text[0] in "0123456789." and (_BEGAN.search(before) or _GROUPED_BEFORE.search(hit.line))
    # A pattern that names the comma knows it for a separator.
    at_comma = "," not in re.sub(r"\[.*?\]|\{.*?\}", "", pattern) and _SPLIT_AT_COMMA.match(
        hit.line
    )
    of_time = unit and factors(unit, "s") and _PART_OF_TIME.search(hit.line)
    if goes_on or began or at_comma or of_time:
        raise UnitError(
            f"the pattern takes only a part of the number in {hit.line!r}; "
            r"widen its group, as to (\S+), or take each part and join them in a formula"
        )


def _signed(number: str, hit: Printed, pattern: str) -> str:
    """Give the number with the minus that the pattern's group left out."""
    if number[0] in "+-" or not _SIGN.search(hit.before):
        return number
    if not re.search(rf"{_MINUS}\]?[?*]?\((?!\?:)", pattern):
        return f"-{number}"
    if re.search(rf"{_MINUS}\((?!\?:)", pattern):  # It asks for that dash, and for what follows.
        return number
    raise UnitError(f"the pattern drops the sign in {hit.line!r}; take the sign into its group")


def _without_unit(number: str, written: str, hit: Printed, pattern: str) -> Stored:
    """Read the number of a metric that has no unit."""
    if not written and (attached := re.match(r"[^\W\d_][\w^/]*(?![\w^/]|\s*[=:])", hit.after)):
        word = attached[0]
        scales = word in tuple("fpnukMG") or (is_known(word) and word not in ("as", "am"))
        if scales and f"){word}" not in pattern:
            written = word
    if written:
        try:
            return Stored(read_quantity(f"{number} {written}"), f"{number} {written}")
        except UnitError as error:
            raise UnitError(f"{error}; set the metric's unit to suit {number}{written}") from None
    whole = re.fullmatch(r"[+-]?[\d,]{1,300}", number)
    value = int(number.replace(",", "")) if whole else read_quantity(number)
    if dropped := unit_shown(hit.before, hit.after):
        note = "; the metric has no unit, so the run stops if another is printed"
        return Stored(value, f"{number} {dropped}", note, dropped)
    return Stored(value, number)


def _in_unit(
    number: str, written: str, hit: Printed, unit: str, printed_unit: str, pattern: str
) -> Stored:
    stray = ""
    if not written:
        written, stray = unit_after(hit.after, unit, pattern)
    # How long a tick or a cycle is, only the study can say.
    explained = printed_unit and re.fullmatch(r"(?i)(tick|cycle)s?|min", stray)
    if looks_like_unit(stray) and not explained:
        raise UnitError(f"{stray} cannot be converted to {unit}")
    printed, note = f"{number} {written}".strip(), ""
    if not written:
        written, note = _unit_elsewhere(hit, unit, printed_unit, stray)
    if written.lower() == printed_unit.lower() and _is_doubtful(written, hit, unit):
        written, note = printed_unit, f"; {printed_unit} is its printed_unit"
    elif _is_doubtful(written, hit, unit):
        raise UnitError(f"in this letter case, {written} may be more than one unit")
    return Stored(read_quantity(f"{number} {written}", unit), printed, note)


def _unit_elsewhere(hit: Printed, unit: str, printed_unit: str, stray: str) -> tuple[str, str]:
    """Give the unit of a number that none follows, and a note on where it is from."""
    if nearby := unit_nearby(hit.before, hit.after, hit.above, unit, bool(printed_unit)):
        return nearby, f"; {nearby} is from the text beside it"
    if printed_unit:
        return printed_unit, f"; {printed_unit} is its printed_unit"
    if stray and is_known(unit):
        raise UnitError(f"{stray} is not a unit that converts to {unit}")
    return "", f"; no unit is printed, so {unit} is assumed (if that is wrong, set printed_unit)"


def _is_doubtful(written: str, hit: Printed, unit: str) -> bool:
    """Say whether letter case leaves the unit open, as it does for MW in a line of capitals."""
    words = f"{hit.before} {hit.after}".replace(written, "")
    capitals = written.isupper() and words.isupper()
    if capitals and re.match(r"M(?:[JW]|OHM)", written):
        return True
    return written in ("kb", "kb/s") or len(factors(written, unit)) > 1
