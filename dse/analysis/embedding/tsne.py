"""Barnes-Hut t-SNE of a table of features."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray
from threadpoolctl import threadpool_limits  # type: ignore[import-untyped]

from dse.analysis.embedding.affinities import affinities
from dse.analysis.embedding.descent import descend
from dse.analysis.embedding.neighbours import nearest
from pimdse_base.errors import InputError
from simulator.layout.barnes_hut import BarnesHut

Doubles = NDArray[np.float64]

ITERATIONS = 750
PERPLEXITY = 30.0

_START_SIZE = 1e-4  # So small that every point begins within reach of every other.


def checked_rows(data: ArrayLike) -> Doubles:
    try:
        rows = np.asarray(data, np.float64)
    except (TypeError, ValueError):
        raise InputError("data", "this is not a table of numbers", "Give a 2D array") from None
    if rows.ndim != 2 or (len(rows) and not rows.shape[1]):
        raise InputError("data", f"its shape is {rows.shape}", "Give one row for each point")
    if not np.isfinite(rows).all():
        row = np.flatnonzero(~np.isfinite(rows).all(axis=1))[0]
        raise InputError(f"data[{row}]", "a value is not finite", "Fill it in or drop the row")
    return rows


def _principal_axes(data: Doubles, dimensions: int, seed: int) -> Doubles:
    """Make a start from principal components."""
    random = np.random.RandomState(seed)
    matrix = data - data.mean(axis=0)
    matrix = matrix / (np.abs(matrix).max() or 1)

    def gram_times(block: Doubles) -> Doubles:
        block = block - block.mean(axis=0)
        product = matrix @ (matrix.T @ block)
        return np.asarray(product - product.mean(axis=0))

    # Subspace iteration: a start needs no more accuracy than a few products give.
    basis = random.standard_normal((len(data), dimensions + 8))
    for _ in range(6):
        basis = np.linalg.qr(gram_times(basis))[0]
    values, vectors = np.linalg.eigh(basis.T @ gram_times(basis))
    axes = (basis @ vectors * np.sqrt(np.maximum(values, 0)))[:, ::-1][:, :dimensions]
    axes = np.pad(axes, ((0, 0), (0, dimensions - axes.shape[1])))
    # The noise parts duplicates, and lets flat data use every axis.
    noise = random.normal(scale=0.01, size=axes.shape)
    return np.asarray((axes / (axes[:, 0].std() or 1) + noise) * _START_SIZE)


def tsne(
    data: ArrayLike,
    *,
    dimensions: int = 2,
    perplexity: float = PERPLEXITY,
    iterations: int = ITERATIONS,
    approximation: BarnesHut | None = None,
    seed: int = 0,
    threads: int | None = None,
    on_iteration: Callable[[int], None] = lambda done: None,
) -> Doubles:
    """Place the rows of `data`. The result is the same for any number of threads.

    `on_iteration` hears how many iterations are done, and may raise to cancel. While neighbours
    are being found it hears 0, from any thread. The perplexity is lowered to a third of the other
    rows where there are too few.
    """
    for name, value, allowed, remedy in (
        ("dimensions", dimensions, dimensions in (2, 3), "Use 2 or 3"),
        ("perplexity", perplexity, 1 <= perplexity < math.inf, "Give a number of at least 1"),
        ("iterations", iterations, iterations >= 1, "Give at least 1"),
        ("seed", seed, 0 <= seed < 2**32, f"Give a whole number from 0 to {2**32 - 1}"),
    ):
        if not allowed:
            raise InputError(name, f"{value} is not allowed", remedy)
    rows = checked_rows(data)
    if len(rows) < 2:
        return np.zeros((len(rows), dimensions))
    count = int(min(len(rows) - 1, 3 * perplexity))
    neighbours = nearest(rows, count, threads, lambda: on_iteration(0))
    joint = affinities(neighbours, max(1, min(perplexity, (len(rows) - 1) / 3)), threads)
    with threadpool_limits(1, "blas"):  # Its threads would change the rounding.
        start = _principal_axes(rows, dimensions, seed)
    return descend(joint, start, iterations, approximation or BarnesHut(), threads, on_iteration)
