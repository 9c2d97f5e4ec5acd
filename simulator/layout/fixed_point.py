"""The chip's arithmetic, bit for bit.

Like a compute block, each unit works on many rows at once, one pair of vertices to a row, and each
is a simple loop that compiles to vector instructions. Every value is one word, in the format that
`Formats` gives it. Products and quotients are cut to their format by dropping low bits, and signs
travel apart from magnitudes, so all rounding is towards zero.

Values from 0 to 1 are held here with 15 fraction bits, of which `Units.kept` masks those that a
short word lacks. That gives the short word's results, and keeps every shift a constant.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pimdse_base.compiled import kernel, subkernel
from simulator.layout.formats import Formats
from simulator.layout.settings import LayoutSettings

Word = int | np.int32
Words = NDArray[np.int32]
Sums = NDArray[np.int64]

FRACTION_BITS = 15
ONE = 1 << FRACTION_BITS

_ROWS = 512  # Pairs in flight; all the working arrays then stay in the first-level cache.


class Units(NamedTuple):
    """The constants of the arithmetic. Series hold coefficient magnitudes, lowest power first."""

    ln: Words
    arctan: Words
    sin: Words
    cos: Words
    ln2: int
    kept: np.int32
    square_bits: int
    square_drop: int
    min_square: int
    max_square: int
    force_bits: int
    force_limit_bits: int
    sum_drop: int
    max_sum: int
    move_drop: int
    side: int
    momentum: bool

    @classmethod
    def of(cls, terms: int, settings: LayoutSettings, word: int = 32) -> "Units":
        f = Formats.of(settings, word)
        spare = FRACTION_BITS - f.unit_bits

        def unit(value: float) -> int:
            return round(value * (1 << f.unit_bits)) << spare

        def series(divisors: list[int]) -> Words:
            return np.array([unit(1 / divisor) for divisor in divisors], np.int32)

        return cls(
            ln=series([k + 1 for k in range(terms)]),
            arctan=series([2 * k + 1 for k in range(terms)]),
            sin=series([math.factorial(2 * k + 1) for k in range(terms)]),
            cos=series([math.factorial(2 * k) for k in range(terms)]),
            ln2=unit(math.log(2)),
            kept=np.int32(-1 << spare),
            square_bits=f.square_bits,
            square_drop=2 * f.coordinate_bits - f.square_bits,
            min_square=int(settings.min_distance**2 * 2**f.square_bits),
            max_square=2 ** (word - 1) - 1,
            force_bits=f.force_bits,
            force_limit_bits=f.force_limit_bits,
            sum_drop=f.force_bits - f.narrow_bits,
            max_sum=2**word - 1,
            move_drop=f.narrow_bits + f.step_bits - f.coordinate_bits,
            side=f.side,
            momentum=settings.momentum,
        )


@subkernel
def _times(a: Word, b: Word, kept: Word) -> np.int32:
    """The product of two values from 0 to 1, which fits a word before it is cut."""
    return np.int32(np.int32(a * b) >> FRACTION_BITS & kept)


@subkernel
def _scaled(magnitude: int, factor: int) -> np.int32:
    """Any magnitude times a factor from 0 to 1, in two halves so that lanes stay 32 bits wide."""
    high, low = np.int32(magnitude >> FRACTION_BITS), np.int32(magnitude & (ONE - 1))
    return np.int32(np.int32(high * factor) + _times(low, factor, -1))


@subkernel
def _squared(delta: int, drop: np.uint64) -> np.uint64:
    return np.uint64(np.int64(delta) * np.int64(delta)) >> drop


@subkernel
def _lowest(coefficients: Words) -> tuple[Word, Word, Word]:
    """The three coefficients that stay in registers. One that is missing is 0, which is exact."""
    terms, zero = len(coefficients), np.int32(0)
    second, third = coefficients[min(1, terms - 1)], coefficients[min(2, terms - 1)]
    return coefficients[0], second if terms > 1 else zero, third if terms > 2 else zero


@subkernel
def _alternating(lowest: tuple[Word, Word, Word], x: Word, rest: Word, kept: Word) -> np.int32:
    """c0 - x (c1 - x (c2 - x rest)), which is never negative for x from 0 to 1."""
    inner = lowest[1] - _times(x, lowest[2] - _times(x, rest, kept), kept)
    return np.int32(lowest[0] - _times(x, inner, kept))


@subkernel
def _rest(
    coefficients: Words, value: Words, squared: bool, out: Words, rows: int, kept: Word
) -> bool:
    """c3 - x (c4 - ...), where x is the value or its square. Says whether there are such terms."""
    if len(coefficients) <= 3:
        return False
    out[:rows] = coefficients[-1]
    for k in range(len(coefficients) - 2, 2, -1):
        coefficient = coefficients[k]
        for i in range(rows):
            x = _times(value[i], value[i], kept) if squared else value[i]
            out[i] = coefficient - _times(x, out[i], kept)
    return True


@kernel
def arctan(units: Units, ratio: Words, angle: Words, scratch: Words, rows: int) -> None:
    """For ratios from 0 to 1."""
    kept = units.kept
    lowest, long = _lowest(units.arctan), _rest(units.arctan, ratio, True, scratch, rows, kept)
    for i in range(rows):
        series = _alternating(
            lowest, _times(ratio[i], ratio[i], kept), scratch[i] if long else 0, kept
        )
        angle[i] = _times(ratio[i], series, kept)


@kernel
def cos_sin(units: Units, angle: Words, cos: Words, sin: Words, scratch: Words, rows: int) -> None:
    """For angles from 0 to 1."""
    even, odd, kept = _lowest(units.cos), _lowest(units.sin), units.kept
    long = _rest(units.cos, angle, True, scratch, rows, kept)
    _rest(units.sin, angle, True, sin, rows, kept)
    for i in range(rows):
        value = angle[i]
        x = _times(value, value, kept)
        cos[i] = _alternating(even, x, scratch[i] if long else 0, kept)
        sin[i] = _times(value, _alternating(odd, x, sin[i] if long else 0, kept), kept)


@kernel
def ln(units: Units, square: Words, out: Words, scratch: Words, rows: int) -> None:
    """For positive squared distances: ln 2 times the exponent, plus the mantissa's series."""
    kept, ln2 = units.kept, np.int32(units.ln2)
    for i in range(rows):
        # A double holds any word exactly, so its bits give the exponent and the mantissa.
        bits = np.float64(square[i]).view(np.int64)
        scratch[i] = (bits >> (52 - FRACTION_BITS)) & (ONE - 1) & kept
    lowest, long = _lowest(units.ln), _rest(units.ln, scratch, False, out, rows, kept)
    bias = 1023 + units.square_bits
    for i in range(rows):
        exponent = np.int32((np.float64(square[i]).view(np.int64) >> 52) - bias)
        series = _alternating(lowest, scratch[i], out[i] if long else 0, kept)
        out[i] = _times(scratch[i], series, kept) + np.int32(exponent * ln2)


