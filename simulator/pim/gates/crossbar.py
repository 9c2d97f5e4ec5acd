"""A block of memristive cells that computes with NOR gates, bit for bit.

A gate's output cell is first set to 1, and falls to 0 if any input holds a 1. One cycle drives the
same gate in every selected row, or in every selected column.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pimdse_base.compiled import kernel

Gates = NDArray[np.int32]
"""One gate a row: its output line and two input lines, which are the same for a NOT."""

ZERO, ONE = -1, -2
"""In place of both inputs: write this constant, which needs no initialisation."""

Cells = NDArray[np.uint64]


@kernel
def _survey(gates: Gates) -> tuple[int, int]:
    """The highest line that they use, and how many of them are NORs."""
    highest = nors = 0
    for gate in range(len(gates)):
        highest = max(highest, gates[gate, 0], gates[gate, 1], gates[gate, 2])
        nors += gates[gate, 1] >= 0
    return highest, nors


@kernel
def _in_rows(cells: Cells, driven: NDArray[np.bool_], gates: Gates, first: int, stop: int) -> None:
    ones = ~np.uint64(0)
    low, high = first >> 6, (stop + 63) >> 6
    chosen = np.full(cells.shape[1], ones)
    chosen[low] &= ones << np.uint64(first & 63)
    chosen[high - 1] &= ones >> np.uint64(-stop & 63)
    for gate in range(len(gates)):
        out, a, b = gates[gate, 0], gates[gate, 1], gates[gate, 2]
        driven[out] = True
        if a >= 0:
            driven[a] = driven[b] = True
        for word in range(np.uint64(low), np.uint64(high)):
            if a >= 0:
                pulled = cells[a, word] | cells[b, word]
            else:
                pulled = ones if a == ZERO else np.uint64(0)
            cells[out, word] = (cells[out, word] | chosen[word]) & ~(pulled & chosen[word])


@kernel
def _in_columns(cells: Cells, gates: Gates, first: int, stop: int) -> None:
    one = np.uint64(1)
    for gate in range(len(gates)):
        out, a, b = gates[gate, 0], gates[gate, 1], gates[gate, 2]
        bit = one << np.uint64(out & 63)
        for column in range(first, stop):
            line = cells[column]
            if a >= 0:
                pulled = (line[a >> 6] >> np.uint64(a & 63)) | (line[b >> 6] >> np.uint64(b & 63))
            else:
                pulled = np.uint64(a == ZERO)
            line[out >> 6] = line[out >> 6] & ~bit if pulled & one else line[out >> 6] | bit


def cycles(gates: Gates, count_initialisation: bool) -> int:
    """One for each gate, and one more for each NOR if its initialisation counts."""
    return len(gates) + count_initialisation * int(np.count_nonzero(gates[:, 1] >= 0))


class Crossbar:
    """Each column is packed 64 rows to a machine word, so one operation drives 64 gates."""

    def __init__(self, rows: int, columns: int, count_initialisation: bool = False) -> None:
        self.rows, self.columns = rows, columns
        self.cycles = 0
        self.gates = 0
        """Cycles times the rows or columns that took part in each."""
        self._count_initialisation = count_initialisation
        self._cells = np.zeros((columns, -(-rows // 64)), np.uint64)
        self._driven = np.zeros(columns, bool)

    @property
    def cells(self) -> int:
        """The cells of a row that gates have read or written."""
        return int(self._driven.sum())

    def in_rows(self, gates: Gates, rows: range) -> None:
        """Run gates whose lines are columns, in all the given rows at once."""
        self._count(gates, self.columns, rows, self.rows)
        _in_rows(self._cells, self._driven, gates, rows.start, rows.stop)

    def in_columns(self, gates: Gates, columns: range) -> None:
        """Run gates whose lines are rows, in all the given columns at once."""
        self._count(gates, self.rows, columns, self.columns)
        self._driven[columns.start : columns.stop] = True
        _in_columns(self._cells, gates, columns.start, columns.stop)

    def _count(self, gates: Gates, lines: int, chosen: range, across: int) -> None:
        highest, nors = _survey(gates)
        if highest >= lines or not 0 <= chosen.start < chosen.stop <= across:
            raise IndexError(f"gates reach outside a block of {self.rows} by {self.columns} cells")
        taken = len(gates) + self._count_initialisation * nors
        self.cycles += taken
        self.gates += taken * len(chosen)

    def read(self, row: int, columns: range) -> NDArray[np.uint64]:
        """One bit for each column."""
        word, bit = divmod(row, 64)
        return self._cells[columns.start : columns.stop, word] >> np.uint64(bit) & np.uint64(1)

    def write(self, row: int, column: int, bits: NDArray[np.uint64]) -> None:
        word, bit = divmod(row, 64)
        line = self._cells[column : column + len(bits), word]
        line[:] = line & ~np.uint64(1 << bit) | bits << np.uint64(bit)

    def numbers(self, columns: range) -> NDArray[np.uint64]:
        """What each row holds in up to 64 columns, lowest bit first."""
        packed = self._cells[columns.start : columns.stop].astype("<u8").view(np.uint8)
        bits = np.unpackbits(packed, axis=1, count=self.rows, bitorder="little")
        shifts = np.arange(len(columns), dtype=np.uint64)[:, None]
        return np.asarray(np.bitwise_or.reduce(bits << shifts))

    def fill(self, columns: range, numbers: ArrayLike) -> None:
        """The reverse of `numbers`. Negative numbers go in as two's complement."""
        values = np.zeros(self._cells.shape[1] * 64, np.uint64)
        values[: self.rows] = np.asarray(numbers).astype(np.uint64)
        for bit, column in enumerate(columns):
            bits = (values >> np.uint64(bit) & np.uint64(1)).astype(np.uint8)
            self._cells[column] = np.packbits(bits, bitorder="little").view("<u8")
