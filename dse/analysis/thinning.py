"""Thin a front to the designs that really differ."""

import numpy as np
from numpy.typing import NDArray

from dse.pareto import Points
from pimdse_base.errors import InputError
from pimdse_base.units import UnitError, read_quantity, split_quantity


def read_tolerance(tolerance: str | float) -> float:
    """Read `1%` or 0.01 as a fraction. A bare 1 is refused, since whoever writes it means 1%."""
    try:
        known = split_quantity(str(tolerance))[1] in ("", "%")
        fraction = read_quantity(str(tolerance)) if known else -1
    except UnitError:
        fraction = -1
    if not 0 <= fraction < 1:
        remedy = "Give a percentage under 100%, such as 1%, or a fraction, such as 0.01"
        raise InputError("--tolerance", f"cannot use {tolerance!r}", remedy)
    return fraction


def thinned(points: Points, tolerance: float) -> NDArray[np.intp]:
    """Choose the points to keep, and give their positions in ascending order.

    A point *covers* another if on every objective it is worse by at most `tolerance` of the
    other's magnitude. Every point is covered by a kept one, and the best on each objective is
    kept. None of the other kept points could go without leaving some point uncovered.
    """
    if not len(points):
        return np.empty(0, np.intp)
    order = np.lexsort(points.T[::-1])
    columns = np.ascontiguousarray(points[order].T)
    worst = columns + tolerance * abs(np.nan_to_num(columns, posinf=0, neginf=0))
    rank_sums = np.argsort(np.argsort(columns, kind="stable"), kind="stable")[1:].sum(axis=0)

    def covered_by(point: int) -> NDArray[np.intp]:
        start = int(np.searchsorted(worst[0], columns[0, point]))
        return start + np.flatnonzero((columns[:, point, None] <= worst[:, start:]).all(axis=0))

    extremes = set(columns.argmin(axis=1).tolist())
    covers = np.zeros(len(points), np.intp)
    for point in extremes:
        covers[covered_by(point)] += 1
    added = []
    for point in range(len(points)):
        if not covers[point]:
            stop = int(np.searchsorted(columns[0], worst[0, point], "right"))
            covering = np.flatnonzero((columns[:, :stop] <= worst[:, point, None]).all(axis=0))
            # The best on the other objectives covers most of the points still to come.
            added.append(int(covering[rank_sums[covering].argmin()]))
            covers[covered_by(added[-1])] += 1
    kept = list(extremes)
    for point in added:
        if covers[own := covered_by(point)].min() > 1:
            covers[own] -= 1
        else:
            kept.append(point)
    return np.sort(order[kept])
