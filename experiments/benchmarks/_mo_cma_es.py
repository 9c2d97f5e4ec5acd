"""DEAP's MO-CMA-ES (Igel, Hansen and Roth), as a peer on problems of two objectives."""

from collections.abc import Sequence

import moocore
import numpy as np
from deap import base, cma

from dse.pareto import Points, nondominated
from experiments.benchmarks._bbob import BOUND, VARIABLES, BbobProblem

POPULATION = 10
"""On the development half this did better than 20, and far better than 50."""
FIRST_STEP = 0.2
"""As a share of each variable's range."""
PENALTY = 1e-6
"""For each squared unit beyond the bounds, as in DEAP's example."""


class _Fitness(base.Fitness):  # type: ignore[misc]
    weights = -1.0, -1.0


class _Individual(list[float]):
    def __init__(self, values: Sequence[float]) -> None:
        super().__init__(values)
        self.fitness = _Fitness()


def _least_contributor(front: Sequence[_Individual], ref: Points) -> int:
    """Choose by hypervolume, but keep both ends of the front, as the algorithm's authors do.

    DEAP's own indicator judges the ends from 1 beyond the worst point, whatever the units.
    """
    points = np.array([each.fitness.values for each in front])
    volumes = moocore.hv_contributions(points, ref=ref)
    volumes[points.argmin(axis=0)] = np.inf
    return int(volumes.argmin())


def mo_cma_es_front(
    problem: BbobProblem, seed: int, evaluations: int, population: int = POPULATION
) -> Points:
    """The front of every design that it evaluates."""
    found = []

    def evaluated(individuals: list[_Individual]) -> list[_Individual]:
        wanted = np.array(individuals)
        allowed = wanted.clip(-BOUND, BOUND)
        penalties = PENALTY * np.square(wanted - allowed).sum(axis=1)
        for individual, x, penalty in zip(individuals, allowed, penalties, strict=True):
            found.append(problem.function(x))
            individual.fitness.values = (found[-1] + penalty).tolist()
        return individuals

    np.random.seed(seed)  # DEAP draws from the global generator.
    first = np.random.default_rng(seed).uniform(-BOUND, BOUND, (population, VARIABLES))
    strategy = cma.StrategyMultiObjective(
        evaluated(list(map(_Individual, first))),
        sigma=FIRST_STEP * 2 * BOUND,
        lambda_=population,
        indicator=_least_contributor,
    )
    while len(found) < evaluations:
        strategy.update(evaluated(strategy.generate(_Individual)))
    points = np.array(found[:evaluations])
    return points[nondominated(points)]
