"""From what an evaluator answered to an outcome."""

import contextlib
import errno
import math
import os
import platform
import re
import signal
import tempfile
from collections.abc import Container, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from dse.evaluators.host import NOT_JSON, Reply
from dse.outcome import Outcome, Status
from pimdse_base.errors import MachineFault

_LONGEST_REASON = 1000
_FROM_OUTSIDE = (1, 2, 9, 15)  # SIGHUP, SIGINT, SIGKILL and SIGTERM
VERDICTS = ("feasible", "valid")
_TRUTHS = {"true": True, "yes": True, "ok": True, "valid": True, "feasible": True, "1": True}
_TRUTHS |= {"false": False, "no": False, "invalid": False, "infeasible": False, "0": False}
# A label such as 007 would not survive as a number.
_NUMBER = re.compile(r"[+-]?(?!0\d)(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def killed_from_outside(reply: Reply) -> bool:
    """Say whether a signal ended it, such as the out-of-memory killer or a scheduler sends."""
    code = reply.get("exit")  # A shell exits with 128 plus the signal.
    return code is not None and (-code in _FROM_OUTSIDE or code - 128 in _FROM_OUTSIDE)


def failure(reply: Reply) -> str:
    """Describe a reply that has no result."""
    if "error" in reply:
        return str(reply["error"])
    code = reply["exit"]
    if code < 0 and -code in set(signal.Signals):
        how = f"killed by {signal.Signals(-code).name}"
    elif killed_from_outside(reply):
        how = f"exit code {code}, as after {signal.Signals(code - 128).name}"
    else:
        how = f"exit code {code}"
    lines = " | ".join(line[-200:] for line in reply["output"])
    return f"{how}: {lines}" if lines else how


def no_room(cause: str, file: str = "") -> MachineFault:
    """Make the error for a disk that refused to write a `file`, by default a scratch file."""
    folder = Path(file).absolute().parent if file else Path(tempfile.gettempdir())
    disk = next(each for each in (folder, *folder.parents) if os.path.ismount(each))
    remedy = "Free space there" if file else "Free space there, or point TMPDIR at a larger disk"
    if cause == os.strerror(errno.EFBIG):
        remedy = "Raise the limit on a file's size (ulimit -f)"
    return MachineFault(
        f"{folder}, on the disk {disk} of {platform.node()}",
        f"an evaluation could not write all of its output ({cause}), so nothing of it is stored",
        f"{remedy}; `pimdse resume` then runs such designs again",
    )


def one_line(text: object) -> str:
    """Make one short line that an export can encode, whatever bytes the evaluator gave."""
    return " ".join(str(text).split())[:_LONGEST_REASON].encode(errors="replace").decode()


def are_measurements(columns: Mapping[str, Iterable[Any]]) -> bool:
    """Say whether `outcome_of` would take each row of these as it is."""
    return all(
        name.lower() not in VERDICTS and set(map(type, column)) == {float}
        for name, column in columns.items()
    )


def outcome_of(reply: Reply, named: Container[str] = (), given: Container[str] = ()) -> Outcome:
    """Make the outcome of a reply. Numbers are metrics, and true and false count as 1 and 0.

    Any other value is left out, or fails the design if an objective or limit `named` it.
    What the evaluator was `given`, and only echoes, is no verdict.
    """
    if "result" not in reply:
        if "no_room" in reply:
            raise no_room(reply["no_room"], reply.get("file", ""))
        return Outcome.failed(one_line(failure(reply)))
    result = reply["result"]
    if not isinstance(result, dict) or NOT_JSON in result:
        cause = f"the result must be a dictionary of metrics, and is {_shown(result)}"
        return Outcome.failed(one_line(cause))
    for name, value in result.items():
        if type(value) is not float or not value or name == "feasible":
            break
    else:  # The usual result, and a quick function would feel the work below.
        return Outcome(result)
    feasible, metrics, unusable = True, {}, ""
    for name, value in _entries(result):
        number = value if type(value) is float else _number(value)
        # Most values are ordinary numbers, which cannot be a verdict against the design.
        verdict = (not number or name == "feasible") and name.lower() in VERDICTS
        if verdict and name not in named and name not in given:
            truth = _TRUTHS.get(str(value if number is None else f"{number:g}").strip().lower())
            if truth is None:
                cause = f"{name} must be true or false, and is {_shown(value)}"
                return Outcome.failed(one_line(cause))
            feasible = feasible and truth
        if number is None:
            if name in named:
                unusable = unusable or f"the result has no number for {name}: it is {_shown(value)}"
        elif name != "feasible":
            metrics[name] = number
    if feasible:
        return Outcome(metrics, Status.FAILED, one_line(unusable)) if unusable else Outcome(metrics)
    violation = _excess(result.get("violation"))
    metrics = {name: x for name, x in metrics.items() if name.partition(".")[0] != "violation"}
    reason = result.get("reason") or result.get("Reason")
    reason = reason or "the evaluator says that it is infeasible"
    reason = one_line(reason if isinstance(reason, str) else _shown(reason))
    return Outcome(metrics, Status.INFEASIBLE, reason, violation)


def _excess(violation: Any) -> float:
    """Add up what is above 0 in a violation, which may have a number for each constraint."""
    if isinstance(violation, list | dict):
        return sum(map(_excess, violation.values() if isinstance(violation, dict) else violation))
    number = _number(violation) or 0
    return number if number > 0 else 0


def _entries(result: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Give each value, and each within it under a name such as `cache.hits`."""
    for name, value in result.items():
        yield prefix + name, value
        if type(value) is dict and NOT_JSON not in value:
            within = _entries(value, f"{prefix}{name}.")
            yield from (entry for entry in within if entry[0].removeprefix(prefix) not in result)


def _number(value: Any) -> float | None:
    """Read a number, also from a list of one or from text that is nothing else."""
    if isinstance(value, list) and len(value) == 1:
        return _number(value[0])
    if isinstance(value, str) and _NUMBER.fullmatch(value.strip()):
        with contextlib.suppress(ValueError):
            return _number(int(value))
        return float(value)
    if isinstance(value, int):
        return int(value) if abs(value) < 2**1023 else math.inf
    return value if isinstance(value, float) else None


def _shown(value: Any) -> str:
    described = isinstance(value, dict) and NOT_JSON in value
    return str(value[NOT_JSON] if described else repr(value))[:200]
