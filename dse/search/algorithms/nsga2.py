"""NSGA-II (Deb, Pratap, Agarwal and Meyarivan): the best fronts, and the least crowded of each."""

import numpy as np

from dse.pareto import Points, Scale, ranks
from dse.runfile.history import Ids
from dse.search.algorithms.algorithm import Algorithm
from dse.search.toolbox import Point


class NSGA2(Algorithm):
    def select(self, points: Points, count: int) -> Ids:
        """Select as DEAP's `selNSGA2`, with moocore's far quicker sort."""
        fronts, scaled = needed_fronts(points, count)
        return np.concatenate([self._by_crowding(scaled, front) for front in fronts])[:count]

    def _by_crowding(self, scaled: Points, front: Ids) -> Ids:
        if len(front) < 3:
            return front
        points = list(map(Point, scaled[front].tolist()))
        self.toolbox.crowd(points)
        return front[np.argsort([-point.crowding_dist for point in points], kind="stable")]


def needed_fronts(points: Points, count: int) -> tuple[list[Ids], Points]:
    """The best fronts that hold `count` points, and all points on the scale of those fronts."""
    rank = ranks(points)
    order = np.argsort(rank, kind="stable")
    ends = np.cumsum(np.bincount(rank))
    ends = ends[: np.searchsorted(ends, count) + 1]
    kept = order[: ends[-1]]
    return np.split(kept, ends[:-1]), Scale.fit(points[kept])(points)
