"""The gate level: execute a stream on crossbars, so that the result comes out of the cells."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np

from simulator.pim.gates.crossbar import Crossbar
from simulator.pim.gates.opcodes import VERTEX_WORDS
from simulator.pim.machine.controllers import batched
from simulator.pim.machine.floorplan import HOST, Floorplan
from simulator.pim.machine.isa import LINES, Access, MemoryInstruction
from simulator.pim.machine.library import Library
from simulator.pim.machine.stream import Column, Stream
from simulator.pim.storage import Integers


@dataclass
class TreeRegisters:
    """The paper's R1, R2 and R3."""

    valid: bool = True
    count: int = 0
    full: bool = False


class Cells:
    """Every block that a run touches. The host's memory is kept the same way."""

    def __init__(self, plan: Floorplan, library: Library, capacity: int) -> None:
        self._plan, self._capacity = plan, capacity
        of = plan.steps.instructions
        self._word = of.word
        self._operations = cache(lambda routine: list(batched(library.expand(routine), of)))
        self._blocks: defaultdict[int, Crossbar] = defaultdict(
            lambda: Crossbar(LINES, plan.chip.columns, plan.chip.count_initialisation)
        )
        self._nodes: dict[int, TreeRegisters] = {}

    @property
    def gates(self) -> int:
        return sum(block.gates for block in self._blocks.values())

    def _locate(self, address: int) -> tuple[int, int, int]:
        """Block, row and column."""
        line, slot = divmod(address, self._plan.slots_per_row)
        return *divmod(line, LINES), slot * self._plan.steps.slot_bits

    def store(self, state: Integers) -> None:
        """Put the vertices' records in both halves of the storage, in every copy."""
        bits = (state.T[:, :, None] >> np.arange(self._word) & 1).astype(np.uint64)
        for half, tile in product((0, 1), self._plan.holders.tolist() or [HOST]):
            addresses = self._plan.vertices(half, tiles=tile).tolist()
            for record, address in zip(bits, addresses, strict=True):
                block, row, column = self._locate(address)
                self._blocks[block].write(row, column, record.ravel())

    def state(self, iteration: int) -> Integers:
        """The records in storage as this iteration begins, one row a word."""
        bits = [
            self._blocks[block].read(row, range(column, column + self._plan.steps.slot_bits))
            for block, row, column in map(self._locate, self._plan.vertices(iteration).tolist())
        ]
        records = np.array(bits, np.int64).reshape(-1, VERTEX_WORDS, self._word)
        return np.asarray(records @ (1 << np.arange(self._word))).T

    def execute(self, stream: Stream, order: Column | Integers) -> None:
        jobs, transfers = stream.jobs(), stream.transfers()
        carried = {
            first + k: v for first, each in stream.carried for k, v in enumerate(each.tolist())
        }
        decoded = np.stack(MemoryInstruction.decode(transfers), axis=1).tolist()
        stops = np.cumsum(jobs.transfers)
        for job in order.tolist():
            if jobs.routine[job] >= 0:
                block = self._blocks[int(jobs.block[job])]
                for in_columns, gates, lines in self._operations(jobs.routine[job]):
                    (block.in_columns if in_columns else block.in_rows)(gates, lines)
            for at in range(stops[job] - jobs.transfers[job], stops[job]):
                self._transfer(MemoryInstruction(*decoded[at]), jobs.rows[job], carried.get(at))

    def _transfer(self, instruction: MemoryInstruction, rows: int, value: int | None) -> None:
        source, source_row, source_column = self._locate(instruction.source)
        target, target_row, target_column = self._locate(instruction.target)
        match instruction.access:
            case Access.READ:  # The addresses that the list holds were compiled into the fetches.
                return
            case Access.OPEN:
                self._nodes[target] = TreeRegisters()
                return
            case Access.SPLIT:
                if not self._nodes[source].full:
                    raise RuntimeError(f"block {source} is told to split, and is not full")
                self._nodes[source].valid = False
                return
            case Access.INSERT:
                node = self._nodes[target]
                if not node.valid or node.count == self._plan.chip.rows:
                    raise RuntimeError(f"block {target} can take no more vertices")
                target_row, node.count = node.count, node.count + 1
                node.full = node.count >= self._capacity
            case Access.MOVE if source in self._nodes and source_column == 0:
                if not self._nodes[source].valid or self._nodes[source].count < source_row + rows:
                    raise RuntimeError(f"block {source} is not a valid node with {rows} more rows")
        columns = range(source_column, source_column + instruction.words * self._word)
        for row in range(rows):
            bits = self._blocks[source].read(source_row + row, columns)
            if value is not None:
                bits[-self._word :] = value >> np.arange(self._word) & 1
            self._blocks[target].write(target_row + row, target_column, bits)
