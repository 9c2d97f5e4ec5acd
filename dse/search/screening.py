"""Narrow many proposed designs down to the few that the surrogate expects most of."""

from collections.abc import Container, Iterable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from threadpoolctl import threadpool_limits  # type: ignore[import-untyped]

from dse.problem import Problem
from dse.runfile.history import History
from dse.search.breeding import Parents
from dse.search.candidates import Candidates, genes_in
from dse.search.surrogate import Surrogate
from dse.search.unit_cube import UnitCube
from dse.space import Design, Genes, Range


class Proposal(NamedTuple):
    design: Design
    parents: Parents
    key: bytes = b""
    """Filled in once the design is known to exist."""


NEARBY = 300
REFINING_ROUNDS = 3
STEPS = 0.015, 0.3
"""The least and greatest size of a refining step, as shares of a range."""


class Screening:
    """Chooses among designs that exist and whose keys are not `seen`."""

    def __init__(self, problem: Problem, seen: Container[bytes], rng: Generator) -> None:
        self._problem, self._seen, self._rng = problem, seen, rng
        self._parameters = problem.description.parameters
        self._ranges = [i for i, p in enumerate(self._parameters) if isinstance(p, Range)]

    def most_promising(
        self, history: History, proposed: Iterable[Proposal], running: Genes, count: int
    ) -> list[Proposal]:
        """Choose up to `count`, given that `running` are under way."""
        if not (pool := self._new(proposed)):
            return []
        # With several threads, the last bits of a sum would depend on how many cores there are.
        with threadpool_limits(1):
            surrogate = Surrogate(history, self._rng)
            probes = [pool[row] for row in surrogate.probes(self._genes(pool), running, count)]
            pool = [each for each in pool if each not in probes]
            if len(probes) == count or not pool:
                return probes
            running = np.vstack([running, self._genes(probes)])
            return self._best(surrogate, pool, running, count - len(probes)) + probes

    def _best(
        self, surrogate: Surrogate, pool: list[Proposal], running: Genes, count: int
    ) -> list[Proposal]:
        """Few of the proposals lie just where a range is best, so the best of them are refined."""
        for _ in range(REFINING_ROUNDS if self._ranges else 0):
            best = [pool[row] for row in surrogate.choose(self._genes(pool), running, 2 * count)]
            pool = self._new([*best, *self._nearby(best, max(NEARBY, 4 * count))])
        return [pool[row] for row in surrogate.choose(self._genes(pool), running, count)]

    def _new(self, proposed: Iterable[Proposal]) -> list[Proposal]:
        allowed: dict[Design, Parents] = {}
        for each, parents, _ in proposed:
            if design := self._problem.canonical(each):
                allowed.setdefault(design, parents)
        keys = Candidates.of(self._parameters, list(allowed)).keys()
        found = map(Proposal, allowed, allowed.values(), keys)
        return [each for each in found if each.key not in self._seen]

    def _genes(self, proposals: list[Proposal]) -> Genes:
        return genes_in(self._parameters, [each.key for each in proposals])

    def _nearby(self, proposals: list[Proposal], count: int) -> Iterable[Proposal]:
        """Move some or all of the ranges of each design in turn. It keeps its parents."""
        starts = np.arange(count) % len(proposals)
        genes = self._genes(proposals)[starts]
        cube = UnitCube([self._parameters[i] for i in self._ranges])
        shape = count, len(self._ranges)
        least, greatest = np.log(STEPS)
        steps = self._rng.standard_normal(shape)
        steps *= np.exp(self._rng.uniform(least, greatest, (count, 1)))
        steps *= self._rng.random(shape) < self._rng.uniform(0.2, 1.2, (count, 1))
        before = genes[:, self._ranges]
        moved = cube.genes_at((cube.fractions(before) + steps).clip(0, 1))
        genes[:, self._ranges] = np.where(steps == 0, before, moved)
        designs = Candidates(genes, [""] * count).designs(self._parameters)
        return map(Proposal, designs, [proposals[start].parents for start in starts])
