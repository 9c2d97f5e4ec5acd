"""Sampling, crossover and mutation of parameter values."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import chain
from random import Random

import numpy as np
from deap import base
from numpy.typing import NDArray

from dse.search.list_variation import list_variations
from dse.search.unit_cube import UnitCube
from dse.space import Genes, Parameter, Values, levels, values_of

CROSSOVER_RATE = 0.9
BLEND_RATE = 0.3
"""The share of crossovers that blend values; the rest take each as it is from one parent."""
DISCRETE_MUTATION = 0.2
"""How often a discrete value mutates, relative to a continuous one, whose change is smaller."""
LIST_MUTATION = 2
"""The same for an order or a tiling. Tilings that share a buffer must often change together."""
DIFFERENCE_LENGTHS = 0.2, 1.0
DIFFERENCE_MUTATION = 0.2
"""How often a child on a line mutates, relative to others. That mostly pushes it off the line."""
LEAP_RATE = 0.6
"""The share of continuous mutations whose size is drawn from 1% to all of the range."""
MANY_LEVELS = 200
"""A parameter with more values than this mutates as if it were continuous."""


class Variation:
    """Works on each parameter as a fraction from 0 to 1, whatever its kind, unit and scale."""

    def __init__(self, parameters: Sequence[Parameter], toolbox: base.Toolbox, rng: Random) -> None:
        self._parameters, self._toolbox, self._rng = parameters, toolbox, rng
        self._cube = UnitCube(parameters)
        self._levels = [len(levels(parameter) or ()) for parameter in parameters]
        self._unordered = [i for i, p in enumerate(parameters) if not p.ordered]
        self._lists = list_variations(parameters, toolbox, rng)
        self._free = [i for i, count in enumerate(self._levels) if count != 1]
        plain = [i for i in self._free if i not in self._lists]
        self._continuous = [i for i in plain if not 0 < self._levels[i] <= MANY_LEVELS]
        self._rates = np.zeros(len(parameters))
        self._rates[self._free] = DISCRETE_MUTATION
        self._rates[self._continuous] = 1
        self._rates[list(self._lists)] = LIST_MUTATION
        self._rates /= max(len(self._free), 2)
        self._mutations = [self._mutation(position) for position in range(len(parameters))]

    @property
    def continuous(self) -> list[int]:
        """The positions of the parameters that have very many values, in order."""
        return [position for position in self._continuous if position not in self._unordered]

    def uniform(self, count: int) -> list[Values]:
        draw = self._rng.random
        return self._values([[draw() for _ in self._parameters] for _ in range(count)])

    def stratified(self, count: int) -> list[Values]:
        """A Latin hypercube: every parameter's values are covered evenly."""
        rng = self._rng
        columns = [
            [(stratum + rng.random()) / count for stratum in rng.sample(range(count), count)]
            for _ in self._parameters
        ]
        return self._values([list(row) for row in zip(*columns, strict=True)])

    def children(
        self, parents: Genes, differing: NDArray[np.bool_], generator: np.random.Generator
    ) -> Genes:
        """Breed one child of each mother and father: by crossover, unless it is `differing`.

        `parents` are the mothers, then the fathers, then a third for each child that is differing.
        Such a child is its mother, moved along the line between the other two, as in differential
        evolution. That follows a front along which several parameters must change together.
        """
        count, fractions = len(differing), self._cube.fractions(parents)
        mothers, fathers = fractions[:count], fractions[count : 2 * count]
        thirds = fractions[2 * count :]
        lengths = generator.uniform(*DIFFERENCE_LENGTHS, len(thirds))
        lengths *= 2 * generator.integers(0, 2, len(thirds)) - 1
        steps = lengths[:, None] * (fathers[differing] - thirds)
        if self._unordered:
            steps[:, self._unordered] = 0
        moved = mothers.copy()
        moved[differing] = (mothers[differing] + steps).clip(0, 1)

        crossed = ~differing & (generator.random(count) < CROSSOVER_RATE)
        moved[crossed] = self._crossed(mothers[crossed], fathers[crossed])
        for position, variation in self._lists.items():
            variation.recombine(moved[:, position], mothers[:, position], fathers[:, position])
        rates = np.where(differing[:, None], DIFFERENCE_MUTATION, 1) * self._rates
        self._mutate(moved, *np.nonzero(generator.random(moved.shape) < rates))
        if self._continuous:
            copies = (moved == mothers).all(axis=1) | (moved == fathers).all(axis=1)
            self._mutate_one_of(self._continuous, moved, np.flatnonzero(copies).tolist())

        # A fraction that is a parent's gets that parent's gene, free of rounding errors.
        genes = np.where(moved == mothers, parents[:count], self._cube.genes_at(moved))
        return np.where(moved == fathers, parents[count : 2 * count], genes)

    def neighbours(self, genes: Genes) -> Genes:
        """Change one parameter of each design."""
        if not self._free:
            return genes
        before = self._cube.fractions(genes)
        moved = before.copy()
        self._mutate_one_of(self._free, moved, range(len(moved)))
        return np.where(moved == before, genes, self._cube.genes_at(moved))

    def _crossed(self, mothers: Genes, fathers: Genes) -> Genes:
        """Cross each pair, as the lists that DEAP's operators are quickest on."""
        children, draw, swap = mothers.tolist(), self._rng.random, self._toolbox.swap
        for child, father in zip(children, fathers.tolist(), strict=True):
            if draw() < BLEND_RATE:
                self._blend(child, father)
            else:
                swap(child, father)
        return np.fromiter(chain.from_iterable(children), np.float64).reshape(mothers.shape)

    def _blend(self, child: list[float], father: list[float]) -> None:
        """Blend the ordered values into `child`, which takes each other one from either parent."""
        own, other = [child[i] for i in self._unordered], [father[i] for i in self._unordered]
        self._toolbox.blend(child, father)
        if own:
            self._toolbox.swap(own, other)
            for position, fraction in zip(self._unordered, own, strict=True):
                child[position] = fraction

    def _mutate(
        self, fractions: Genes, rows: NDArray[np.intp], positions: NDArray[np.intp]
    ) -> None:
        cells = zip(positions.tolist(), fractions[rows, positions].tolist(), strict=True)
        fractions[rows, positions] = [self._mutations[position](old) for position, old in cells]

    def _mutate_one_of(self, positions: list[int], fractions: Genes, rows: Iterable[int]) -> None:
        """Mutate each of the rows in one of the positions."""
        choice, mutations = self._rng.choice, self._mutations
        for row in rows:
            position = choice(positions)
            fractions[row, position] = mutations[position](fractions.item(row, position))

    def _mutation(self, position: int) -> Callable[[float], float]:
        """The function that mutates this parameter's fraction."""
        if position in self._lists:
            return self._lists[position].mutated
        if position in self._continuous:
            return self._shifted
        count = self._levels[position]
        if position in self._unordered:
            return partial(self._other_level, count)
        ways = [
            [(direction, room) for direction, room in ((-1, level), (1, count - 1 - level)) if room]
            for level in range(count)
        ]
        return partial(self._nearby_level, count, ways)

    def _shifted(self, fraction: float) -> float:
        gene, draw = [fraction], self._rng.random
        if draw() < LEAP_RATE:
            self._toolbox.leap(gene, sigma=0.01 ** draw())
        else:
            self._toolbox.nudge(gene)
        return min(max(gene[0], 0.0), 1.0)

    def _other_level(self, count: int, fraction: float) -> float:
        level = min(int(fraction * count), count - 1)
        return ((level + self._rng.randrange(1, count)) % count + 0.5) / count

    def _nearby_level(
        self, count: int, ways: list[list[tuple[int, int]]], fraction: float
    ) -> float:
        """Take a log-uniform step: mostly to the next value, now and then right across.

        `ways` has each level's possible directions, with the room that there is in each.
        """
        level = int(fraction * count) if fraction < 1 else count - 1
        direction, room = self._rng.choice(ways[level])
        step = int((room + 1) ** self._rng.random())
        return (level + direction * (step if step < room else room) + 0.5) / count

    def _values(self, rows: list[list[float]]) -> list[Values]:
        fractions = np.array(rows).reshape(len(rows), len(self._parameters))
        return values_of(self._parameters, self._cube.genes_at(fractions))
