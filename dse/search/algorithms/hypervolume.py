"""The default: the best fronts, and of the last one the designs that add the most hypervolume.

That is the survival of SMS-EMOA (Beume, Naujoks and Emmerich), for a generation at a time.
"""

import numpy as np

from dse.pareto import Points, nondominated
from dse.runfile.history import History, Ids
from dse.search.algorithms.algorithm import Algorithm
from dse.search.algorithms.nsga2 import needed_fronts
from dse.search.contributions import thinned
from dse.search.mating import INFEASIBLE_SHARE
from dse.search.violation import violations


class Hypervolume(Algorithm):
    def select(self, points: Points, count: int) -> Ids:
        if points.shape[1] == 1:
            return np.argsort(points[:, 0], kind="stable")[:count]
        (*whole, last), scaled = needed_fronts(points, count)
        return np.concatenate([*whole, last[thinned(scaled[last], count - sum(map(len, whole)))]])

    def reserved(self, history: History, feasible: Ids, others: Ids, count: int) -> Ids:
        """Infeasible designs that no feasible one beats.

        The best designs often lie right on a limit, or beyond a region that breaks it. These
        let the search close in from both sides, and cross.
        """
        measured = np.isfinite(history.points(others)).all(axis=1) & (history.violation[others] > 0)
        others, most = others[measured], int(INFEASIBLE_SHARE * count)
        if not (len(others) and most):
            return others[:0]
        off = np.concatenate([np.zeros(len(feasible)), violations(history, others)])
        points = np.column_stack([history.points(np.concatenate([feasible, others])), off])
        unbeaten = nondominated(points)[len(feasible) :]
        others, points = others[unbeaten], points[len(feasible) :][unbeaten]
        return others if len(others) <= most else others[self.select(points, most)]
