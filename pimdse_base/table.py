"""The one reader of tables: results, points and edge lists, as any program or person saves them."""

import io
import itertools
import os
import re
import unicodedata
from array import array
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from typing import Literal

from pydantic import Field, field_validator

from pimdse_base.errors import InputError, log
from pimdse_base.numbers import is_number
from pimdse_base.schema import Section
from pimdse_base.size_limits import check_cell_count, check_row_lengths, reporting_lack_of_memory
from pimdse_base.table_cells import Table
from pimdse_base.table_documents import is_workbook, read_parquet, read_sheet
from pimdse_base.table_records import RECORDS, parse_records
from pimdse_base.table_rows import COMMENT, RowReader
from pimdse_base.table_shape import SPACE, find_delimiter, find_top, folded, split_line
from pimdse_base.table_stacks import count_shared_names, second_table, without_repeated_headers
from pimdse_base.text import decode, first_lines, read_bytes

__all__ = ["Table", "TableOptions", "parse_table", "read_table"]

_SAMPLE_ROWS = 200
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": SPACE, "comma": ",", "semicolon": ";"}
_EXCEL_HINT = re.compile(r'"?sep=(.)"?[,;\t ]*\n', re.IGNORECASE)
_EXPORT_GUARD = re.compile(r"'(?='*\s*[=+\-@])")
_QUOTED_CELL = re.compile(r'(?m)(?:^|(?<=[,;|\t])) *+"(?:[^"]++|"")*+"(?= *(?:[,;|\t]|$))')


