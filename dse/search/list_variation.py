"""Mutation and crossover of orders and tilings, whose results are always valid."""

import math
from collections.abc import Sequence
from random import Random
from typing import Any

from deap import base

from dse.list_parameters import Factors, ListParameter, Permutation
from dse.space import Column, Parameter

RECOMBINATION_RATE = 0.3
"""The share of children whose list mixes the parents' lists. The rest have one of the two."""
FURTHER_STEP_RATE = 0.3
"""How often a mutation goes on for one more step."""
FACTOR_SWAP_RATE = 0.25


class _Orders:
    def __init__(self, parameter: Permutation, toolbox: base.Toolbox, rng: Random) -> None:
        self._items, self._toolbox, self._rng = parameter.items, toolbox, rng

    def step(self, order: list[Any]) -> None:
        """Move one item elsewhere, or swap two."""
        one, other = self._rng.sample(range(len(order)), 2)
        if self._rng.random() < 0.5:
            order.insert(other, order.pop(one))
        else:
            order[one], order[other] = order[other], order[one]

    def crossed(self, mother: list[Any], father: list[Any]) -> list[Any]:
        """Cross by partial matching, which keeps most items in a parent's place."""
        child, other = ([*map(self._items.index, order)] for order in (mother, father))
        self._toolbox.match(child, other)
        return [self._items[position] for position in child]


class _Tilings:
    def __init__(self, parameter: Factors, rng: Random) -> None:
        self._primes, self._product, self._rng = parameter.primes, parameter.product, rng

    def step(self, factors: list[Any]) -> None:
        """Swap two factors, or move a prime, or now and then several, from one to the other."""
        rng = self._rng
        giver = rng.choice([at for at, factor in enumerate(factors) if factor > 1])
        taker = (giver + rng.randrange(1, len(factors))) % len(factors)
        if rng.random() < FACTOR_SWAP_RATE:
            factors[giver], factors[taker] = factors[taker], factors[giver]
            return
        while True:
            prime = rng.choice([prime for prime in self._primes if factors[giver] % prime == 0])
            factors[giver] //= prime
            factors[taker] *= prime
            if factors[giver] == 1 or rng.random() >= FURTHER_STEP_RATE:
                return

    def crossed(self, mother: list[Any], father: list[Any]) -> list[Any]:
        """Deal out each prime as one of the parents does."""
        child = [1] * len(mother)
        for prime in self._primes:
            every_copy = math.gcd(self._product, prime ** self._product.bit_length())
            for at, factor in enumerate(self._rng.choice((mother, father))):
                child[at] *= math.gcd(factor, every_copy)
        return child


class ListVariation:
    """Varies one list parameter, whose values come as fractions of `UnitCube`."""

    def __init__(self, parameter: ListParameter, toolbox: base.Toolbox, rng: Random) -> None:
        self._parameter, self._rng = parameter, rng
        self._operators: _Orders | _Tilings
        if isinstance(parameter, Permutation):
            self._operators = _Orders(parameter, toolbox, rng)
        else:
            assert isinstance(parameter, Factors)
            self._operators = _Tilings(parameter, rng)

    def mutated(self, fraction: float) -> float:
        """Give another value: mostly one step away, and now and then several."""
        before = self._items(fraction)
        items = before.copy()
        while items == before:
            self._operators.step(items)
            while self._rng.random() < FURTHER_STEP_RATE:
                self._operators.step(items)
        return self._fraction(items)

    def recombine(self, children: Column, mothers: Column, fathers: Column) -> None:
        """Give some of the children a value that is made of both their parents'."""
        for row, parents in enumerate(zip(mothers.tolist(), fathers.tolist(), strict=True)):
            if parents[0] != parents[1] and self._rng.random() < RECOMBINATION_RATE:
                children[row] = self._fraction(self._operators.crossed(*map(self._items, parents)))

    def _items(self, fraction: float) -> list[Any]:
        size = self._parameter.size
        return list(self._parameter.value(min(int(fraction * size), size - 1)))

    def _fraction(self, items: list[Any]) -> float:
        return (self._parameter.gene(items) + 0.5) / self._parameter.size


def list_variations(
    parameters: Sequence[Parameter], toolbox: base.Toolbox, rng: Random
) -> dict[int, ListVariation]:
    """Make the operators of each list parameter that can vary, by its position."""
    return {
        position: ListVariation(parameter, toolbox, rng)
        for position, parameter in enumerate(parameters)
        if isinstance(parameter, ListParameter) and parameter.size > 1
    }
