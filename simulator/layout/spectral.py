"""Spectral drawings (Koren): each axis is a low eigenvector of the graph's Laplacian."""

import math
import warnings
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import lobpcg, splu
from threadpoolctl import threadpool_limits  # type: ignore[import-untyped]

from mapping.ordering import order_vertices
from pimdse_base.errors import log
from simulator.graphs.graph import Graph

Doubles = NDArray[np.float64]

_DENSE = 200  # Vertices up to which a dense solver is the quicker.
_FLAT = 6  # A flat mesh's borders stay near 3 √vertices; a solid's and a network's pass 8.
_SPARE = 2  # Extra vectors, so that a close next eigenvalue does not hold the wanted ones back.
_TOLERANCE = 1e-6  # A residual, as a fraction of its eigenvalue.
_ROUNDS = (10, 20, 40, 80, 150, 300, 400)  # Iterations between looks at the wanted residuals.
_GAP = 0.15  # Between components, as a fraction of their side.
_SAME = 1e-6  # Vertices this close, as a fraction of the drawing's side, count as on one point.


def _cheap_to_factor(adjacency: sparse.csr_array) -> sparse.csr_array:
    """The graph itself if it is as narrow as a flat mesh; otherwise a spanning tree of it.

    A wide graph's factors would be nearly dense. The tree's are as sparse as the tree, and still
    hold the long thin parts that slow an iterative solver.
    """
    count = adjacency.shape[0]
    place = np.argsort(order_vertices(adjacency.indptr, adjacency.indices, "cluster"))
    farthest = np.maximum(
        place, np.maximum.reduceat(place[adjacency.indices], adjacency.indptr[:-1])
    )
    # For each cut of the order, the vertices before it that have a neighbour after it.
    borders = np.cumsum(1 - np.bincount(farthest))
    if borders.max() <= _FLAT * math.sqrt(count):
        return adjacency
    tree = csgraph.breadth_first_tree(adjacency, np.diff(adjacency.indptr).argmax())
    return tree + tree.T


def _eigenvectors(adjacency: sparse.csr_array, axes: int, normalized: bool, seed: int) -> Doubles:
    """Of a connected graph, one to a row: those after the first, or zeros where it has too few."""
    count = adjacency.shape[0]
    degrees = np.diff(adjacency.indptr).astype(np.float64)
    # The normalised Laplacian is the Laplacian with its rows and columns divided by these.
    roots = (np.sqrt(degrees) if normalized else np.ones(count))[:, None]
    if count <= _DENSE:
        matrix = (np.diag(degrees) - adjacency.toarray()) / roots / roots.T
        vectors = np.linalg.eigh(matrix)[1][:, 1 : 1 + axes]
        return np.pad(vectors.T, ((0, axes - vectors.shape[1]), (0, 0)))

    laplacian = sparse.diags_array(degrees) - adjacency
    # The small excess on the diagonal makes the matrix regular.
    nearby = sparse.diags_array(degrees * (1 + 1e-12)) - _cheap_to_factor(adjacency)
    options = {"SymmetricMode": True}
    factors = splu(nearby.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)

    def product(block: Doubles) -> Doubles:
        return np.asarray(laplacian @ (block / roots) / roots)

    def precondition(block: Doubles) -> Doubles:
        return np.asarray(factors.solve(block * roots) * roots)

    vectors = np.random.RandomState(seed).standard_normal((count, axes + _SPARE))
    for iterations in _ROUNDS:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # It warns of the spare vectors' residuals too.
            values, vectors = lobpcg(
                product,
                vectors,
                M=precondition,
                Y=roots,
                tol=1e-13,
                maxiter=iterations,
                largest=False,
            )
        residuals = np.linalg.norm(product(vectors) - vectors * values, axis=0)
        error = ((residuals - 1e-12) / values)[:axes].max()
        if error <= _TOLERANCE:
            break
    else:
        log.warning("The eigenvectors are approximate: their relative residual is %.1g.", error)
    return np.asarray(vectors[:, :axes].T)


def _shelves(sides: Doubles) -> Doubles:
    """The centres of squares, largest first, packed in rows. The first is at the origin."""
    width = max(math.sqrt(np.square(sides).sum()), sides[:2].sum())
    centres = np.empty((2, len(sides)))
    x = y = 0.0
    height = sides[0]
    for k, side in enumerate(sides):
        if x + side > width * (1 + 1e-9):
            x, y, height = 0.0, y + height, side
        centres[:, k] = x + side / 2, y + side / 2
        x += side
    return centres - centres[:, :1]


def spectral_layout(graph: Graph, axes: int, normalized: bool, seed: int = 0) -> Doubles:
    """One row an axis. Each component is drawn by itself, in an area in proportion to its size."""
    adjacency = graph.adjacency()
    labels = csgraph.connected_components(adjacency, directed=False)[1]
    sizes = np.bincount(labels)
    order = np.lexsort((labels, -sizes[labels]))
    sizes = np.sort(sizes)[::-1]
    adjacency = adjacency[order][:, order]

    sides = np.sqrt(sizes)
    positions = np.zeros((axes, graph.vertices))
    positions[:2, order] = np.repeat(_shelves(sides * (1 + _GAP)), sizes, axis=1)
    bounds = pairwise([0, *np.cumsum(sizes[sizes > 1])])
    # BLAS threads gain nothing on such thin blocks, stall on a busy machine and change rounding.
    with threadpool_limits(1, "blas"):
        for side, (first, stop) in zip(sides, bounds, strict=False):
            vectors = _eigenvectors(adjacency[first:stop, first:stop], axes, normalized, seed)
            low, high = vectors.min(axis=1, keepdims=True), vectors.max(axis=1, keepdims=True)
            # A solver may return either sign; this one points to the farthest vertex.
            scales = np.where(low + high < 0, -side, side) / (high - low).max()
            middle = (low + high) / 2 if len(sizes) > 1 else 0
            positions[:, order[first:stop]] += (vectors - middle) * scales
    return positions


def separated(positions: Doubles) -> tuple[Doubles, int]:
    """Set vertices that share a point on a tiny spiral round it. Also says how many moved."""
    spacing = _SAME * (np.ptp(positions, axis=1).max() or 1)
    _, point, sharing = np.unique(
        np.rint(positions / spacing).astype(np.int64),
        axis=1,
        return_inverse=True,
        return_counts=True,
    )
    turn = np.empty(positions.shape[1])
    firsts = np.repeat(np.cumsum(sharing) - sharing, sharing)
    turn[np.argsort(point.ravel(), kind="stable")] = np.arange(len(turn)) - firsts
    angle = turn * math.pi * (3 - math.sqrt(5))  # The golden angle fills a disc evenly.
    moved = positions.copy()
    moved[:2] += spacing * np.sqrt(turn) * np.stack([np.cos(angle), np.sin(angle)])
    return moved, int(np.count_nonzero(turn))
