"""What the controllers make of instructions: which path each job takes, and for how long.

The chip's controller sends a job to its tile, and takes it over the link if it crosses tiles. A
tile's controller passes it to a block, or through the switches. Each holds back like instructions
and issues them together: a block's as one vector operation, and moves from one row as one read.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simulator.pim.chip import LINK_BITS
from simulator.pim.gates import crossbar
from simulator.pim.gates.opcodes import InstructionSet
from simulator.pim.machine.floorplan import HOST, Floorplan
from simulator.pim.machine.isa import (
    LINES,
    NEXT_LINE,
    Access,
    MemoryInstruction,
    PimInstruction,
    Words,
)
from simulator.pim.machine.library import Library
from simulator.pim.machine.stream import Column, Jobs
from simulator.pim.storage import Integers

Floats = NDArray[np.float64]

NO_PATH, LINK = -1, 0
"""After the link come each tile's switches, and then each block."""


class VectorOperation(NamedTuple):
    in_columns: bool
    gates: crossbar.Gates
    lines: range


def _gates(instruction: PimInstruction, of: InstructionSet) -> crossbar.Gates:
    """In a column, an instruction is one gate between rows."""
    if instruction.in_columns:
        return np.array([[instruction.out, instruction.a, instruction.a]], np.int32)
    return of.gates(instruction.operation)


def batched(words: Words, of: InstructionSet) -> Iterator[VectorOperation]:
    """A block's controller adds a line for each like instruction, and issues at an unlike one."""
    firsts = np.flatnonzero(np.append(True, np.diff(words) != NEXT_LINE))
    fields = zip(*PimInstruction.decode(words[firsts]), strict=True)
    for count, values in zip(np.diff(firsts, append=len(words)), fields, strict=True):
        first = PimInstruction(*values)
        line = int(first.address) % LINES
        yield VectorOperation(bool(first.in_columns), _gates(first, of), range(line, line + count))


class Issued(NamedTuple):
    """For each job."""

    path: Column
    seconds: Floats
    joules: Floats
    instructions: Integers
    """Counting one for each row, as if there were no masks."""
    delivered: Integers


class Controllers:
    def __init__(self, plan: Floorplan, library: Library) -> None:
        self._plan = plan
        fields = zip(*PimInstruction.decode(library.words), strict=True)
        counted = plan.chip.count_initialisation
        each = [
            1 + counted
            if word.in_columns
            else plan.steps.instructions.cycles(word.operation, counted)
            for word in map(PimInstruction._make, fields)
        ]
        in_rows = PimInstruction.decode(library.words).in_columns == 0
        before = np.cumsum([0, *each])
        first, stop, first_line, stop_line = library.runs.T
        cycles, lines = before[stop] - before[first], stop_line - first_line
        masks = in_rows[first]  # Copies between rows always drive the same columns.
        self.cycles, self._gates, self._instructions, self._delivered = (
            np.add.reduceat(by_run, library.bounds[:-1])
            for by_run in (cycles, cycles * lines, (stop - first) * lines, stop - first + masks)
        )
        """For each routine."""

    def issue(self, jobs: Jobs, transfers: Words) -> Issued:
        chip, count = self._plan.chip.prices, len(jobs.stage)
        instructions = jobs.transfers.astype(np.int64) * jobs.rows
        paths = np.full(count, NO_PATH, np.int32)
        issued = Issued(
            paths, np.zeros(count), np.zeros(count), instructions, jobs.transfers.astype(np.int64)
        )
        computing = np.flatnonzero(jobs.routine >= 0)
        routine = jobs.routine[computing]
        issued.path[computing] = 1 + self._plan.tiles + jobs.block[computing]
        issued.seconds[computing] = self.cycles[routine] * chip.gate_s
        issued.joules[computing] = self._gates[routine] * chip.gate_j
        issued.instructions[computing] = self._instructions[routine]
        issued.delivered[computing] = self._delivered[routine]

        moving = np.flatnonzero(jobs.transfers)
        path, seconds, joules = self._route(jobs.transfers[moving], transfers)
        issued.path[moving] = path
        issued.seconds[moving] = seconds * jobs.rows[moving]
        issued.joules[moving] = joules * jobs.rows[moving]
        issued.seconds[:] += issued.delivered * chip.instruction_s * (issued.path != NO_PATH)
        issued.joules[:] += issued.delivered * chip.instruction_j
        return issued

    def _route(self, counts: Column, words: Words) -> tuple[Integers, Floats, Floats]:
        """The path, seconds and joules of one row of each job."""
        plan, chip = self._plan, self._plan.chip.prices
        firsts, decoded = np.cumsum(counts) - counts, MemoryInstruction.decode(words)
        access, source_block = decoded.access[firsts], plan.block_of(decoded.source[firsts])
        source = plan.tile_of[source_block]
        targets = plan.tile_of[plan.block_of(decoded.target)]
        lowest, highest = (
            extreme.reduceat(targets, firsts) for extreme in (np.minimum, np.maximum)
        )

        carries = (access != Access.OPEN) & (access != Access.SPLIT)
        trips = (source == HOST) | (lowest == HOST) | (access == Access.SPLIT)
        crosses = ~trips & ((lowest != source) | (highest != source))
        crossings = crosses * self._crossings(decoded, firsts)
        # A host that reads the full bit holds a link for every insert. It reads the bit after each
        # arrival, and not after a split's own moves, which cannot overfill a node.
        watched = plan.chip.count_full_bit & (access == Access.INSERT)
        polls = watched & ~np.isin(source_block, plan.tree_blocks)
        host_trips = trips.astype(np.int64) + polls
        reads = carries & (source != HOST)
        writes = counts * (carries & (access != Access.READ) & (lowest != HOST))
        # The blocks of one tile are written in turn, and a broadcast's tiles all at once.
        turns = np.where(lowest == highest, writes, 1)
        seconds = reads * chip.read_s + turns * chip.write_s
        seconds += crossings * chip.link_s + host_trips * chip.host_round_trip_s
        joules = reads * chip.read_j + writes * chip.write_j
        joules += crossings * chip.link_j + host_trips * chip.host_round_trip_j
        path = np.where(trips | crosses | watched, LINK, 1 + source)
        return np.where(access == Access.OPEN, NO_PATH, path), seconds, joules

    def _crossings(self, decoded: MemoryInstruction, firsts: Integers) -> Integers:
        """For each job. A vertex crosses once, however many blocks it then goes to."""
        chip, steps = self._plan.chip, self._plan.steps
        if not chip.count_link_bits:
            return np.ones(len(firsts), np.int64)
        distinct = np.diff(decoded.source, prepend=-1) != 0
        distinct[firsts] = True
        vertex = chip.crossings(steps.vertex_words * steps.instructions.word)
        access, piece_bits = decoded.access[firsts], decoded.words[firsts] * steps.instructions.word
        each = np.select(
            [access == Access.READ, access == Access.SHARE],
            [chip.crossings(chip.columns), -(-piece_bits // LINK_BITS)],
            vertex,
        )
        return np.asarray(each * np.add.reduceat(distinct, firsts, dtype=np.int64))
