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
FITTING_STEPS = 15


class Validity:
    """Predicts whether a design works from those like it, and expects nothing far from them.

    It is a Gaussian process with a rough kernel, which suits sharp rules.
    """

    def __init__(self, known: Points, works: NDArray[np.bool_]) -> None:
        self._known = known
        self._levelled = np.array([2 * len(set(column)) <= len(known) for column in known.T])
        own = self.likeness(known, known) + 0.1 * np.eye(len(known))
        self._weights = cho_solve((cholesky(own, lower=True), True), works.astype(float))

    def chances(self, asked: Points) -> Points:
        """Roughly from 0 to 1."""
        return np.asarray(self._weights @ self.likeness(self._known, asked))

    def likeness(self, these: Points, those: Points) -> Points:
        """From 0 to 1. In a column of a few levels, any change counts, since one level may fail."""
        levelled = self._levelled
        apart = cdist(these, those, "cityblock", w=np.where(levelled, 1, 2))
        if levelled.any():
            apart += cdist(these[:, levelled], those[:, levelled], "hamming") * levelled.sum() / 2
        return np.asarray(np.exp(-apart / np.sqrt(len(levelled))))


class ValidityByTrees(Validity):
    """Predicts by extremely randomised trees, which learn what has no bearing on validity.

    An order has many columns. By likeness alone, a tiling that does not fit would look untried
    under each new order.
    """

    def __init__(self, known: Points, works: NDArray[np.bool_], rng: Generator) -> None:
        from sklearn.ensemble import ExtraTreesRegressor  # It takes a second to load.

        super().__init__(known, works)
        forest = ExtraTreesRegressor(TREES, random_state=int(rng.integers(2**31)))
        self._forest = forest.fit(known, works)

    def chances(self, asked: Points) -> Points:
        return np.asarray(self._forest.predict(asked))


class GaussianProcess:
    """Predicts one result, with a Matérn 5/2 kernel.

    Far from all that it knows it expects the mean, or with a `pessimism` of 1 the worst.
    """

    def __init__(self, known: Points, results: Points, pessimism: float = 0) -> None:
        mean, self._spread = results.mean(), results.std() or 1.0
        fitted = np.exp(_fitted(known, (results - mean) / self._spread))
        self._lengths, (self._signal, noise) = fitted[:-2], fitted[-2:]
        self._known, self._centre = known, mean + pessimism * (results.max() - mean)
        self._lower = cholesky(self._kernel(known) + noise * np.eye(len(known)), lower=True)
        self._weights = cho_solve((self._lower, True), (results - self._centre) / self._spread)

    def draws(self, asked: Points, rng: Generator) -> Points:
        """Draw by asked design: likely results.

        Within a draw, every design is the same number of its own deviations from its mean.
        """
        across = self._kernel(asked)
        explained = np.square(solve_triangular(self._lower, across, lower=True)).sum(axis=0)
        deviation = np.sqrt((self._signal - explained).clip(0))
        standard = self._weights @ across + deviation * rng.standard_normal((DRAWS, 1))
        return np.asarray(self._centre + self._spread * standard)

    def _kernel(self, asked: Points) -> Points:
        distances = cdist(self._known / self._lengths, asked / self._lengths)
        return np.asarray(self._signal * _matern(distances)[0])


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
