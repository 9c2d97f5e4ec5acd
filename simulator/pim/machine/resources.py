"""What each job holds while it runs: its path and, for a transfer, its blocks and ports."""

from typing import NamedTuple

import numpy as np

from pimdse_base.compiled import kernel
from simulator.pim.machine.controllers import LINK, Issued
from simulator.pim.machine.floorplan import Floorplan
from simulator.pim.machine.isa import MemoryInstruction, Words
from simulator.pim.machine.stream import Column, Jobs
from simulator.pim.storage import Integers


class Resources(NamedTuple):
    """They are numbered as paths are, and each tile's ports follow the last block."""

    room: Column
    """How many jobs each can serve at once."""
    held: Column
    """Job j holds `held[bounds[j]:bounds[j + 1]]`, besides its path."""
    bounds: Column
    first_claimable: int
    """From here on they are ports, of which each tile has several."""

    @classmethod
    def paths_only(cls, jobs: int, paths: int, links: int = 1) -> "Resources":
        room = np.ones(paths, np.int32)
        room[LINK] = links
        return cls(room, np.zeros(0, np.int32), np.zeros(jobs + 1, np.int32), paths)


def resources(plan: Floorplan, jobs: Jobs, transfers: Words, issued: Issued) -> Resources:
    paths = Resources.paths_only(len(issued.path), 1 + plan.tiles + plan.blocks, plan.links)
    if not plan.chip.count_contention:
        return paths
    decoded = MemoryInstruction.decode(transfers)
    ends = np.stack([plan.block_of(decoded.source), plan.block_of(decoded.target)], 1)
    held, bounds = _held(
        jobs.transfers, issued.path, issued.path == LINK, ends, plan.tile_of[: plan.blocks]
    )
    ports = np.full(plan.tiles, plan.chip.ports, np.int32)
    room = np.append(paths.room, ports)
    return Resources(room, held, bounds, len(paths.room) if plan.chip.ports > 1 else len(room))


@kernel
def _held(
    counts: Column, path: Column, on_link: Column, ends: Integers, tile_of: Integers
) -> tuple[Column, Column]:
    """Each block that a job reads or writes, and on a link a port in each of their tiles."""
    first_block = 2 + tile_of[-1]
    first_port = first_block + len(tile_of)
    held, bounds = np.empty(2 * ends.size, np.int32), np.zeros(len(counts) + 1, np.int32)
    last_holder = np.full(first_port + first_block, -1)
    taken = first = 0
    for job in range(len(counts)):
        blocks = ends[first : first + counts[job]].ravel()
        first += counts[job]
        for block in blocks:
            if path[job] < 0 or block >= len(tile_of):  # The host's memory serves many at once.
                continue
            wanted = (first_port + tile_of[block], first_block + block)
            for resource in (wanted[0] if on_link[job] else wanted[1], wanted[1]):
                if last_holder[resource] != job:
                    last_holder[resource], held[taken] = job, resource
                    taken += 1
        bounds[job + 1] = taken
    return held[:taken], bounds
