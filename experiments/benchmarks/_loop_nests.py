"""Cost models of loop nests, each with an order of five loops and two tilings.

They are textbook models of traffic and buffers, and stand for no measured machine. An order runs
from the outermost loop inwards, and so does a tiling. A cost of None means that a design does not
fit. The two halves were fixed before the search was tuned.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from math import ceil, gcd, log2, prod, sqrt
from typing import NamedTuple

Order = Sequence[str]
Tiling = Sequence[int]
Loops = Sequence[tuple[str, int]]
"""Each loop's dimension and trips, outermost first."""


class Nest(NamedTuple):
    cost: Callable[[Order, Tiling, Tiling], float | None]
    loops: str
    first: tuple[int, int]
    """The number that is tiled, and how many factors it has."""
    second: tuple[int, int]


def _loops(order: Order, **trips: int) -> Loops:
    return [(name, trips[name]) for name in order]


def _fetches(loops: Loops, dimensions: str) -> int:
    """How often a tensor's tile is loaded. It stays while only other dimensions' loops turn."""
    fetches = turns = 1
    for name, trips in loops:
        turns *= trips
        if trips > 1 and name in dimensions:
            fetches = turns
    return fetches


def _footprint(loops: Loops, dimensions: str) -> int:
    return prod(trips for name, trips in loops if name in dimensions)


def _loop_starts(loops: Loops, weights: Mapping[str, float] | None = None) -> float:
    """The turns of all loops together, each of which costs some control or address arithmetic."""
    total, turns = 0.0, 1
    for name, trips in loops:
        turns *= trips
        total += turns * (weights[name] if weights else 1)
    return total


def _misses(loops: Loops, tensors: Iterable[str], capacity: int) -> int:
    """The words that a cache loads, if it holds all that the largest inner nest to fit touches."""
    for depth in range(len(loops) + 1):
        touched = sum(_footprint(loops[depth:], tensor) for tensor in tensors)
        if touched <= capacity:
            break
    return touched * prod(trips for _, trips in loops[:depth])


def convolution(order: Order, k: Tiling, c: Tiling) -> float | None:
    """Energy times delay, with channels split over memory, a buffer and an array of multipliers."""
    loops = _loops(order, n=4, k=k[0], c=c[0], x=7, y=14)
    tile_k, tile_c, lanes = k[1] * k[2], c[1] * c[2], k[2] * c[2]
    weights, inputs, outputs = 9 * tile_k * tile_c, 10 * 6 * tile_c, 8 * 4 * tile_k
    if weights + inputs + outputs > 6000 or lanes > 168:
        return None
    words = weights * _fetches(loops, "kc") + inputs * _fetches(loops, "ncxy")
    words += 2 * outputs * _fetches(loops, "nkxy")
    products = 4 * prod(k) * prod(c) * 56 * 56 * 9
    buffer_reads = products * (1 / k[2] + 2 / c[2] + 1 / 32)
    energy = 200 * words + 6 * buffer_reads + products * (1 + 0.05 * sqrt(lanes))
    control = _loop_starts(loops, {"n": 40, "k": 25, "c": 20, "x": 12, "y": 16})
    return energy * (max(products / lanes, words / 4) + control)


def cached_product(order: Order, i: Tiling, j: Tiling) -> float:
    """Cycles of a matrix product under two caches. `I` and `J` are the loops within a tile."""
    inner = _loops(order, i=i[0], j=j[0], k=256, I=i[1], J=j[1])
    loops = [*inner, ("I", i[2]), ("J", j[2])]
    tensors = "iIk", "jJk", "iIjJ"
    products = 256 * prod(i) * prod(j)
    spills = max(i[2] * j[2] + i[2] + j[2] - 32, 0) / (i[2] * j[2])
    loads = 1 / i[2] + 1 / j[2] + (0 if order[-1] == "k" else 2) + 2 * spills
    arithmetic = products * (ceil(j[2] / 4) / j[2] + loads / 2)
    memory = 1.5 * _misses(loops, tensors, 1024) + 8 * _misses(loops, tensors, 8192)
    return arithmetic + memory + 2 * _loop_starts(inner)


