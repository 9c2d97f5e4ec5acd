"""Compile stage G: each vertex's new record goes to storage, and to every copy of it."""

from typing import NamedTuple

import numpy as np

from simulator.pim.copies import PIECE_VERTICES
from simulator.pim.gates.opcodes import VERTEX_WORDS
from simulator.pim.machine.floorplan import Floorplan
from simulator.pim.machine.isa import Access, MemoryInstruction
from simulator.pim.machine.stream import G, Stream, stretches, turns
from simulator.pim.storage import Integers


class Updates(NamedTuple):
    """An entry for each vertex, in the order of the lanes."""

    vertex: Integers
    batch: Integers
    block: Integers
    """That holds its new record."""

    def where(self, chosen: Integers) -> "Updates":
        return Updates(*(column[chosen] for column in self))


def compile_write_back(
    stream: Stream,
    plan: Floorplan,
    iteration: int,
    updates: Updates,
    barriers: tuple[Integers, Integers],
) -> None:
    """`iteration` will read the records. Each batch has its two `barriers`."""
    (ready, written), holders = barriers, plan.holders
    if not len(holders):
        _write(stream, plan, iteration, updates, barriers, plan.tile_of[updates.block, None])
        return
    if not plan.steps.node:
        # In storage order a tile's vertices share rows. So a holder first writes its own copy,
        # and then sends whole pieces of rows to the others.
        is_near = np.isin(plan.tile_of[updates.block], holders)
        near, updates = (updates.where(np.flatnonzero(each)) for each in (is_near, ~is_near))
        gathered = stream.new_barriers(len(ready))
        stream.link((ready, gathered), (gathered, written))
        _write(stream, plan, iteration, near, (ready, gathered), plan.tile_of[near.block, None])
        ready = gathered
        if len(holders) > 1:
            _share(stream, plan, iteration, near, (ready, written))
    _write(stream, plan, iteration, updates, (ready, written), holders[None])


def _write(
    stream: Stream,
    plan: Floorplan,
    iteration: int,
    updates: Updates,
    barriers: tuple[Integers, Integers],
    tiles: Integers,
) -> None:
    """From the lanes, each in one transfer to where its row of `tiles` read the vertex."""
    vertex, batch, block = updates
    target = plan.vertices(iteration, vertex[:, None], tiles)
    source = plan.address(block, 0, plan.steps.columns.own).repeat(target.shape[1])
    stream.copy(
        G,
        (barriers[0][batch], barriers[1][batch]),
        source,
        target.ravel(),
        plan.steps.vertex_words,
        counts=target.shape[1],
        turn=turns(batch, plan.tile_of[block]),
    )


def _share(
    stream: Stream,
    plan: Floorplan,
    iteration: int,
    updates: Updates,
    barriers: tuple[Integers, Integers],
) -> None:
    """From each holder's own copy to all the others."""
    row, slot = np.divmod(plan.storage.slots[updates.vertex], plan.slots_per_row)
    tiles = plan.tile_of[updates.block]
    firsts, sizes = stretches(updates.batch, tiles, row, slot // PIECE_VERTICES)
    (vertex, batch, _), tiles, others = updates.where(firsts), tiles[firsts], len(plan.holders) - 1
    source = plan.vertices(iteration, vertex, tiles)
    target = plan.vertices(iteration, vertex[:, None], plan.holders)[tiles[:, None] != plan.holders]
    moves = MemoryInstruction(
        Access.SHARE, source.repeat(others), target, (sizes * VERTEX_WORDS).repeat(others)
    )
    stream.transfer(G, (barriers[0][batch], barriers[1][batch]), moves, counts=others)
