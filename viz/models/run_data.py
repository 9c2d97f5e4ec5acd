"""A run with the indexes that the views share. Built once for each reading, in the background."""

from collections.abc import Iterable
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dse.analysis.convergence import has_history
from dse.analysis.levels import level_of
from dse.outcome import Status
from dse.runfile.history import NO_PARENT, Ids
from dse.runfile.reader import Run, read_run
from viz.models.columns import Column, Floats, metric_columns, parameter_columns
from viz.models.forbidden import ForbiddenNodes
from viz.models.fronts import cost_rows
from viz.models.limited import Limited, SetLimits


class RunData:
    def __init__(self, run: Run, earlier: "RunData | None" = None) -> None:
        self.run, self.history, self.description = run, run.history, run.description
        self.count, self.generations = len(run.history), run.history.generations
        self.has_history = has_history(run)
        """Whether the generations are those of a search, and not just the order of a table."""
        self.feasible = self.history.status == Status.OK
        self.parameters = parameter_columns(self.history)
        self.metrics = metric_columns(self.history)
        self.objectives = self.metrics[: len(self.description.objectives)]
        born = Column("generation", self.history.born, whole=True)
        self.born = [born] if self.has_history else []
        """The column of generations, if they mean something."""
        self.levels = list(map(level_of, self.description.parameters))
        pairs = zip(self.levels, self.history.genes.T, strict=True)
        self.codes = [level.codes(genes) for level, genes in pairs]
        self._index_offspring()
        self._costs = cost_rows(self.history)
        self._whole = self._limited = Limited(self.history, self._costs, ())
        self.forbidden = ForbiddenNodes(run)
        if earlier and self.continues(earlier):
            self._whole.fronts.continue_from(earlier._whole.fronts)
            if earlier.forbidden.holds_for(run):
                self.forbidden = earlier.forbidden
        self._whole.fronts.prepare_replay(self.generations)

    def limited(self, limits: SetLimits) -> Limited:
        """Apply limits. The last ones are remembered, since a replay asks at every step."""
        found = self._limited if limits else self._whole
        if found.limits != limits:
            found = self._limited = Limited(self.history, self._costs, limits)
        return found

    def continues(self, earlier: "RunData") -> bool:
        """Whether this is the same search, further on, and not another in the same file."""
        same = self.description == earlier.description and self.count >= earlier.count
        return (
            same
            and self.generations >= earlier.generations
            and self.run.path == earlier.run.path
            and self.run.meta.get("created") == earlier.run.meta.get("created")
            and self.history.count(earlier.generations) == earlier.count
        )

    def _index_offspring(self) -> None:
        offspring = self.history.offspring
        rows = np.concatenate([np.empty((0, 3), np.int32), *offspring])
        sizes = [len(generation) for generation in offspring]
        when = np.repeat(np.arange(1, len(sizes) + 1, dtype=np.int32), sizes)
        designs, numbers = rows[:, 0].astype(np.intp), np.arange(len(rows))
        self._rows, self._first_row = rows, np.full(self.count, len(rows))
        np.minimum.at(self._first_row, designs, numbers)
        again = np.flatnonzero(self._first_row[designs] != numbers)
        again = again[np.argsort(designs[again], kind="stable")]
        self._repeated, self._repeated_in = designs[again], when[again]

    def latest(self, generations: NDArray[np.bool_]) -> NDArray[np.int32]:
        """For each design, the last of these generations that produced it, or 0."""
        numbers = np.arange(len(generations), dtype=np.int32) * generations
        latest = np.repeat(numbers[1:], self._births)
        np.maximum.at(latest, self._repeated, numbers[self._repeated_in])
        return latest

    @cached_property
    def _births(self) -> Ids:
        return np.diff([self.history.count(g) for g in range(self.generations + 1)])

    def appearances(self, design: int) -> list[int]:
        """Every generation that produced a design, once for each time, earliest first."""
        start, stop = np.searchsorted(self._repeated, [design, design + 1])
        return [int(self.history.born[design]), *self._repeated_in[start:stop].tolist()]

    def parents(self, design: int) -> list[int]:
        row = self._first_row[design]
        parents = self._rows[row : row + 1, 1:].ravel().tolist()
        return list(dict.fromkeys(parent for parent in parents if parent != NO_PARENT))

    def front(self, generation: int, limits: SetLimits = ()) -> Ids:
        """Give the front of the designs within the limits, as it stood at a generation."""
        return self.limited(limits).fronts.at(generation)

    def costs(self, objective: int, designs: Ids) -> Floats:
        """Lower is better, and a design that is not feasible comes last."""
        sign = -1 if self.description.objectives[objective].maximize else 1
        values = self.objectives[objective].values[designs]
        return np.where(self.feasible[designs], sign * values, np.inf)

    def best(self, objective: int, designs: Ids) -> int:
        """Ties go to the other objectives. With none feasible, the one that comes nearest."""
        costs = self.costs(objective, designs)
        tied = designs[costs == costs.min()]
        if len(tied) == 1:
            return int(tied[0])
        keys = self.history.points(tied).T[::-1]
        if not self.feasible[tied[0]]:
            keys = np.stack([self.history.violation[tied], self.history.status[tied]])
        return int(tied[np.lexsort(keys)[0]])


def read_runs(paths: Iterable[Path], beside: Iterable[RunData] = ()) -> list[RunData]:
    """After those that are open already. A file that is named twice is read once."""
    runs = {data.run.path.resolve(): data for data in beside}
    for path in paths:
        if path.resolve() not in runs:
            runs[path.resolve()] = RunData(read_run(path))
    return list(runs.values())