@subkernel
def _direction(units: Units, a: Words, b: Words, work: Words, rows: int) -> tuple[Words, Words]:
    """|cos| and |sin| of the vector (a, b), through the first octant; both 0 for no vector.

    Uses the first four rows of `work`, and returns two of them.
    """
    along, across, angle, scratch = work[0], work[1], work[2], work[3]
    for i in range(rows):
        p, q = np.int32(abs(a[i])), np.int32(abs(b[i]))
        small, large = min(p, q), max(p, q, np.int32(1))
        # The float32 quotient, rounded to nearest, is the integer one or one more. The remainder
        # tells which, and is small enough to survive the products' wrapping.
        ratio = np.int32(np.float32(small) * np.float32(ONE) / np.float32(large) + np.float32(0.5))
        along[i] = ratio - (np.int32(small * ONE - ratio * large) < 0) & units.kept
    arctan(units, along, angle, scratch, rows)
    cos_sin(units, angle, along, across, scratch, rows)
    for i in range(rows):
        p, q = np.int32(abs(a[i])), np.int32(abs(b[i]))
        cos, sin = along[i], across[i]
        cos = cos if (p | q) != 0 else np.int32(0)
        along[i] = cos if p >= q else sin
        across[i] = sin if p >= q else cos
    return along, across


@subkernel
def _component(force: Words, share: Words, delta: Words, rows: int) -> None:
    """Replace each offset along an axis by the force along that axis."""
    for i in range(rows):
        part = _scaled(int(np.int32(abs(force[i]))), share[i])
        delta[i] = part if (force[i] ^ delta[i]) >= 0 else np.int32(-part)


@subkernel
def _aligned(lines: int, rows: int) -> Words:
    """A vector that straddles two cache lines costs double. Padding avoids sharing a cache set."""
    width = (rows + 31) // 16 * 16
    words = np.empty(lines * width + 16, np.int32)
    skip = -np.int64(words.ctypes.data) % 64 // 4
    return words[skip : skip + lines * width].reshape(lines, width)


@kernel
def workspace(rows: int) -> Words:
    """Scratch space for `pair_forces`."""
    return _aligned(10, rows)


