"""The number in a limit, which may carry a unit: the `200mJ` of `energy_j<=200mJ`."""

import math
import re

from pimdse_base.errors import InputError
from pimdse_base.units import UnitError, is_known, read_quantity, split_quantity, unit_of_name

_LAST_BRACKET = re.compile(r"[(\[]\s*([^()\[\]]+?)\s*[)\]]\s*$")
_PERCENT = re.compile(r"%|(\b|_)(pct|percent|percentage)(\b|_)", re.I)
_SPELLINGS = str.maketrans({"µ": "u", "μ": "u", "²": "2"})


def unit_of_column(name: str, declared: str = "") -> str:
    """Give the declared unit, or the one that the name spells, as `energy_j` or `Delay (ns)`."""
    if declared:
        return declared
    if (bracket := _LAST_BRACKET.search(name)) and is_known(bracket[1]) and "%" not in name:
        # A single letter straight after a name is a node or an index, as in v(A).
        spaced = name[: bracket.start()].endswith((" ", "_"))
        return bracket[1] if spaced or len(bracket[1]) > 1 else ""
    return unit_of_name(name.translate(_SPELLINGS))


def read_bound(text: str, name: str, unit: str, place: object) -> float:
    """Convert `text` to the `unit` of the column `name`. A bare number is in that unit already."""
    if re.match(r"\s*[+-]?[1-9]\d{0,2},\d{3}(?![\d,.])", text):
        cause = f"the comma in {text.strip()!r} may mark decimals or thousands"
        raise InputError(place, cause, "Write the number without it")
    if "%" in text and not unit and _PERCENT.search(name):
        cause = f"{name} may hold 5% as 5 or as 0.05"
        raise InputError(place, cause, "Give a bare number, as an export shows it")
    plain = re.sub(r"^(\s*[+-]?\d*),(?=\d+(?![\d,.]))", r"\1.", text)
    try:
        split_quantity(plain)
    except UnitError as error:
        raise InputError(place, str(error), "Write a number, with a unit if you like") from None
    try:
        bound = read_quantity(plain, unit)
    except UnitError:
        has, remedy = "has no unit", "Give a bare number"
        if unit:
            has, remedy = f"is in {unit}", f"{remedy}, or a unit that converts to {unit}"
        cause = f"{text.strip()!r} does not fit {name}, which {has}"
        raise InputError(place, cause, remedy) from None
    if not math.isfinite(bound):
        raise InputError(place, f"{text.strip()!r} is not a finite number", "Give one")
    return bound
