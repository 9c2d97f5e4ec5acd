"""NSGA-III (Deb and Jain): the best fronts, spread over a lattice of directions."""

from functools import cache
from math import comb

import numpy as np
from deap import tools
from deap.tools import emo

from dse.pareto import Points
from dse.runfile.history import Ids
from dse.search.algorithms.nsga2 import NSGA2, needed_fronts


class NSGA3(NSGA2):
    def select(self, points: Points, count: int) -> Ids:
        """Select with the parts of DEAP's `selNSGA3`, which itself can pick a point twice."""
        objectives = points.shape[1]
        if objectives == 1:
            return super().select(points, count)
        fronts, scaled = needed_fronts(points, count)
        kept = np.concatenate(fronts)
        scaled, ideal, worst = scaled[kept], np.zeros(objectives), np.ones(objectives)
        intercepts = emo.find_intercepts(
            emo.find_extreme_points(scaled, ideal), ideal, worst, worst
        )
        directions = _directions(objectives, count)
        parts = np.array_split(scaled, 1 + len(scaled) * directions.size // 2**22)
        found = [emo.associate_to_niche(part, directions, ideal, intercepts) for part in parts]
        niches, distances = map(np.concatenate, zip(*found, strict=True))
        sure = len(kept) - len(fronts[-1])
        counts = np.bincount(niches[:sure], minlength=len(directions))
        last = self.toolbox.niche(fronts[-1], count - sure, niches[sure:], distances[sure:], counts)
        return np.concatenate([kept[:sure], last])


@cache
def _directions(objectives: int, count: int) -> Points:
    """The finest even lattice that has no more directions than the population has places."""
    divisions = 1
    while comb(objectives + divisions, divisions + 1) <= min(count, 2000):
        divisions += 1
    return np.asarray(tools.uniform_reference_points(objectives, divisions))
