"""A forest of extremely randomised trees, and how much its predictions lean on each factor."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

_FOLDS = 5
_PLENTY = 1000
"""With more designs, one held-out part is enough, and idle factors no longer mislead a tree."""
_TREES = 32
_SHUFFLED_ROWS = 1000

Numbers = NDArray[np.float64]
Rows = NDArray[np.float32]
Indices = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class _Forest:
    trees: list[Any]
    columns: Indices

    def predict(self, x: Rows) -> Numbers:
        x = np.ascontiguousarray(x[:, self.columns])
        return np.asarray(np.mean([tree.predict(x, check_input=False) for tree in self.trees], 0))


def held_out_effects(x: Rows, factor_of: Indices, y: Numbers) -> tuple[float, Numbers]:
    """Measure the R² on designs that the forest never saw, and each factor's effect on those.

    `factor_of` numbers the factor of each column of `x`. An effect is the rise in squared error
    when the factor is shuffled, which counts all that it does, alone and with others.
    """
    from sklearn import config_context

    rng, seeds = np.random.default_rng(0), np.random.RandomState(0)
    folds = np.array_split(rng.permutation(len(y)), _FOLDS)
    if len(y) > _PLENTY:
        folds = folds[:1]
    tested = np.concatenate(folds)
    repeats = -(-_SHUFFLED_ROWS // len(tested))
    error, effects = 0.0, np.zeros(factor_of.max() + 1)
    for test in folds:
        train = np.setdiff1d(np.arange(len(y)), test)
        with config_context(skip_parameter_validation=True):  # It takes longer than a small tree.
            columns = np.arange(x.shape[1])
            if len(y) <= _PLENTY:
                columns = _useful_columns(x[train], factor_of, y[train], seeds)
            forest = _grow(x[train], columns, y[train], [None] * _TREES, seeds)
        fold_error = float(np.square(forest.predict(x[test]) - y[test]).sum())
        error += fold_error
        rows, used = np.tile(test, repeats), np.unique(factor_of[columns])
        donors = x[rng.integers(len(y), size=len(rows))]
        shuffled = np.concatenate([np.where(factor_of == f, donors, x[rows]) for f in used])
        misses = forest.predict(shuffled).reshape(len(used), -1) - y[rows]
        effects[used] += np.square(misses).sum(axis=1) / repeats - fold_error
    total = float(np.square(y[tested] - y.mean()).sum())
    return (1 - error / total if total else 0.0), effects


def _grow(
    x: Rows, columns: Indices, y: Numbers, samples: list[Any], seeds: np.random.RandomState
) -> _Forest:
    """Grow a tree for each sample of row weights. A whole-forest class costs far more a tree."""
    from sklearn.tree import ExtraTreeRegressor

    x = np.asfortranarray(x[:, columns])
    leaf = 1 + len(y) // _PLENTY
    trees = [
        ExtraTreeRegressor(max_features=None, min_samples_leaf=leaf, random_state=seeds).fit(
            x, y, weights, check_input=False
        )
        for weights in samples
    ]
    return _Forest(trees, columns)


def _useful_columns(
    x: Rows, factor_of: Indices, y: Numbers, seeds: np.random.RandomState
) -> Indices:
    """Drop the least used factors in rounds, and keep the set that predicted best out of bag.

    Among few designs, splits on idle factors use up the rows before an interaction can show.
    """
    # Each row is out of the bag for a quarter of the trees.
    out = np.concatenate(
        [seeds.permutation(len(y)) % 4 == np.arange(4)[:, None] for _ in range(_TREES // 4)]
    )
    factors, tried = np.unique(factor_of), []
    while len(factors):
        columns = np.flatnonzero(np.isin(factor_of, factors))
        trees = _grow(x, columns, y, list(1.0 - out), seeds).trees
        rows = np.ascontiguousarray(x[:, columns])
        guesses = np.array([tree.predict(rows, check_input=False) for tree in trees])
        tried.append((np.square(np.average(guesses, 0, out) - y).sum(), columns))
        use = sum(tree.tree_.compute_feature_importances() for tree in trees)
        use = np.bincount(factor_of[columns], use)[factors]
        factors = factors[np.argsort(-use, kind="stable")[: len(factors) * 3 // 4]]
        if tried[-1][0] > 1.5 * min(error for error, _ in tried):
            break
    return min(tried, key=lambda each: each[0])[1]
