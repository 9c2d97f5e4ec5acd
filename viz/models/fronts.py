"""The front of a run at each generation of a replay."""

import numpy as np
from numpy.typing import NDArray

from dse.pareto import Points, nondominated
from dse.runfile.history import History, Ids

_MOST_STAGES, _LEAST_STAGE = 40, 2500
_SAMPLE, _SIEVES = 1000, 24


class Fronts:
    """Remembers the fronts of the `eligible` designs, and works each out from an earlier one."""

    def __init__(self, history: History, costs: Points, eligible: NDArray[np.bool_]) -> None:
        """`costs` are those of `cost_rows`, which all the fronts of a run share."""
        self._history, self._costs, self._eligible = history, costs, eligible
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
            rivals = _sifted(rivals, self._costs)
        points = np.ascontiguousarray(self._costs.take(rivals, axis=1).T)
        self._known[generation] = rivals[nondominated(points)]


def cost_rows(history: History) -> Points:
    """Give every design's objectives, to be minimised, with a row for each objective."""
    return np.ascontiguousarray(history.points(np.arange(len(history))).T)


def _sifted(designs: Ids, costs: Points) -> Ids:
    """Drop the designs that a few strong ones beat.

    The strong ones are picked in turn, each to beat the most of what is left of a sample.
    """
    sample = costs.take(designs[:: len(designs) // _SAMPLE + 1], axis=1)
    strong = sample[:, nondominated(np.ascontiguousarray(sample.T))]
    beats = _beats(strong[:, :, None], sample)
    left = costs.take(designs, axis=1)
    for _ in range(_SIEVES):
        best = np.count_nonzero(beats, axis=1).argmax()
        kept = np.flatnonzero(~_beats(strong[:, best], left))
        designs, left = designs.take(kept), left.take(kept, axis=1)
        beats = beats.compress(~beats[best], axis=1)
    return designs


def _beats(strong: Points, others: Points) -> NDArray[np.bool_]:
    """Tell which others are worse on the first objective, and no better on any other."""
    beaten = others[0] > strong[0]
    for own, theirs in zip(strong[1:], others[1:], strict=True):
        beaten &= theirs >= own
    return np.asarray(beaten)
