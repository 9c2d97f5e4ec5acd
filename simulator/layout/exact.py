"""The exact float32 layout: every vertex repels every other.

Each pair is computed once and applied to both ends. Vector lanes run along a diagonal of the pair
matrix (vertex i against vertex i + offset), so no sum is reordered, and only plain IEEE operations
are used. The result therefore depends on neither the thread count nor the vector width.
"""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from pimdse_base.compiled import cores, kernel, subkernel
from simulator.graphs.graph import Graph
from simulator.layout.settings import LayoutSettings

Floats = NDArray[np.float32]

_TILE = 1024  # Vertices whose arrays fit the first-level cache.
_LANES = 64  # Loops of a multiple of this length have no scalar tail.
_TINY = np.float32(1e-30)  # Keeps 0/0 away: coincident vertices exert no force on each other.


@subkernel
def _repulsion(square: np.float32, floor: np.float32) -> np.float32:
    """The force divided by the distance; `floor` is the least squared distance."""
    return np.float32(1) / np.float32(np.sqrt(square + _TINY) * max(square, floor))


@subkernel
def _add(target: Floats, source: Floats) -> None:
    for i in range(len(source)):
        target[i] += source[i]


@kernel
def _diagonal_2d(own: Floats, far: Floats, at: int, real: int, floor: np.float32) -> None:
    """Rows of `own` and `far` hold the coordinates, then the forces. Only `real` lanes count."""
    for i in range(np.uint64(own.shape[1])):
        j = np.uint64(at) + i
        dx, dy = own[0, i] - far[0, j], own[1, i] - far[1, j]
        scale = _repulsion(dx * dx + dy * dy, floor) * np.float32(np.int32(i) < np.int32(real))
        fx, fy = dx * scale, dy * scale
        own[2, i] += fx
        own[3, i] += fy
        far[2, j] -= fx
        far[3, j] -= fy


@subkernel
def _diagonal_3d(own: Floats, far: Floats, at: int, real: int, floor: np.float32) -> None:
    for i in range(np.uint64(own.shape[1])):
        j = np.uint64(at) + i
        dx, dy, dz = own[0, i] - far[0, j], own[1, i] - far[1, j], own[2, i] - far[2, j]
        square = dx * dx + dy * dy + dz * dz
        scale = _repulsion(square, floor) * np.float32(np.int32(i) < np.int32(real))
        fx, fy, fz = dx * scale, dy * scale, dz * scale
        own[3, i] += fx
        own[4, i] += fy
        own[5, i] += fz
        far[3, j] -= fx
        far[4, j] -= fy
        far[5, j] -= fz


@kernel
def _repel(positions: Floats, floor: np.float32, least: int, stride: int, force: Floats) -> None:
    """The repulsion of the pairs (i, (i + offset) mod count), offset = least, least + stride ..."""
    axes, count = positions.shape
    half = count // 2
    force[:] = 0
    if least > half:
        return
    # far[:, j] is vertex least + j; those from `wrap` on have come round to vertex 0.
    far = np.zeros((2 * axes, (count + half) // _LANES * _LANES + 2 * _LANES), np.float32)
    wrap = count - least
    for axis in range(axes):
        _add(far[axis], positions[axis, least:])
        _add(far[axis, wrap:], positions[axis, :half])
    for first in range(0, count, _TILE):
        size = min(_TILE, count - first)
        own = np.zeros((2 * axes, -(-size // _LANES) * _LANES), np.float32)
        for axis in range(axes):
            _add(own[axis], positions[axis, first : first + size])
        for offset in range(least, half + 1, stride):
            # Half-way round, every pair comes up twice.
            real = min(size, half - first) if 2 * offset == count else size
            if axes == 2:
                _diagonal_2d(own, far, first + offset - least, real, floor)
            else:
                _diagonal_3d(own, far, first + offset - least, real, floor)
        for axis in range(axes):
            _add(force[axis, first:], own[axes + axis, :size])
    for axis in range(axes):
        _add(force[axis, least:], far[axes + axis, :wrap])
        _add(force[axis], far[axes + axis, wrap : wrap + half])


@kernel
def pull(positions: Floats, ends: NDArray[np.uint32], floor: np.float32, force: Floats) -> None:
    """The spring forces of the edges `ends[0]` to `ends[1]`."""
    axes, edges = len(positions), ends.shape[1]
    deltas, spring = np.empty((axes, edges), np.float32), np.empty(edges, np.float32)
    square = np.zeros(edges, np.float32)
    for axis in range(axes):
        for e in range(edges):
            deltas[axis, e] = positions[axis, ends[1, e]] - positions[axis, ends[0, e]]
            square[e] += deltas[axis, e] * deltas[axis, e]
    for e in range(edges):
        # 2 ln d = ln d². The double-precision logarithm rounds alike in every maths library.
        spring[e] = math.log(np.float64(max(square[e], floor)))
    for e in range(edges):
        spring[e] /= np.sqrt(square[e] + _TINY)
    for axis in range(axes):
        force[axis] = 0
        for e in range(edges):
            force[axis, ends[0, e]] += deltas[axis, e] * spring[e]
            force[axis, ends[1, e]] -= deltas[axis, e] * spring[e]


def edge_ends(graph: Graph) -> NDArray[np.uint32]:
    """Each edge once, one to a column."""
    sources = np.repeat(np.arange(graph.vertices, dtype=np.int32), graph.degrees)
    arcs = np.stack([sources, graph.indices]).astype(np.uint32)
    return arcs.compress(sources < graph.indices, axis=1)


def exact_layout(
    graph: Graph,
    settings: LayoutSettings,
    start: NDArray[np.float64],
    threads: int | None = None,
    on_iteration: Callable[[int], None] = lambda done: None,
) -> Floats:
    """Final positions, one row an axis."""
    return last_of(exact_iterations(graph, settings, start, threads), on_iteration)


def last_of(layout: Iterator[Floats], on_iteration: Callable[[int], None]) -> Floats:
    """Run a layout to its end."""
    for done, positions in enumerate(layout, 1):  # noqa: B007 (only the last are wanted)
        on_iteration(done)
    return positions


def exact_iterations(
    graph: Graph, settings: LayoutSettings, start: NDArray[np.float64], threads: int | None = None
) -> Iterator[Floats]:
    """The positions after each iteration."""
    count = graph.vertices
    positions = before = start.astype(np.float32, order="C")
    steps = settings.steps(graph.degrees).astype(np.float32)
    floor = np.float32(settings.min_distance**2)
    ends = edge_ends(graph)

    # The shares depend on the graph alone, so that every thread count adds them up alike.
    # A share's offsets lie whole vectors apart, which keeps its loads and stores aligned.
    shares = 16 if count < 20_000 else 64
    partial_sums = np.empty((1 + shares, *positions.shape), np.float32)

    def compute(share: int, _: int) -> None:
        if share == 0:
            pull(positions, ends, floor, partial_sums[0])
        else:
            _repel(positions, floor, share, shares, partial_sums[share])

    with cores(threads) as spread:
        for _ in range(settings.iterations):
            spread(compute, pairwise(range(shares + 2)))
            force = partial_sums.sum(axis=0)
            positions, before = settings.advanced(positions, before, steps * force), positions
            yield positions
