"""A run's parameters and metrics in one form, for axes, colours and the table."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dse.analysis.levels import choice_labels, value_text
from dse.list_parameters import ListParameter
from dse.outcome import Status
from dse.pareto import Scale
from dse.runfile.history import History
from dse.space import Choice, Parameter, Range
from pimdse_base.quantities import quantity, round_values, tick_text

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class AxisRange:
    """Places values from 0 at `low` to 1 at `high`."""

    low: float
    high: float
    log: bool = False

    def fractions(self, values: ArrayLike) -> Floats:
        numbers, low, high = np.asarray(values, np.float64), self.low, self.high
        if low == high:
            return np.where(np.isnan(numbers), np.nan, 0.5)
        with np.errstate(all="ignore"):
            if self.log:
                numbers, low, high = np.log(numbers), np.log(low), np.log(high)
            return np.asarray((numbers - low) / (high - low))


@dataclass(frozen=True)
class _ListLabels(Sequence[str]):
    """The text of each value of an order or a tiling, made when it is asked for."""

    parameter: ListParameter

    def __len__(self) -> int:
        return self.parameter.size

    def __getitem__(self, position: Any) -> Any:
        return value_text(self.parameter.value(range(len(self))[position]))


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    source: NDArray[Any]
    unit: str = ""
    labels: Sequence[str] = ()
    """For a choice, whose values are positions in this list."""
    bounds: AxisRange | None = None
    counted: NDArray[np.bool_] | None = None
    """Without `bounds`, the designs whose values set the scale."""
    whole: bool = False

    @cached_property
    def values(self) -> Floats:
        return np.ascontiguousarray(self.source, np.float64)

    @cached_property
    def axis_range(self) -> AxisRange:
        if self.bounds:
            return self.bounds
        known = np.isfinite(self.values)
        if self.counted is not None and (known & self.counted).any():
            known &= self.counted
        values = self.values[known]
        if not len(values):
            return AxisRange(0, 1)
        low, high = float(values.min()), float(values.max())
        sample = np.append(values[:: len(values) // 5000 + 1], [low, high])
        # A search that has converged leaves most designs at the foot of a linear axis.
        crowded = high > 20 * low and np.median(sample) < high / 20
        return AxisRange(low, high, low > 0 and bool(crowded or Scale.fit(sample[:, None]).log[0]))

    def text(self, value: float, digits: int = 4) -> str:
        if self.labels and value == value:
            return self.labels[int(value)]
        return quantity(value, self.unit, digits)

    def ticks(self, low: float, high: float, most: int, log: bool) -> list[tuple[float, str]]:
        if self.labels:
            positions = range(max(math.ceil(low), 0), min(math.floor(high) + 1, len(self.labels)))
            return [
                (p, self.labels[p]) for p in positions[:: (len(positions) - 1) // most + 1 or 1]
            ]
        values = (v for v in round_values(low, high, most, log) if not self.whole or v % 1 == 0)
        return [(value, tick_text(value, self.unit)) for value in values]


def parameter_columns(history: History) -> list[Column]:
    def column(parameter: Parameter, genes: Floats) -> Column:
        if isinstance(parameter, Range):
            bounds = AxisRange(parameter.low, parameter.high, parameter.log)
            return Column(parameter.name, genes, bounds=bounds, whole=parameter.integer)
        labels = (
            choice_labels(parameter) if isinstance(parameter, Choice) else _ListLabels(parameter)
        )
        return Column(parameter.name, genes, labels=labels, bounds=AxisRange(0, len(labels) - 1))

    return list(map(column, history.description.parameters, history.genes.T))


def metric_columns(history: History) -> list[Column]:
    """The objectives in their order, then the other metrics that an export would hold."""
    description, feasible = history.description, history.status == Status.OK
    names = [objective.name for objective in description.objectives]
    names += [m.name for m in description.metrics if not m.detail and m.name not in names]
    positions = [description.columns[name] for name in names]
    return [
        Column(name, history.metrics[:, at], description.metrics[at].unit, counted=feasible)
        for name, at in zip(names, positions, strict=True)
    ]
