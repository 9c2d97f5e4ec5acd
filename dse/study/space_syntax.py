"""Parameters and their values, as a user writes them."""

import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any, Self

from pydantic import Field, model_validator

from dse.description import RESERVED
from dse.list_parameters import (
    LARGEST_PRODUCT,
    MOST_FACTORS,
    MOST_ITEMS,
    MOST_VALUES,
    Factors,
    ListParameter,
    Permutation,
    is_item,
)
from dse.space import Choice, Parameter, Range, Scalar, Value, is_number
from pimdse_base.errors import InputError
from pimdse_base.schema import Section, suggestion

_EXACT_INTEGERS = 2**52  # Run files hold a range's values as floats.
_MOST_STEPS = 1_000_000


class _Span(Section):
    min: int | float
    max: int | float
    step: int | float | None = None
    log: bool = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.min > self.max:
            raise ValueError("Put min at or under max")
        if self.log and self.min <= 0:
            raise ValueError("Give a logarithmic range a min above 0")
        if self.step is not None and (self.step <= 0 or self.log):
            raise ValueError("Give a step above 0, and not together with log")
        if self.step and (self.max - self.min) / self.step > _MOST_STEPS:
            raise ValueError(f"Give a step that makes at most {_MOST_STEPS:,} values")
        if self.integer and max(-self.min, self.max) > _EXACT_INTEGERS:
            raise ValueError("Keep integers within 2^52, or list them")
        if not math.isfinite(self.max - self.min):
            raise ValueError("Give a narrower range")
        return self

    @property
    def integer(self) -> bool:
        return not any(isinstance(bound, float) for bound in (self.min, self.max, self.step))


class _Order(Section):
    permutation: list[Any]


class _Tiling(Section):
    factors_of: int = Field(ge=1, le=LARGEST_PRODUCT)
    count: int = Field(ge=1, le=MOST_FACTORS)


def without_numpy(given: Any) -> Any:
    """Convert to Python's own numbers and lists. Pydantic takes a NumPy integer for a float."""
    if isinstance(given, Mapping):
        return {key: without_numpy(value) for key, value in given.items()}
    if isinstance(given, list | tuple | range):
        return list(map(without_numpy, given))
    return given.tolist() if hasattr(given, "tolist") else given


def parse_custom_parameter(name: str, given: object, place: str) -> Parameter:
    """Read one entry of a custom study's `[space]`, which may also be an order or a tiling."""
    if not isinstance(given, Mapping) or not (kind := _list_kind(given)):
        return parse_parameter(name, given, place)
    _check_name(name, place)
    section = kind.parse(without_numpy(given), place)
    if isinstance(section, _Order):
        return _permutation(name, section.permutation, place)
    factors = Factors(name, section.factors_of, section.count)
    if factors.size > MOST_VALUES:
        cause = f"it has {factors.size:.1e} values, and the limit is {MOST_VALUES:.0e}"
        raise InputError(place, cause, "Lower the count, or split it into two parameters")
    return factors


def _list_kind(given: Mapping[str, Any]) -> type[_Order | _Tiling] | None:
    """Find the kind of list that a table's keys mean, even if they are misspelt."""
    if given.keys() & {"min", "max"} and not given.keys() & {"permutation", "factors_of"}:
        return None
    for kind, start in (_Order, "perm"), (_Tiling, "factor"):
        if any(str(key).lower().startswith(start) for key in given):
            return kind
    return None


def _permutation(name: str, items: list[Any], place: str) -> Permutation:
    remedy = 'List different texts or numbers, as in { permutation = ["k", "c", "x"] }'
    if not items:
        raise InputError(place, "the list is empty", remedy)
    if len(items) > MOST_ITEMS:
        cause = f"it has {len(items):,} items, and the limit is {MOST_ITEMS}"
        raise InputError(place, cause, "Split it into several orders, or fix some of the items")
    for position, item in enumerate(items):
        if not is_item(item):
            raise InputError(place, f"{item!r} is not an item", remedy)
        if item in items[:position]:
            raise InputError(place, f"{item!r} equals an earlier item", "List each item once")
    return Permutation(name, tuple(items))


def _check_name(name: str, place: str) -> None:
    if not name.strip() or name in RESERVED:
        cause = f"exports have their own column called {name!r}" if name.strip() else "no name"
        raise InputError(place, cause, "Give the parameter another name")


