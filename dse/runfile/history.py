"""All that a run has evaluated, in columns. The search appends to it, and readers rebuild it."""

import copy
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dse.description import Description
from dse.outcome import Outcome, Status
from dse.pareto import Points, nondominated
from dse.space import Design, Genes, genes_of

Ids = NDArray[np.intp]

NO_PARENT = -1


@dataclass(frozen=True, eq=False)
class Generation:
    """The designs first seen in a generation, and what the search did in it.

    Designs are numbered from 0 through the whole run, in the order they were first seen.
    """

    genes: NDArray[np.float64]
    mappings: Sequence[str]
    metrics: NDArray[np.float64]
    status: NDArray[np.uint8]
    violation: NDArray[np.float64]
    reasons: Sequence[str]
    offspring: NDArray[np.int32]
    """Rows of design, parent, parent. A design seen before is a repeat."""
    survivors: NDArray[np.int32]
    """The population afterwards, best first."""

    @classmethod
    def of(
        cls,
        description: Description,
        designs: Sequence[Design],
        outcomes: Sequence[Outcome],
        offspring: ArrayLike,
        genes: Genes | None = None,
    ) -> "Generation":
        """Put designs and their outcomes in columns. The survivors are yet to be chosen.

        A caller that has the designs' `genes` gives them, to save converting twice.
        """
        if genes is None:
            genes = genes_of(description.parameters, [design.values for design in designs])
        results = [outcome.metrics for outcome in outcomes]
        metrics = np.empty((len(results), len(description.columns)))
        for name, position in description.columns.items():
            metrics[:, position] = [result.get(name, math.nan) for result in results]
        return cls(
            genes,
            [design.mapping for design in designs],
            metrics,
            np.fromiter([outcome.status for outcome in outcomes], np.uint8),
            np.array([outcome.violation for outcome in outcomes], np.float64),
            [outcome.reason for outcome in outcomes],
            np.array(offspring, np.int32).reshape(-1, 3),
            np.empty(0, np.int32),
        )


