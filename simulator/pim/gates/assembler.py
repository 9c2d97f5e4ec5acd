"""Chain operations on values, and find the values room in a row."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from simulator.pim.gates.opcodes import InstructionSet, Op, Operation, Routine


class RowFullError(Exception):
    """A routine needs more cells at once than a row has. `step` is where it ran out."""

    def __init__(self, step: int, place: str = "") -> None:
        self.step, self.place = step, place


@dataclass(eq=False)
class _Home:
    """The cells that one result is written to."""

    width: int
    column: int | None = None
    last_reads: dict[int, int] = field(default_factory=dict)
    """For each bit that is read, the last step that reads it."""


@dataclass(frozen=True)
class Value:
    home: _Home
    offset: int = 0

    def __rshift__(self, bits: int) -> "Value":
        """The same cells from a higher bit on, which takes no operation."""
        return Value(self.home, self.offset + bits)

    @property
    def column(self) -> int:
        assert self.home.column is not None, "the routine has not been assembled"
        return self.home.column + self.offset


class Assembler:
    """Values live from column `free` up to the programs' scratch cells, each until its last use."""

    def __init__(self, instructions: InstructionSet, free: int) -> None:
        self.instructions, self.word, self._free = instructions, instructions.word, free
        self._steps: list[tuple[Op, Value | int, Value | int, Value]] = []
        self._cuts = [0]

    def __len__(self) -> int:
        return len(self._steps)

    def at(self, column: int, width: int = 0) -> Value:
        """A value, of one word by default, whose place is agreed between routines."""
        return Value(_Home(width or self.word, column))

    def do(self, op: Op, a: Value | int, b: Value | int = 0, out: Value | None = None) -> Value:
        form = self.instructions.forms[op]
        out = out or Value(_Home(form.out))
        for value, bits in ((a, form.a), (b, form.b)):
            if isinstance(value, Value):
                read = range(value.offset, value.offset + bits)
                value.home.last_reads.update(dict.fromkeys(read, len(self._steps)))
        self._steps.append((op, a, b, out))
        return out

    def constant(self, number: int, out: Value | None = None) -> Value:
        out = out or Value(_Home(self.word))
        for op, high, low, shift in self.instructions.constant(number, 0):
            self.do(op, high, low, out >> shift)
        return out

    def sign(self, word: Value) -> Value:
        """The top bit in a cell of its own, so that it does not break up the room for words."""
        return self.do(Op.COPY_BIT, word >> self.word - 1)

    def quotient(self, divider: str, a: Value, b: Value, fraction_bits: int) -> Value:
        """a / b with this many fraction bits, which must fit a word."""
        if divider == "paper":
            return self.do(Op.DIV, a, b) >> self.word - fraction_bits
        return self.do(Op.DIV_NONRESTORING, self.do(Op.SHIFT_DOUBLE, a, fraction_bits), b)

    def end_stage(self) -> None:
        """End one routine and begin the next, which can use its values."""
        self._cuts.append(len(self._steps))

    def routines(self) -> list[Routine]:
        end, scratch = len(self._steps), self.instructions.scratch
        busy_until, needed_from = [-1] * scratch, [end + 1] * scratch
        for now, (_, *values, out) in enumerate(self._steps):
            for value in (*values, out):
                if isinstance(value, Value) and value.home.column is not None:
                    if value.home.column + value.home.width > scratch:
                        raise RowFullError(now)
                    for bit in range(value.home.width):
                        column = value.home.column + bit
                        if value is out:
                            needed_from[column] = min(needed_from[column], now)
                        until = value.home.last_reads.get(bit, -1)
                        busy_until[column] = max(busy_until[column], until)
        busy, needed = np.array(busy_until), np.array(needed_from)
        for now, (*_, out) in enumerate(self._steps):
            home = out.home
            if home.column is None:
                # Unread bits last one step, as the halves of a constant are set in turn.
                lives = [home.last_reads.get(bit, now + 1) for bit in range(home.width)]
                taken = ((busy >= now) | (needed <= max(lives))).tobytes()
                find = taken.rfind if home.width == 1 else taken.find
                home.column = find(bytes(home.width), self._free)
                if home.column < 0:
                    raise RowFullError(now)
                busy[home.column : home.column + home.width] = lives
        operations = [
            Operation(op, *(v.column if isinstance(v, Value) else v for v in values))
            for op, *values in self._steps
        ]
        return [tuple(operations[a:b]) for a, b in pairwise([*self._cuts, len(operations)])]
