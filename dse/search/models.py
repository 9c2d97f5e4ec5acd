"""What the surrogate predicts with. `known` and `asked` are designs, as rows of fractions."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.linalg import cho_solve, cholesky, solve_triangular
from scipy.linalg.lapack import dpotri
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from dse.pareto import Points

DRAWS = 32
TREES = 32
LEAST_CHANCE = 0.02
"""So that no region is ruled out for good."""
FITTING_STEPS = 15


def chances(known: Points, works: NDArray[np.bool_], asked: Points, rng: Generator) -> Points:
    """How likely each is to work, by extremely randomised trees, which suit sharp rules."""
    if works.all():
        return np.ones(len(asked))
    from sklearn.ensemble import ExtraTreesRegressor  # It takes a second to load.

    forest = ExtraTreesRegressor(TREES, random_state=int(rng.integers(2**31)))
    return np.asarray(forest.fit(known, works).predict(asked).clip(LEAST_CHANCE))


def draws(known: Points, results: Points, asked: Points, rng: Generator) -> Points:
    """Draw by asked design: likely results, by a Gaussian process with a Matérn 5/2 kernel.

    Within a draw, every design is the same number of its own deviations from its mean.
    """
    centre, spread = results.mean(), results.std() or 1.0
    standard = (results - centre) / spread
    *lengths, signal, noise = np.exp(_fitted(known, standard))
    known, asked = known / lengths, asked / lengths
    own = signal * _matern(cdist(known, known))[0] + noise * np.eye(len(known))
    lower, across = cholesky(own, lower=True), signal * _matern(cdist(known, asked))[0]
    mean = cho_solve((lower, True), standard) @ across
    explained = np.square(solve_triangular(lower, across, lower=True)).sum(axis=0)
    deviation = np.sqrt((signal - explained).clip(0))
    return np.asarray(centre + spread * (mean + deviation * rng.standard_normal((DRAWS, 1))))


def negative_log_likelihood(logs: Points, known: Points, standard: Points) -> tuple[float, Points]:
    """How badly the process fits the results, less a constant, and the gradient of that.

    `logs` are the logarithms of a length for each column, the signal's variance and the noise's.
    """
    scaled, (signal, noise) = known / np.exp(logs[:-2]), np.exp(logs[-2:])
    kernel, fall = signal * _matern(cdist(scaled, scaled))
    lower = cholesky(kernel + noise * np.eye(len(known)), lower=True)
    weights, half_inverse = cho_solve((lower, True), standard), dpotri(lower, lower=True)[0]
    slack = half_inverse + np.tril(half_inverse, -1).T - np.outer(weights, weights)
    pull = slack * fall
    by_length = pull.sum(axis=1) @ np.square(scaled) - (scaled * (pull @ scaled)).sum(axis=0)
    slope = np.append(by_length, [(slack * kernel).sum() / 2, noise * slack.trace() / 2])
    return standard @ weights / 2 + np.log(lower.diagonal()).sum(), slope


def _matern(distances: Points) -> Points:
    """The kernel, and how fast it falls with half the squared distance."""
    r = np.sqrt(5) * distances
    decay = np.exp(-r)
    return np.stack([(1 + r + r * r / 3) * decay, 5 / 3 * (1 + r) * decay])


def _fitted(known: Points, standard: Points) -> Points:
    """The likeliest `logs`, under a prior that keeps a fit to a handful of designs sensible.

    scikit-learn's process takes no prior, and builds a matrix for each length's gradient.
    """
    columns = known.shape[1]
    usual = np.log([*[np.sqrt(columns) / 2] * columns, 1, 1e-3])
    widths = np.array([*[1.0] * columns, 1.5, 3])
    bounds = np.log([*[(0.02, 100)] * columns, (0.05, 100), (1e-6, 2)])

    def cost(logs: Points) -> tuple[float, Points]:
        value, slope = negative_log_likelihood(logs, known, standard)
        unusual = (logs - usual) / widths
        return value + unusual @ unusual / 2, slope + unusual / widths

    options = {"maxiter": FITTING_STEPS}
    found = minimize(cost, usual, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    return np.asarray(found.x)
