"""SPEA2 (Zitzler, Laumanns and Thiele): the designs that the fewest strong ones dominate."""

import numpy as np

from dse.pareto import Points, Scale, dominates
from dse.runfile.history import Ids
from dse.search.algorithms.algorithm import Algorithm


class SPEA2(Algorithm):
    max_population = 5_000  # It compares every pair.

    def select(self, points: Points, count: int) -> Ids:
        """Select in arrays, since DEAP's `selSPEA2` takes cubic time."""
        from scipy.spatial.distance import cdist

        beats = dominates(points[:, None], points[None])
        raw = np.einsum("i,ij->j", beats.sum(axis=1), beats)
        scaled = Scale.fit(points)(points)
        apart = cdist(scaled, scaled)
        kth = min(int(len(points) ** 0.5), len(points) - 1)
        order = np.argsort(raw + 1 / (np.partition(apart, kth)[:, kth] + 2), kind="stable")
        front = order[raw[order] == 0]
        if len(front) <= count:
            return order[:count]
        return np.take(front, truncated(apart[np.ix_(front, front)], count))


def truncated(apart: Points, count: int) -> Ids:
    """Drop the point with the nearest neighbours until `count` are left. Overwrites `apart`."""
    np.fill_diagonal(apart, np.inf)
    nearest, alive = apart.min(axis=1), np.ones(len(apart), bool)
    for _ in range(len(apart) - count):
        tied = np.flatnonzero(nearest == nearest.min())[:16]
        dropped = min(tied, key=lambda point: np.sort(apart[point]).tolist())
        alive[dropped], nearest[dropped] = False, np.inf
        stale = np.flatnonzero(alive & (apart[dropped] == nearest))
        apart[:, dropped] = np.inf
        nearest[stale] = apart[stale].min(axis=1)
    return np.flatnonzero(alive)
