"""The designs that a generation will try: all new, however well trodden the space is."""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from random import Random

import numpy as np
from deap import base

from dse.problem import Problem
from dse.runfile.history import NO_PARENT, History
from dse.search.breeding import Breeder, Parents
from dse.search.candidates import Candidates, genes_in, key_of
from dse.search.mating import breeders
from dse.search.value_scores import ValueScores
from dse.search.variation import Variation
from dse.space import Design
from dse.workers.pool import Workers
from pimdse_base.errors import InputError, log

ORPHAN = NO_PARENT, NO_PARENT

BREEDING_ROUNDS = 12
SAMPLING_ROUNDS = 12
CANDIDATES = 1000
MOST_MODELLED = 500
"""From half this many designs on, the surrogate fills less and less of a generation.

Its models find a front quickly, but are too coarse for the last details, which breeding finds.
"""
MOST_REJECTED = 200_000
"""A generation stops sampling once the problem has rejected this many designs."""


@dataclass
class Offspring:
    """The new designs, and rows of design, parent, parent for them and for the repeats."""

    designs: list[Design] = field(default_factory=list)
    keys: list[bytes] = field(default_factory=list)
    parentage: list[tuple[int, int, int]] = field(default_factory=list)


class Proposer:
    """Fills generations, from the history and `rng` alone, so that a resumed run matches."""

    def __init__(
        self,
        problem: Problem,
        population: int,
        known: Sequence[Design],
        workers: Workers,
        toolbox: base.Toolbox,
        rng: Random,
        surrogate: bool = False,
    ) -> None:
        self._problem, self._population, self._known = problem, population, known
        self._workers, self._rng, self._parameters = workers, rng, problem.description.parameters
        # The models cannot read a mapping, and making one can take a slow trace.
        self._surrogate = surrogate and not problem.operators
        self._variation = Variation(self._parameters, toolbox, rng)
        self._breeder = Breeder(problem, self._variation, workers, rng)
        self._numbers: dict[bytes, int] = {}
        self._in_order = self._every_design()
        self._offspring, self._most, self._rejected = Offspring(), 0, 0

    def begin(self, history: History, most: int) -> Offspring:
        """Open a generation, which the methods below fill with up to a population of new designs.

        If at `most` a few are wanted, the rest may be missing, but those few are the same.
        """
        if (known := len(self._numbers)) < len(history):
            keys = Candidates(history.genes[known:], history.mappings[known:]).keys()
            self._numbers.update(zip(keys, range(known, len(history)), strict=True))
        self._offspring, self._most, self._rejected = Offspring(), most, 0
        if not self._numbers:
            self._admit_orphans(self._known)
            if self._rejected:
                log.warning("Left out %d of the known designs as not allowed.", self._rejected)
        return self._offspring

    def breed(self, history: History) -> None:
        """Breed from the population, or sample a Latin hypercube while none of it is usable."""
        if self._surrogate and len(history):
            # Not the history's length, since the first generation may hold many earlier designs.
            spent = history.generations * self._population
            if (places := round(min(2 - 2 * spent / MOST_MODELLED, 1) * self._room)) > 0:
                self._screen(history, places)
        if not self._room:
            return
        if len(breeders(history)):
            self._breed(history)
        elif self._problem.listed is None:
            self._sample_evenly(self._most)

    def sample(self) -> None:
        """Fill the generation at random, and with whatever is left once that finds too little."""
        self._sample_uniformly()
        # Where few designs exist, going through a vast grid for the last few would never end.
        within_reach = (self._problem.size() or math.inf) <= MOST_REJECTED + 20 * len(self._numbers)
        if within_reach or (self._numbers and not self._offspring.designs):
            self.enumerate()
        else:
            self._refuse_empty_space(f"none of {self._rejected:,} random designs is allowed")

    def enumerate(self) -> None:
        """Add the next unseen designs of a finite space, in its own order."""
        while self._wanted and (design := next(self._in_order, None)):
            self._admit(design, ORPHAN)
        self._refuse_empty_space("no design is allowed")

    def include(self, finished: Collection[Design]) -> None:
        """See that the generation holds these, which were evaluated for it before a stop.

        It already does, unless another version of the search or of its libraries proposed them.
        Then they go first, and as many of the new proposals follow as there is room for.
        """
        if all(key_of(self._parameters, design) in self._numbers for design in finished):
            return
        offspring = self._offspring
        designs, keys, parentage = offspring.designs, offspring.keys, offspring.parentage
        parents = {number: (mother, father) for number, mother, father in reversed(parentage)}
        proposed = [
            (d, parents[self._numbers.pop(key)]) for d, key in zip(designs, keys, strict=True)
        ]
        designs.clear()
        keys.clear()
        parentage.clear()
        self._in_order = self._every_design()
        self._admit_orphans(finished)
        for design, pair in proposed:
            if self._room:
                self._admit(design, pair)

    def _every_design(self) -> Iterator[Design]:
        return self._problem.designs() if self._problem.size() else iter(())

    def _refuse_empty_space(self, cause: str) -> None:
        if not self._numbers:
            remedy = "Loosen the constraints, narrow [space], or give [search] known_designs"
            raise InputError(self._problem.description.title, cause, remedy)

    @property
    def _wanted(self) -> bool:
        return bool(self._room) and len(self._offspring.designs) < self._most

    @property
    def _room(self) -> int:
        return max(self._population - len(self._offspring.designs), 0)

    def _admit(
        self, proposed: Design, parents: Parents, key: bytes = b"", note_repeat: bool = False
    ) -> bool:
        """Add a design if it exists and is new, and say if it was. Give its `key` if known."""
        if (design := self._problem.canonical(proposed)) is None:
            self._rejected += 1
            return False
        if not key or design is not proposed:
            key = key_of(self._parameters, design)
        offspring, count = self._offspring, len(self._numbers)
        number = self._numbers.setdefault(key, count)
        if number == count:
            offspring.designs.append(design)
            offspring.keys.append(key)
        if number == count or note_repeat:
            offspring.parentage.append((number, *parents))
        return number == count

    def _admit_children(
        self, children: Candidates, parents: Sequence[Parents], note_repeats: bool
    ) -> list[int]:
        """Add those that exist and are new, and return the positions of the others."""
        keys, left = children.keys(), []
        unseen = [row for row, key in enumerate(keys) if key not in self._numbers]
        designs: dict[int, Design] = {}
        if unseen:
            designs.update(
                zip(unseen, children.take(unseen).designs(self._parameters), strict=True)
            )
        for row, key in enumerate(keys):
            if row not in designs:
                left.append(row)
                if note_repeats:
                    self._offspring.parentage.append((self._numbers[key], *parents[row]))
            elif not self._admit(designs[row], parents[row], key, note_repeats):
                left.append(row)
        return left

    def _admit_orphans(self, designs: Iterable[Design]) -> None:
        for design in designs:
            self._admit(design, ORPHAN)

    def _sample_uniformly(self) -> None:
        """Add random designs. Only those that exist count as tries, since they may be rare."""
        tries = SAMPLING_ROUNDS * self._room
        while self._wanted and tries > 0 and self._rejected < MOST_REJECTED:
            for design in self._random(self._population):
                before = self._rejected
                self._admit(design, ORPHAN)
                if self._rejected == before:
                    tries -= 1
                if not self._wanted:
                    return

    def _random(self, count: int) -> Iterable[Design]:
        operators, listed, rng = self._problem.operators, self._problem.listed, self._rng
        if listed is not None:
            return rng.choices(listed, k=count)
        values = self._variation.uniform(count)
        return (operators.sample_uniformly(v, rng) if operators else Design(v) for v in values)

    def _sample_evenly(self, most: int) -> None:
        operators, designs = self._problem.operators, self._offspring.designs
        values = self._variation.stratified(self._room)
        self._problem.prepare(values[: max(most - len(designs), 0)], self._workers)
        for each in values:
            if len(designs) < most:
                self._admit(
                    operators.sample(each, self._rng) if operators else Design(each), ORPHAN
                )

    def _screen(self, history: History, places: int) -> None:
        """Admit the most promising of many children and random designs."""
        from dse.search.screening import Proposal, Screening  # SciPy loads slowly.

        count, listed = max(CANDIDATES, 4 * places), self._problem.listed
        proposed: list[Proposal] = []
        if len(breeders(history)):
            children, pairs = self._breeder.children(history, count)
            proposed += map(Proposal, children.designs(self._parameters), pairs)
        whole = listed is not None and len(listed) <= 2 * count
        strangers = listed if listed and whole else self._random(count if listed else count // 4)
        proposed += [Proposal(design, ORPHAN) for design in strangers]
        # Designs that have a number but are not in the history are still being evaluated.
        latest = islice(reversed(self._numbers), len(self._numbers) - len(history))
        running = genes_in(self._parameters, list(latest))
        generator = np.random.default_rng(self._rng.getrandbits(64))
        screening = Screening(self._problem, self._numbers, generator)
        for chosen in screening.most_promising(history, proposed, running, places):
            self._admit(*chosen)

    def _breed(self, history: History) -> None:
        """Add children. A local search replaces any that was seen before, which is a repeat.

        That tries single changes to its mother first, and then walks further away.
        """
        children, parents = self._breeder.children(history, self._room)
        seen, scores = Candidates(history.genes, history.mappings), None
        for attempt in range(BREEDING_ROUNDS):
            if not (left := self._admit_children(children, parents, note_repeats=attempt == 0)):
                return
            parents, scores = [parents[row] for row in left], scores or ValueScores(history)
            if attempt < BREEDING_ROUNDS // 2:
                starts = seen.take([mother for mother, _ in parents])
            else:
                starts = children.take(left)
            children = self._breeder.neighbours(starts, scores)
