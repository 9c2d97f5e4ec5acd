"""Parameters and their values, as a user writes them."""

import math
from collections.abc import Mapping
from typing import Any, Self

from pydantic import model_validator

from dse.description import RESERVED
from dse.space import Choice, Parameter, Range, Value, is_number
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


def without_numpy(given: Any) -> Any:
    """Convert to Python's own numbers and lists. Pydantic takes a NumPy integer for a float."""
    if isinstance(given, Mapping):
        return {key: without_numpy(value) for key, value in given.items()}
    if isinstance(given, list | tuple | range):
        return list(map(without_numpy, given))
    return given.tolist() if hasattr(given, "tolist") else given


def parse_parameter(name: str, given: object, place: str) -> Parameter:
    """Read one entry of `[space]`.

    A table is a range, a list is a set of choices, and a lone value is fixed.
    """
    if not name.strip() or name in RESERVED:
        cause = f"exports have their own column called {name!r}" if name.strip() else "no name"
        raise InputError(place, cause, "Give the parameter another name")
    given = without_numpy(given)
    if isinstance(given, Mapping):
        span = _Span.parse(given, place)
        if span.step:
            steps = range(math.floor((span.max - span.min) / span.step + 1e-9) + 1)
            values = (span.min + i * span.step for i in steps)
            return Choice(name, tuple(v if span.integer else float(f"{v:.12g}") for v in values))
        if span.min == span.max:
            return Choice(name, (span.min,))
        return Range(name, span.min, span.max, span.integer, span.log)
    return _choice(name, given if isinstance(given, list) else [given], place)


def _choice(name: str, values: list[Value], place: str) -> Choice:
    remedy = "Give a list of numbers, texts or true and false, or a range { min = 1, max = 8 }"
    if not values:
        raise InputError(place, "the list is empty", remedy)
    seen = set()
    for value in values:
        if not isinstance(value, Value) or (is_number(value) and not abs(float(value)) < math.inf):
            raise InputError(place, f"{value!r} is not a value", remedy)
        if value in seen:
            raise InputError(place, f"{value!r} equals an earlier value", "List each value once")
        seen.add(value)
    return Choice(name, tuple(sorted(values) if all(map(is_number, values)) else values))


def read_value(parameter: Parameter, given: object, place: str) -> Value:
    """Find the parameter's value that `given` stands for, be it typed or the text of a cell."""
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
