"""Two hundred evaluations on loop nests of about 100,000 designs: the rank of the best one found.

Brute force gives the ranks. Designs that tie share the best of their ranks.
"""

from collections.abc import Iterator
from itertools import permutations, product
from math import inf, prod
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from dse.space import Column
from dse.study.study import Study
from experiments.benchmarks import _problems as problems
from experiments.benchmarks._loop_nests import DEVELOPMENT, HELD_OUT, Nest
from experiments.benchmarks.measure import Figure

SEEDS = range(1, 12)
EVALUATIONS = 200
BEST = 30


def figures(data: Path) -> Iterator[Figure]:
    for half, nests in ("Held out", HELD_OUT), ("Development", DEVELOPMENT):
        for nest in nests:
            yield from nest_figures(nest, f"{half}, {nest.cost.__name__}")


def nest_figures(nest: Nest, name: str) -> Iterator[Figure]:
    costs = every_cost(nest)
    yield Figure(f"{name}: designs", len(costs))
    yield Figure(f"{name}: designs as good as the {BEST}th", int((costs <= costs[BEST - 1]).sum()))
    for who, settings, target in ("pimdse", {}, BEST), ("random", {"algorithm": "random"}, None):
        ranks = [rank_found(nest, costs, seed=seed, **settings) for seed in SEEDS]
        yield Figure(f"{name}: median rank, {who}", median(ranks), at_most=target)
        yield Figure(f"{name}: worst rank, {who}", max(ranks))
        yield Figure(f"{name}: runs within the best, {who}", sum(rank <= BEST for rank in ranks))


def every_cost(nest: Nest) -> Column:
    """Work out each design's cost, least first, without the product's own enumeration."""
    designs = product(permutations(nest.loops), _tilings(*nest.first), _tilings(*nest.second))
    return np.sort([nest.cost(*design) or inf for design in designs])


def rank_found(nest: Nest, costs: Column, **settings: Any) -> int:
    history = problems.search(_study(nest), evaluations=EVALUATIONS, **settings)
    best = history.points(history.feasible()).min(initial=inf)
    return 1 + int((costs < best).sum())


def _tilings(number: int, count: int) -> list[tuple[int, ...]]:
    divisors = [divisor for divisor in range(1, number + 1) if number % divisor == 0]
    return [factors for factors in product(divisors, repeat=count) if prod(factors) == number]


def _study(nest: Nest) -> Study:
    """The search learns that a design does not fit only by evaluating it."""

    def evaluate(design: dict[str, Any]) -> dict[str, Any]:
        cost = nest.cost(design["order"], design["first"], design["second"])
        return {"feasible": False} if cost is None else {"cost": cost}

    space: dict[str, Any] = {"order": {"permutation": list(nest.loops)}}
    for name, (number, count) in ("first", nest.first), ("second", nest.second):
        space[name] = {"factors_of": number, "count": count}
    problem = {"kind": "custom", "python": evaluate}
    return Study(problem=problem, space=space, objectives={"cost": "min"})
