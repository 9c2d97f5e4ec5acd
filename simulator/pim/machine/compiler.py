"""Compile stages B to G of one iteration, from its tree and the graph."""

from typing import NamedTuple

import numpy as np

from simulator.pim.machine.centres import compile_centres
from simulator.pim.machine.floorplan import Floorplan
from simulator.pim.machine.isa import Access, MemoryInstruction
from simulator.pim.machine.library import Library
from simulator.pim.machine.stream import B, C, D, E, F, Stream, ranges, stretches, turns
from simulator.pim.machine.tree_compiler import PlacedTree
from simulator.pim.machine.write_back import Updates, compile_write_back
from simulator.pim.storage import Integers

_ROW_WORDS = 32


class _Barriers(NamedTuple):
    """The first five are for each round, in which a batch fills its blocks once and computes."""

    start: Integers
    sent: Integers
    loaded: Integers
    go: Integers
    computed: Integers
    summed: Integers
    joined: Integers
    moved: Integers
    written: Integers


class Iteration:
    """Adds itself to a stream. Arrays have an entry for each vertex, in tree order."""

    def __init__(
        self, stream: Stream, plan: Floorplan, library: Library, tree: PlacedTree, number: int
    ) -> None:
        self._stream, self._plan, self._library, self._tree = stream, plan, library, tree
        self._number, self._columns = number, plan.steps.columns
        lanes, schedule, count = len(plan.lanes), plan.schedule, len(tree.order)
        batch, lane = np.arange(count) // lanes, plan.lanes_of(count)
        second_set = batch % 2 * schedule.pipelined * (1 + schedule.forces_apart)
        self._node_block = plan.lanes[lane] + second_set
        self._edge_block = self._node_block + schedule.forces_apart
        self._tile = plan.tile_of[self._node_block]
        self._leaf = ranges(np.diff(tree.bounds))[0]
        self._sizes = np.diff(tree.bounds)[self._leaf] if plan.steps.node else np.zeros_like(batch)
        self._degrees = plan.storage.graph.degrees[tree.order]
        # The far field's rows come first in a node's pass if there is room, and else after it.
        self._centres = len(tree.bounds) if plan.steps.far else 0
        self._first_row = self._centres * (self._sizes + self._centres <= plan.chip.rows)

        node_passes, edge_passes = (
            -(-np.maximum.reduceat(partners, np.arange(0, count, lanes)) // plan.chip.rows)
            for partners in (self._sizes, self._degrees)
        )
        edges_from = np.where(edge_passes > 0, node_passes * schedule.forces_in_turn, 0)
        rounds = np.maximum(node_passes, edges_from + edge_passes).clip(1)
        self._at = at = self._schedule(rounds)
        self._first_round = (np.cumsum(rounds) - rounds)[batch]
        self._edge_round = self._first_round + edges_from[batch]

        if self._centres:
            compile_centres(stream, plan, library, tree, np.unique(self._node_block), at.start[:1])
        self._load_vertices()
        if plan.steps.node:
            self._load_nodes()
        self._load_neighbours()
        self._compute_nodes()
        self._compute(
            library.edge, self._edge_block, *self._passes(self._degrees, self._edge_round)
        )
        self._update(batch)
        self._write_back(batch)
        self.written = at.written[batch]
        """The barrier that opens when the vertex's new record is in storage."""

    def _schedule(self, rounds: Integers) -> _Barriers:
        stream, last = self._stream, np.cumsum(rounds) - 1
        first, counts = last + 1 - rounds, [int(rounds.sum())] * 5 + [len(rounds)] * 4
        at = _Barriers(*map(stream.new_barriers, counts))
        stream.link(at[:4], at[1:5])
        stream.link(at.computed[last], at.summed)
        stream.link(at[5:-1], at[6:])
        refills = np.setdiff1d(np.arange(len(at.start)), first)
        stream.link(at.computed[refills - 1], at.start[refills])
        if not self._plan.schedule.pipelined:
            stream.link(at.written[:-1], at.start[first[1:]])
        else:  # A batch loads into the blocks of the last but one, while the last computes.
            stream.link(at.written[:-2], at.start[first[2:]])
            stream.link(at.loaded[first[:-1]], at.start[first[1:]])
            stream.link(at.moved[:-1], at.go[first[1:]])
        return at

    def _loading(self, rounds: Integers) -> tuple[Integers, Integers]:
        return self._at.sent[rounds], self._at.loaded[rounds]

    def _passes(
        self, partners: Integers, first_round: Integers
    ) -> tuple[Integers, Integers, Integers]:
        """For each time that a block is filled: its vertex, its round and its count of rows."""
        rows = self._plan.chip.rows
        who, turn = ranges(-(-partners // rows))
        return who, first_round[who] + turn, np.minimum(partners[who] - turn * rows, rows)

    def _load_vertices(self) -> None:
        plan, stream, rounds, order = self._plan, self._stream, self._first_round, self._tree.order
        each, words = 1 + plan.schedule.forces_apart, plan.steps.vertex_words
        blocks = np.stack([self._node_block, self._edge_block][:each], 1)
        source = np.repeat(plan.vertices(self._number, order, self._tile), each)
        target = plan.address(blocks.ravel(), 0, self._columns.own)
        turn = turns(rounds, self._tile)
        stream.copy(B, self._loading(rounds), source, target, words, counts=each, turn=turn)
        if plan.steps.recall:  # The half that this iteration will overwrite holds the one before.
            source = plan.vertices(self._number + 1, order, self._tile)
            target = plan.address(self._node_block, 1, self._columns.total)
            stream.copy(B, self._loading(rounds), source, target, words, turn=turn)
        barriers = self._at.go[rounds, None], self._at.computed[rounds, None]
        stream.run(C, barriers, blocks, self._library.clear)

    def _load_nodes(self) -> None:
        """Each block of a node goes to the first lane in each tile, and from there to the rest."""
        plan, words = self._plan, self._plan.steps.vertex_words
        passes = self._passes(self._sizes, self._first_round)
        who, rounds, filled = np.take(passes, np.argsort(passes[1], kind="stable"), axis=1)
        leaf, blocks = self._leaf[who], self._node_block[who]
        partners = plan.address(blocks, self._first_row[who], self._columns.partner)

        receivers, sharing = stretches(rounds, leaf, plan.tile_of[blocks])
        firsts, tiles = stretches(rounds[receivers], leaf[receivers])
        place = self._tree.bounds[leaf] + (rounds - self._first_round[who]) * plan.chip.rows
        node = plan.address(self._tree.blocks[place[receivers]])
        # Where no transfer waits for a block, the links share a node's rows.
        parts = 1 if plan.chip.count_contention else plan.links
        for link in range(parts):
            low, high = (filled[receivers] * part // parts for part in (link, link + 1))
            moves, skipped = high > low, low * plan.slots_per_row
            sending = rounds[receivers[firsts[moves[firsts]]]]
            self._stream.copy(
                B,
                (self._at.start[sending], self._at.sent[sending]),
                (node + skipped)[moves],
                (partners[receivers] + skipped)[moves],
                words=words,
                counts=tiles[moves[firsts]],
                rows=(high - low)[firsts[moves[firsts]]],
            )

        receiver = np.repeat(receivers, sharing)
        rest = np.flatnonzero(receiver != np.arange(len(receiver)))
        source, barriers = partners[receiver[rest]], self._loading(rounds[rest])
        turn = turns(rounds[rest], self._tile[who[rest]])
        self._stream.copy(B, barriers, source, partners[rest], words, rows=filled[rest], turn=turn)

    def _read_lists(self) -> Integers:
        """Returns, for each vertex, the barrier after which its neighbours may be fetched."""
        plan, stream = self._plan, self._stream
        begin, loaded = self._loading(self._edge_round)
        who, rows = plan.list_rows_of(self._tree.order)
        source = plan.list_addresses(rows, self._tile[who])
        target = plan.address(self._edge_block[who])
        reads = MemoryInstruction(Access.READ, source, target, _ROW_WORDS)
        if not plan.chip.count_contention:
            stream.transfer(B, (begin[who], loaded[who]), reads)
            return begin
        listed = stream.new_barriers(len(begin))
        stream.transfer(B, (begin[who], listed[who]), reads)
        return listed

    def _load_neighbours(self) -> None:
        plan, storage, order = self._plan, self._plan.storage, self._tree.order
        listed = self._read_lists()
        who, offset = ranges(self._degrees)
        entries = storage.list_starts[order][who] + offset
        filling, row = np.divmod(offset, plan.chip.rows)
        neighbours = storage.lists[entries].astype(np.int64)
        source = plan.vertices(self._number, neighbours, self._tile[who])
        target = plan.address(self._edge_block[who], row, self._columns.partner)

        firsts, sharing = stretches(who, filling, source // plan.slots_per_row)
        who, filling = who[firsts], filling[firsts]
        begin, loaded = self._loading(self._edge_round[who] + filling)
        barriers = np.where(filling == 0, listed[who], begin), loaded
        words, turn = plan.steps.vertex_words, turns(who, filling)
        self._stream.copy(B, barriers, source, target, words, sharing, turn=turn)
        if plan.edge_values is not None:
            self._stream.carry(plan.edge_values[entries])
        self.fetches = who, neighbours[firsts]
        """For each read of neighbours: the vertex that it serves, and one that it reads."""

    def _compute_nodes(self) -> None:
        library, blocks = self._library, self._node_block
        who, rounds, filled = self._passes(self._sizes, self._first_round)
        filled = filled + self._first_row[who]
        if not self._centres:
            self._compute(library.node, blocks, who, rounds, filled)
            return
        self._run(D, blocks[who], rounds, library.weigh_one[filled - 1, None])
        together = np.flatnonzero(self._first_row)
        self._take_centres(together, self._first_round[together])
        self._compute(library.node, blocks, who, rounds, filled)
        apart = np.flatnonzero(self._first_row == 0)
        last = self._first_round[apart] + (self._sizes[apart] - 1) // self._plan.chip.rows
        self._take_centres(apart, last)
        self._compute(library.node, blocks, apart, last, np.full(len(apart), self._centres))

    def _take_centres(self, who: Integers, rounds: Integers) -> None:
        """A vertex's own leaf is among them, and is given no weight."""
        take = np.full(len(who), self._library.take[self._centres - 1])
        routines = np.stack([take, self._library.weigh_none[1 + self._leaf[who]]], 1)
        self._run(C, self._node_block[who], rounds, routines)

    def _compute(
        self, routines: Integers, blocks: Integers, who: Integers, rounds: Integers, rows: Integers
    ) -> None:
        self._run([C, D, E, F], blocks[who], rounds, routines[rows - 1])

    def _run(
        self, stages: int | list[int], blocks: Integers, rounds: Integers, routines: Integers
    ) -> None:
        """A row of `routines` for each block. A block runs a round's jobs in the order given."""
        barriers = self._at.go[rounds, None], self._at.computed[rounds, None]
        self._stream.run(stages, barriers, blocks[:, None], routines)

    def _update(self, batch: Integers) -> None:
        plan, at, stream, blocks = self._plan, self._at, self._stream, self._node_block
        moving, steps, columns = (at.joined[batch], at.moved[batch]), plan.steps, self._columns
        if plan.schedule.forces_apart:
            source = plan.address(self._edge_block, 0, columns.total)
            target, joining = plan.address(blocks, 0, columns.partner), at.joined[batch]
            stream.copy(F, (at.summed[batch], joining), source, target, steps.sum_words)
            stream.run(F, moving, blocks, self._library.join)
        stream.run(F, moving, blocks, self._library.update[self._tree.order])

    def _write_back(self, batch: Integers) -> None:
        plan, at, stream = self._plan, self._at, self._stream
        ready = at.moved
        if plan.chip.count_contention and plan.schedule.pipelined:
            # Writes wait for the next batch's fetches, whose blocks and ports they would need.
            ready = stream.new_barriers(len(ready))
            stream.link(at.moved, ready)
            stream.link(at.loaded[np.unique(self._first_round)[1:]], ready[:-1])
        updates = Updates(self._tree.order, batch, self._node_block)
        compile_write_back(stream, plan, self._number + 1, updates, (ready, at.written))
