"""Cut a large set of designs down to those that a view can tell apart."""

import numpy as np
from numpy.typing import NDArray

from dse.runfile.history import Ids
from viz.models.columns import Floats


class Cells:
    """A grid over a plot. `x` and `y` run from 0 to 1 across the part that is on screen."""

    def __init__(self, x: Floats, y: Floats, across: int, down: int) -> None:
        self._outside = across * down
        inside = (x >= 0) & (x < 1) & (y >= 0) & (y < 1)
        with np.errstate(invalid="ignore", over="ignore"):
            cells = (y * down).astype(np.int32) * across + (x * across).astype(np.int32)
        self._cells = np.where(inside, cells, self._outside)

    def thinned(self, designs: Ids, least: int) -> Ids:
        """Those on screen; if there are more than `least`, only the latest in each cell."""
        cells = self._cells[designs]
        inside = cells != self._outside
        if np.count_nonzero(inside) <= least:
            return designs.compress(inside)
        owners = np.full(self._outside + 1, -1)
        np.maximum.at(owners, cells, designs)
        return np.sort(owners[:-1][owners[:-1] >= 0])


def sampled(designs: Ids, most: int) -> Ids:
    """Up to `most`, spread through the run. A design mostly stays as others come and go."""
    if len(designs) <= most:
        return designs
    # Hashed, since a plain stride would fall in step with the columns of an exhaustive sweep.
    ranks: NDArray[np.uint32] = designs.astype(np.uint32) * np.uint32(2654435761)
    return designs[ranks < 2**32 * most // len(designs)][:most]


def nearest(x: Floats, y: Floats, at: tuple[float, float], reach: float) -> int | None:
    """The position of the point nearest `at`, if one is within reach. A later one wins a tie."""
    away = np.hypot(x - at[0], y - at[1])[::-1]
    if not (away <= reach).any():
        return None
    return len(away) - 1 - int(np.nanargmin(away))
