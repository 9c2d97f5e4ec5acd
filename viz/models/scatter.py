"""The designs in the plane of two columns."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dse.pareto import nondominated
from dse.runfile.history import Ids
from dse.space import Parameter, Range, Value
from viz.models.columns import Column, Floats
from viz.models.comparison import front_after, same_column, shares_limits
from viz.models.run_data import RunData
from viz.models.shown import Shown


def axis_choices(data: RunData) -> list[Column]:
    return [*data.metrics, *data.born, *data.parameters]


def first_axes(data: RunData) -> tuple[int, int]:
    """The first two objectives, or a lone one against the generation or else a parameter."""
    if len(data.objectives) > 1:
        return 0, 1
    return min(len(data.metrics), len(axis_choices(data)) - 1), 0


@dataclass(frozen=True, eq=False)
class Coordinate:
    column: Column
    log: bool

    def place(self, values: Floats) -> Floats:
        """NaN for a value that has no place on the axis."""
        with np.errstate(all="ignore"):
            placed = np.log10(values) if self.log else values
        return np.where(np.isfinite(placed), placed, np.nan)

    @cached_property
    def positions(self) -> Floats:
        return self.place(self.column.values)

    def baselines(self, data: RunData) -> Floats:
        if self.column not in data.parameters:
            values = [b.outcome.metrics.get(self.column.name, np.nan) for b in data.run.baselines]
            return self.place(np.array(values, float))
        position = data.parameters.index(self.column)
        parameter = data.description.parameters[position]
        values = [_gene(parameter, b.design.values[position]) for b in data.run.baselines]
        return self.place(np.array(values, float))

    def of_run(self, other: RunData) -> "Coordinate | None":
        """The same axis for another run's designs, if it has one."""
        column = same_column(other, self.column)
        return Coordinate(column, self.log) if column else None

    def extent(self, shown: Shown, runs: Sequence[RunData] = ()) -> tuple[float, float]:
        """Of the feasible designs within the limits, and of other runs' fronts.

        If there is no such design, it takes in all the feasible ones, or else all. The baselines
        count only while no limit is set, since they may lie far outside.
        """
        data, limits = shown.data, shown.options.limits
        choices = data.feasible & shown.limited.passing, data.feasible
        framed = next((designs for designs in choices if designs.any()), slice(None))
        baselines = np.empty(0) if limits else self.baselines(data)
        positions = np.concatenate([self.positions[framed], baselines, [np.nan]])
        for other in runs:
            theirs = self.of_run(other)
            if other is not data and theirs and shares_limits(other, data, limits):
                front = front_after(other, None, limits)
                positions = np.append(positions, self.place(theirs.column.source[front]))
        low, high = float(np.fmin.reduce(positions)), float(np.fmax.reduce(positions))
        if low != low:
            return 0, 1
        margin = 0.06 * (high - low) or 0.1 * abs(low) or 1
        return low - margin, high + margin


def _gene(parameter: Parameter, value: Value) -> float:
    """A baseline's value need not be among those that the search tried."""
    if isinstance(parameter, Range):
        return np.nan if value is None else parameter.gene(value)
    return parameter.gene(value) if parameter.holds(value) else np.nan


def worst_corner(data: RunData, x: Column, y: Column) -> tuple[bool, bool]:
    """Tell whether the corner furthest from the best designs is on the right, and at the top."""
    maximized = [objective.name for objective in data.description.objectives if objective.maximize]
    return x.name not in maximized, y.name not in maximized


def staircase(data: RunData, front: Ids, x: Column, y: Column) -> Ids:
    """The front in these two objectives alone, best first on `x`; empty for other columns."""
    if x is y or x not in data.objectives or y not in data.objectives:
        return front[:0]
    points = data.history.points(front)[:, [data.objectives.index(x), data.objectives.index(y)]]
    kept = nondominated(np.ascontiguousarray(points))
    return front[kept][np.argsort(points[kept, 0], kind="stable")]
