"""An earlier run or a table, in the one form in which a new run looks at either."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from dse.outcome import Outcome
from dse.runfile.evaluator_record import EvaluatorRecord


class Row(NamedTuple):
    """A design, with one of its measurements if it has any."""

    place: str
    values: Mapping[str, object]
    """By name: the parameters, and where they are known the derived values and the case's."""
    outcome: Outcome | None = None
    repeat: int | None = None
    """None in a table that does not number its repeats."""
    mapping: str = ""
    combined: bool = False
    """Whether the outcome stands for all of the design's cases and repeats."""


@dataclass(frozen=True)
class Source:
    path: Path
    rows: Sequence[Row]
    names: Collection[str]
    """The parameters and the keys of the cases."""
    metrics: Collection[str] = ()
    """All that it may have measured."""
    derived: Collection[str] | None = None
    """The derived values, or None if the rows may not hold all that the evaluator was given."""
    record: EvaluatorRecord | None = None
    caveat: str = ""
    """Why its results may not compare even if the records are the same."""
    dropped_units: Mapping[str, str] = field(default_factory=dict)