class TableOptions(Section):
    """Settles what a file leaves open. None means: tell it from the file."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    header: bool | None = None
    comments: bool | None = None
    skip_lines: int = Field(0, ge=0)
    last_line: int | None = Field(None, ge=1)
    sheet: str | None = None

    @field_validator("delimiter")
    @classmethod
    def _one_character(cls, value: str | None) -> str | None:
        if value is not None:
            value = _DELIMITER_NAMES.get(value.lower(), value)
            if len(value) != 1 or value in '"\r\n':
                raise ValueError("Give one character, or tab or space")
        return value


def read_table(
    path: str | os.PathLike[str],
    options: TableOptions = TableOptions(),  # noqa: B008 (frozen)
    expected: Collection[str] = (),
) -> Table:
    """Read a table of text, records, xlsx or Parquet.

    `expected` are column names that help to find the header under a title.
    """
    with reporting_lack_of_memory(path):
        return _parse_file(read_bytes(Path(path)), str(path), options, expected)


def _parse_file(
    content: bytes, source: str, options: TableOptions, expected: Collection[str]
) -> Table:
    if content.startswith(b"PAR1") and b"\0" in content:
        return read_parquet(content, source)
    if is_workbook(content):
        text, source = read_sheet(content, source, options.sheet, expected)
        settled = {"delimiter": ",", "comments": options.comments is not False}
        return parse_table(text, source, options.model_copy(update=settled), expected)
    text = decode(content, source, options.encoding)
    if RECORDS.match(text):
        return parse_records(first_lines(text, options.last_line), source)
    return parse_table(text, source, options, expected)


def parse_table(
    text: str, source: str, options: TableOptions, expected: Collection[str] = ()
) -> Table:
    """Read delimited text, and work out whatever the `options` leave open."""
    text = first_lines(text, options.last_line)
    check_row_lengths(text, source)
    if not text.isascii():
        text = unicodedata.normalize("NFC", text)
    skip, delimiter = options.skip_lines, options.delimiter
    if hint := _EXCEL_HINT.match(text):
        skip, delimiter = max(skip, 1), delimiter or hint[1].replace('"', ",")
    delimiter = delimiter or find_delimiter(_first_lines(text, skip, options.comments))
    if delimiter != SPACE:
        check_cell_count(text.count(delimiter), source)
    reader = RowReader(text, source, delimiter, skip, options.comments is not False)
    rows = iter(reader)
    sample = list(itertools.islice(rows, _SAMPLE_ROWS))
    if not sample:
        cause = "the file has no rows, only comments" if reader.comments else "the file is empty"
        remedy = "If its rows start with # or %, give --no-comments"
        raise InputError(source, cause, remedy if reader.comments else "Check that it was saved")

    top = find_top([cells for _, cells in sample], expected)
    # With --header or --no-header, only a row that cannot belong to the table is a title.
    title = top.title
    if options.header is False:
        title = next((i for i in range(title) if sum(map(bool, sample[i][1])) > 1), title)
    if title:
        log.info("%s: took what is above line %d for a title.", source, sample[title][0])
    sample = sample[title:]
    has_header = top.header is not False if options.header is None else options.header
    names: Sequence[str] = ()
    header_line = 0
    if options.header is not False and top.header is not True:
        header_line, names = _commented_header(reader.comments, sample[0], delimiter, expected)
        if names and top.header is None and not _mentions(names, expected):
            header_line, names = 0, ()
    guess = options.header is None and top.header is None and not names
    if has_header and not names:
        header_line, names = sample.pop(0)
        if sample and all(len(row) == len(names) + 1 and row[-1] for _, row in sample):
            names = _with_row_names(names, sample, f"{source}, line {sample[0][0]}")

    columns, lines = _columns(itertools.chain(sample, rows), names, source, delimiter)
    if options.comments is None and columns:
        _check_comments(reader.comments, header_line, columns, source, delimiter)
    names = [*names, *[""] * (len(columns) - len(names))] if names else ()
    while len(columns) > 1 and not any(columns[-1]) and not (names and names[len(columns) - 1]):
        columns.pop()
    if list(names[:2]) == ["design", "generation"]:
        # Only in our own exports is a leading apostrophe known to be the guard against formulas.
        names, *columns = ([_unguarded(cell) for cell in cells] for cells in (names, *columns))
    elif "Run ID" in names:  # MLflow guards negative numbers in the same way.
        columns = [[_unguarded(c) if is_number(c[1:]) else c for c in cells] for cells in columns]
    table = Table(
        source,
        names=tuple(names[: len(columns)] or (str(i + 1) for i in range(len(columns)))),
        has_header=bool(names),
        header_is_guess=guess,
        comments=tuple(comment for _, comment in reader.comments),
        _columns=columns,
        _lines=lines,
        _decimal=options.decimal,
        delimiter=delimiter,
    )
    return without_repeated_headers(table, title > 0)


def _unguarded(cell: str) -> str:
    """Remove the apostrophe that keeps a spreadsheet from running a cell as a formula."""
    return cell[1:] if _EXPORT_GUARD.match(cell) else cell


def _first_lines(text: str, skip: int, comments: bool | None) -> list[str]:
    """List the first rows that are neither blank nor comments, each as one line."""
    start = text[: 1 << 22].split("\n", min(skip, len(text)))[-1]
    if '"' in start:
        start = _QUOTED_CELL.sub(lambda cell: cell[0].replace("\n", " "), start)
    lines = io.StringIO(start)
    kept = (
        line.rstrip("\n")
        for line in lines
        if line.strip() and (comments is False or not COMMENT.match(line))
    )
    return list(itertools.islice(kept, _SAMPLE_ROWS))


def _mentions(names: Sequence[str], expected: Collection[str]) -> bool:
    return bool(set(map(folded, names)) & set(map(folded, expected)))


def _commented_header(
    comments: Sequence[tuple[int, str]],
    first: tuple[int, list[str]],
    delimiter: str,
    expected: Collection[str],
) -> tuple[int, Sequence[str]]:
    """Find a header in the last comment above the data, where NumPy and SNAP write it."""
    for line, comment in comments:
        if line == first[0] - 1:
            names = [name.strip() for name in split_line(comment.lstrip("#%/ \t"), delimiter)]
            fits = len(names) == len(first[1]) and not any(map(is_number, names))
            # Any remark of the right length would fit a table that is separated by blanks.
            if fits and (delimiter != SPACE or _mentions(names, expected)):
                return line, names
    return 0, ()


def _with_row_names(
    names: Sequence[str], sample: Sequence[tuple[int, list[str]]], place: str
) -> list[str]:
    """Add a nameless column for the row numbers, which R leaves out of the header."""
    if [row[0] for _, row in sample] != [str(i + 1) for i in range(len(sample))]:
        cause = f"the rows have {len(names) + 1} cells, but the header has {len(names)}"
        raise InputError(place, cause, "Name every column, and quote cells that hold a delimiter")
    return ["", *names]


def _columns(
    rows: Iterable[tuple[int, list[str]]], names: Sequence[str], source: str, delimiter: str
) -> tuple[list[list[str]], Sequence[int]]:
    """Turn rows into columns, and list each row's line.

    Short rows are filled with empty cells. Only a table without a header can grow wider.
    """
    width = len(names)
    flat: list[str] = []
    lines = array("q")
    shared: dict[str, str] = {}  # An edge list repeats few labels many times; keep each once.
    for line, cells in rows:
        if len(cells) != width:
            while cells and not cells[-1] and len(cells) > width:
                cells.pop()
            if names and len(cells) > width:
                if lines and count_shared_names(cells, names):
                    raise second_table(source, line, lines[-1])
                cause = f"this row has {len(cells)} cells, but the header has {width}"
                remedy = f"Quote any cell that holds {delimiter!r}, or give --delimiter"
                raise InputError(f"{source}, line {line}", cause, remedy)
            check_cell_count((len(lines) + 1) * max(width, len(cells)), f"{source}, line {line}")
            if len(cells) > width:
                # With room to spare, so that ever longer rows do not copy the table each time.
                new_width = max(len(cells), width + width // 8)
                wider = [""] * (len(lines) * new_width)
                for i in range(width):
                    wider[i::new_width] = flat[i::width]
                flat, width = wider, new_width
            cells += [""] * (width - len(cells))
        flat += map(shared.setdefault, cells, cells)
        lines.append(line)
    return [flat[i::width] for i in range(width)], lines


def _check_comments(
    comments: Sequence[tuple[int, str]],
    header_line: int,
    columns: Sequence[list[str]],
    source: str,
    delimiter: str,
) -> None:
    """Refuse a comment that may as well be a row.

    `#python,#java` may be one, unless the first column holds only numbers.
    """
    for line, comment in comments:
        if line == header_line or not re.match(r"[#%]\w", comment):
            continue
        if len(split_line(comment, delimiter)) == len(columns):
            if all(is_number(cell) or not cell for cell in set(columns[0])):
                return
            cause = f"{comment[:60]!r} may be a comment or a row"
            raise InputError(f"{source}, line {line}", cause, "Give --comments or --no-comments")
