"""A few iterations of a workload, kept whole beside the summary of all its batches."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simulator.layout.tree import Tree

_FEWEST, _MOST, _VERTICES = 4, 16, 65_536


class Sample(NamedTuple):
    """One iteration's vertices, as they go to the lanes."""

    order: NDArray[np.int32]
    leaves: NDArray[np.int32]
    """The number of each one's leaf, or -1 where there is no tree."""

    @classmethod
    def of(cls, tree: Tree) -> "Sample":
        sizes = np.diff(tree.bounds)
        leaves = (
            np.repeat(np.arange(len(sizes)), sizes) if len(sizes) else np.full_like(tree.order, -1)
        )
        return cls(tree.order.astype(np.int32), leaves.astype(np.int32))

    @property
    def tree(self) -> Tree:
        bounds = np.append(0, np.cumsum(np.bincount(self.leaves[self.leaves >= 0])))
        return Tree(self.order.astype(np.int64), bounds, 0)


def sampled_iterations(vertices: int, iterations: int) -> set[int]:
    """The middles of equal stretches of a run, from 0. A large graph has more batches in each."""
    count = min(max(_VERTICES // vertices, _FEWEST), _MOST)
    return {(2 * each + 1) * iterations // (2 * count) for each in range(count)}
