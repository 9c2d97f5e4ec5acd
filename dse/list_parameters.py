"""Parameters whose value is a list: an order of items, or the factors of a number.

A value's gene is its position among all values, sorted by the first item, then by the second, and
so on. Positions are worked out by counting, so the values are never laid out.
"""

import json
import math
from abc import ABC, abstractmethod
from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from itertools import accumulate
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

Item = int | float | str
Floats = NDArray[np.float64]

MOST_VALUES = 10**15
"""A gene is a float, and must come back whole from a fraction of the range."""
MOST_ITEMS = 17
"""The longest order with no more than `MOST_VALUES` values."""
MOST_FACTORS = 32
LARGEST_PRODUCT = 2**40
"""Trial division finds the primes of this in a tenth of a second."""

_REMEMBERED = 2**16


class Items(tuple[Item, ...]):
    """The value of a list parameter. It can be hashed, equals its list, and prints as JSON."""

    __slots__ = ()
    __hash__ = tuple.__hash__

    def __eq__(self, other: object) -> bool:
        return tuple.__eq__(self, tuple(other) if isinstance(other, list) else other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __str__(self) -> str:
        return json.dumps(self, ensure_ascii=False)

    __repr__ = __str__


class Branches(NamedTuple):
    """The items that can come next in a list, and how many values lie before each."""

    items: Sequence[Item]
    starts: Sequence[int]


@dataclass(frozen=True)
class ListParameter(ABC):
    name: str
    ordered: ClassVar[bool] = False

    @property
    @abstractmethod
    def length(self) -> int:
        """How many items a value has."""

    @property
    @abstractmethod
    def size(self) -> int:
        """How many values there are."""

    @abstractmethod
    def branches(self, start: Sequence[Item]) -> Branches:
        """Give the ways to go on from the first items of a value."""

    @abstractmethod
    def summary(self) -> str:
        """Say what a value is, as in "an order of k, c, x"."""

    @abstractmethod
    def _coordinates(self, genes: Floats) -> NDArray[np.int64]:
        """Give each value as counts, whose differences add up to twice the steps between two."""

    @abstractmethod
    def _features(self, genes: Floats) -> Floats: ...

    def features(self, genes: Floats) -> Floats:
        """Describe each value by fractions, which similar values share. An empty one gets NaN."""
        known = ~np.isnan(genes)
        distinct, rows = np.unique(genes[known], return_inverse=True)
        columns = self._features(distinct)
        features = np.full((len(genes), columns.shape[1]), np.nan)
        features[known] = columns[rows]
        return features

    def steps(self, gene: float, others: Floats) -> NDArray[np.int64]:
        """Count the smallest changes that lead to each of `others`. An empty value is one away."""
        steps = np.array(np.isnan(others) != math.isnan(gene), np.int64)
        if not math.isnan(gene):
            known = ~np.isnan(others)
            distinct, rows = np.unique(others[known], return_inverse=True)
            apart = self._coordinates(distinct) - self._coordinates(np.array([gene]))
            steps[known] = (abs(apart).sum(axis=1) // 2)[rows]
        return steps

    def holds(self, value: object) -> bool:
        if not isinstance(value, list | tuple) or len(value) != self.length:
            return False
        return all(
            not isinstance(item, bool) and item in self.branches(value[:at]).items
            for at, item in enumerate(value)
        )

    def gene(self, value: Any) -> float:
        return math.nan if value == "" else float(_position(self, tuple(value)))

    def value(self, gene: float) -> Items:
        return _value_at(self, int(gene))

    def genes_of(self, values: Sequence[Any]) -> Floats:
        return np.array(list(map(self.gene, values)), np.float64)

    def values_of(self, genes: Floats) -> list[Any]:
        return list(map(self.value, genes.tolist()))


@lru_cache(_REMEMBERED)
def _position(parameter: ListParameter, value: tuple[Item, ...]) -> int:
    position = 0
    for at, item in enumerate(value):
        items, starts = parameter.branches(value[:at])
        position += starts[items.index(item)]
    return position


@lru_cache(_REMEMBERED)
def _value_at(parameter: ListParameter, position: int) -> Items:
    value: list[Item] = []
    for _ in range(parameter.length):
        items, starts = parameter.branches(value)
        branch = bisect_right(starts, position) - 1
        value.append(items[branch])
        position -= starts[branch]
    return Items(value)


@dataclass(frozen=True)
class EveryValue(Sequence[Items]):
    """All values of a list parameter, each made when it is asked for."""

    parameter: ListParameter

    def __len__(self) -> int:
        return self.parameter.size

    def __getitem__(self, position: Any) -> Any:
        found = range(len(self))[position]
        value = self.parameter.value
        return list(map(value, found)) if isinstance(found, range) else value(found)


@dataclass(frozen=True, eq=False)
class Permutation(ListParameter):
    """The items in any order. A step swaps two neighbours."""

    items: tuple[Item, ...]

    def __eq__(self, other: object) -> bool:
        # The items' texts tell 1 from 1.0, which the caches above must not mix up.
        return isinstance(other, Permutation) and self._text == other._text

    def __hash__(self) -> int:
        return hash(self._text)

    @cached_property
    def _text(self) -> str:
        return repr((self.name, self.items))

    @property
    def length(self) -> int:
        return len(self.items)

    @property
    def size(self) -> int:
        return math.factorial(self.length)

    def branches(self, start: Sequence[Item]) -> Branches:
        left = [item for item in self.items if item not in start]
        each = math.factorial(len(left) - 1)
        return Branches(left, range(0, each * len(left), each))

    def summary(self) -> str:
        return f"an order of {', '.join(map(str, self.items))}"

    def _places(self, genes: Floats) -> NDArray[np.int64]:
        """Value by item: where the item stands."""
        weights = [math.factorial(left) for left in reversed(range(self.length))]
        order = genes.astype(np.int64)[:, None] // weights % np.arange(self.length, 0, -1)
        # Each digit counts among the items not yet taken, so it must skip those before it.
        for at in reversed(range(self.length - 1)):
            order[:, at + 1 :] += order[:, at + 1 :] >= order[:, at, None]
        return np.asarray(order.argsort(axis=1), np.int64)

    def _coordinates(self, genes: Floats) -> NDArray[np.int64]:
        places, (first, second) = self._places(genes), np.triu_indices(self.length, 1)
        return np.asarray(2 * (places[:, first] < places[:, second]), np.int64)

    def _features(self, genes: Floats) -> Floats:
        return np.asarray(self._places(genes) / max(self.length - 1, 1))


@dataclass(frozen=True)
class Factors(ListParameter):
    """`count` whole numbers with this product. A step moves one prime to another of them."""

    product: int
    count: int

    @property
    def length(self) -> int:
        return self.count

    @cached_property
    def size(self) -> int:
        return _ways(self.product, self.count, self.primes)

    @cached_property
    def primes(self) -> tuple[int, ...]:
        """The different primes of the product."""
        return tuple(sorted(set(_prime_factors(self.product))))

    def branches(self, start: Sequence[Any]) -> Branches:
        rest = self.product // int(math.prod(start))
        return _next_factors(rest, self.count - len(start), self.primes)

    def summary(self) -> str:
        numbers = "whole number" if self.count == 1 else "whole numbers"
        return f"a list of {self.count} {numbers} whose product is {self.product}"

    def _factors(self, genes: Floats) -> NDArray[np.int64]:
        return np.array(self.values_of(genes), np.int64).reshape(len(genes), self.count)

    def _coordinates(self, genes: Floats) -> NDArray[np.int64]:
        factors = self._factors(genes)
        powers = [
            prime**times
            for prime, most in _exponents(self.product, self.primes).items()
            for times in range(1, most + 1)
        ]
        columns = [np.zeros((len(genes), 0), np.int64)]
        for prime in self.primes:
            columns.append(np.sum([factors % p == 0 for p in powers if p % prime == 0], axis=0))
        return np.hstack(columns)

    def _features(self, genes: Floats) -> Floats:
        return np.asarray(np.log(self._factors(genes)) / math.log(max(self.product, 2)))


def parameter_holding(name: str, lists: Sequence[Sequence[Any]]) -> ListParameter | None:
    """Find the order, or else the tiling, that has all these lists among its values."""
    first = tuple(lists[0])
    kinds: list[ListParameter] = []
    if all(map(is_item, first)) and 0 < len(set(first)) == len(first) <= MOST_ITEMS:
        kinds.append(Permutation(name, first))
    whole = 0 < len(first) <= MOST_FACTORS and all(type(n) is int and n > 0 for n in first)
    if whole and math.prod(first) <= LARGEST_PRODUCT:
        kinds.append(Factors(name, math.prod(first), len(first)))
    return next((k for k in kinds if k.size <= MOST_VALUES and all(map(k.holds, lists))), None)


def is_item(value: object) -> bool:
    if isinstance(value, float):
        return math.isfinite(value)
    return isinstance(value, int | str) and not isinstance(value, bool)


@cache
def _prime_factors(number: int) -> tuple[int, ...]:
    found, divisor = [], 2
    while divisor * divisor <= number:
        if number % divisor:
            divisor += 1
        else:
            found.append(divisor)
            number //= divisor
    return (*found, number) if number > 1 else tuple(found)


def _exponents(number: int, primes: Sequence[int]) -> Counter[int]:
    exponents = Counter[int]()
    for prime in primes:
        while number % prime == 0:
            number //= prime
            exponents[prime] += 1
    return exponents


@lru_cache(_REMEMBERED)
def _ways(product: int, count: int, primes: tuple[int, ...]) -> int:
    """Count the lists of `count` factors: each prime's copies are dealt out among them."""
    exponents = _exponents(product, primes).values()
    return math.prod(math.comb(times + count - 1, times) for times in exponents)


@lru_cache(2**12)
def _next_factors(product: int, count: int, primes: tuple[int, ...]) -> Branches:
    if count == 1:
        return Branches([product], [0])
    divisors = [1]
    for prime, most in _exponents(product, primes).items():
        divisors = [d * prime**times for d in divisors for times in range(most + 1)]
    divisors.sort()
    ways = (_ways(product // divisor, count - 1, primes) for divisor in divisors[:-1])
    return Branches(divisors, list(accumulate(ways, initial=0)))
