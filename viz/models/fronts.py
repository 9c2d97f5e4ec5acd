"""The front of a run at each generation of a replay."""

import numpy as np
from numpy.typing import NDArray

from dse.pareto import nondominated
from dse.runfile.history import History, Ids

_MOST_STAGES, _LEAST_STAGE = 40, 2500


class Fronts:
    """Remembers the fronts of the `eligible` designs, and works each out from an earlier one."""

    def __init__(self, history: History, eligible: NDArray[np.bool_]) -> None:
        self._history, self._eligible = history, eligible
        self._known: dict[int, Ids] = {0: np.empty(0, np.intp)}

    def continue_from(self, earlier: "Fronts") -> None:
        """Take over what is known from an earlier reading of the same run."""
        self._known |= earlier._known.copy()

    def at(self, generation: int) -> Ids:
        """Give the front as it stood then.

        A long way is gone in stages. They cost no more than one leap, and let a replay go back.
        """
        if generation not in self._known:
            count = self._history.count
            known = max(g for g in list(self._known) if g < generation)
            stages = min(_MOST_STAGES, (count(generation) - count(known)) // _LEAST_STAGE + 1)
            for stage in np.linspace(known, generation, stages + 1)[1:].round().astype(int):
                start, stop = count(known), count(stage)
                new = start + np.flatnonzero(self._eligible[start:stop])
                rivals = np.concatenate([self._known[known], new])
                known = int(stage)
                self._known[known] = rivals[nondominated(self._history.points(rivals))]
        return self._known[generation]
