"""The two kinds of 64-bit instruction, after the paper's Fig. 6.

| Kind   | 63 | Fields, from the top                                              |
|--------|----|-------------------------------------------------------------------|
| PIM    | 1  | column flag 1, opcode 6, address 26, offsets a 10, b 10 and out 10 |
| memory | 0  | opcode 4, source 27, target 27, words less one 5                  |

A PIM address is a line (a row, or with the flag a column) of a block. A memory address is a slot of
a row, which holds one vertex. Every field takes a number or an array of them.
"""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simulator.pim.gates.opcodes import InstructionSet, Op, Operation

Words = NDArray[np.uint64]

LINES = 1024
"""Addresses that each block takes up, however few rows it has."""
MEMORY_ADDRESSES = 1 << 27
NEXT_LINE = np.uint64(1 << 30)
"""The difference between like PIM instructions for neighbouring lines."""

_PIM_WIDTHS = 1, 1, 6, 26, 10, 10, 10
_MEMORY_WIDTHS = 1, 4, 27, 27, 5


class Access(IntEnum):
    READ = 0
    """Take a row of an edge list to the target block's controller."""
    MOVE = 1
    OPEN = 2
    """Make the target block an empty, valid tree node."""
    INSERT = 3
    """Step I1: move a vertex to the target node's next free row, and return whether it is full."""
    SPLIT = 4
    """Step I2: the host marks the source node invalid, and then inserts its vertices anew."""
    SHARE = 5
    """Move neighbouring vertices of a row from one copy of the values to another."""


class PimInstruction(NamedTuple):
    in_columns: Any
    op: Any
    address: Any
    a: Any
    b: Any
    out: Any

    def encode(self) -> Words:
        return _pack((1, *self), _PIM_WIDTHS)

    @classmethod
    def decode(cls, words: Words) -> "PimInstruction":
        return cls(*_unpack(words, _PIM_WIDTHS, kind=1))

    @property
    def operation(self) -> Operation:
        return Operation(Op(int(self.op)), int(self.a), int(self.b), int(self.out))


class MemoryInstruction(NamedTuple):
    access: Any
    source: Any
    target: Any
    words: Any

    def encode(self) -> Words:
        return _pack((0, self.access, self.source, self.target, self.words - 1), _MEMORY_WIDTHS)

    @classmethod
    def decode(cls, words: Words) -> "MemoryInstruction":
        access, source, target, more = _unpack(words, _MEMORY_WIDTHS, kind=0)
        return cls(access, source, target, more + 1)


def _pack(fields: tuple[Any, ...], widths: tuple[int, ...]) -> Words:
    words = np.zeros((), np.int64)
    for field, width in zip(fields, widths, strict=True):
        values = np.asarray(field, np.int64)
        if (values >> width).any():
            raise ValueError(f"a field of {width} bits cannot hold {values.max()}")
        words = words << width | values
    return words.astype(np.uint64)


def _unpack(words: Words, widths: tuple[int, ...], kind: int) -> list[Any]:
    signed, fields, below = np.asarray(words).astype(np.int64), [], 64
    for width in widths:
        below -= width
        fields.append(signed >> below & (1 << width) - 1)
    if (fields[0] != kind).any():
        raise ValueError("an instruction is of the other kind")
    return fields[1:]


def disassemble(word: int, instructions: InstructionSet, slots_per_row: int = 8) -> str:
    """Such as `SUB b3 r0: c284 <- c480, c512`, for block 3, row 0 and three columns."""
    words = np.array(word, np.uint64)
    if word >> 63:
        pim = PimInstruction.decode(words)
        operation, (block, line) = pim.operation, divmod(int(pim.address), LINES)
        form, (along, across) = instructions.forms[operation.op], "cr" if pim.in_columns else "rc"
        sources = [f"{across}{at}" for at, bits in ((pim.a, form.a), (pim.b, form.b)) if bits]
        sources += [f"#{instructions.immediate(operation)}"] if form.immediate else []
        place = f"b{block} {along}{line}"
        return f"{operation.op.name} {place}: {across}{pim.out} <- {', '.join(sources)}"

    def slot(address: int) -> str:
        line, within = divmod(address, slots_per_row)
        return f"b{line // LINES} r{line % LINES} s{within}"

    access, source, target, size = map(int, MemoryInstruction.decode(words))
    if access in (Access.OPEN, Access.SPLIT):
        return f"{Access(access).name} b{source // slots_per_row // LINES}"
    return f"{Access(access).name} {slot(target)} <- {slot(source)}, {size} words"