def crossbars(order: Order, rows: Tiling, columns: Tiling) -> float | None:
    """Energy times delay of a layer on resistive crossbars, whose weights are dear to rewrite."""
    loops = _loops(order, r=rows[0], m=columns[0], b=8, p=49, s=4)
    arrays, cells = rows[1] * columns[1], rows[2] * columns[2]
    if arrays > 24:
        return None
    steps, writes = prod(trips for _, trips in loops), _fetches(loops, "rm")
    conversions = steps * arrays * columns[2] * 2 ** (log2(rows[2] + 1) * 0.7)
    inputs = _fetches(loops, "rbp") * rows[1] * rows[2]
    sums = _fetches(loops, "mbp") * columns[1] * columns[2] * (1 + log2(rows[1]))
    energy = 50 * writes * arrays * cells + conversions + 12 * inputs + 20 * sums
    delay = steps * (4 + columns[2] / 4 + cells / 64) + 30 * writes * rows[2]
    delay += _loop_starts(loops, {"r": 3, "m": 2, "b": 5, "p": 1, "s": 0.5})
    return (energy + 40 * steps * arrays) * delay


def stencil(order: Order, x: Tiling, y: Tiling) -> float:
    """Time of a stencil on several cores. Tiles have halos, and one that is too large spills."""
    loops = _loops(order, t=4, f=3, z=16, x=x[0], y=y[0])
    cores, depth = x[1] * y[1], order.index("t")
    inside = loops[depth + 1 :]
    halo = 1 + depth * 0.75
    tile = (x[2] + 2 * halo) * (y[2] + 2 * halo)
    live = tile * prod(trips for _, trips in inside)
    reloaded = 1 + 3 * max(1 - 2048 / live, 0)
    tiles = 3 * 16 * x[0] * y[0]
    words = tiles * cores * tile * reloaded + cores * tile * _fetches(loops, "xyz") / 2
    bursts = 1 + 6 / x[2] * (0.4 if order[-1] == "x" else 1)
    compute = 4 * tiles * tile * ceil(cores / 12)
    return compute + words * bursts / 6 + _loop_starts(loops) * (2 + log2(cores))


def attention(order: Order, q: Tiling, k: Tiling) -> float | None:
    """Time of fused attention, with queries and keys split over passes, warps and a warp's tile."""
    loops = _loops(order, b=2, h=8, q=q[0], k=k[0], d=4)
    queries, keys, warps = q[1] * q[2], k[1] * k[2], q[1] * k[1]
    scores = queries * keys * _footprint(loops[order.index("d") + 1 :], "bhqk")
    if 16 * (2 * queries + 2 * keys) + min(scores, 4 * queries * keys) > 4096:
        return None
    words = 16 * queries * 3 * _fetches(loops, "bhqd") + 32 * keys * _fetches(loops, "bkd")
    words += queries * keys * _fetches(loops, "bqk") // 8  # The mask.
    steps = prod(trips for _, trips in loops)
    if scores > 4 * queries * keys:
        words += 2 * steps * queries * keys
    warp_cycles = ceil(q[2] / 8) * ceil(k[2] / 4) * 24 + 4 * (q[2] + k[2])
    compute = steps * (ceil(warps / 8) * warp_cycles + 12 * log2(k[1]) + 20)
    return max(compute, words / 8) + 0.15 * min(compute, words / 8) + 3 * _loop_starts(loops)


def systolic(order: Order, m: Tiling, n: Tiling) -> float:
    """Cycles times area of a systolic array, whose shape and buffers the tilings decide."""
    loops = _loops(order, g=3, b=6, m=m[0], n=n[0], k=8)
    folds = prod(trips for _, trips in loops) * m[1] * n[1]
    left, right, sums = 32 * m[1] * m[2], 32 * n[1] * n[2], m[1] * m[2] * n[1] * n[2]
    drains = _fetches(loops, "gbmn")
    cycles = folds * (32 + m[2] + n[2] - 2) + drains * m[1] * n[1] * m[2]
    words = left * _fetches(loops, "gmk") + right * _fetches(loops, "gbnk") + 4 * sums * drains
    stalls = words / 6 + _loop_starts(loops, {"g": 30, "b": 9, "m": 5, "n": 6, "k": 2})
    area = 400 + 6 * m[2] * n[2] + 0.05 * (left + right) + 0.2 * sums
    return (cycles + stalls) * area


