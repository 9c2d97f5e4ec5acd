"""Arithmetic on decimals as people write them, in which 0.1 + 0.2 is 0.3.

A float stands for a decimal if it is within rounding of one with at most ten digits. Any other
float, such as a value of a continuous range, gets ordinary arithmetic.
"""

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from typing import Any, TypeVar, cast

T = TypeVar("T")

_DIGITS, _ROUNDING = 10, 4e-15


def as_written(value: T) -> T:
    """Give 0.3 for 3 * 0.1, also within a list, and any other value as it is."""
    if isinstance(value, list):
        return cast(T, list(map(as_written, value)))
    if isinstance(value, tuple) and not hasattr(value, "_fields"):
        return cast(T, tuple(map(as_written, value)))
    if isinstance(value, float) and not value.is_integer():
        decimal = _decimal(value)
        return value if decimal is None else cast(T, float(decimal))
    return value


@lru_cache(maxsize=4096)
def _decimal(value: float) -> Fraction | None:
    if isinstance(value, int) or value.is_integer():
        return Fraction(value) if abs(value) < 2**53 else None
    text = f"{value:.{_DIGITS}g}"
    close = math.isfinite(value) and abs(float(text) - value) <= _ROUNDING * abs(value)
    return Fraction(text) if close else None


def _in_decimals(operation: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    @lru_cache(maxsize=4096)
    def on_numbers(a: float, b: float) -> float | None:
        x, y = _decimal(a), _decimal(b)
        return None if x is None or not y else float(operation(x, y))

    def operate(a: Any, b: Any) -> Any:
        numbers = isinstance(a, int | float) and isinstance(b, int | float)
        result = None
        if numbers and (isinstance(a, float) or isinstance(b, float)):
            result = on_numbers(a, b)
        return operation(a, b) if result is None else result

    return operate


add, subtract = _in_decimals(operator.add), _in_decimals(operator.sub)
floor_divide, remainder = _in_decimals(operator.floordiv), _in_decimals(operator.mod)