@kernel
def pair_forces(
    units: Units, spring: bool, deltas: Words, work: Words, rows: int, weight: int
) -> None:
    """Replace each offset (partner minus vertex, one row an axis) by the force on the vertex.

    A partner repels as `weight` vertices would. A heavy one counts as no nearer than the distance
    at which its force would outgrow a word.
    """
    square, force = work[8], work[9]
    drop = np.uint64(units.square_drop)
    dx, dy, dz, solid = deltas[0], deltas[1], deltas[-1], len(deltas) == 3
    nearest = weight << units.square_bits >> units.force_limit_bits
    least, most = np.uint32(max(units.min_square, nearest)), np.uint32(units.max_square)
    for i in range(rows):
        total = _squared(dx[i], drop) + _squared(dy[i], drop)
        if solid:
            total += _squared(dz[i], drop)
        # Each axis adds up to a quarter word, so the far corners saturate at the largest word.
        square[i] = min(max(np.uint32(total), least), most)
    if spring:
        ln(units, square, force, work[0], rows)  # 2 ln d = ln d²
        for i in range(rows):
            force[i] = force[i] << units.force_bits >> FRACTION_BITS
    else:
        dividend = np.float64(weight << (units.force_bits + units.square_bits))
        for i in range(rows):
            force[i] = -np.int32(dividend / np.float64(square[i]))
    share_x, share_y = _direction(units, dx, dy, work, rows)
    if solid:
        flat = square  # The length in the x-y plane, as the offset's projection on its direction.
        for i in range(rows):
            flat[i] = _scaled(abs(dx[i]), share_x[i]) + _scaled(abs(dy[i]), share_y[i])
        share_flat, share_z = _direction(units, flat, dz, work[4:], rows)
        for i in range(rows):
            share_x[i] = _times(share_x[i], share_flat[i], units.kept)
            share_y[i] = _times(share_y[i], share_flat[i], units.kept)
        _component(force, share_z, dz, rows)
    _component(force, share_x, dx, rows)
    _component(force, share_y, dy, rows)


@kernel
def add_forces(
    units: Units,
    spring: bool,
    points: Words,
    partners: Words,
    first: Sums,
    last: Sums,
    sums: Sums,
    start: int,
    stop: int,
) -> None:
    """Add to `sums[:, v]` the forces on `points[:, v]` from `partners[:, first[v]:last[v]]`.

    Rounding towards zero makes the two ends of a pair feel exactly opposite forces. So repulsion,
    whose partners are the points themselves, lists each pair once and is applied to both ends.
    Pairs of successive vertices share one buffer, so short lists still fill the vector lanes.
    """
    axes = len(points)
    deltas, work = _aligned(axes, _ROWS), workspace(_ROWS)
    runs = np.empty((_ROWS, 3), np.uint64)  # Unsigned indices need no test for wrapping round.
    v, done = start, 0
    while v < stop:
        rows = used = 0
        while v < stop and rows < _ROWS:
            begin = first[v] + done
            count = min(last[v] - begin, _ROWS - rows)
            if count:
                for axis in range(axes):
                    own, row, partner = points[axis, v], np.uint64(rows), np.uint64(begin)
                    for i in range(np.uint64(count)):
                        deltas[axis, row + i] = partners[axis, partner + i] - own
                runs[used, 0], runs[used, 1], runs[used, 2] = v, begin, count
                rows, used = rows + count, used + 1
            v, done = (v + 1, 0) if begin + count == last[v] else (v, done + count)
        pair_forces(units, spring, deltas, work, rows, int(np.int64(1)))
        for axis in range(axes):
            row = np.uint64(0)
            for run in range(used):
                owner, partner, length = runs[run, 0], runs[run, 1], runs[run, 2]
                total = 0
                for i in range(length):
                    total += deltas[axis, row + i]
                    if not spring:
                        sums[axis, partner + i] -= deltas[axis, row + i]
                sums[axis, owner] += total
                row += length


@kernel
def add_far_field(
    units: Units,
    members: Words,
    bounds: Sums,
    centres: Words,
    weights: Sums,
    sums: Sums,
    start: int,
    stop: int,
) -> None:
    """Add to `sums[:, v]` the push on `members[:, v]` from the centre of each leaf but its own."""
    axes = len(members)
    deltas, work = _aligned(axes, _ROWS), workspace(_ROWS)
    for first in range(start, stop, _ROWS):
        rows, at = min(_ROWS, stop - first), np.uint64(first)
        for leaf, weight in enumerate(weights):
            own = max(bounds[leaf] - first, 0), max(min(bounds[leaf + 1] - first, rows), 0)
            for axis in range(axes):
                centre = centres[axis, leaf]
                for i in range(np.uint64(rows)):
                    deltas[axis, i] = centre - members[axis, at + i]
                deltas[axis, own[0] : own[1]] = 0  # No offset, no force.
            pair_forces(units, False, deltas, work, rows, weight)
            for axis in range(axes):
                for i in range(np.uint64(rows)):
                    sums[axis, at + i] += deltas[axis, i]


@kernel
def moved(units: Units, points: Words, before: Words, sums: Sums, steps: Words) -> Words:
    """Each point plus its step times its force and 7/8 of its last move, clipped to the range."""
    out = np.empty_like(points)
    for axis in range(len(points)):
        for v in range(points.shape[1]):
            force = min(abs(sums[axis, v]) >> units.sum_drop, units.max_sum)
            move = min(force * steps[v] >> units.move_drop, units.side)
            target = points[axis, v] + (move if sums[axis, v] >= 0 else -move)
            if units.momentum:
                last = points[axis, v] - before[axis, v]
                target += 7 * last >> 3 if last >= 0 else -(-7 * last >> 3)
            out[axis, v] = min(max(target, 0), units.side)
    return out
