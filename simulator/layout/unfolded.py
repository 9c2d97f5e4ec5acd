"""A start without folds, from the principal axes of the hops to a few far-apart vertices.

A force layout of a mesh takes thousands of iterations to undo the folds of a random start, and may
keep some for good. A spectral start has none either, but its last bits depend on the machine's
linear algebra library. This one uses integers and plain IEEE operations, which agree anywhere.
"""

import math
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from simulator.graphs.graph import Graph

Doubles = NDArray[np.float64]

_PIVOTS = 16
_ROUNDS = 100  # Of power iteration. Axes that it has not told apart by then are equally good.
_SMALL = 50  # A component with fewer vertices unfolds by itself.


def _pivot_hops(adjacency: sparse.csr_array) -> NDArray[np.int64]:
    """The hops from each pivot, less their mean. Each is the farthest from those before it."""
    nearest = csgraph.dijkstra(adjacency, indices=0)
    rows: list[NDArray[np.int64]] = []
    for _ in range(_PIVOTS):
        hops = csgraph.dijkstra(adjacency, indices=nearest.argmax()).astype(np.int64)
        nearest = np.minimum(nearest, hops) if rows else hops
        rows.append(hops - hops.sum() // len(hops))
    return np.array(rows)


def _principal_axes(hops: NDArray[np.int64], axes: int, random: np.random.RandomState) -> Doubles:
    """The columns of `hops` along the directions in which they vary most, one row an axis."""
    covariance = hops @ hops.T
    found: list[Doubles] = []
    for vector in random.random_sample((axes, _PIVOTS)):
        for _ in range(_ROUNDS):
            vector = (covariance * vector[:, None]).sum(axis=0)
            for earlier in found:
                vector -= math.fsum(vector * earlier) * earlier
            vector /= math.sqrt(math.fsum(vector * vector)) or 1
        found.append(vector)
    return np.array([(hops * vector[:, None]).sum(axis=0) for vector in found])


def unfolded(graph: Graph, start: Doubles, seed: int) -> Doubles:
    """Deal a random start's coordinates out again, so that each component lies flat in a strip."""
    adjacency = graph.adjacency()
    labels = csgraph.connected_components(adjacency, directed=False)[1]
    order = np.argsort(labels, kind="stable")
    adjacency = adjacency[order][:, order]
    dealt, random = start.copy(), np.random.RandomState([seed, 5])
    dealt[0, order] = np.sort(start[0])
    for first, stop in pairwise([0, *np.cumsum(np.bincount(labels))]):
        members = order[first:stop]
        places = start[:, members]
        if len(members) >= _SMALL:
            hops = _pivot_hops(adjacency[first:stop, first:stop])
            places = _principal_axes(hops, len(start), random)
        for axis, along in enumerate(places):
            ranked = members[np.lexsort((start[axis, members], along))]
            dealt[axis, ranked] = np.sort(dealt[axis, members])
    return dealt
