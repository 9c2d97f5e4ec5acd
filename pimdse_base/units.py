"""Numbers with units, as simulators print them: `94.277ps`, `1.2 nJ`, `(mm2): 1.78`."""

import math
import re
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

NUMBER = r"[+\-\u2212]?(?:(?:\d{1,3}(?:,\d{3})+(?!\d)|\d+)(?:\.\d*)?|\.\d+)(?:[eEdD][+-]?\d{1,3})?"
"""Thousands may be grouped with commas, and Fortran writes its exponent with a D."""

_QUANTITY = re.compile(rf"(?P<number>{NUMBER}|[+-]?(?i:infinity|inf|nan)\b)\s*(?P<unit>.*)", re.S)
_BRACKETED = re.compile(r"[(\[]+([^()\[\]]+)[)\]]")
_TERM = re.compile(r"(?P<square>sq\.? ?)?(?P<name>[^\d^*]+?)(?:(?:\^|\*\*)?(?P<power>[23]))?")
_SPELLINGS = str.maketrans({"µ": "u", "μ": "u", "²": "2", "³": "3", "\u2126": "Ω"})

_POWERS = {"a": -18, "f": -15, "p": -12, "n": -9, "u": -6, "m": -3, "c": -2, "": 0}
_POWERS |= {"k": 3, "K": 3, "M": 6, "G": 9, "T": 12, "P": 15}
_PREFIXES = {prefix: Fraction(10) ** power for prefix, power in _POWERS.items()}
_BINARY = {prefix: Fraction(1024) ** power for power, prefix in enumerate("KMGTP", 1)}

# Each spelling's base unit, and its size in that.
_TAKE_PREFIXES: dict[str, tuple[str, Fraction]] = {
    spelling: (base, Fraction(size))
    for base, size, spellings in (
        *((base, "1", base) for base in ("J", "W", "V", "A", "F", "H", "S", "Hz", "m", "K")),
        ("s", "1", "s sec secs second seconds"),
        ("ohm", "1", "ohm ohms Ohm Ohms Ω"),
        ("B", "1", "B byte bytes Byte Bytes"),
        ("B", "1/8", "b bit bits Bit Bits"),
    )
    for spelling in spellings.split()
}
_WHOLE: dict[str, tuple[str, Fraction]] = {
    **dict.fromkeys(("micron", "microns"), ("m", _PREFIXES["u"])),
    "min": ("s", Fraction(60)),
    "h": ("s", Fraction(3600)),
    "%": ("", Fraction(1, 100)),
    "": ("", Fraction(1)),
}
_ENDINGS = {"s": "s", "ms": "ms", "us": "µs", "ns": "ns", "ps": "ps", "w": "W", "mw": "mW"}
_ENDINGS |= {"uw": "µW", "j": "J", "mj": "mJ", "uj": "µJ", "nj": "nJ", "pj": "pJ", "fj": "fJ"}
_ENDINGS |= {"m2": "m²", "mm2": "mm²", "um2": "µm²", "hz": "Hz", "mhz": "MHz", "ghz": "GHz"}


class UnitError(ValueError):
    """A text is no quantity, or has the wrong unit. The caller adds the place and the remedy."""


class _Unit(NamedTuple):
    size: Fraction
    dimension: frozenset[tuple[str, int]]


def read_quantity(text: str, unit: str = "", label: str = "") -> float:
    """Convert `text` to a number in `unit`: `94.277ps` in `s` is 9.4277e-11.

    A bare number has the unit that its `label` puts in brackets, as in `Access time (ns):`, and
    else is in `unit` already. A size in KB, MB or GB counts in 1024s, as memories do, and a rate
    in GB/s in 1000s. Raises UnitError for what is no number, or of another dimension.
    """
    number, given = split_quantity(text)
    given = given or (unit_in_label(label, unit) if unit else "")
    exact = Decimal(re.sub("[dD]", "e", number).replace(",", "").replace("\u2212", "-"))
    ratio = _ratio(given, unit) if given else Fraction(1)
    try:
        return float(Fraction(exact) * ratio) if exact.is_finite() else float(exact)
    except OverflowError:
        return math.copysign(math.inf, exact)


