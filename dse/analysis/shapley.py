"""Share out a change among the things that were changed together."""

from collections.abc import Callable, Mapping, Sequence
from itertools import combinations
from random import Random

import numpy as np
from numpy.typing import NDArray

Subset = frozenset[str]
Vector = NDArray[np.float64]

MOST_EXACT = 9
"""With more names than this, a seeded sample of the orders stands for them all."""
_SAMPLED_ORDERS = 24


def shapley_values(
    names: Sequence[str], value: Callable[[Subset], Vector | None]
) -> dict[str, Vector] | None:
    """Each name's step in `value`, averaged over the orders in which the names can be added.

    The steps add up to the value of all the names less that of none. An order that passes a subset
    whose value is None does not count, and the result is None if no order is left.
    """
    values = {s: found for s in _subsets(names) if (found := value(s)) is not None}
    everything = frozenset(names)
    ways_in = _count_orders(list(values), frozenset(), names)
    ways_out = _count_orders(list(values)[::-1], everything, names)
    if not (orders := ways_in.get(everything)):
        return None

    def mean_step(name: str) -> Vector:
        steps = [
            ways_in[s] * ways_out[s | {name}] / orders * (values[s | {name}] - values[s])
            for s in values
            if name not in s and s | {name} in values
        ]
        return np.asarray(np.sum(steps, axis=0))

    return {name: mean_step(name) for name in names}


def _subsets(names: Sequence[str]) -> list[Subset]:
    """List the subsets, smallest first."""
    sizes = range(len(names) + 1)
    if len(names) <= MOST_EXACT:
        return [frozenset(chosen) for size in sizes for chosen in combinations(names, size)]
    rng = Random(0)
    orders = [rng.sample(names, len(names)) for _ in range(_SAMPLED_ORDERS)]
    orders += [order[::-1] for order in orders]
    return list(dict.fromkeys(frozenset(order[:size]) for size in sizes for order in orders))


def _count_orders(
    subsets: Sequence[Subset], first: Subset, names: Sequence[str]
) -> Mapping[Subset, int]:
    """The ways from `first` to each subset, a name at a time. The nearest subsets come first."""
    ways: dict[Subset, int] = {}
    for subset in subsets:
        ways[subset] = 1 if subset == first else sum(ways.get(subset ^ {n}, 0) for n in names)
    return ways
