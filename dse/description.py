"""What a problem is, as plain data: all that the run file and the explorer know of it."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

from dse.space import Parameter, parameter_from_json

RESERVED = ("design", "generation", "mapping", "status", "reason", "pareto")
"""Columns of an export, which no parameter or metric may be named after."""

STDERR = "_stderr"
"""With `repeats`, the ending of the name of a metric's standard error."""


@dataclass(frozen=True)
class Metric:
    name: str
    unit: str = ""
    integer: bool = False
    detail: bool = False
    """Kept for the explorer's detail pane, and left out of exports."""

    @classmethod
    def named(cls, name: str, integer: bool = False, detail: bool = False) -> "Metric":
        """A metric with the unit that the name's ending spells, as in `latency_s`."""
        units = {"s": "s", "ms": "ms", "us": "µs", "ns": "ns", "w": "W", "mw": "mW"}
        units |= {"j": "J", "mj": "mJ", "nj": "nJ", "pj": "pJ", "mm2": "mm²"}
        stem, _, ending = name.removesuffix(STDERR).rpartition("_")
        return cls(name, units.get(ending, "") if stem else "", integer, detail)


@dataclass(frozen=True)
class Objective:
    name: str
    maximize: bool = False


@dataclass(frozen=True)
class Limit:
    name: str
    min: float | None = None
    max: float | None = None

    def excess(self, value: float) -> float:
        """How far outside the value lies, relative to the bound; 0 inside."""
        if self.max is not None and value > self.max:
            return (value - self.max) / (abs(self.max) or 1)
        if self.min is not None and value < self.min:
            return (self.min - value) / (abs(self.min) or 1)
        return 0.0

    def __str__(self) -> str:
        bounds = ((">=", self.min), ("<=", self.max))
        held = (f"{self.name} {sign} {bound:.12g}" for sign, bound in bounds if bound is not None)
        return " and ".join(held)


def needed_metrics(objectives: Iterable[Objective], limits: Iterable[Limit]) -> tuple[str, ...]:
    """The metrics without which a design cannot be judged."""
    return tuple(dict.fromkeys([*(o.name for o in objectives), *(x.name for x in limits)]))


@dataclass(frozen=True)
class Description:
    kind: str
    title: str
    parameters: tuple[Parameter, ...]
    metrics: tuple[Metric, ...]
    objectives: tuple[Objective, ...]
    limits: tuple[Limit, ...] = ()
    mapping: str = ""
    """What a design's mapping assigns: "blocks", "tasks", or "" for no mapping."""
    facts: Mapping[str, Any] = field(default_factory=dict)
    """Whatever else a reader needs to draw or compare this kind of design, as JSON values."""

    @cached_property
    def columns(self) -> dict[str, int]:
        """Each metric's position."""
        return {metric.name: position for position, metric in enumerate(self.metrics)}

    @cached_property
    def needed(self) -> tuple[str, ...]:
        return needed_metrics(self.objectives, self.limits)

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "Description":
        return cls(
            data["kind"],
            data["title"],
            tuple(map(parameter_from_json, data["parameters"])),
            tuple(Metric(**metric) for metric in data["metrics"]),
            tuple(Objective(**objective) for objective in data["objectives"]),
            tuple(Limit(**limit) for limit in data["limits"]),
            data["mapping"],
            data["facts"],
        )