def split_quantity(text: str) -> tuple[str, str]:
    """Split `1.2 nJ` or `1.2 (nJ)` into its number and its unit, which may be empty."""
    match = _QUANTITY.fullmatch(text.strip().rstrip(",;"))
    # A decimal comma, as in 0,125, must not pass for a group of thousands.
    if not match or re.match(r"[+\-\u2212]?0\d*,", match["number"]):
        raise UnitError(f"{text.strip()[:80]!r} is not a number")
    if re.match(r"[\d.,]", match["unit"]):
        raise UnitError(f"{text.strip()[:80]!r} is not one number")
    return match["number"], match["unit"].strip("()[] ")


def unit_in_label(label: str, unit: str) -> str:
    """Find the last unit in brackets that measures what `unit` does; empty if there is none.

    Raises UnitError if the label ends with a unit of another dimension.
    """
    wanted = _unit(unit).dimension
    for found in reversed(list(_BRACKETED.finditer(label))):
        named = _unit(found[1].strip())
        if named.dimension == wanted:
            return found[1].strip()
        last = not label[found.end() :].strip(" \t:=-)]")
        # A single letter may as well be a node or an index, as in v(A).
        if last and len(found[1]) > 1 and is_known(found[1]):
            raise UnitError(f"{found[1]} cannot be converted to {unit}")
    return ""


def unit_of_name(name: str) -> str:
    """Give the unit that a metric's name ends in: `J` for `energy_j`, and empty for `cycles`."""
    stem, _, ending = name.rpartition("_")
    return _ENDINGS.get(ending, "") if stem else ""


def is_known(unit: str) -> bool:
    """Whether it is made of units of physics or storage. Any other word is a unit of its own."""
    bases = {base for base, _ in _TAKE_PREFIXES.values()}
    return all(base in bases for base, _ in _unit(unit).dimension)


@lru_cache(maxsize=1024)
def _ratio(given: str, wanted: str) -> Fraction:
    """Give the factor that converts from the `given` unit to the `wanted` one."""
    source, target = _unit(given), _unit(wanted)
    if source.dimension == target.dimension:
        return source.size / target.size
    # SPICE prints 1.2n, and people write 5k. An m or a K alone is a unit, so it is not guessed at.
    prefix = given.translate(_SPELLINGS)
    simple = target.size == 1 and [power for _, power in target.dimension] in ([], [1])
    if prefix in tuple("fpnukMG") and simple and wanted != "B":
        return _PREFIXES[prefix]
    raise UnitError(f"{given[:40]} cannot be converted to {wanted or 'a plain number'}")


@lru_cache(maxsize=1024)
def _unit(text: str) -> _Unit:
    terms = re.sub(r"(?<=[bB])ps$", "/s", text.translate(_SPELLINGS)).split("/")
    size, powers = Fraction(1), dict[str, int]()
    for position, term in enumerate(map(str.strip, terms)):
        match = _TERM.fullmatch(term)
        base, scale = _prefixed(match["name"] if match else term, rate=len(terms) > 1)
        power = int(match["power"] or (2 if match["square"] else 1)) if match else 1
        power = -power if position else power
        size *= scale**power
        powers[base] = powers.get(base, 0) + power
    return _Unit(size, frozenset((base, n) for base, n in powers.items() if base and n))


def _prefixed(name: str, rate: bool) -> tuple[str, Fraction]:
    """Split a unit such as `ns` into its base unit and its size in that."""
    if name in _WHOLE:
        return _WHOLE[name]
    for length in range(3):
        prefix, rest = name[:length], name[length:]
        if rest in _TAKE_PREFIXES:
            base, size = _TAKE_PREFIXES[rest]
            if base != "B":
                if prefix in _PREFIXES:
                    return base, size * _PREFIXES[prefix]
            elif prefix[:1] in _BINARY and (prefix[1:] == "i" or not (prefix[1:] or rate)):
                return base, size * _BINARY[prefix[0]]
            elif _PREFIXES.get(prefix, 0) >= 1:
                return base, size * _PREFIXES[prefix]
    return name, Fraction(1)
