"""The designs that a front is compared with, and what a design's genes can use of a chip."""

import math
from collections.abc import Sequence
from dataclasses import replace

from mapping.block_variation import Needs
from mapping.blocks import BlockMapping, Roles
from simulator.pim.chip import Chip
from simulator.pim.dataflow import Dataflow
from simulator.pim.design import PAPER_CAPACITY, PimDesign
from simulator.pim.workload import Workload


def block_step(chip: Chip) -> int:
    """Mappings come in multiples of this many blocks, unless a study says otherwise."""
    return 8 if chip.blocks_per_tile >= 64 else 1


def _dataflows(workloads: Sequence[Workload], design: PimDesign) -> list[Dataflow]:
    return [flow for w in workloads if isinstance(flow := w.dataflow(design), Dataflow)]


def needs(workloads: Sequence[Workload], design: PimDesign) -> Needs:
    """Enough for each of the workloads. One that these genes cannot run asks for nothing."""
    flows = _dataflows(workloads, design)
    storage = max((flow.storage_blocks for flow in flows), default=1)
    tree = max((flow.tree.safe_blocks for flow in flows if flow.tree), default=0)
    widths = max((flow.lane_widths for flow in flows), default=(1,))
    tight = range(2 * max((flow.tree.blocks for flow in flows if flow.tree), default=0), 2 * tree)
    wanted = Needs(storage, (tree, 2 * tree), design.parallelism, widths, tight)
    if design.placement != "copies" or not flows:
        return wanted
    return wanted._replace(
        copy=max(flow.storage.vertex_rows / flow.chip.rows for flow in flows),
        lists=max(flow.storage.list_rows / flow.chip.rows for flow in flows),
    )


def copies(workloads: Sequence[Workload], design: PimDesign) -> int:
    """How many tiles hold a copy of the values, whichever of the workloads runs."""
    flows = _dataflows(workloads, design)
    return min((sum(flow.holders(design)) for flow in flows), default=0)


def _storage(wanted: Needs, tiles: int, step: int) -> int:
    """The storage blocks that so many like tiles need in all."""
    if not wanted.copy:
        return wanted.storage
    return tiles * step * math.ceil(wanted.storage_with_copy(1 / tiles) / step)


def spread_evenly(workloads: Sequence[Workload], design: PimDesign) -> PimDesign:
    """On the whole chip, every tile alike: enough storage, two trees, and the rest compute."""
    chip, wanted = workloads[0].chip_of(design), needs(workloads, design)
    step = block_step(chip)

    def a_tile(blocks: int, room: int) -> int:
        return min(math.ceil(blocks / chip.tiles / step) * step, room)

    tree = a_tile(wanted.trees[-1], chip.blocks_per_tile)
    storage = a_tile(_storage(wanted, chip.tiles, step), chip.blocks_per_tile - tree)
    tile = Roles(storage, tree, chip.blocks_per_tile - storage - tree)
    return replace(design, mapping=BlockMapping.of([tile] * chip.tiles))


def paper_genes(chip: Chip) -> PimDesign:
    return PimDesign(capacity=min(PAPER_CAPACITY, chip.rows))


def paper_design(*workloads: Workload) -> PimDesign:
    return spread_evenly(workloads, paper_genes(workloads[0].chip))


def without_idle_blocks(workloads: Sequence[Workload], design: PimDesign) -> PimDesign:
    """An evenly spread design with the same lanes, trees and storage, and every other block off."""
    wanted, tiles = needs(workloads, design), design.mapping.tiles
    if not (width := design.lane_width(wanted.lane_widths)):
        return design
    step, count = block_step(workloads[0].chip_of(design)), len(tiles)

    def dealt(blocks: int, first: int) -> list[int]:
        """A step to each tile in turn, from the `first`."""
        each, more = divmod(math.ceil(blocks / step), count)
        return [step * (each + ((tile - first) % count < more)) for tile in range(count)]

    compute = [math.ceil(lanes * width / step) * step for lanes in design.lanes(width)]
    roles = zip(
        dealt(_storage(wanted, count, step), 0), dealt(wanted.trees[-1], 1), compute, strict=True
    )
    kept = (tuple(map(min, own, tile)) for own, tile in zip(roles, tiles, strict=True))
    return replace(design, mapping=BlockMapping.of(kept))
