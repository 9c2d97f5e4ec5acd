"""Numbers with units, as simulators print them: `94.277ps`, `7 nanoseconds`, `3 GHZ`.

The table is our own, since simulators do not write as physicists do. Pint 0.25 refuses `128KB`,
`1Kohm`, `mm2` and `pj`, reads `5 cycles` as 31.4 and `0,125 ns` as 0, and converts inexactly.
"""

import math
import re
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from itertools import product
from typing import NamedTuple

MINUS_SIGNS = "\u2212\u2010\u2011\u2012\u2013\ufe63\uff0d"
"""What typesetting makes of a minus."""

_DIGITS = r"(?:\d{1,3}(?:,\d{3})+(?!\d)|\d+)(?:\.\d*)?|\.\d+"
_NUMBER = rf"[+-]?(?:(?:{_DIGITS})(?:[eEdD][+-]?\d{{1,3}})?|(?i:infinity|inf|nan)\b)"
"""Thousands may be grouped with commas, and Fortran writes its exponent with a D."""

_QUANTITY = re.compile(rf"(?P<number>{_NUMBER})\s*(?P<unit>.*)", re.S)
_TERM = re.compile(
    r"(?P<square>(?i:square[ -]?|sq\.? ?))?(?P<name>[^\d^]+?)"
    r"(?:(?: ?\^)?(?P<power>[23])|(?P<squared> (?i:squared|sq\.?)))?"
)
_SPELLINGS = str.maketrans("µ\u03bc\u039c²³\u2126·", "uuu23Ω*")
_PLAIN_MINUS = str.maketrans(dict.fromkeys(MINUS_SIGNS, "-"))
_MOST_TERMS = 6

_POWERS = {"a": -18, "f": -15, "p": -12, "n": -9, "u": -6, "m": -3, "c": -2, "": 0}
_POWERS |= {"k": 3, "K": 3, "M": 6, "G": 9, "T": 12, "P": 15}
_PREFIXES = {prefix: Fraction(10) ** power for prefix, power in _POWERS.items()}
_BINARY = {prefix: Fraction(1024) ** power for power, prefix in enumerate("KMGTP", 1)}
PREFIX_NAMES = {"atto": "a", "femto": "f", "pico": "p", "nano": "n", "micro": "u", "milli": "m"}
PREFIX_NAMES |= {"centi": "c", "kilo": "K", "mega": "M", "giga": "G", "tera": "T", "peta": "P"}
PREFIX_NAMES |= {"kibi": "Ki", "mebi": "Mi", "gibi": "Gi", "tebi": "Ti"}
_NAMED_PREFIX = re.compile(rf"({'|'.join(PREFIX_NAMES)})[ -]?(.+)", re.I)

# Each unit's base and its size in that. A symbol's letter case matters, and a name's does not.
_SYMBOLS = {s: (s, Fraction(1)) for s in ("s", "J", "W", "V", "A", "F", "H", "S", "Hz", "m", "K")}
_SYMBOLS |= {"Ω": ("ohm", Fraction(1)), "Wh": ("J", Fraction(3600))}
_SYMBOLS |= {"B": ("B", Fraction(1)), "b": ("B", Fraction(1, 8))}
_NAMES = {
    name + plural: (base, Fraction(size))
    for base, size, names in (
        *(("s", "1", "sec second"), ("J", "1", "joule"), ("W", "1", "watt"), ("V", "1", "volt")),
        *(("A", "1", "amp ampere"), ("F", "1", "farad"), ("Hz", "1", "hertz")),
        *(("m", "1", "meter metre"), ("K", "1", "kelvin"), ("ohm", "1", "ohm")),
        *(("B", "1", "byte"), ("B", "1/8", "bit")),
    )
    for name in names.split()
    for plural in ("", "s")
}
_WITHOUT_PREFIX = {
    name: (base, Fraction(size))
    for base, size, names in (
        *(("m", "1e-6", "micron microns"), ("", "1/100", "% percent")),
        *(("s", "60", "min mins minute minutes"), ("s", "3600", "h hr hrs hour hours")),
        ("s", "86400", "day days"),
    )
    for name in names.split()
}
_LARGEST_POWER = {"s": 0, "m": 3, "F": 0, "H": 0, "A": 3, "V": 3, "J": 12, "W": 12}
"""Nobody means megaseconds or petajoules, so `Ms` and `PJ` are in the wrong letter case."""

