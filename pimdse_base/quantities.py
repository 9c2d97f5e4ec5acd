"""Numbers as people read them: with units, and at round positions on an axis."""

import math

_PREFIXES = dict(zip(range(-5, 5), ("f", "p", "n", "µ", "m", "", "k", "M", "G", "T"), strict=True))


def quantity(value: float, unit: str = "", digits: int = 4) -> str:
    """Write a number as `12.3 ms` or `8,192`. A missing value is a dash."""
    if value != value:
        return "\N{EN DASH}"
    rounded = float(f"{value:.{digits}g}")
    if unit in ("s", "J", "W") and value and math.isfinite(value):
        thousands = math.floor(math.log10(abs(rounded)) / 3)
        if thousands in _PREFIXES and (unit != "s" or thousands < 0):
            return f"{rounded / 1000.0**thousands:.{max(digits, 3)}g} {_PREFIXES[thousands]}{unit}"
    if 1e3 <= abs(rounded) < 1e9 and (digits < 9 or float(value).is_integer()):
        text = f"{value:,.0f}"
    else:
        text = f"{rounded:.{max(digits, 3)}g}".replace("e-0", "e-").replace("e+0", "e")
    return f"{text.replace('e+', 'e')} {unit}".rstrip()


def percent(share: float) -> str:
    """Write a share as `45%` or `0.32%`. Only the whole is written as `100%`."""
    digits = next((n for n in range(2, 16) if float(f"{share:.{n}g}") != 1), 3)
    return f"{quantity(100 * share, digits=digits)}%"


def tick_text(value: float, unit: str) -> str:
    if 1e6 <= abs(value) < 1e9 and value % 1e4 == 0 and not unit:
        return f"{value / 1e6:g}M"
    return quantity(value, unit, 9)


def round_values(low: float, high: float, most: int, log: bool = False) -> list[float]:
    """Choose up to about `most` round numbers from `low` to `high`, evenly spread on the scale."""
    if not (high > low and math.isfinite(high - low)):
        return [low] if math.isfinite(low) else []
    if log and high > 4 * low > 0:
        decades = range(math.floor(math.log10(low)), min(math.ceil(math.log10(high)), 307) + 1)
        for leads in (1, 2, 5), (1, 3), (1,):
            values = [float(f"{lead}e{decade}") for decade in decades for lead in leads]
            values = [value for value in values if low <= value <= high]
            if len(values) <= most:
                return values
        return values[:: math.ceil(len(values) / most)]
    rough = (high - low) / most
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(power * lead for lead in (1, 2, 5, 10) if power * lead >= rough * (1 - 1e-9))
    first, last = math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9)
    return [float(f"{index * step:.14g}") for index in range(first, last + 1)]
