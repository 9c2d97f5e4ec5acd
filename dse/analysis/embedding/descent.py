"""t-SNE's gradient descent, with Barnes-Hut repulsion."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from pimdse_base.compiled import Spread, cores, kernel
from simulator.layout.barnes_hut import BarnesHut

Floats = NDArray[np.float32]

_EXAGGERATION = 12.0
_EXAGGERATED = 250  # Iterations, or a third of a short run.
_MOMENTUM = 0.8
_LEAST_GAIN = 0.01
_LONGEST_STEP = 5.0  # Keeps a point that starts among strangers from being flung out.
_SPAN = 1024


class Ties(NamedTuple):
    """The affinities in compressed rows. Unsigned indices need no test for wrapping round."""

    indptr: NDArray[np.uint64]
    indices: NDArray[np.uint32]
    strengths: Floats

    @classmethod
    def of(cls, joint: csr_array) -> "Ties":
        # Strengths this small move nothing, and their products would be slow subnormal numbers.
        strengths = np.where(joint.data < 1e-20, 0, joint.data).astype(np.float32)
        return cls(joint.indptr.astype(np.uint64), joint.indices.astype(np.uint32), strengths)


@kernel
def _attract(ties: Ties, points: Floats, pulls: Floats, start: int, stop: int) -> None:
    is_3d = len(points) == 3
    xs, ys, zs = points[0], points[1], points[-1]
    for v in range(start, stop):
        x, y, z = xs[v], ys[v], zs[v]
        fx = fy = fz = np.float32(0)
        for arc in range(ties.indptr[v], ties.indptr[v + 1]):
            u = ties.indices[arc]
            dx, dy = x - xs[u], y - ys[u]
            square = np.float32(1) + dx * dx + dy * dy
            if is_3d:
                dz = z - zs[u]
                scale = ties.strengths[arc] / (square + dz * dz)
                fz += dz * scale
            else:
                scale = ties.strengths[arc] / square
            fx, fy = fx + dx * scale, fy + dy * scale
        pulls[0, v], pulls[1, v] = fx, fy
        if is_3d:
            pulls[2, v] = fz


def gradient(
    ties: Ties, points: Floats, exaggeration: float, approximation: BarnesHut, spread: Spread
) -> Floats:
    """Compute the Kullback-Leibler divergence's gradient, over twice the axes. One row an axis."""
    count = points.shape[1]
    pulls = np.empty_like(points)
    spans = [(at, min(at + _SPAN, count)) for at in range(0, count, _SPAN)]
    spread(partial(_attract, ties, points, pulls), spans)
    pushes, total = approximation.tsne_repulsion(points, spread)
    # Rounding could leave nothing of the total when a handful of points lie far apart.
    return exaggeration * pulls - pushes / max(total, 1e-6)


@kernel
def _step(points: Floats, slope: Floats, velocity: Floats, gains: Floats, rate: float) -> None:
    """Move the points one step. Each coordinate's gain grows while its slope keeps its sign."""
    lengths = np.zeros(points.shape[1], np.float32)
    for axis in range(len(points)):
        for v in range(len(lengths)):
            steady = (slope[axis, v] > 0) != (velocity[axis, v] > 0)
            gain = gains[axis, v] + 0.2 if steady else gains[axis, v] * 0.8 + _LEAST_GAIN
            gains[axis, v] = gain
            velocity[axis, v] = _MOMENTUM * velocity[axis, v] - rate * gain * slope[axis, v]
            lengths[v] += velocity[axis, v] ** 2
    for axis in range(len(points)):
        for v in range(len(lengths)):
            velocity[axis, v] *= min(1.0, _LONGEST_STEP / np.sqrt(lengths[v]))
            points[axis, v] += velocity[axis, v]


def descend(
    joint: csr_array,
    start: NDArray[np.float64],
    iterations: int,
    approximation: BarnesHut,
    threads: int | None,
    on_iteration: Callable[[int], None],
) -> NDArray[np.float64]:
    """Move the points from `start` to the embedding. Both have one row a point."""
    ties, points = Ties.of(joint), start.T.astype(np.float32, order="C")
    early = min(_EXAGGERATED, iterations // 3)
    # An iteration over so few points is too short to repay handing it to other threads.
    with cores(threads if len(start) > 2 * _SPAN else 1) as spread:
        for exaggeration, phase in ((_EXAGGERATION, range(early)), (1.0, range(early, iterations))):
            velocity, gains = np.zeros_like(points), np.ones_like(points)
            for iteration in phase:
                slope = gradient(ties, points, exaggeration, approximation, spread)
                # The largest rate at which attraction does not overshoot.
                _step(points, slope, velocity, gains, len(start) / exaggeration)
                points -= points.mean(axis=1, keepdims=True)
                on_iteration(iteration + 1)
    return points.T.astype(np.float64, order="C")