def parse_parameter(name: str, given: object, place: str) -> Choice | Range:
    """Read one entry of `[space]`.

    A table is a range, a list is a set of choices, and a lone value is fixed.
    """
    _check_name(name, place)
    given = without_numpy(given)
    if isinstance(given, Mapping):
        if _list_kind(given):
            cause = "only a parameter of a custom study can be an order or a tiling"
            raise InputError(place, cause, "List its values, or give min and max")
        span = _Span.parse(given, place)
        if span.step:
            low, step = Decimal(repr(span.min)), Decimal(repr(span.step))
            count = math.floor((Decimal(repr(span.max)) - low) / step + Decimal("1e-9")) + 1
            values = (low + i * step for i in range(count))
            return Choice(
                name, tuple(int(v) if span.integer else float(f"{v:.12g}") for v in values)
            )
        if span.min == span.max:
            return Choice(name, (span.min,))
        return Range(name, span.min, span.max, span.integer, span.log)
    return _choice(name, given if isinstance(given, list) else [given], place)


def with_steps_of(space: Mapping[str, Any], stored: Sequence[Parameter]) -> dict[str, Any]:
    """List a run's own values for each range whose steps it holds otherwise.

    Release 0.2 added steps in binary, so that -0.3 + 3 * 0.1 was 5.55e-17, and its runs hold that.
    """
    space = dict(space)
    for parameter in stored:
        given = space.get(parameter.name)
        if isinstance(parameter, Choice) and isinstance(given, Mapping) and given.get("step"):
            span = {key: given[key] for key in given if key in _Span.model_fields}
            now = parse_parameter(parameter.name, span, parameter.name)
            if now != parameter and _nearly_equal(now, parameter, given["step"]):
                condition = {key: given[key] for key in given if key not in span}
                values = list(parameter.values)
                space[parameter.name] = {"values": values, **condition} if condition else values
    return space


def _nearly_equal(one: Parameter, other: Choice, step: float) -> bool:
    if not (isinstance(one, Choice) and other.ordered and len(one.values) == len(other.values)):
        return False
    pairs: Iterable[tuple[Any, Any]] = zip(one.values, other.values, strict=True)
    return all(abs(float(a) - float(b)) < 1e-6 * step for a, b in pairs)


def _choice(name: str, values: list[Scalar], place: str) -> Choice:
    remedy = "Give a list of numbers, texts or true and false, or a range { min = 1, max = 8 }"
    if not values:
        raise InputError(place, "the list is empty", remedy)
    seen = set()
    for value in values:
        if not isinstance(value, Scalar) or (is_number(value) and not abs(float(value)) < math.inf):
            raise InputError(place, f"{value!r} is not a value", remedy)
        if value in seen:
            raise InputError(place, f"{value!r} equals an earlier value", "List each value once")
        seen.add(value)
    return Choice(name, tuple(sorted(values) if all(map(is_number, values)) else values))


def read_value(parameter: Parameter, given: object, place: str) -> Value:
    """Find the parameter's value that `given` stands for, be it typed or the text of a cell."""
    if isinstance(parameter, ListParameter):
        return _read_list(parameter, given, place)
    text = str(given).strip()
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        number = math.nan
    if isinstance(parameter, Range):
        if parameter.low <= number <= parameter.high and not (parameter.integer and number % 1):
            return parameter.value(number + 0.0)
        kind = "a whole number" if parameter.integer else "a number"
        remedy = f"Give {kind} from {parameter.low} to {parameter.high}, or widen [space]"
    else:
        for value in parameter.values:
            if value == given or str(value) == text:
                return value
        for value in parameter.values:
            if str(value).lower() == text.lower() or (is_number(value) and value == number):
                return value
        remedy = suggestion(text, map(str, parameter.values[:30])) + ", or widen [space]"
    raise InputError(place, f"{given!r} is not a value of {parameter.name}", remedy)


def _read_list(parameter: ListParameter, given: object, place: str) -> Value:
    """Read a list, its JSON, or its items with commas or spaces between them."""
    items = without_numpy(given)
    if not isinstance(items, list):
        text = str(items).strip()
        try:
            items = json.loads(text)
        except (ValueError, RecursionError):
            items = None
        if not isinstance(items, list):
            words = [word.strip("'\"") for word in re.findall(r"[^\s,]+", text.strip("[]()"))]
            items = _items_named(parameter, words)
    if not parameter.holds(items):
        cause = f"{given!r} is not a value of {parameter.name}"
        raise InputError(place, cause, f"Give {parameter.summary()}, such as {parameter.value(0)}")
    return parameter.value(parameter.gene(items))


def _items_named(parameter: ListParameter, words: list[str]) -> list[Any] | None:
    if len(words) != parameter.length:
        return None
    items: list[Any] = []
    for word in words:
        named = [item for item in parameter.branches(items).items if str(item) == word]
        if len(named) != 1:
            return None
        items += named
    return items
