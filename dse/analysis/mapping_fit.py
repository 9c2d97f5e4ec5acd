"""Fit a mapping to a set of genes, by a small seeded search that treats all genes alike."""

import math
from collections.abc import Iterable, Mapping, Sequence
from random import Random
from typing import NamedTuple

from dse.outcome import Outcome, Status
from dse.problems.pim import PimProblem
from dse.space import Design, Values
from dse.workers.pool import Workers

_CHILDREN = 24
_PARENTS = 3
_TIE_WEIGHT = 0.02
"""Of the other objectives beside the first, so that no fit buys next to nothing at any price."""


class Fitted(NamedTuple):
    design: Design
    outcome: Outcome


class MappingFitter:
    """Seeks the mapping that is best in the first objective, and within `ceilings` in the others.

    That is the rule by which a design is recommended. If no mapping is within them, or within the
    study's limits, it takes the nearest.
    """

    def __init__(
        self, problem: PimProblem, workers: Workers, ceilings: Mapping[str, float]
    ) -> None:
        self._problem, self._workers, self._ceilings = problem, workers, ceilings

    def fit(self, values: Values, starts: Sequence[Design], rounds: int) -> Fitted:
        """Search from the mappings of `starts` and random ones. The result may be unable to run."""
        operators, rng = self._problem.operators, Random(0)
        assert operators
        children: Iterable[Design] = [
            *(Design(values, start.mapping) for start in starts),
            *(operators.adapt(start, values, rng) for start in starts),
            *(operators.sample(values, rng) for _ in range(_CHILDREN)),
        ]
        tried: dict[Design, Outcome] = {}
        ranks: dict[Design, tuple[float, ...]] = {}
        parents: list[Design] = []
        for _ in range(rounds):
            new = [design for design in dict.fromkeys(children) if design not in tried]
            for position, outcome in self._problem.evaluate(new, self._workers):
                tried[new[position]], ranks[new[position]] = outcome, self._rank(outcome)
            parents = sorted([*parents, *new], key=ranks.__getitem__)[:_PARENTS]
            children = (operators.mutate(rng.choice(parents), rng) for _ in range(_CHILDREN))
        return Fitted(parents[0], tried[parents[0]])

    def _rank(self, outcome: Outcome) -> tuple[float, ...]:
        """Give a key to sort by. The least is the best."""
        if outcome.status != Status.OK:
            return math.inf, outcome.violation
        description = self._problem.description
        excess, score = outcome.judged(description).violation, 0.0
        for position, objective in enumerate(description.objectives):
            value, sign = outcome.metrics[objective.name], -1 if objective.maximize else 1
            if position:
                ceiling = self._ceilings[objective.name]
                excess += max(sign * (value - ceiling), 0) / (abs(ceiling) or 1)
            if value > 0:
                score += sign * math.log(value) * (_TIE_WEIGHT if position else 1)
        return excess, score
