"""A table that has been read: its cells, as text or as numbers."""

import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pimdse_base.errors import InputError
from pimdse_base.numbers import is_missing, is_number, proven_marks, to_number
from pimdse_base.schema import suggestion
from pimdse_base.table_shape import folded


@dataclass(frozen=True, eq=False)
class Table:
    """Cells as trimmed text. A column is given by its position or its name.

    Without a header the columns are named `1`, `2` and so on. `header_is_guess` says that nothing
    in the file tells whether its first row is a header; it was then taken for one.
    """

    source: str
    names: tuple[str, ...]
    has_header: bool
    header_is_guess: bool
    comments: tuple[str, ...]
    _columns: Sequence[list[str]] = field(repr=False)
    _lines: Sequence[int] = field(repr=False)
    _decimal: str | None
    delimiter: str = ""
    paths: tuple[str, ...] = ()
    """Of nested records: each column's whole key, such as `config.lanes` for `lanes`."""
    _unit: str = "line"

    def __len__(self) -> int:
        return len(self._lines)

    def line(self, row: int) -> int:
        return self._lines[row]

    def place(self, row: int) -> str:
        return f"{self.source}, {self._unit} {self._lines[row]}"

    def row(self, row: int) -> list[str]:
        return [cells[row] for cells in self._columns]

    def keeping(self, rows: Sequence[int]) -> "Table":
        """Copy only these rows, each still with its place in the file."""
        columns = [[cells[row] for row in rows] for cells in self._columns]
        return replace(self, _columns=columns, _lines=[self._lines[row] for row in rows])

    def without(self, column: int, words: Collection[str]) -> "Table":
        """Copy the table, with empty cells where the column has one of these words."""
        columns = list(self._columns)
        columns[column] = ["" if cell in words else cell for cell in columns[column]]
        return replace(self, _columns=columns)

    def find(self, name: str) -> int:
        """Find a column's position. Letter case and spacing count only to tell two apart."""
        for key in (str, str.casefold, folded):
            wanted = key(unicodedata.normalize("NFC", name.strip()))
            found = [i for i, known in enumerate(self.names) if key(known) == wanted]
            if len(found) > 1:
                raise InputError(self.source, f"two columns are named {name!r}", "Rename one")
            if found:
                return found[0]
        if name in self.paths:
            return self.paths.index(name)
        remedy = suggestion(name, filter(None, self.names))
        if not self.has_header:
            remedy = "The first row looks like data; add a header row, or give --header"
        raise InputError(self.source, f"there is no column {name!r}", remedy)

    def text(self, column: int | str) -> list[str]:
        return list(self._columns[self._position(column)])

    def is_numeric(self, column: int | str) -> bool:
        """Whether the column has a number, and nothing but numbers and missing values."""
        cells = [c for c in set(self._columns[self._position(column)]) if not is_missing(c)]
        return bool(cells) and all(map(is_number, cells))

    def numbers(self, column: int | str) -> NDArray[np.float64]:
        """Read a column as numbers, with NaN for an empty cell, `NaN`, `NA` and `N/A`."""
        position = self._position(column)
        cells = self._columns[position]
        distinct = dict.fromkeys(cells)
        decimal = self._decimal or self._decimal_of(position, distinct)
        values = {cell: to_number(cell, decimal) for cell in distinct}
        for cell, value in values.items():
            if value is None:
                cause = f"{cell[:60]!r} in column {self.names[position]!r} is not a number"
                remedy = "Write a plain number without a unit, or leave the cell empty"
                if is_number(cell):
                    cause += f" with {decimal!r} as the decimal mark"
                    remedy = "Use one decimal mark throughout"
                raise InputError(self.place(cells.index(cell)), cause, remedy)
        return np.array([values[cell] for cell in cells], np.float64)

    def _position(self, column: int | str) -> int:
        return self.find(column) if isinstance(column, str) else column

    def _decimal_of(self, position: int, distinct: Collection[str]) -> str:
        """Tell a column's decimal mark from its own cells, or else from the other columns."""
        if marks := proven_marks(distinct):
            return marks[0]
        unclear = next((c for c in distinct if ("," in c or "." in c) and is_number(c)), None)
        if unclear is None:
            return "."
        if "." in unclear and "," not in self._marks:
            return "."
        if "," in unclear and len(self._marks) == 1:
            return next(iter(self._marks))
        raise InputError(
            self.place(self._columns[position].index(unclear)),
            f"{unclear!r} may have a decimal mark or a thousands separator",
            "Name the decimal mark with --decimal . or --decimal ,",
        )

    @cached_property
    def _marks(self) -> set[str]:
        numeric = (cells for i, cells in enumerate(self._columns) if self.is_numeric(i))
        return {mark for cells in numeric for mark in proven_marks(set(cells))}
