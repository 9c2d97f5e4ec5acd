"""A function with `batch = true`: from the columns that it returns to an outcome for each row."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from dse.evaluators.host import NOT_JSON, Reply
from dse.evaluators.metrics import Reading
from dse.evaluators.results import are_measurements
from dse.outcome import Outcome
from dse.space import Value
from pimdse_base.errors import InputError
from pimdse_base.words import counted

_REMEDY = (
    "With batch = true, return a dictionary of arrays that have one value for each design. "
    "Give NaN, or false in `feasible`, for a design without a result"
)


def outcomes_of(
    result: Any, rows: Sequence[Mapping[str, Value | None]], reading: Reading, title: str
) -> list[Outcome]:
    """Make each row's outcome, without the formulas. A wrong shape stops the run."""
    if not isinstance(result, dict) or NOT_JSON in result:
        shown = result[NOT_JSON] if isinstance(result, dict) else repr(result)
        raise InputError(title, f"it returned {shown[:80]}", _REMEDY)
    columns = dict(_columns(result, len(rows), title))
    entries = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    if columns and are_measurements(columns):
        return list(map(Outcome, entries))
    replies: list[Reply] = [{"result": entry} for entry in entries or [{} for _ in rows]]
    return list(map(reading.measured, replies, rows))


def _columns(result: dict[str, Any], count: int, title: str) -> Iterator[tuple[str, list[Any]]]:
    for name, given in result.items():
        if isinstance(given, dict) and NOT_JSON not in given:
            inner = dict(_columns(given, count, title))
            yield name, [{key: inner[key][row] for key in inner} for row in range(count)]
        elif isinstance(given, list):
            if len(given) != count:
                values = counted(len(given), "value")
                cause = f"it was given {counted(count, 'design')}, and {name} has {values}"
                raise InputError(title, cause, _REMEDY)
            yield name, given
        elif type(given) in (int, float) and count > 1:  # Most likely a sum along the wrong axis.
            cause = f"it was given {count:,} designs, and {name} is a single number"
            raise InputError(title, cause, _REMEDY)
        else:
            yield name, [given] * count
