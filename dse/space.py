"""Parameters. Run files hold a value as a *gene*: its position, or in a range the number."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from random import Random
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dse.list_parameters import EveryValue, Factors, Items, ListParameter, Permutation

Scalar = bool | int | float | str
Value = Scalar | Items
Values = tuple[Value, ...]
Column = NDArray[np.float64]
Genes = NDArray[np.float64]
"""Design by parameter."""


class Design(NamedTuple):
    """A value for each parameter, in order, and a canonical mapping if the problem has one."""

    values: Values
    mapping: str = ""

    @classmethod
    def from_json(cls, values: Iterable[Any], mapping: str = "") -> "Design":
        return cls(tuple(Items(v) if isinstance(v, list) else v for v in values), mapping)


def is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


@dataclass(frozen=True)
class Choice:
    """One of a list. A list of numbers is ordered, and is kept ascending."""

    name: str
    values: Values

    @cached_property
    def ordered(self) -> bool:
        return all(map(is_number, self.values))

    @cached_property
    def _positions(self) -> dict[Value, int]:
        return {value: position for position, value in enumerate(self.values)}

    def holds(self, value: object) -> bool:
        position = self._positions.get(value) if isinstance(value, Scalar) else None
        # To Python, true is 1.
        return position is not None and is_number(value) == is_number(self.values[position])

    def gene(self, value: Value) -> float:
        """The value's position. The empty cell of an imported table is NaN, as in a range."""
        return self._positions.get(value, math.nan) if value == "" else self._positions[value]

    def value(self, gene: float) -> Value:
        return self.values[int(gene)]

    def genes_of(self, values: Sequence[Value]) -> Column:
        return np.array(list(map(self.gene, values)), np.float64)

    def values_of(self, genes: Column) -> list[Value]:
        return [self.values[position] for position in genes.astype(int).tolist()]


@dataclass(frozen=True)
class Range:
    """The integers or the reals from `low` to `high`, both included."""

    name: str
    low: float
    high: float
    integer: bool = False
    log: bool = False
    ordered: ClassVar[bool] = True

    def holds(self, value: Any) -> bool:
        within = is_number(value) and self.low <= value <= self.high
        return within and not (self.integer and value % 1)

    def gene(self, value: Any) -> float:
        return math.nan if value == "" else float(value)

    def value(self, gene: float) -> Value:
        return int(gene) if self.integer else float(gene)

    def genes_of(self, values: Sequence[Value]) -> Column:
        return np.array(list(map(self.gene, values)) if "" in values else values, np.float64)

    def values_of(self, genes: Column) -> list[Value]:
        values: list[Value] = (genes.astype(np.int64) if self.integer else genes).tolist()
        return values


Parameter = Choice | Range | ListParameter
"""Each kind says whether it is `ordered`, which means that its values are numbers."""


def parameter_from_json(fields: Mapping[str, Any]) -> Parameter:
    if "values" in fields:
        return Choice(fields["name"], tuple(fields["values"]))
    if "items" in fields:
        return Permutation(fields["name"], tuple(fields["items"]))
    return Factors(**fields) if "product" in fields else Range(**fields)


def holds(parameter: Parameter, value: object) -> bool:
    """Whether this is one of the parameter's values.

    `parameter.value(parameter.gene(value))` then gives its own form of it, such as 2 for 2.0.
    """
    return parameter.holds(value)


def with_lists(values: Mapping[str, Value | None]) -> dict[str, Any]:
    """Copy values for a user, who gets a list of their own for each order and tiling."""
    return {name: list(v) if isinstance(v, Items) else v for name, v in values.items()}


def genes_of(parameters: Sequence[Parameter], designs: Sequence[Values]) -> Genes:
    genes = np.empty((len(designs), len(parameters)))
    for position, values in enumerate(zip(*designs, strict=True)):
        genes[:, position] = parameters[position].genes_of(values)
    return genes


def values_of(parameters: Sequence[Parameter], genes: Genes) -> list[Values]:
    columns = (p.values_of(column) for p, column in zip(parameters, genes.T, strict=True))
    return list(zip(*columns, strict=True))


def levels(parameter: Parameter) -> Sequence[Value] | None:
    """Every value, or None for a continuous parameter. There may be too many to go through."""
    if isinstance(parameter, ListParameter):
        return EveryValue(parameter)
    if isinstance(parameter, Choice):
        return parameter.values
    return range(int(parameter.low), int(parameter.high) + 1) if parameter.integer else None


def grid_size(parameters: Sequence[Parameter]) -> int | None:
    """How many combinations of values there are, or None if a parameter is continuous."""
    each = [levels(parameter) for parameter in parameters]
    return None if None in each else math.prod(len(values or ()) for values in each)


def every_combination(parameters: Sequence[Parameter]) -> Iterator[Values]:
    each = [levels(parameter) or () for parameter in parameters][::-1]
    # Counting through, unlike itertools.product, never lays out a wide range in memory.
    for number in range(math.prod(map(len, each))):
        chosen = []
        for values in each:
            number, position = divmod(number, len(values))
            chosen.append(values[position])
        yield tuple(chosen[::-1])


def drawn(parameter: Parameter, rng: Random) -> Value:
    """A random value: any level with equal chance, or evenly along a range's own scale."""
    if values := levels(parameter):
        return rng.choice(values)
    assert isinstance(parameter, Range)
    return _along(parameter, rng.random())


def stand_in(parameter: Parameter) -> Value:
    """What the search holds for an inactive parameter: the middle, from which any value is near."""
    if isinstance(parameter, Range):
        return parameter.value(_along(parameter, 0.5))
    return parameter.value(len(levels(parameter) or ()) // 2)


def _along(span: Range, fraction: float) -> float:
    if span.log:
        return float(span.low * (span.high / span.low) ** fraction)
    return span.low + (span.high - span.low) * fraction