_ENDINGS = {"s": "s", "ms": "ms", "us": "µs", "ns": "ns", "ps": "ps", "w": "W", "mw": "mW"}
_ENDINGS |= {"uw": "µW", "j": "J", "mj": "mJ", "uj": "µJ", "nj": "nJ", "pj": "pJ", "fj": "fJ"}
_ENDINGS |= {"m2": "m²", "mm2": "mm²", "um2": "µm²", "hz": "Hz", "mhz": "MHz", "ghz": "GHz"}


class UnitError(ValueError):
    """A text is no quantity, or has the wrong unit. The caller adds the place and the remedy."""


class _Unit(NamedTuple):
    size: Fraction
    dimension: frozenset[tuple[str, int]]


_Term = tuple[str, Fraction]
"""A base unit, and a size in it."""


def read_quantity(text: str, unit: str = "") -> float:
    """Convert `text` to a number in `unit`: `94.277ps` in `s` is 9.4277e-11.

    A bare number is in `unit` already. A size in KB, MB or GB counts in 1024s, as memories do, and
    a rate in GB/s in 1000s. Raises UnitError for what is no number, or of another dimension.
    """
    number, given = split_quantity(text)
    exact = Decimal(re.sub("[dD]", "e", number).replace(",", ""))
    ratio = _ratio(given, unit) if given else Fraction(1)
    try:
        return float(Fraction(exact) * ratio) if exact.is_finite() else float(exact)
    except OverflowError:
        return math.copysign(math.inf, exact)


def split_quantity(text: str) -> tuple[str, str]:
    """Split `1.2 nJ` or `1.2 (nJ)` into its number and its unit, which may be empty."""
    match = _QUANTITY.fullmatch(text.strip().rstrip(",;").translate(_PLAIN_MINUS))
    # A decimal comma, as in 0,125, must not pass for a group of thousands.
    if not match or re.match(r"[+-]?0\d*,", match["number"]):
        raise UnitError(f"{text.strip()[:80]!r} is not a number")
    if re.match(r"[\d.,]", match["unit"]):
        raise UnitError(f"{text.strip()[:80]!r} is not one number")
    return match["number"], match["unit"].rstrip(".").strip("()[] ")


def unit_of_name(name: str) -> str:
    """Give the unit that a metric's name ends in: `J` for `energy_j`, and empty for `cycles`."""
    stem, _, ending = name.rpartition("_")
    return _ENDINGS.get(ending, "") if stem else ""


def is_known(unit: str, any_case: bool = False) -> bool:
    """Whether it is made of units of physics or storage. Any other word is a unit of its own."""
    bases = {base for base, _ in _SYMBOLS.values()}
    readings = [_unit(unit), *_in_any_case(unit)] if any_case else [_unit(unit)]
    return any(all(base in bases for base, _ in each.dimension) for each in readings)


@lru_cache(maxsize=4096)
def factors(given: str, wanted: str) -> frozenset[Fraction]:
    """Give the factors that may convert `given` to `wanted`: none, one, or several as for `mb`.

    Letter case is set aside only where the unit as written measures something else.
    """
    source, target = _unit(given), _unit(wanted)
    readings = [source] if source.dimension == target.dimension else _in_any_case(given)
    return frozenset(r.size / target.size for r in readings if r.dimension == target.dimension)


def _ratio(given: str, wanted: str) -> Fraction:
    """Give the factor that converts from the `given` unit to the `wanted` one."""
    possible, target = factors(given, wanted), _unit(wanted)
    if len(possible) > 1:
        raise UnitError(f"in this letter case, {given} may be more than one unit")
    if possible:
        return min(possible)
    # SPICE prints 1.2n, and people write 5k. An m or a K alone is a unit, so it is not guessed at.
    prefix = given.translate(_SPELLINGS)
    simple = target.size == 1 and [power for _, power in target.dimension] in ([], [1])
    if prefix in tuple("fpnukMG") and simple and wanted != "B":
        if prefix == "M" and _LARGEST_POWER.get(wanted, 6) < 6:
            raise UnitError("M alone may be mega or, as in SPICE, milli")
        return _PREFIXES[prefix]
    raise UnitError(f"{given[:40]} cannot be converted to {wanted or 'a plain number'}")


