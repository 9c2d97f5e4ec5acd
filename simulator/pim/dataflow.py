"""What a workload asks of the chip for one set of genes: all that any fidelity knows of it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simulator.pim.chip import Chip
from simulator.pim.copies import Copies, lay_out_copies
from simulator.pim.design import PimDesign, Shortfall
from simulator.pim.gates.steps import Steps
from simulator.pim.samples import Sample
from simulator.pim.storage import Integers, Storage

TREE = np.dtype([(name, np.int64) for name in ("nodes", "blocks", "splits", "largest_node")])


class TreeUse(NamedTuple):
    """A tree that is built anew for each iteration, from the index in each vertex's record."""

    capacity: int
    axes: int
    iterations: NDArray[np.void]
    """A `TREE` record for each."""
    blocks: int
    """Enough for the largest tree from any start that was tried."""
    safe_blocks: int
    """What a search should give it, so that the design also runs from other starts."""
    centre_constants: Callable[[int], tuple[int, int, int]]
    """For a leaf's count: its reciprocal's shift and factor, and its weight in the far field."""


class Schedule(NamedTuple):
    """How a lane uses its blocks."""

    forces_in_turn: bool
    """Whether the node's partners and the neighbours share a block."""
    forces_apart: bool
    """Whether each has a block of its own."""
    pipelined: bool
    """Whether two sets of blocks take turns, so that one loads while the other computes."""


class Stored(NamedTuple):
    """The rows of storage that a design uses."""

    rows: int
    """On the chip, counting those that are the same in every copy once."""
    copied_rows: int
    """Those of the further copies."""
    spilled_rows: int
    copies: Copies | None


@dataclass(frozen=True, eq=False)
class Dataflow:
    """In each iteration, every vertex gathers from its partners and is then updated."""

    chip: Chip
    storage: Storage
    reordered: bool
    steps: Steps
    iterations: int
    batches: Mapping[int, NDArray[np.void]]
    """The groups of `BATCH` records, by parallelism."""
    samples: Sequence[Sample]
    """A few iterations, which show how unevenly a batch's work lies along the lanes."""
    tree: TreeUse | None = None
    constants: Callable[[], Integers] | None = None
    """Gives a word for each vertex, which its update finds in the first free columns."""
    edge_values: Integers | None = None
    """A word for each entry of the graph's lists. A neighbour's fetch carries it as its last."""
    polls: bool = False
    """Whether the host asks after each iteration if another is needed."""

    @property
    def lane_widths(self) -> tuple[int, ...]:
        """Blocks a vertex can use: one, one for each kind of partner, or two sets of those."""
        return (1, 2, 4) if self.tree else (1, 2)

    def schedule(self, lane_width: int) -> Schedule:
        has_tree, widest = self.tree is not None, self.lane_widths[-1]
        return Schedule(
            has_tree and lane_width == 1, has_tree and lane_width > 1, lane_width == widest
        )

    @property
    def storage_blocks(self) -> int:
        """Enough that nothing spills."""
        return -(-self.storage.rows // self.chip.rows)

    @property
    def copy_blocks(self) -> int:
        """Enough for the vertices' values alone."""
        return -(-self.storage.vertex_rows // self.chip.rows)

    def holders(self, design: PimDesign) -> list[bool]:
        """Whether each tile holds its own copy of the values. It must compute, and have room."""
        if design.placement != "copies":
            return [False] * len(design.mapping.tiles)
        least = self.copy_blocks
        return [tile.compute > 0 and tile.storage >= least for tile in design.mapping.tiles]

    def stored(self, design: PimDesign) -> Stored:
        """Where no tile holds a copy, the rows are dealt round all the storage blocks."""
        storage, rows = self.storage, self.chip.rows
        if design.placement != "copies" or not any(holders := self.holders(design)):
            spilled = max(storage.rows - design.mapping.totals.storage * rows, 0)
            return Stored(storage.rows - spilled, 0, spilled, None)
        lanes = None if self.tree else design.lanes(design.lane_width(self.lane_widths))
        room = [tile.storage * rows for tile in design.mapping.tiles]
        copies = lay_out_copies(storage, room, holders, lanes)
        shared = min(copies.shared_list_rows, sum(copies.room))
        return Stored(
            storage.vertex_rows + copies.kept_list_rows + shared,
            storage.vertex_rows * (sum(holders) - 1),
            copies.shared_list_rows - shared,
            copies,
        )

    def trees(self, design: PimDesign) -> int:
        """How many the design has room for."""
        return design.mapping.totals.tree // self.tree.blocks if self.tree else 0

    def links(self, design: PimDesign) -> int:
        """How many can work at once. Where ports are not counted, one for each tile."""
        if self.chip.count_contention:
            return self.chip.links
        return min(self.chip.links, len(design.mapping.tiles))

    def shortfall(self, design: PimDesign) -> Shortfall | None:
        """What the design's mapping lacks."""
        chip, totals = self.chip, design.mapping.totals
        if cause := chip.mapping_fault(design.mapping):
            return Shortfall(cause, 1.0)
        if design.placement == "copies" and not chip.count_contention:
            return Shortfall("copies need the full model, or the chip key count_contention", 1.0)
        needs = [
            (f"parallelism {design.parallelism}", design.parallelism, "compute", totals.compute)
        ]
        if self.tree:
            needs.append((f"capacity {self.tree.capacity}", self.tree.blocks, "tree", totals.tree))
        if chip.count_host_memory:
            beyond_host = self.storage.rows - int(chip.host_memory_bytes * 8 / chip.columns)
            if design.placement == "copies":
                beyond_host += self.storage.vertex_rows * max(sum(self.holders(design)) - 1, 0)
            least = -(-beyond_host // chip.rows)
            needs.append(("what the host cannot hold", least, "storage", totals.storage))
        if not (unmet := [need for need in needs if need[3] < need[1]]):
            return None
        reason = "; ".join("{} needs {} {} blocks and has {}".format(*need) for need in unmet)
        return Shortfall(reason, sum(1 - have / needed for _, needed, _, have in unmet))
