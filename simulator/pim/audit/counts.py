"""Count the work that any run of a design must do, from the graph, the trees and the mapping."""

from collections import Counter
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simulator.pim.audit.case import Case, Integers


class Counts:
    """The arrays have an entry for each vertex. The totals are for one iteration."""

    def __init__(self, case: Case) -> None:
        self._case, design, per_row = case, case.design, case.vertices_per_row
        self.vertices, self.degrees = case.graph.vertices, case.graph.degrees
        row_of = (case.slots // per_row).tolist()
        self._sharing = [Counter(row_of[v] for v in each) for each in case.neighbours]
        self.reads = np.array([len(rows) for rows in self._sharing])
        """Neighbours in one row of storage share a read."""
        self.list_reads = np.array([len(rows) for rows in case.list_rows])
        self.half_rows = -(-self.vertices // per_row)
        """Storage holds the values twice: those being read and those being written."""
        self.list_rows = -(-int(self.degrees.sum()) // case.entries_per_row)

        widths = (1, 2, 4) if case.trees else (1, 2)
        width, tiles = design.lane_width(widths), design.mapping.tiles
        self.pipelined, self.forces_apart = width == widths[-1], bool(case.trees) and width > 1
        self.lane_tiles = [tile for tile, n in zip(tiles, design.lanes(width), strict=True) if n]
        self.storage_tiles = sum(tile.storage > 0 for tile in tiles)
        room = design.mapping.totals.storage * case.chip.rows
        self.values_fit = room >= 2 * self.half_rows
        self.copies = 0
        if design.placement == "copies":
            rooms = (tile.storage * case.chip.rows for tile in tiles if tile.compute)
            self.copies = sum(own >= 2 * self.half_rows for own in rooms)
        self.copy_rows = 2 * self.half_rows * max(self.copies - 1, 0)
        """Of the copies after the first."""
        self.spilled_rows = max(2 * self.half_rows + self.copy_rows + self.list_rows - room, 0)
        self.spilled_reads = min(self.spilled_rows, self.list_rows)
        """Lists spill first, and each of their rows is read. Without storage, all is."""
        if not room:
            self.spilled_reads = int(self.reads.sum() + self.list_reads.sum()) + self.vertices

    @property
    def all_near(self) -> bool:
        """Whether every lane finds all the values in its own tile."""
        least = min(tile.storage for tile in self.lane_tiles)
        alone = least == self._case.design.mapping.totals.storage
        return least * self._case.chip.rows >= 2 * self.half_rows and (alone or self.copies > 0)

    @cached_property
    def far_fetches(self) -> tuple[int, int]:
        """The fewest reads, and neighbours, that must come from outside their lane's tile.

        Dealt rows go round the blocks, so a tile has only its share. At best a vertex finds there
        the rows that hold the most of its neighbours.
        """
        blocks = max(tile.storage for tile in self.lane_tiles)
        near = blocks * -(-self.half_rows // max(self._case.design.mapping.totals.storage, 1))
        if self.copies and blocks:
            near = self.half_rows
        far = [sorted(rows.values(), reverse=True)[near:] for rows in self._sharing]
        return sum(map(len, far)), sum(map(sum, far))

    def order(self, iteration: int) -> Integers:
        """The vertices as they go to the lanes."""
        if not self._case.trees:
            return np.argsort(self._case.slots)
        return np.concatenate(self._case.trees[iteration].leaves)

    def leaf_sizes(self, iteration: int) -> Integers:
        trees = self._case.trees
        return np.array([len(leaf) for leaf in trees[iteration].leaves] if trees else [], np.int64)

    def batch_maxima(self, in_order: NDArray[Any]) -> NDArray[Any]:
        """The largest of these numbers in each batch."""
        firsts = np.arange(0, len(in_order), self._case.design.parallelism)
        return np.maximum.reduceat(in_order, firsts)

    def copied_rows(self, iteration: int) -> int:
        """The fewest rows of nodes that go from lane to lane.

        In a batch only the first lane of each node, and of each tile, has them from the tree.
        """
        sizes, parallelism = self.leaf_sizes(iteration), self._case.design.parallelism
        leaves, copied = np.repeat(np.arange(len(sizes)), sizes), 0
        for first in range(0, len(leaves), parallelism):
            batch = leaves[first : first + parallelism]
            followers = np.sort(sizes[batch[1:][batch[1:] == batch[:-1]]])[::-1]
            copied += int(followers[len(self.lane_tiles) - 1 :].sum())
        return copied

    @cached_property
    def two_trees(self) -> bool:
        """Whether the tree blocks could hold two trees at once."""
        rows = self._case.chip.rows
        needs = (sum(-(-len(leaf) // rows) for leaf in tree.leaves) for tree in self._case.trees)
        return self._case.design.mapping.totals.tree >= 2 * max(needs, default=0)