@lru_cache(maxsize=1024)
def _unit(text: str) -> _Unit:
    """Read a unit as it is written."""
    names, powers = _terms(text)
    rate = min(powers) < 0
    return _combined([_prefixed(name, rate) or (name, Fraction(1)) for name in names], powers)


@lru_cache(maxsize=1024)
def _in_any_case(text: str) -> list[_Unit]:
    """List what a unit may be if its letter case is wrong."""
    if re.fullmatch(r"[kmg]bps", text):
        return [_unit(text.capitalize())]
    names, powers = _terms(re.sub("BPS$", "bps", text))
    if len(names) > _MOST_TERMS:
        return []
    rate = min(powers) < 0
    choices = [_recased(name, rate) or {(name, Fraction(1))} for name in names]
    return [_combined(list(terms), powers) for terms in product(*choices)]


def _terms(text: str) -> tuple[list[str], list[int]]:
    """Split `pJ*ns/mm2` into the names of its terms and their powers."""
    text = re.sub(r"(?<=[bB])ps$|(?<=[bB])Ps$", "/s", text.translate(_SPELLINGS))
    text = "um2" if text == "u^2" else text  # As OpenROAD writes it.
    names, powers = [], []
    for position, part in enumerate(re.split(r"/| (?i:per) ", text.replace("**", "^"))):
        for term in map(str.strip, part.split("*")):
            match = _TERM.fullmatch(term)
            power = 1
            if match:
                power = int(match["power"] or (2 if match["square"] or match["squared"] else 1))
            names.append(match["name"] if match else term)
            powers.append(-power if position else power)
    return names, powers


def _combined(terms: list[_Term], powers: list[int]) -> _Unit:
    size, dimension = Fraction(1), dict[str, int]()
    for (base, scale), power in zip(terms, powers, strict=True):
        size *= scale**power
        dimension[base] = dimension.get(base, 0) + power
    return _Unit(size, frozenset((base, n) for base, n in dimension.items() if base and n))


def _prefixed(name: str, rate: bool) -> _Term | None:
    """Split a unit such as `ns` or `nanoseconds` into its base unit and its size in that."""
    if name != "H" and name.lower() in _WITHOUT_PREFIX:
        return _WITHOUT_PREFIX[name.lower()]
    splits = [(name[:length], name[length:]) for length in range(3)]
    if named := _NAMED_PREFIX.fullmatch(name):
        splits = [(PREFIX_NAMES.get(named[1].lower(), "?"), named[2])]
    for prefix, rest in splits:
        if not (found := _SYMBOLS.get(rest) or _NAMES.get(rest.lower())):
            continue
        base, size = found
        if base != "B":
            if prefix in _POWERS and _POWERS[prefix] <= _LARGEST_POWER.get(base, 15):
                return base, size * _PREFIXES[prefix]
        elif prefix[:1] in _BINARY and (prefix[1:] == "i" or not (prefix[1:] or rate)):
            return base, size * _BINARY[prefix[0]]
        elif _PREFIXES.get(prefix, 0) >= 1:
            return base, size * _PREFIXES[prefix]
    return None


def _recased(name: str, rate: bool) -> set[_Term]:
    """Give the units that `pj`, `GHZ` or `mb` may stand for."""
    spellings = {name}
    for length in range(3):
        prefix, rest = name[:length], name[length:]
        # Small letters in `mw` are far likelier right than a megawatt is.
        milli = prefix == "m" and rest.lower() in ("j", "w", "wh")
        prefixes = [prefix] if milli else [prefix.lower(), prefix.capitalize()]
        spellings |= {p + r for p in prefixes for r in (rest.lower(), rest.capitalize())}
    found = filter(None, (_prefixed(spelling, rate) for spelling in spellings))
    return {(base, size) for base, size in found if base != "Hz" or size >= 1}
