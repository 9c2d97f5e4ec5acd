"""Colour ramps, as shades from the best value to the worst."""

import numpy as np
from numpy.typing import NDArray

Rgb = tuple[int, int, int]

SHADES = 48
INFEASIBLE, FAILED, UNVISITED, FORBIDDEN = range(SHADES, SHADES + 4)
"""Shades beyond the ramp, for what has no value."""

_NO_VALUE: list[Rgb] = [(205, 209, 215), (96, 102, 112), (255, 255, 255), (236, 231, 244)]


def _ramp(*stops: str) -> list[Rgb]:
    channels = np.array([list(bytes.fromhex(stop)) for stop in stops]).T
    at, known = np.linspace(0, 1, SHADES), np.linspace(0, 1, len(stops))
    red, green, blue = (np.interp(at, known, c).round().astype(int).tolist() for c in channels)
    return list(zip(red, green, blue, strict=True))


YELLOW_TO_RED = _ramp("ffee7a", "fec753", "fb923c", "ec5630", "c4161c") + _NO_VALUE
YELLOW_TO_BLUE = _ramp("ffee7a", "b0dba0", "4fb3c0", "2c6db0", "1a2a70") + _NO_VALUE
"""Varies in lightness and from yellow to blue, which red-green colour blindness leaves intact."""

_GENERATIONS = _ramp("b0bccd", "7585a0", "27334d")


def shades_of(badness: NDArray[np.float64]) -> NDArray[np.uint8]:
    """From fractions with 0 as the best."""
    return np.asarray(np.nan_to_num(badness).clip(0, 1) * (SHADES - 1) + 0.5, np.uint8)


def generation_colour(lateness: float) -> Rgb:
    return _GENERATIONS[round(lateness * (SHADES - 1))]


def is_dark(colour: Rgb) -> bool:
    """Whether white text reads better on it than black."""
    red, green, blue = colour
    return 0.299 * red + 0.587 * green + 0.114 * blue < 135
