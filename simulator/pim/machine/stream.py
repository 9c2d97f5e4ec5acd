"""An iteration's instructions, in jobs that wait for one another through barriers.

A barrier opens when every job that signals it has ended. A job is a routine of the library for one
block, or like memory instructions that share a read, or nothing but a link between two barriers.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simulator.pim.machine.isa import Access, MemoryInstruction, Words
from simulator.pim.storage import Integers

A, B, C, D, E, F, G = range(7)

_TURNS = 1 << 16

Column = NDArray[np.int32]


class Jobs(NamedTuple):
    stage: Column
    after: Column
    signals: Column
    routine: Column
    """-1 unless the job is one."""
    block: Column
    transfers: Column
    """How many of the stream's memory instructions are this job's. They come in the jobs' order."""
    rows: Column
    """The memory instructions repeat for this many successive rows."""
    turn: Column
    """Of two transfers that could start, the one with the lower turn does."""


def ranges(counts: Integers) -> tuple[Integers, Integers]:
    """For all pairs (i, j) with j below `counts[i]`: the values of i, and those of j."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]


def stretches(*keys: Integers) -> tuple[Integers, Integers]:
    """Where each stretch of equal keys begins, and how long it is."""
    changed = np.logical_or.reduce([np.diff(key, prepend=-1) != 0 for key in keys])
    firsts = np.flatnonzero(changed)
    return firsts, np.diff(firsts, append=len(changed))


def turns(*keys: Integers) -> Integers:
    """Turns that take all stretches of equal keys along together, so that they end together."""
    sizes = stretches(*keys)[1]
    stretch, within = ranges(sizes)
    return np.asarray((2 * within + 1) * _TURNS // (2 * sizes[stretch]))


class Stream:
    """Each method adds many jobs at once, and takes a number or an array for each argument."""

    def __init__(self, take_turns: bool = False) -> None:
        """Without `take_turns`, transfers are served as they arrive."""
        self.barriers, self._take_turns = 0, take_turns
        self.carried: list[tuple[int, Integers]] = []
        """The place of a first memory instruction, and the values from it on."""
        self._jobs: list[list[NDArray[np.generic]]] = []
        self._transfers: list[Words] = []

    def new_barriers(self, count: int) -> Integers:
        self.barriers += count
        return np.arange(self.barriers - count, self.barriers)

    def _add(self, *columns: ArrayLike) -> None:
        self._jobs.append([column.ravel() for column in np.broadcast_arrays(*columns)])

    def link(self, after: ArrayLike, signals: ArrayLike) -> None:
        self._add(0, after, signals, -1, 0, 0, 0, 0)

    def run(
        self,
        stage: ArrayLike,
        barriers: tuple[ArrayLike, ArrayLike],
        block: ArrayLike,
        routine: ArrayLike,
    ) -> None:
        self._add(stage, *barriers, routine, block, 0, 0, 0)

    def transfer(
        self,
        stage: int,
        barriers: tuple[ArrayLike, ArrayLike],
        instructions: MemoryInstruction,
        counts: ArrayLike = 1,
        rows: ArrayLike = 1,
        turn: ArrayLike = 0,
    ) -> None:
        """The barriers, `counts`, `rows` and `turn` are for each job."""
        self._transfers.append(instructions.encode())
        self._add(stage, *barriers, -1, 0, counts, rows, turn if self._take_turns else 0)

    def copy(
        self,
        stage: int,
        barriers: tuple[ArrayLike, ArrayLike],
        source: Integers,
        target: Integers,
        words: int,
        counts: ArrayLike = 1,
        rows: ArrayLike = 1,
        turn: ArrayLike = 0,
    ) -> None:
        """A `transfer` of plain moves."""
        moves = MemoryInstruction(Access.MOVE, source, target, words)
        self.transfer(stage, barriers, moves, counts, rows, turn)

    def carry(self, values: Integers) -> None:
        """The controller puts one of these in the last word of each move that was just added."""
        self.carried.append((sum(map(len, self._transfers[:-1])), values))

    def jobs(self) -> Jobs:
        return Jobs(*(np.concatenate(c, dtype=np.int32) for c in zip(*self._jobs, strict=True)))

    def transfers(self) -> Words:
        return np.concatenate(self._transfers)
