"""Which values of the discrete parameters have paid off lately."""

import math

import numpy as np

from dse.pareto import nondominated
from dse.runfile.history import History
from dse.space import Column, Genes, levels

RECENT_DESIGNS = 2000


class ValueScores:
    """Scores a value by how often it is on the population's front, against how often it was tried.

    An untried value counts as average, so only those that keep failing are avoided.
    """

    def __init__(self, history: History) -> None:
        parameters, population = history.description.parameters, history.survivors[-1]
        self._discrete = np.flatnonzero([levels(p) is not None for p in parameters])
        feasible = population[history.is_feasible(population)]
        front = history.genes[feasible[nondominated(history.points(feasible))]]
        recent = history.genes[-RECENT_DESIGNS:]
        average = max(len(front), 1) / len(recent)
        codes, tried = np.unique(self._codes(recent), return_counts=True)
        on_front = np.sort(self._codes(front), axis=None)
        good = on_front.searchsorted(codes, "right") - on_front.searchsorted(codes, "left")
        # The last bit of NumPy's logarithm depends on the processor, and could break a tie.
        scores = map(math.log, ((good / average + 1) / (tried + 1)).tolist())
        self._tried, self._scores = np.append(codes, np.inf), np.array([*scores, 0.0])

    def __call__(self, genes: Genes) -> Column:
        """Each design's score: the sum of its values' scores."""
        codes = self._codes(genes)
        found = self._tried.searchsorted(codes)
        return np.asarray(np.where(self._tried[found] == codes, self._scores[found], 0).sum(axis=0))

    def _codes(self, genes: Genes) -> Genes:
        """Discrete parameter by design: a number for each pair of a parameter and its value."""
        codes = genes.T.take(self._discrete, axis=0)
        codes *= genes.shape[1]
        codes += self._discrete[:, None]
        return codes
