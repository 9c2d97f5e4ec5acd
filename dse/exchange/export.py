"""A run's designs as a table."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dse.outcome import Status
from dse.runfile.history import History, Ids


class DesignTable(NamedTuple):
    header: list[str]
    rows: Iterator[list[object]]


def best_first(history: History, designs: Ids) -> Ids:
    """Sort designs by the first objective, then by the next. Ties keep their order."""
    return designs[np.lexsort(history.points(designs).T[::-1])]


def sorted_front(history: History, generation: int | None = None) -> Ids:
    return best_first(history, history.front(generation))


def design_table(history: History, designs: ArrayLike, front: Ids | None = None) -> DesignTable:
    """Build a table with one row a design. A `front` adds `status`, `reason` and `pareto`."""
    description = history.description
    metrics = [(i, metric) for i, metric in enumerate(description.metrics) if not metric.detail]
    labels = description.facts.get("labels", {})  # An imported table's names for its designs.
    header = ["design", "generation", *labels, *(p.name for p in description.parameters)]
    if description.mapping:
        header.append("mapping")
    header += [metric.name for _, metric in metrics]
    if front is not None:
        header += ["status", "reason", "pareto"]

    def rows() -> Iterator[list[object]]:
        on_front = set(() if front is None else front.tolist())
        for number in np.asarray(designs, np.intp).tolist():
            design, values = history.design(number), history.metrics[number].tolist()
            row: list[object] = [number, int(history.born[number])]
            row += [*(texts[number] for texts in labels.values()), *design.values]
            if description.mapping:
                row.append(design.mapping)
            for position, metric in metrics:
                value = values[position]
                row.append(int(value) if metric.integer and value.is_integer() else value)
            if front is not None:
                status = Status(history.status[number]).name.lower()
                row += [status, history.reasons[number], number in on_front]
            yield row

    return DesignTable(header, rows())


def why_no_front(history: History) -> str:
    """Say what excluded the designs of a run that has no feasible one, and what to change."""
    if not len(history):
        return "The run has no finished generation yet."
    lines = [f"None of the {len(history):,} designs is feasible."]
    explained = np.zeros(len(history), bool)
    for limit in history.description.limits:
        values = history.metrics[:, history.description.columns[limit.name]]
        excess = np.array([limit.excess(value) for value in values.tolist()])
        if (broken := (excess > 0) & (history.status == Status.INFEASIBLE)).any():
            nearest = values[broken][excess[broken].argmin()]
            lines.append(
                f"The limit {limit} excluded {broken.sum():,}; the nearest had {nearest:.6g}. "
                "Loosen it in [limits], or widen [space]."
            )
            explained |= broken
    for status, verb in (Status.INFEASIBLE, "cannot run"), (Status.FAILED, "failed"):
        rest = np.flatnonzero(~explained & (history.status == status))
        if len(rest):
            nearest = rest[history.violation[rest].argmin()]
            lines.append(f"{len(rest):,} {verb}, for example: {history.reasons[nearest]}.")
    return "\n".join(lines)