class History:
    """A run's generations. They count from 1, so generation g has `survivors[g - 1]`."""

    def __init__(self, description: Description, carried: int = 0) -> None:
        self.description = description
        self.carried = carried
        """How many designs came from earlier runs. They are the whole of generation 1."""
        self.mappings: list[str] = []
        self.reasons: list[str] = []
        self.offspring: list[NDArray[np.int32]] = []
        self.survivors: list[NDArray[np.int32]] = []
        self._ends = [0]
        self._columns: dict[str, NDArray[Any]] = {
            "genes": np.empty((0, len(description.parameters))),
            "metrics": np.empty((0, len(description.metrics))),
            "status": np.empty(0, np.uint8),
            "violation": np.empty(0),
            "born": np.empty(0, np.int32),
        }
        self._front: tuple[int, Ids] = 0, np.empty(0, np.intp)

    def __len__(self) -> int:
        return self._ends[-1]

    @property
    def generations(self) -> int:
        return len(self.offspring)

    @property
    def own_designs(self) -> int:
        """How many designs count towards the budget. Those that were carried over do not."""
        return len(self) - self.carried

    @property
    def own_generations(self) -> int:
        return self.generations - bool(self.carried)

    @property
    def genes(self) -> NDArray[np.float64]:
        """Design by parameter. NaN stands for a value that an imported table left empty."""
        return self._columns["genes"][: len(self)]

    @property
    def metrics(self) -> NDArray[np.float64]:
        """Design by metric; NaN where there is no value."""
        return self._columns["metrics"][: len(self)]

    @property
    def status(self) -> NDArray[np.uint8]:
        return self._columns["status"][: len(self)]

    @property
    def violation(self) -> NDArray[np.float64]:
        return self._columns["violation"][: len(self)]

    @property
    def born(self) -> NDArray[np.int32]:
        """The generation in which each design was first seen."""
        return self._columns["born"][: len(self)]

    def append(self, generation: Generation) -> None:
        start, stop = len(self), len(self) + len(generation.status)
        for name, column in self._columns.items():
            if stop > len(column):
                grown = np.empty((stop + stop // 2, *column.shape[1:]), column.dtype)
                grown[:start] = column[:start]
                column = self._columns[name] = grown
            column[start:stop] = self.generations + 1 if name == "born" else vars(generation)[name]
        self.mappings += generation.mappings
        self.reasons += generation.reasons
        self.offspring.append(generation.offspring)
        self.survivors.append(generation.survivors)
        self._ends.append(stop)

    def fork(self) -> "History":
        """A history to append to while this one, which must then grow no more, stays as it is."""
        other = copy.copy(self)
        for name in ("mappings", "reasons", "offspring", "survivors", "_ends", "_columns"):
            setattr(other, name, copy.copy(getattr(self, name)))
        return other

    def until(self, generation: int) -> "History":
        """The history as it stood after a generation. This is only for reading."""
        if generation >= self.generations:
            return self
        other = self.fork()
        del other.offspring[generation:], other.survivors[generation:]
        del other._ends[generation + 1 :]
        del other.mappings[len(other) :], other.reasons[len(other) :]
        return other

    def with_outcomes(self, outcomes: Mapping[int, Outcome]) -> "History":
        """A copy in which some designs have new results, but the same numbers and parents."""
        other = self.fork()
        other._columns = {name: column.copy() for name, column in self._columns.items()}
        other._front = 0, np.empty(0, np.intp)
        numbers = list(outcomes)
        designs = list(map(self.design, numbers))
        new = Generation.of(self.description, designs, list(outcomes.values()), ())
        other.metrics[numbers], other.status[numbers] = new.metrics, new.status
        other.violation[numbers] = new.violation
        for number, reason in zip(numbers, new.reasons, strict=True):
            other.reasons[number] = reason
        return other

    def generation(self, number: int) -> Generation:
        own = slice(self.count(number - 1), self.count(number))
        return Generation(
            self.genes[own],
            self.mappings[own],
            self.metrics[own],
            self.status[own],
            self.violation[own],
            self.reasons[own],
            self.offspring[number - 1],
            self.survivors[number - 1],
        )

    def count(self, generation: int) -> int:
        """How many designs had been seen by the end of a generation."""
        return self._ends[generation]

    def design(self, number: int) -> Design:
        pairs = zip(self.description.parameters, self.genes[number].tolist(), strict=True)
        values = tuple([parameter.value(g) if g == g else "" for parameter, g in pairs])
        return Design(values, self.mappings[number])

    def outcome(self, number: int) -> Outcome:
        pairs = zip(self.description.columns, self.metrics[number].tolist(), strict=True)
        metrics = {name: value for name, value in pairs if value == value}
        status, violation = Status(self.status[number]), float(self.violation[number])
        return Outcome(metrics, status, self.reasons[number], violation)

    def points(self, designs: ArrayLike) -> Points:
        """The designs' objectives, with maximised ones negated."""
        objectives = self.description.objectives
        columns = [self.description.columns[objective.name] for objective in objectives]
        signs = [-1.0 if objective.maximize else 1.0 for objective in objectives]
        metrics = self.metrics.take(np.asarray(designs, np.intp), axis=0)
        return np.asarray(metrics.take(columns, axis=1) * signs)

    def is_feasible(self, designs: Ids | NDArray[np.int32]) -> NDArray[np.bool_]:
        # NumPy takes several times as long to compare with the enum itself.
        return np.asarray(self.status.take(designs) == Status.OK.value)

    def feasible(self, generation: int | None = None) -> Ids:
        stop = len(self) if generation is None else self.count(generation)
        return np.flatnonzero(self.status[:stop] == Status.OK)

    def front(self, generation: int | None = None) -> Ids:
        """The front of every feasible design seen up to a generation, by design number.

        The last answer is kept, so stepping forwards only examines the new designs.
        """
        stop = len(self) if generation is None else self.count(generation)
        start, front = self._front
        if start > stop:
            start, front = 0, front[:0]
        if start < stop:
            new = start + np.flatnonzero(self.status[start:stop] == Status.OK)
            front = np.concatenate([front, new])
            front = front[nondominated(self.points(front))]
        self._front = stop, front
        return front
