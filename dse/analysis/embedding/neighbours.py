"""Each row's nearest neighbours, exactly, and how many of them an embedding keeps."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pimdse_base.compiled import cores, kernel, subkernel

Floats = NDArray[np.float32]

_TILE = 256  # Candidates compared at a time; their features then stay in the nearest caches.
_SPAN = 256  # Rows handed to a thread at a time.
_STRIDE = 8  # Features added up in registers between two stores.


class Neighbours(NamedTuple):
    """A row for each point, nearest first; of equally near ones, the lower number first."""

    numbers: NDArray[np.int32]
    squares: Floats
    """Squared distances, in a unit that suits float32."""


@subkernel
def _move_least_first(keys: NDArray[np.int64], count: int) -> None:
    """Hoare's selection: the `count` least keys come first, and the greatest of them last.

    NumPy's `partition` would take several seconds to compile.
    """
    low, high = 0, len(keys) - 1
    while low < high:
        pivot, up, down = keys[count - 1], low, high
        while up <= down:
            while keys[up] < pivot:
                up += 1
            while pivot < keys[down]:
                down -= 1
            if up <= down:
                keys[up], keys[down] = keys[down], keys[up]
                up, down = up + 1, down - 1
        if down < count - 1:
            low = up
        if count - 1 < up:
            high = down


@subkernel
def _offer(
    squares: Floats, first: int, own: int, kept: NDArray[np.int64], state: NDArray[np.int64]
) -> None:
    """Keep the candidates that may be among the nearest `len(kept) // 2`.

    Floats from 0 up sort like their bits, so one integer holds a distance and its number.
    `state` is the count kept and the bits that a candidate must stay below.
    """
    bits = squares.view(np.int32)
    used, limit = state[0], np.int32(state[1])
    wanted = len(kept) // 2
    for i in range(len(bits)):
        if bits[i] < limit and first + i != own:
            kept[used] = np.int64(bits[i]) << 32 | (first + i)
            used += 1
            if used == len(kept):
                _move_least_first(kept, wanted)
                used, limit = wanted, np.int32(kept[wanted - 1] >> 32)
    state[0], state[1] = used, limit


@subkernel
def _squares(own: Floats, tile: Floats, out: Floats) -> None:
    """Compute the squared distances from one row to a tile of candidates.

    It takes differences, not dot products, which lose near neighbours to cancellation.
    """
    out[:] = 0
    for first in range(0, len(own), _STRIDE):
        part, block = own[first:], tile[first:]
        for i in range(len(out)):
            total = out[i]
            for feature in range(_STRIDE):
                delta = block[feature, i] - part[feature]
                total += delta * delta
            out[i] = total


@kernel
def _search(
    rows: Floats, tiles: Floats, kept: NDArray[np.int64], states: NDArray[np.int64], start: int
) -> None:
    squares = np.empty(_TILE, np.float32)
    for tile in range(len(tiles)):
        real = squares[: len(rows) - tile * _TILE]
        for k in range(len(kept)):
            _squares(rows[start + k], tiles[tile], squares)
            _offer(real, tile * _TILE, start + k, kept[k], states[k])


def nearest(
    data: NDArray[np.float64],
    count: int,
    threads: int | None = None,
    on_progress: Callable[[], None] = lambda: None,
) -> Neighbours:
    """Find the `count` nearest others, by Euclidean distance."""
    points = len(data)
    centred = data - np.median(data, axis=0)
    # A power of two scales without rounding, so equal distances stay equal.
    scaled = np.ldexp(centred, -np.frexp(np.abs(centred).max())[1]).astype(np.float32)
    padded = np.pad(scaled, ((0, -points % _TILE), (0, -data.shape[1] % _STRIDE)))
    rows = np.ascontiguousarray(padded[:points])
    tiles = padded.reshape(-1, _TILE, padded.shape[1]).transpose(0, 2, 1).copy()
    best = np.empty((points, count), np.int64)

    def search(start: int, stop: int) -> None:
        on_progress()
        kept = np.full((stop - start, 2 * count), np.iinfo(np.int64).max)
        states = np.tile([0, np.iinfo(np.int32).max], (stop - start, 1))
        _search(rows, tiles, kept, states, start)
        kept[np.arange(2 * count) >= states[:, :1]] = np.iinfo(np.int64).max
        best[start:stop] = np.sort(kept)[:, :count]

    with cores(threads) as spread:
        spread(search, [(at, min(at + _SPAN, points)) for at in range(0, points, _SPAN)])
    return Neighbours(best.astype(np.int32), (best >> 32).astype(np.int32).view(np.float32))


def r_nx(
    data: NDArray[np.float64], embedding: NDArray[np.float64], k: int, threads: int | None = None
) -> float:
    """Measure the share of `k` nearest neighbours kept, rescaled so that chance is 0 and all 1."""
    points = len(data)
    both = np.hstack([nearest(rows, k, threads=threads).numbers for rows in (data, embedding)])
    kept = np.count_nonzero(np.diff(np.sort(both)) == 0) / (k * points)
    return float(((points - 1) * kept - k) / (points - 1 - k))
