"""How much a front would lose without each of its points, which are on a scale from 0 to 1."""

import moocore
import numpy as np

from dse.pareto import Points
from dse.runfile.history import Ids

EXACT_OBJECTIVES = 3
"""With more, hypervolume contributions take a hundred times as long, and a distance stands in."""
REFERENCE = 1.5
"""Further out than for reporting, so that the ends of a front are worth keeping and extending."""
_GROUP = 256  # Comparing pairs only within groups of this size keeps the work linear.


def contributions(scaled: Points) -> Points:
    """What each point adds, as a length: the side of the hypervolume that only it dominates.

    Beyond three objectives, it is how far the nearest rival would have to move to dominate it.
    Of equal points, the first gets the whole contribution.
    """
    found, objectives = np.zeros(len(scaled)), scaled.shape[1]
    own = _distinct(scaled)
    if objectives <= EXACT_OBJECTIVES:
        found[own] = _exclusive_volumes(scaled[own]).clip(0) ** (1 / objectives)
        return found
    for group in _groups(scaled, own):
        found[group] = np.sqrt(_squared_shifts(scaled[group]).min(axis=1))
    return found


def thinned(scaled: Points, count: int) -> Ids:
    """The `count` points of a front that stay as those that add least are dropped in turn."""
    own = _distinct(scaled)
    if len(own) <= count:
        return np.concatenate([own, np.setdiff1d(np.arange(len(scaled)), own)])[:count]
    if scaled.shape[1] <= EXACT_OBJECTIVES:
        while excess := len(own) - count:
            # A few at a time is nearly as good as one at a time, and takes far fewer rounds.
            order = np.argsort(-_exclusive_volumes(scaled[own]), kind="stable")
            own = own[order[: -max(excess // 4, 1)]]
        return own
    groups = _groups(scaled, own)
    shares = np.diff(np.cumsum([0, *map(len, groups)]) * count // len(own))
    kept = (g[_thinned_by_shifts(scaled[g], n)] for g, n in zip(groups, shares, strict=True))
    return np.concatenate(list(kept))


def _distinct(points: Points) -> Ids:
    """The positions of the points that equal no earlier one."""
    order = np.lexsort(points.T)
    ordered = points[order]
    return np.sort(order[np.append(True, (ordered[1:] != ordered[:-1]).any(axis=1))])


def _exclusive_volumes(scaled: Points) -> Points:
    return np.asarray(moocore.hv_contributions(scaled, ref=np.full(scaled.shape[1], REFERENCE)))


def _squared_shifts(scaled: Points) -> Points:
    """Point by rival: the shifted distance of Li, Yang and Liu's density estimate, squared."""
    shifts = np.zeros((len(scaled), len(scaled)), np.float32)
    behind, none = np.empty_like(shifts), np.zeros_like(shifts)
    for column in np.ascontiguousarray(scaled.T, np.float32):
        np.subtract(column, column[:, None], out=behind)
        np.maximum(behind, none, out=behind)  # Far quicker than against a scalar.
        behind *= behind
        shifts += behind
    np.fill_diagonal(shifts, scaled.shape[1])  # No rival is further off than this.
    return shifts  # type: ignore[return-value]


def _thinned_by_shifts(scaled: Points, count: int) -> Ids:
    shifts, alive = _squared_shifts(scaled), np.ones(len(scaled), bool)
    while (excess := int(alive.sum()) - count) > 0:
        rivals = shifts.argmin(axis=1)
        nearest = np.where(alive, shifts[np.arange(len(alive)), rivals], np.inf)
        weakest = np.argsort(nearest, kind="stable")[: (excess + 1) // 2]
        gone: set[int] = set()
        for point, rival in zip(weakest.tolist(), rivals[weakest].tolist(), strict=True):
            if rival not in gone:  # Or else it adds more now, and is judged again.
                gone.add(point)
        alive[list(gone)] = False
        shifts[:, list(gone)] = np.inf
    return np.flatnonzero(alive)


def _groups(scaled: Points, members: Ids) -> list[Ids]:
    """Halve the members along their widest objective, until each group is small."""
    if len(members) <= _GROUP:
        return [members]
    widest = np.ptp(scaled[members], axis=0).argmax()
    halves = np.array_split(members[np.argsort(scaled[members, widest], kind="stable")], 2)
    return [group for half in halves for group in _groups(scaled, half)]
