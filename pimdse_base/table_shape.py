"""Work out from its first rows how a table is laid out: the delimiter, the title, the header."""

import csv
import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from pimdse_base.numbers import is_missing, is_number

SPACE = " "
_DELIMITERS = "\t;,|"  # A comma is often part of a cell, so it yields to the first two.
_WORD = re.compile(r'"([^"]*)"(?!\S)|(\S+)')
_MAX_TITLE_ROWS = 30

Rows = Sequence[Sequence[str]]


def folded(name: str) -> str:
    """Strip a column's name of letter case and spacing."""
    return re.sub(r"[\s_-]+", "", name.casefold())


def split_line(line: str, delimiter: str) -> list[str]:
    if delimiter == SPACE:
        return [a or b for a, b in _WORD.findall(line)] if '"' in line else line.split()
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:  # Reading the rows reports it, with its line.
        return [line]


def find_delimiter(lines: Sequence[str]) -> str:
    """Choose the delimiter that splits the lines most evenly.

    `lines` are the first that are neither blank nor comments. SPACE is any run of blanks.
    """
    best, best_score = SPACE, (0, 0)
    for delimiter in _DELIMITERS:
        widths = [len(split_line(line.strip(" "), delimiter)) for line in lines]
        split = [width for width in widths if width > 1]
        if len(split) * 2 > len(lines) or (len(split) > 1 and widths[-len(split) :] == split):
            score = (Counter(split).most_common(1)[0][1], len(split))
            # Odd rows must not hand a tab- or semicolon-separated file to its decimal commas.
            if score > best_score and (best == SPACE or score[1] >= best_score[1]):
                best, best_score = delimiter, score
    if best == SPACE:
        return best
    words = [line.split() for line in lines]
    firsts = [split_line(line, best)[0].split() for line in lines]
    if best == "\t" and all(len(row) > 1 and all(map(is_number, row)) for row in words):
        return SPACE if any(len(first) > 1 for first in firsts) else best
    # The mark belongs to a third column: `1 2 0,5`, or NetworkX's `a b {'x': 1, 'y': 2}`.
    inside = sum(
        len(first) > 2 and (all(map(is_number, first)) or first[2].startswith("{"))
        for first in firsts
    )
    return SPACE if inside * 2 > len(lines) else best


@dataclass(frozen=True)
class Top:
    """How many rows of title a table has, and whether a header follows: None if nothing tells."""

    title: int
    header: bool | None


def find_top(rows: Rows, expected: Collection[str]) -> Top:
    """Find the title and the header. `expected` are names that the header probably has."""
    wanted = set(map(folded, expected))
    for i, row in enumerate(rows[:_MAX_TITLE_ROWS]):
        if _is_numbers(row):
            break
        found = len(wanted.intersection(map(folded, row)))
        if (
            wanted
            and found >= min(2, len(wanted))
            and _count_filled(row) >= min(2, _count_filled(rows[-1]))
        ):
            # Among rows of text just like it, `node1,node2` is as likely to be one more row.
            follows_similar_rows = any(
                _count_filled(other) == _count_filled(row) for other in rows[:i]
            )
            if not follows_similar_rows or _is_numbers(rows[-1]):
                return Top(i, True)

    lower = rows[len(rows) // 2 :]
    width = Counter(map(_count_filled, lower)).most_common(1)[0][0]
    numeric = [i for i in range(max(map(len, lower))) if _mostly_numbers(lower, i)]
    title = 0
    while (
        title < min(len(rows) - 1, _MAX_TITLE_ROWS)
        and _count_filled(rows[title]) == 1 < width
        and not _is_numbers(rows[title])
    ):
        title += 1
    if _is_default_header(rows[title], lower):
        return Top(title, True)
    if not numeric:
        return Top(title, None)

    data = next(i for i in range(title, len(rows)) if _is_data(rows[i], numeric, width))
    if data == title:
        return Top(title, False)
    length = len(rows[data])
    above = rows[title : data - 1]
    if data - title > _MAX_TITLE_ROWS or any(
        _count_filled(row) == len(row) == length for row in above
    ):
        return Top(title, None)  # Several full rows of text: labels rather than a title.
    if _count_filled(rows[data - 1]) > max(map(len, rows[data:])) and not any(
        map(is_missing, rows[-1])
    ):
        return Top(data - 1, None)
    return Top(data - 1, True)


def _count_filled(row: Sequence[str]) -> int:
    return sum(map(bool, row))


def _is_numbers(row: Sequence[str]) -> bool:
    return all(is_number(cell) for cell in row if cell)


def _mostly_numbers(rows: Rows, column: int) -> bool:
    cells = [row[column] for row in rows if column < len(row) and not is_missing(row[column])]
    return len(cells) * 4 >= len(rows) and sum(map(is_number, cells)) > 0.8 * len(cells)


def _is_data(row: Sequence[str], numeric: Sequence[int], width: int) -> bool:
    """Whether a row holds data.

    A number under a numeric column marks data, unless the row is `key,value` above a table.
    """
    if _is_numbers(row):
        return True
    cells = [row[i] for i in numeric if i < len(row) and row[i]]
    if _count_filled(row) <= 2 < width - 1 and not all(map(is_number, cells)):
        return False
    numbers = sum(map(is_number, cells))
    return numbers > 0 and (numbers * 2 >= len(cells) or is_number(row[0]))


def _is_default_header(row: Sequence[str], lower: Rows) -> bool:
    """Whether the row is pandas' header for nameless columns: 0, 1, 2, after a nameless index."""
    names = list(row[1:] if not row[0] else row)
    if len(names) < 2 or names != [str(i) for i in range(len(names))]:
        return False
    return not row[0] or all(is_number(r[0]) and not r[0].lstrip("-").isdigit() for r in lower)
