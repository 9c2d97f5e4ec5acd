"""The front of a run at each generation of a replay."""

import numpy as np
from numpy.typing import NDArray

from dse.pareto import Points, nondominated
from dse.runfile.history import History, Ids

_MOST_STAGES, _LEAST_STAGE = 40, 2500
_SAMPLE, _SIEVES = 1000, 24


class Fronts:
    """Remembers the fronts of the `eligible` designs, and works each out from an earlier one."""

    def __init__(self, history: History, eligible: NDArray[np.bool_]) -> None:
        self._history, self._eligible = history, eligible
        self._known: dict[int, Ids] = {0: np.empty(0, np.intp)}

    def continue_from(self, earlier: "Fronts") -> None:
        """Take over what is known from an earlier reading of the same run."""
        self._known |= earlier._known.copy()

    def at(self, generation: int) -> Ids:
        """Give the front as it stood then."""
        if generation not in self._known:
            if generation < max(list(self._known)):  # A replay has gone back, and may go further.
                self.prepare_replay(generation)
            else:
                self._advance(generation)
        return self._known[generation]

    def prepare_replay(self, generation: int) -> None:
        """Work out fronts on the way to a generation, so that any other is near a known one."""
        known, count = self._known_by(generation), self._history.count
        stages = min(_MOST_STAGES, (count(generation) - count(known)) // _LEAST_STAGE + 1)
        for stage in np.linspace(known, generation, stages + 1)[1:].round().tolist():
            self._advance(int(stage))

    def _known_by(self, generation: int) -> int:
        return max(known for known in list(self._known) if known <= generation)

    def _advance(self, generation: int) -> None:
        known = self._known_by(generation)
        start, stop = self._history.count(known), self._history.count(generation)
        new = start + np.flatnonzero(self._eligible[start:stop])
        rivals = np.concatenate([self._known[known], new])
        if len(rivals) > 4 * _LEAST_STAGE:
            rivals = rivals[_sifted(self._history.points(rivals))]
        self._known[generation] = rivals[nondominated(self._history.points(rivals))]


def _sifted(points: Points) -> NDArray[np.bool_]:
    """Mark the points to keep, after dropping those that a few strong ones beat.

    The strong ones are picked in turn, each to beat the most of what is left of a sample.
    """
    columns = np.ascontiguousarray(points.T)
    sample = np.ascontiguousarray(points[:: len(points) // _SAMPLE + 1])
    strong = sample[nondominated(sample)]
    beats = np.array([_beaten_by(point, sample.T) for point in strong])
    kept = np.ones(len(points), bool)
    for _ in range(_SIEVES):
        best = beats.sum(axis=1).argmax()
        kept &= ~_beaten_by(strong[best], columns)
        beats = beats[:, ~beats[best]]
    return kept


def _beaten_by(point: Points, columns: Points) -> NDArray[np.bool_]:
    """Tell which points are worse on the first objective, and no better on any other."""
    return np.asarray((columns[0] > point[0]) & (columns[1:] >= point[1:, None]).all(axis=0))