def row_buffers(order: Order, c: Tiling, w: Tiling) -> float:
    """Time to transpose a tensor in DRAM, where strides decide row misses and bank conflicts."""
    loops = _loops(order, n=4, c=c[0], d=6, h=10, w=w[0])
    channels, width = prod(c), prod(w)
    tile_c, tile_w, engines = c[1] * c[2], w[1] * w[2], c[1] * w[1]
    read = {"w": tile_w, "h": width, "d": 10 * width, "c": 60 * width * tile_c}
    written = {"c": tile_c, "w": channels * tile_w, "h": channels * width}
    read["n"] = written["n"] = 60 * width * channels
    written["d"] = 10 * channels * width
    time, turns = 0.0, 1
    for name, trips in loops:
        moves, turns = turns * (trips - 1), turns * trips
        for stride, price in (read[name], 30), (written[name], 45):
            same_bank = gcd(max(stride // 512, 1), 8) / 8
            time += moves * price * min(stride / 512, 1) * (1 + same_bank)
    bursts = c[2] * ceil(w[2] / 8) + 1.5 * w[2] * ceil(c[2] / 8)
    time += turns * (4 * bursts * ceil(engines / 4) + 2 * engines + 10)
    return time * (1 + max(c[2] * w[2] - 64, 0) / 128)


def tensor_factors(order: Order, i: Tiling, r: Tiling) -> float:
    """Energy of a tensor times two matrices, on three levels. A larger memory is dearer to read."""
    levels = [
        _loops(order, i=i[0], r=r[0], j=6, k=5, t=3),
        _loops(order, i=i[1], r=r[1], j=4, k=8, t=1),
        _loops(order, i=i[2], r=r[2], j=2, k=1, t=1),
    ]
    tensors = {"tijk": 1, "jr": 1, "kr": 1, "tir": 2}
    energy, price = 0.0, 150.0
    for level in 1, 2:
        above = [loop for loops in levels[:level] for loop in loops]
        below = [loop for loops in levels[level:] for loop in loops]
        tiles = {tensor: _footprint(below, tensor) for tensor in tensors}
        words = sum(tensors[t] * tile * _fetches(above, t) for t, tile in tiles.items())
        own = 0.25 * sqrt(sum(tiles.values()))
        energy, price = energy + words * (price + own), own
    every = [loop for loops in levels for loop in loops]
    return energy + price * sum(times * _fetches(every, t) for t, times in tensors.items())


def pipeline(order: Order, f: Tiling, c: Tiling) -> float | None:
    """Latency of a kernel on an FPGA, whose innermost loop is pipelined and may carry a sum."""
    loops = _loops(order, f=f[1], c=c[1], p=28, q=12, w=5)
    multipliers, tiles = f[2] * c[2], f[0] * c[0]
    tile_f, tile_c = f[1] * f[2], c[1] * c[2]
    memories = f[2] * ceil(336 * f[1] / 1024) + c[2] * ceil(384 * c[1] / 1024)
    memories += multipliers * ceil(5 * f[1] * c[1] / 1024)
    if multipliers > 120 or memories > 140:
        return None
    turning = [loop for loop in loops if loop[1] > 1]
    between_sums = 1
    for name, trips in reversed(turning):
        if name in "cw":
            break
        between_sums *= trips
    interval, depth = ceil(7 / between_sums), 12 + 4 * log2(c[2])
    steps = prod(trips for _, trips in loops)
    cycles = steps * interval + steps / turning[-1][1] * depth + _loop_starts(turning[:-1])
    cycles += _fetches(loops, "fcw") * multipliers / 32 + _fetches(loops, "cpqw") * c[2] / 16
    transfers = (5 * tile_f * tile_c + 384 * tile_c + 672 * tile_f) / 8 + 200
    return tiles * (cycles + transfers) * (1 + multipliers / 400 + memories / 600)


DEVELOPMENT = (
    Nest(convolution, "nkcxy", (224, 3), (16, 3)),
    Nest(cached_product, "ijkIJ", (56, 3), (64, 3)),
    Nest(crossbars, "rmbps", (72, 3), (16, 3)),
    Nest(stencil, "tfzxy", (48, 3), (28, 3)),
)
HELD_OUT = (
    Nest(attention, "bhqkd", (128, 3), (32, 3)),
    Nest(systolic, "gbmnk", (96, 3), (81, 3)),
    Nest(row_buffers, "ncdhw", (40, 3), (64, 3)),
    Nest(tensor_factors, "irjkt", (60, 3), (16, 3)),
    Nest(pipeline, "fcpqw", (112, 3), (20, 3)),
)
