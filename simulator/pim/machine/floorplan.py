"""Give a design's blocks numbers, and everything in them an address."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simulator.pim.copies import Copies
from simulator.pim.dataflow import Dataflow
from simulator.pim.design import PimDesign
from simulator.pim.machine.isa import LINES
from simulator.pim.machine.stream import ranges
from simulator.pim.storage import Integers

HOST = -1
"""The tile of an address that is not on the chip."""


def _in_turn(firsts: Integers, counts: Integers) -> Integers:
    """Each tile's blocks of one role, so mixed that any stretch has the tiles' proportions."""
    tiles, within = _mixed(counts)
    return np.asarray(firsts[tiles] + within)


def _mixed(counts: Integers) -> tuple[Integers, Integers]:
    """`ranges`, in an order in which any stretch has the proportions of the counts."""
    owners, within = ranges(counts)
    order = np.argsort((within + 0.5) / counts[owners], kind="stable")
    return owners[order], within[order]


def _evenly_kept(rows: int, room: int) -> NDArray[np.bool_]:
    """Which of the rows stay on the chip. Those that spill are evenly spaced."""
    return np.diff(np.arange(rows + 1) * min(room, rows) // max(rows, 1)) > 0


class Floorplan:
    """Blocks that are on are numbered tile by tile. The host's memory follows the last of them."""

    def __init__(self, flow: Dataflow, design: PimDesign) -> None:
        self.chip, self.storage, self.steps = flow.chip, flow.storage, flow.steps
        values = flow.edge_values
        self.edge_values = None if values is None else self.storage.in_list_order(values)
        self._lines = max(self.chip.rows, LINES)  # The fast fidelity allows taller blocks.
        self.slots_per_row, self.links = self.storage.vertices_per_row, flow.links(design)
        roles = np.array(design.mapping.tiles)
        firsts = (np.cumsum(roles) - roles.ravel()).reshape(roles.shape)
        self.tiles, self.blocks = len(roles), int(roles.sum())
        self.tile_of = np.repeat(np.arange(self.tiles), roles.sum(axis=1))
        self.tree_blocks = _in_turn(firsts[:, 1], roles[:, 1])
        width = design.lane_width(flow.lane_widths)
        self.schedule = flow.schedule(width)
        lanes = zip(firsts[:, 2], design.lanes(width), strict=True)
        self.lanes = np.concatenate([at + np.arange(n) * width for at, n in lanes])
        """Each lane's first block."""

        self._first_storage, self._storage_blocks = firsts[:, 0], roles[:, 0]
        self.stored = flow.stored(design)
        copies = self.stored.copies
        self.holders = np.flatnonzero(copies.holders if copies else [])
        """The tiles with their own copy of the values."""
        self._list_keys: Integers | None = None
        if copies:
            self._vertex_lines, self._list_lines = self._with_copies(copies, flow.tree is None)
        else:
            self._vertex_lines, self._list_lines = self._dealt()
        last = max(self._vertex_lines.max(), self._list_lines.max(initial=0))
        host_blocks = max(int(last) // self._lines + 1 - self.blocks, 0)
        self.tile_of = np.append(self.tile_of, np.full(host_blocks, HOST))

    def _dealt(self) -> tuple[Integers, Integers]:
        """The lines of the values' rows and the lists' rows, dealt round all storage blocks."""
        blocks = _in_turn(self._first_storage, self._storage_blocks)
        room, vertex_rows = len(blocks) * self.chip.rows, self.storage.vertex_rows
        on_chip = np.append(
            _evenly_kept(vertex_rows, room),
            _evenly_kept(self.storage.list_rows, max(room - vertex_rows, 0)),
        )
        lines = self.blocks * self._lines + np.cumsum(~on_chip) - 1
        rows, turns = np.divmod(np.arange(on_chip.sum()), max(len(blocks), 1))
        lines[on_chip] = blocks[turns] * self._lines + rows
        return lines[:vertex_rows], lines[vertex_rows:]

    def _with_copies(self, copies: Copies, fixed_order: bool) -> tuple[Integers, Integers]:
        """The same. A value's line is in the holder that serves the tiles without a copy."""
        vertex_rows = np.arange(self.storage.vertex_rows)
        homes = self.holders[vertex_rows % len(self.holders)]
        used = np.array(copies.holders) * len(vertex_rows)
        kept = np.zeros(self.storage.list_rows, bool)
        lines = np.zeros(len(kept), np.int64)
        if fixed_order:  # A row of lists is stored once for each tile that reads it.
            vertices = np.argsort(self.storage.slots)
            who, rows = self.list_rows_of(vertices)
            tiles = self.tile_of[self.lanes[self.lanes_of(len(vertices))]]
            self._list_keys = np.unique(tiles[who] * self.storage.list_rows + rows)
            readers = self._list_keys // max(self.storage.list_rows, 1)
            kept, lines = np.array(copies.keeps_lists)[readers], np.zeros_like(readers)
            counts = np.bincount(readers[kept], minlength=self.tiles)
            tiles, within = ranges(counts)
            lines[kept] = self._line_in(tiles, used[tiles] + within)
            used += counts

        shared, room = np.flatnonzero(~kept), np.array(copies.room)
        on_chip = _evenly_kept(len(shared), room.sum())
        counts = np.diff(np.cumsum(room) * on_chip.sum() // max(room.sum(), 1), prepend=0)
        tiles, within = _mixed(counts)
        lines[shared[on_chip]] = self._line_in(tiles, used[tiles] + within)
        lines[shared[~on_chip]] = self.blocks * self._lines + np.arange((~on_chip).sum())
        return self._line_in(homes, vertex_rows), lines

    def _line_in(self, tiles: Integers, rows: Integers) -> Integers:
        """A tile's own rows are dealt round its storage blocks."""
        row, turn = np.divmod(rows, self._storage_blocks[tiles])
        return np.asarray((self._first_storage[tiles] + turn) * self._lines + row)

    @property
    def addresses(self) -> int:
        return math.prod((len(self.tile_of), self._lines, self.slots_per_row))

    def address(self, block: ArrayLike, row: ArrayLike = 0, column: int = 0) -> Integers:
        line = np.asarray(block, np.int64) * self._lines + np.asarray(row, np.int64)
        return line * self.slots_per_row + column // self.steps.slot_bits

    def block_of(self, address: Integers) -> Integers:
        return address // (self._lines * self.slots_per_row)

    def lanes_of(self, vertices: int) -> Integers:
        """The lane of each place in an iteration's order.

        A short last batch is spaced out over the lanes, so that all tiles share it.
        """
        lanes = len(self.lanes)
        batch, within = np.divmod(np.arange(vertices), lanes)
        return np.asarray(within * lanes // np.minimum(vertices - batch * lanes, lanes))

    def vertices(
        self, iteration: int, who: Integers | slice = slice(None), tiles: ArrayLike = HOST
    ) -> Integers:
        """The addresses of vertices as this iteration begins, for readers in these tiles.

        Storage has two halves, which take turns.
        """
        rows, slots = np.divmod(self.storage.slots[who], self.slots_per_row)
        rows, tiles = np.broadcast_arrays(
            rows + iteration % 2 * len(self._vertex_lines) // 2, tiles
        )
        lines = self._vertex_lines[rows]
        if len(self.holders):
            near = np.isin(tiles, self.holders)
            lines[near] = self._line_in(tiles[near], rows[near])
        return np.asarray(lines * self.slots_per_row + slots)

    def list_rows_of(self, vertices: Integers) -> tuple[Integers, Integers]:
        """For each row of their edge lists: the vertex's place in `vertices`, and the row."""
        starts, per_row = self.storage.list_starts[vertices], self.storage.entries_per_row
        degrees = self.storage.graph.degrees[vertices]
        spanned = (starts + degrees - 1) // per_row - starts // per_row + 1
        who, offset = ranges(np.where(degrees > 0, spanned, 0))
        return who, starts[who] // per_row + offset

    def list_addresses(self, rows: Integers, tiles: Integers) -> Integers:
        """Where lanes in these tiles find these rows of the edge lists."""
        if self._list_keys is not None:
            rows = np.searchsorted(self._list_keys, tiles * self.storage.list_rows + rows)
        return self._list_lines[rows] * self.slots_per_row

    def fetches(self) -> tuple[int, int]:
        """Rows and blocks that hold a vertex's neighbours, summed over the vertices.

        With copies, these are the blocks that a tile without a copy would read.
        """
        addresses = self.vertices(0)
        holders = addresses // self.slots_per_row, np.minimum(self.block_of(addresses), self.blocks)
        rows, blocks = (int(self.storage.touched(holder).sum()) for holder in holders)
        return rows, blocks
