"""How a batch's work lies along its lanes, which decides how busy the busiest tile is.

A group of batches has one mean batch, and a few shapes taken from the dataflow's samples. A
workload with few batches in a fixed order keeps the shape of every one.
"""

import math

import numpy as np
from numpy.typing import NDArray

from simulator.pim.batches import GROUPS, BatchTally
from simulator.pim.dataflow import Dataflow
from simulator.pim.storage import Integers, Storage

SHAPE = np.dtype(
    [
        (name, np.int64)
        for name in (
            "group",
            "before",  # the group of the batch before it
            "first",  # its place among the sums, of which it has one more than it has vertices
            "vertices",
            "hub",  # the place of the vertex with most neighbours
        )
    ]
)
SUMS = np.dtype(
    [
        (name, np.uint32)
        for name in (
            "neighbours",
            "vertex_reads",
            "pair_rows",
            "node_rows",  # a node counts at its first vertex
        )
    ]
)
"""Of the fields of `BATCH` with these names, over the vertices before each place in a batch."""

_FEWEST, _MOST, _VERTICES = 16, 40, 32_768
MOST_SHAPES = _MOST + GROUPS
"""Each group's share is rounded up."""


_FEW_LANES = 128
"""A larger batch reads so many rows that they fall evenly on the blocks."""


class Shapes:
    def __init__(self, shapes: NDArray[np.void], sums: NDArray[np.void], reads: Integers) -> None:
        self.shapes, self.sums = shapes, sums
        """`SHAPE` records, by group; and their `SUMS`."""
        self._reads = reads
        """Three rows: a shape, a row of values, and how many of the shape's fetches need it."""
        self._hottest: dict[int, NDArray[np.float64]] = {}

    def hottest(self, holders: int) -> NDArray[np.float64]:
        """For each shape: the busiest holder's share of the fetches, if rows are dealt in turn.

        A small batch of a mesh finds all its neighbours in a few rows. The share is 0 where the
        holders' mean load says enough.
        """
        if holders not in self._hottest:
            shape, row, fetches = self._reads
            found = np.zeros(len(self.shapes))
            if len(row) and holders > 1:
                used = min(holders, int(row.max()) + 1)
                loads = np.bincount(shape * used + row % holders, fetches, len(found) * used)
                loads = loads.reshape(-1, used)
                found = loads.max(axis=1) / loads.sum(axis=1)
            self._hottest[holders] = found
        return self._hottest[holders]


def shapes_of(flow: Dataflow, parallelism: int) -> Shapes:
    samples, work, count = flow.samples, flow.storage.work, flow.storage.graph.vertices
    capacity = flow.tree.capacity if flow.tree else 1
    tally = BatchTally(work, capacity, flow.chip.rows, (parallelism,))
    labels = np.concatenate([tally.add(each.tree, bool(flow.steps.far)) for each in samples])
    order, leaves = (np.concatenate(column) for column in zip(*samples, strict=True))
    firsts = (np.arange(len(samples))[:, None] * count + np.arange(0, count, parallelism)).ravel()
    loads = np.add.reduceat(work.degrees[order], firsts)
    wanted = min(max(_VERTICES // parallelism, _FEWEST), _MOST)
    owners, chosen = _choose(flow.batches[parallelism], labels, loads, wanted)

    sizes = np.diff(firsts, append=len(order))[chosen]
    starts = np.cumsum(sizes + 1) - sizes - 1
    # Each shape's first place is an empty one, so that its sums begin at 0.
    shape = np.repeat(np.arange(len(sizes)), sizes + 1)
    within = np.arange(len(shape)) - starts[shape] - 1
    at = firsts[chosen][shape] + within.clip(0)
    node_sizes = np.concatenate([np.bincount(s.leaves + 1)[s.leaves + 1] for s in samples])
    nodes = np.where(leaves[at] >= 0, node_sizes[at], 0)
    begins_node = (within == 0) | (leaves[at] != leaves[at - 1])
    degrees = work.degrees[order[at]] * (within >= 0)

    sums = np.empty(len(at), SUMS)
    summed = degrees, work.vertex_reads[order[at]], nodes, nodes * begins_node
    for name, column in zip(SUMS.names or (), summed, strict=True):
        running = np.cumsum(column)
        sums[name] = running - running[starts][shape]
    hubs = [int(np.argmax(degrees[a + 1 : a + 1 + n])) for a, n in zip(starts, sizes, strict=True)]
    before = np.where(labels[chosen] == 0, owners, labels[np.subtract(chosen, 1)])
    columns = owners, before, starts, sizes, hubs
    reads = np.zeros((3, 0), np.int64)
    if parallelism <= _FEW_LANES:
        reads = _rows_read(flow.storage, shape[within >= 0], order[at[within >= 0]])
    return Shapes(np.array(list(zip(*columns, strict=True)), SHAPE), sums, reads)


def _rows_read(storage: Storage, shape: Integers, vertices: NDArray[np.int32]) -> Integers:
    """Count the fetches of these vertices and of their neighbours, by shape and row."""
    graph, rows = storage.graph, storage.vertex_rows
    degrees = graph.degrees[vertices]
    skipped = np.repeat(graph.indptr[vertices] - np.cumsum(degrees) + degrees, degrees)
    fetched = np.append(vertices, graph.indices[skipped + np.arange(len(skipped))])
    readers = np.append(shape, np.repeat(shape, degrees))
    keys = readers * rows + storage.slots[fetched] // storage.vertices_per_row
    keys, counts = np.unique(keys, return_counts=True)
    return np.array([*np.divmod(keys, rows), counts], np.int32)


def _choose(
    groups: NDArray[np.void], labels: Integers, loads: Integers, wanted: int
) -> tuple[list[int], list[int]]:
    """About `wanted` of the sampled batches, and the group that each stands for.

    A group gets its share by its work, evenly spaced from its lightest batch to its heaviest. One
    that the samples missed takes the batch whose load is nearest to its own.
    """
    by_load = np.lexsort((loads, labels))
    bounds = np.searchsorted(labels[by_load], np.arange(len(groups) + 1))
    work = groups["count"] * (groups["neighbours"] + groups["vertices"])
    owners: list[int] = []
    chosen: list[int] = []
    for group in np.flatnonzero(work).tolist():
        members = by_load[bounds[group] : bounds[group + 1]]
        if not len(members):
            members = np.argmin(abs(loads - groups["neighbours"][group]), keepdims=True)
        count = len(members)
        if len(labels) > wanted:
            count = min(math.ceil(wanted * work[group] / work.sum()), count)
        owners += [group] * count
        chosen += members[(2 * np.arange(count) + 1) * len(members) // (2 * count)].tolist()
    return owners, chosen
