"""The structured arrays that the formulas read and write."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simulator.pim.chip import Prices
from simulator.pim.operations import StepCounts

Record = Any  # One element of a structured array, whose fields Numba reads as attributes.
Records = NDArray[np.void]
Floats = NDArray[np.float64]


def record_type(*names: str) -> np.dtype[np.void]:
    return np.dtype([(name, np.float64) for name in names])


PRICES, STEPS = record_type(*Prices._fields), record_type(*StepCounts._fields)

TILE_KIND = record_type(
    "tiles",  # how many neighbouring tiles are alike
    "lanes",  # the share of the lanes that one of them has
    "tree",  # of the tree blocks
    "storage",  # of the values that lanes without a copy read
    "lists",  # of the edge lists that are not kept by their readers
    "has_copy",
    "keeps_lists",
    "storage_blocks",
)

DESIGN = record_type(
    "first_kind",
    "stop_kind",
    "parallelism",
    "forces_in_turn",  # whether node and edge forces share a block, and so follow one another
    "forces_apart",  # whether each has a block of its own
    "pipelined",  # whether two sets of blocks take turns
    "trees",  # how many there is room for
    "links",
    "vertices_on_chip",  # the share that does not spill
    "lists_on_chip",
    "copies",  # tiles that hold one
    "pieces",  # of rows that they send one another, for each vertex
)

FLOW = record_type(
    "capacity",
    "splits",  # over all iterations, as are the next three
    "leaves",
    "leaf_levels",  # levels of addition that sum each iteration's largest leaf
    "leaf_rows",  # the rows of those leaves
    "recalls",  # whether an update also needs the vertex as it was an iteration earlier
    "full_bit",  # whether the host reads it after each insert
    "sized",  # whether the link's price follows a transfer's size
    "waits",  # whether to count the waits that a mean batch does not show
    "contention",  # whether a transfer waits for its blocks and ports
    "ports",
    "vertex_crossings",  # link_s and link_j are paid this many times for a vertex
    "row_crossings",
    "slot_crossings",  # and for each vertex in a piece of a row
    "vertices_per_row",
    "spread_columns",
    "fold_columns",
)

TRANSFERS = record_type(
    "load_s",  # stage B of one batch
    "write_s",  # stage G
    "link_s",  # the part of both in which the tree can have no link or port
    "copy_s",  # one node's copy from lane to lane
)

LOAD = record_type(
    "batches",  # how many this stands for
    "group",
    "before",  # the group of the batch that computes while these load
    "load_s",
)
"""Stage B of the batches that one shape stands for."""


class Designs(NamedTuple):
    """Each array but `kinds` has a row for each design."""

    chips: Records
    flows: Records
    steps: Records
    """Two `STEPS`: gate cycles, then instructions."""
    designs: Records
    kinds: Records
    groups: Records
    """A `BATCH` for each group."""
