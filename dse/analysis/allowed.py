"""Which combinations of the tree's levels a stored study allows.

A cell is allowed if a design in it meets the constraints and has the values that its `when`s call
for. Parameters that no rule ties together are worked out apart, so a vast space is counted exactly
as long as each tied group is small.
"""

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from dse.analysis.cells import Box, CellGroup, Cells, distinct_rows
from dse.analysis.levels import level_of
from dse.analysis.rule_trials import StoredRules
from dse.runfile.reader import Run


class AllowedCells:
    """The cells that a run's study allows. This needs neither its evaluator nor its files."""

    def __init__(self, run: Run) -> None:
        self._run, parameters = run, run.description.parameters
        self._rules = StoredRules(parameters, run.meta.get("study", {}).get("tables", {}))
        self.levels = list(map(level_of, parameters))
        self._tied = self._rules.tied()

    @cached_property
    def visited(self) -> Cells:
        genes = self._run.history.genes
        codes = np.empty(genes.shape, np.intp)
        for position, level in enumerate(self.levels):
            codes[:, position] = level.codes(genes[:, position])
        return distinct_rows(codes)

    @property
    def exact(self) -> bool:
        """False if cells were sampled, or a wide bin was judged from some of its values."""
        return all(group.exact for group in self._groups)

    def whole_space(self) -> Box:
        return [np.ones(len(level.labels) + 1, bool) for level in self.levels]

    def count(self, box: Box) -> int:
        """Count the allowed cells in a box."""
        return math.prod(group.count(box) for group in self._groups)

    def bins_in(self, box: Box) -> Box:
        """Narrow a box to the bins that its allowed cells have."""
        narrowed = [np.zeros_like(bins) for bins in box]
        for group in self._groups:
            for at, codes in zip(group.positions, group.cells[group.inside(box)].T, strict=True):
                narrowed[at][codes] = True
        return narrowed

    def drawn(self, count: int, rng: np.random.Generator) -> Cells:
        """Draw allowed cells at random."""
        cells = np.empty((count, len(self.levels)), np.intp)
        for group in self._groups:
            if not len(group.cells):
                return cells[:0]
            cells[:, group.positions] = rng.choice(group.cells, count)
        return cells

    def forbids(self, fixed: Mapping[int, int]) -> bool:
        """Whether the study allows no design below a node of the tree.

        `fixed` maps a parameter's position to its bin. Where rules tie too many parameters
        together to tell, the answer is False.
        """
        if any(group.lacks(fixed) for group in self._complete_groups):
            return True
        if not any(trials.forbids(fixed) for trials in self._tied if trials.vast):
            return False
        return CellGroup(range(len(self.levels)), self.visited).lacks(fixed)

    @cached_property
    def _complete_groups(self) -> list[CellGroup]:
        """List the groups that are no sample, and in place of the others each rule alone."""
        groups = [group for group in self._groups if group.weights is None]
        sampled = {at for trials in self._tied if trials.vast for at in trials.positions}
        alone = (trials for trials in self._rules.each() if trials.positions[0] in sampled)
        return groups + [trials.group(self.visited) for trials in alone if not trials.vast]

    @cached_property
    def _groups(self) -> list[CellGroup]:
        description, every = self._run.description, range(len(self.levels))
        if self._run.stop == "exhausted" and self.levels:
            return [CellGroup(every, self.visited)]
        if listed := description.facts.get("branches"):
            columns = zip(description.parameters, self.levels, *listed, strict=True)
            codes = [level.codes(p.genes_of(values)) for p, level, *values in columns]
            return [CellGroup(every, distinct_rows(np.array(codes, np.intp).T))]
        groups = [trials.group(self.visited) for trials in self._tied]
        for at in sorted(set(every).difference(*(trials.positions for trials in self._tied))):
            bins = np.union1d(np.arange(len(self.levels[at].labels)), self.visited[:, at])
            groups.append(CellGroup([at], bins[:, None]))
        return groups
