"""Lay out a table within a width, without ever splitting a number or a name that could fit."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

from rich.cells import cell_len, chop_cells

_GAP = "  "
_NARROWEST_TEXT = 24


@dataclass(frozen=True)
class Column:
    title: str
    cells: Sequence[str]
    numeric: bool
    width: int = 0

    @property
    def natural_width(self) -> int:
        return _widest("\n".join([self.title, *self.cells]).splitlines())

    @property
    def least_width(self) -> int:
        """The width when the title and long texts wrap at their spaces."""
        cells = _widest("\n".join(self.cells).splitlines())
        if not self.numeric and cells > _NARROWEST_TEXT:
            cells = max(_NARROWEST_TEXT, _widest(" ".join(self.cells).split()))
        return max(cells, _widest(self.title.split()))


def table_lines(columns: Sequence[Column], width: int, rule: str) -> list[str]:
    """Lay out a table. Columns that do not fit go in a further one, which repeats the first.

    `rule` is the character that underlines the titles; without one, they are left out.
    """
    key, *others = columns
    key = replace(key, width=min(key.least_width, width // 2 if others else width))
    room = max(width - key.width - len(_GAP), 1)
    groups = [[key]]
    for column in others:
        column = replace(column, width=min(column.least_width, room))
        if len(groups[-1]) > 1 and _span([*groups[-1], column]) > width:
            groups.append([key])
        groups[-1].append(column)
    return [line for group in groups for line in ["", *_lines(_widened(group, width), rule)]][1:]


def _widest(texts: Sequence[str]) -> int:
    return max(map(cell_len, texts), default=0)


def _span(columns: Sequence[Column]) -> int:
    return sum(column.width for column in columns) + len(_GAP) * (len(columns) - 1)


def _widened(columns: list[Column], width: int) -> list[Column]:
    """Share out the spare room, first to the columns that need the least to stay on one line."""
    for i in sorted(range(len(columns)), key=lambda i: columns[i].natural_width - columns[i].width):
        most = columns[i].width + max(width - _span(columns), 0)
        columns[i] = replace(columns[i], width=min(columns[i].natural_width, most))
    return columns


def _wrapped(text: str, width: int) -> list[str]:
    if cell_len(text) <= width and "\n" not in text:
        return [text]
    width = max(width, 2)
    lines = (
        line
        for part in text.splitlines()
        for line in textwrap.wrap(part, width, break_on_hyphens=False)
    )
    return [piece for line in lines for piece in chop_cells(line, width)]


def _lines(columns: Sequence[Column], rule: str) -> list[str]:
    def row(texts: Sequence[str]) -> list[str]:
        wrapped = [_wrapped(text, c.width) for text, c in zip(texts, columns, strict=True)]
        return [
            _GAP.join(map(_padded, parts, columns)).rstrip()
            for parts in zip_longest(*wrapped, fillvalue="")
        ]

    head = [*row([column.title for column in columns]), rule * _span(columns)] if rule else []
    rows = zip(*(column.cells for column in columns), strict=True)
    return head + [line for texts in rows for line in row(texts)]


def _padded(text: str, column: Column) -> str:
    space = " " * (column.width - cell_len(text))
    return space + text if column.numeric else text + space
