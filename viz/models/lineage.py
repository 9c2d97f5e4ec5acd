"""Where a design came from: its ancestors, and the line of them that it takes after."""

from dataclasses import dataclass

import numpy as np

from dse.analysis.distance import distance_unit, distances
from dse.outcome import Status
from dse.runfile.history import Ids
from pimdse_base.quantities import quantity
from pimdse_base.words import counted
from viz.models.run_data import RunData

_TO = "\N{RIGHTWARDS ARROW}"


@dataclass(frozen=True, eq=False)
class Lineage:
    line: Ids
    """From the design back to one with no parents, always through the nearer parent."""
    ancestors: Ids
    """Through either parent, ascending, with the design itself."""
    header: tuple[str, ...]
    rows: list[tuple[str, ...]]
    """One for each design of the line."""


def lineage(data: RunData, design: int) -> Lineage:
    line = [design]
    while parents := _earlier_parents(data, line[-1]):
        line.append(min(parents, key=lambda parent: _difference(data, parent, line[-1])))
    found, waiting = {design}, [design]
    while waiting:
        new = set(_earlier_parents(data, waiting.pop())) - found
        found |= new
        waiting += new
    names = (column.name for column in data.objectives)
    header = "design", "generation", "what changed", *names, "other parent"
    rows = [_row(data, *pair) for pair in zip(line, [*line[1:], None], strict=True)]
    return Lineage(np.array(line, np.intp), np.array(sorted(found), np.intp), header, rows)


def _earlier_parents(data: RunData, design: int) -> list[int]:
    return [parent for parent in data.parents(design) if parent < design]


def _changed_parameters(data: RunData, parent: int, child: int) -> list[int]:
    before, after = np.nan_to_num(data.history.genes[[parent, child]], nan=np.inf)
    return list(np.flatnonzero(before != after))


def _difference(data: RunData, parent: int, child: int) -> tuple[int, int]:
    away = distances(data.history, parent, [child])[0]
    return len(_changed_parameters(data, parent, child)), int(away)


def _changes(data: RunData, parent: int, child: int) -> str:
    columns = (data.parameters[at] for at in _changed_parameters(data, parent, child))
    parts = [
        f"{c.name} {c.text(float(c.source[parent]))} {_TO} {c.text(float(c.source[child]))}"
        for c in columns
    ]
    if data.history.mappings[parent] != data.history.mappings[child]:
        away = int(distances(data.history, parent, [child])[0])
        parts.append(f"{counted(away, distance_unit(data.history).removesuffix('s'))} remapped")
    return ", ".join(parts)


def _row(data: RunData, design: int, parent: int | None) -> tuple[str, ...]:
    cells = []
    for column in data.objectives:
        value = float(column.source[design])
        change = "" if parent is None else _relative_change(float(column.source[parent]), value)
        cells.append(f"{column.text(value)} ({change})" if change else column.text(value))
    changes = "no parents" if parent is None else _changes(data, parent, design)
    if not data.feasible[design]:
        changes += f" ({Status(data.history.status[design]).name.lower()})"
    others = ", ".join(str(other) for other in data.parents(design) if other != parent)
    return str(design), str(data.history.born[design]), changes, *cells, others


def _relative_change(before: float, after: float) -> str:
    """Empty where there is none, or where a ratio means nothing."""
    if before == after or not (before > 0 and after >= 0):
        return ""
    if abs(after / before - 1) < 0.0005:
        return "<0.1%"
    if after < 2 * before:
        return f"{after / before - 1:+.1%}"
    return f"\N{MULTIPLICATION SIGN}{quantity(after / before, digits=3)}"
