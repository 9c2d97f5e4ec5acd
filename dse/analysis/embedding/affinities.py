"""How strongly t-SNE ties each pair of near neighbours."""

import math
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from dse.analysis.embedding.neighbours import Floats, Neighbours
from pimdse_base.compiled import cores, kernel

_SPAN = 512


@kernel
def _calibrate(
    squares: Floats, perplexity: float, shares: NDArray[np.float64], start: int, stop: int
) -> None:
    """Give each row the Gaussian whose entropy is ln(perplexity), by a guarded Newton's method.

    Where more neighbours than that tie for nearest, they end up sharing equally.
    """
    for row in range(start, stop):
        excess, share = squares[row].astype(np.float64) - squares[row, 0], shares[row]
        precision, low, high = 3 / max(excess.mean(), 1e-100), 0.0, np.inf
        for _ in range(100):
            total = mean = second = 0.0
            for j in range(len(excess)):
                exponent = precision * excess[j]
                share[j] = math.exp(-exponent)
                total += share[j]
                mean += share[j] * exponent
                second += share[j] * exponent * exponent
            share /= total
            mean /= total
            surplus = math.log(total / perplexity) + mean
            variance = second / total - mean * mean
            if abs(surplus) < 1e-6 or (surplus > 0 and variance == 0):
                break
            low, high = (precision, high) if surplus > 0 else (low, precision)
            precision *= math.exp(min(max(surplus / max(variance, 1e-9), -2.0), 2.0))
            if not low < precision < high:
                precision = math.sqrt(low * high)


def affinities(neighbours: Neighbours, perplexity: float, threads: int | None = None) -> csr_array:
    """Compute the joint probabilities, which are symmetric and add up to 1."""
    points, count = neighbours.numbers.shape
    shares = np.empty((points, count))
    with cores(threads) as spread:
        spans = [(at, min(at + _SPAN, points)) for at in range(0, points, _SPAN)]
        spread(partial(_calibrate, neighbours.squares, float(perplexity), shares), spans)
    arcs = shares.ravel(), neighbours.numbers.flatten(), np.arange(points + 1) * count
    given = csr_array(arcs, (points, points))
    given.sort_indices()
    return (given + given.T) / (2 * points)
