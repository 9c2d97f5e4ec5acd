"""What each tile stores when some tiles hold their own copy of the values."""

from collections.abc import Sequence
from itertools import compress
from operator import mul, sub
from typing import NamedTuple

import numpy as np

from pimdse_base.compiled import kernel
from simulator.pim.storage import Integers, Storage

PIECE_VERTICES = 8
"""The most that one instruction moves."""


class Copies(NamedTuple):
    """Each list has an entry for each tile."""

    holders: list[bool]
    keeps_lists: list[bool]
    """Whether the tile also holds the edge lists of its own lanes."""
    kept_list_rows: int
    shared_list_rows: int
    """The other lists. They are dealt over the `room`, and what does not fit spills."""
    room: list[int]
    """The rows that the tile has left for them."""
    pieces: int
    """The parts of rows that holders send to one another in an iteration."""


def lay_out_copies(
    storage: Storage, rows: Sequence[int], holders: list[bool], lanes: Sequence[int] | None
) -> Copies:
    """Fill each tile's `rows` of storage. `lanes` are each tile's, if they keep their vertices."""
    room = [own - storage.vertex_rows * holds for own, holds in zip(rows, holders, strict=True)]
    if lanes is None:
        return Copies(holders, [False] * len(rows), 0, storage.list_rows, room, 0)
    per_row = storage.entries_per_row, storage.vertices_per_row
    needed, pieces = _served(storage.list_bounds, np.array(lanes), *per_row).tolist()
    keeps = [holds and own <= left for holds, own, left in zip(holders, needed, room, strict=True)]
    kept = list(map(mul, needed, keeps))
    left = list(map(sub, room, kept))
    sent = sum(compress(pieces, holders))
    return Copies(holders, keeps, sum(kept), sum(needed) - sum(kept), left, sent)


@kernel
def _served(bounds: Integers, lanes: Integers, entries_per_row: int, per_row: int) -> Integers:
    """For each tile: the list rows that its lanes read, and the pieces that they write."""
    count, parallelism = len(bounds) - 1, lanes.sum()
    pieces_per_row = -(-per_row // PIECE_VERTICES)
    counts, last_row = np.zeros((2, len(lanes)), np.int64), np.full(len(lanes), -1)
    list_rows, pieces = counts[0], counts[1]
    for first in range(0, count, parallelism):
        size, low, lane = min(parallelism, count - first), first, 0
        for tile in range(len(lanes)):
            lane += lanes[tile]
            high = first + -(-lane * size // parallelism)  # A short last batch is spaced out.
            if bounds[high] > bounds[low]:
                row = (bounds[high] - 1) // entries_per_row
                list_rows[tile] += row - max(bounds[low] // entries_per_row - 1, last_row[tile])
                last_row[tile] = row
            if high > low:
                pieces[tile] += ((high - 1) // per_row - low // per_row) * pieces_per_row
                pieces[tile] += (
                    (high - 1) % per_row // PIECE_VERTICES - low % per_row // PIECE_VERTICES + 1
                )
            low = high
    return counts
