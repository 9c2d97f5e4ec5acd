"""Summarise the batches of a layout in a fixed number of groups, whatever the graph's size.

The chip takes vertices in tree order, `parallelism` at a time. Batches with about the same work
fall into one group, and the cost model prices each group's mean batch once.
"""

import math

import numpy as np
from numpy.typing import NDArray

from pimdse_base.compiled import kernel, subkernel
from simulator.layout.tree import Tree
from simulator.pim.storage import VertexWork

_CUTS = 6

BATCH = np.dtype(
    [
        (name, np.float64)
        for name in (
            "count",  # batches in the group, over all iterations; the rest are means over them
            "vertices",
            "nodes",  # tree nodes that the batch draws on
            "node_rows",  # the sum of their sizes
            "pair_rows",  # the sum, over vertices, of the size of the vertex's node
            "neighbours",  # the sum of degrees
            "vertex_reads",  # distinct storage rows that hold a vertex's neighbours, summed
            "list_reads",  # storage rows that a vertex's edge list touches, summed
            "largest_node",
            "largest_degree",
            "node_passes",  # times a block must be filled for the largest node
            "spring_passes",
            "node_levels",  # levels of addition that sum those rows, over all passes
            "spring_levels",
            "degree_variance",  # among the batch's vertices
            "centres",  # rows of the far field in each lane: one a leaf, and one for the vertex
        )
    ]
    # Cut the batch into 1, 2, 4, ... 32 equal parts, as tiles would share it. For each cut: the
    # greatest mean, over a part's vertices, of the size of the vertex's node.
    + [("heaviest_part", np.float64, _CUTS)]
)

_DEGREE_BINS, _SIZE_BINS = 12, 4
GROUPS = 2 + 2 * _DEGREE_BINS * _SIZE_BINS
"""Group 0 holds each iteration's first batch, which fills the pipeline, and group 1 its last."""


@subkernel
def _passes_and_levels(count: int, rows: int) -> tuple[int, int]:
    full, rest = divmod(count, rows)
    levels = full * math.frexp(rows - 1.0)[1] + math.frexp(max(rest, 1) - 1.0)[1]
    return full + (rest > 0), levels


@subkernel
def _heaviest_part(partners: NDArray[np.int64], first: int, stop: int, cut: int) -> float:
    heaviest, low = 0.0, first
    for part in range(1, (1 << cut) + 1):
        high = first + ((stop - first) * part >> cut)
        heaviest, low = max(heaviest, (partners[high] - partners[low]) / (high - low)), high
    return heaviest


@kernel
def _tally(
    order: NDArray[np.int64],
    bounds: NDArray[np.int64],
    work: VertexWork,
    capacity: int,
    rows: int,
    parallelisms: NDArray[np.int64],
    centres: int,
    sums: NDArray[np.float64],
) -> NDArray[np.int64]:
    count = len(order)
    labels = np.empty(-(-count // parallelisms[0]), np.int64)
    degrees = work.degrees[order]
    neighbours, vertex_reads, list_reads = np.zeros((3, count + 1), np.int64)
    for at, v in enumerate(order):
        neighbours[at + 1] = neighbours[at] + degrees[at]
        vertex_reads[at + 1] = vertex_reads[at] + work.vertex_reads[v]
        list_reads[at + 1] = list_reads[at] + work.list_reads[v]
    partners = np.zeros(count + 1, np.int64)
    for leaf in range(len(bounds) - 1):
        for at in range(bounds[leaf], bounds[leaf + 1]):
            partners[at + 1] = partners[at] + bounds[leaf + 1] - bounds[leaf]
    mean_degree = max(neighbours[count], 1) / count
    for p, parallelism in enumerate(parallelisms):
        leaf = 0
        for first in range(0, count, parallelism):
            stop = min(first + parallelism, count)
            pair_rows = partners[stop] - partners[first]
            nodes = node_rows = largest_node = largest_degree = squares = 0
            while leaf < len(bounds) - 1 and bounds[leaf] < stop:
                size = bounds[leaf + 1] - bounds[leaf]
                nodes, node_rows = nodes + 1, node_rows + size
                largest_node = max(largest_node, size)
                if bounds[leaf + 1] > stop:
                    break
                leaf += 1
            for at in range(np.uint64(first), np.uint64(stop)):
                largest_degree = max(largest_degree, degrees[at])
                squares += degrees[at] * degrees[at]
            node_passes, node_levels = _passes_and_levels(largest_node, rows)
            if centres:  # They share the node's pass if there is room, or else take their own.
                apart = largest_node + centres > rows
                levels = _passes_and_levels(centres if apart else largest_node + centres, rows)[1]
                node_passes, node_levels = node_passes + apart, node_levels * apart + levels
            spring_passes, spring_levels = _passes_and_levels(largest_degree, rows)
            fetched = neighbours[stop] - neighbours[first]

            if first == 0 or stop == count:
                group = int(first > 0)
            else:
                # Half-octaves of the degree around its mean, and quarters of the capacity.
                ratio = max(fetched, 1) / (parallelism * mean_degree)
                by_degree = min(max(math.frexp(ratio * ratio)[1] + 5, 0), _DEGREE_BINS - 1)
                by_size = min(pair_rows * _SIZE_BINS // (parallelism * capacity), _SIZE_BINS - 1)
                twice = int(max(node_passes, spring_passes) > 1)
                group = 2 + (twice * _DEGREE_BINS + by_degree) * _SIZE_BINS + by_size
            if p == 0:
                labels[first // parallelism] = group
            batch = (
                1,
                stop - first,
                nodes,
                node_rows,
                pair_rows,
                fetched,
                vertex_reads[stop] - vertex_reads[first],
                list_reads[stop] - list_reads[first],
                largest_node,
                largest_degree,
                node_passes,
                spring_passes,
                node_levels,
                spring_levels,
                (squares - fetched * fetched // (stop - first)) // (stop - first),
                centres,
            )
            for field in range(len(batch)):
                sums[p, group, field] += batch[field]
            for cut in range(_CUTS):
                heaviest: float = largest_node
                if nodes > 1 and 1 << cut < stop - first:
                    heaviest = _heaviest_part(partners, first, stop, cut)
                sums[p, group, len(batch) + cut] += heaviest
    return labels


class BatchTally:
    """Collects the batches of one layout, for several parallelisms at once."""

    def __init__(
        self, work: VertexWork, capacity: int, rows: int, parallelisms: tuple[int, ...]
    ) -> None:
        self._arguments = work, capacity, rows, np.array(parallelisms, np.int64)
        self._sums = np.zeros((len(parallelisms), GROUPS, BATCH.itemsize // 8))

    def add(self, tree: Tree, far_field: bool = False) -> NDArray[np.int64]:
        """Add one iteration, and return each batch's group at the first parallelism.

        A workload without a tree gives the order, and no leaves.
        """
        centres = len(tree.bounds) * far_field
        return _tally(tree.order, tree.bounds, *self._arguments, centres, self._sums)

    def groups(self) -> NDArray[np.void]:
        """`BATCH` records, by parallelism and group."""
        means = self._sums.copy()
        means[..., 1:] /= np.maximum(means[..., :1], 1)
        return means.view(BATCH)[..., 0]
