"""Tell one table, perhaps joined from several files, from tables that stand under each other."""

from collections.abc import Sequence

from pimdse_base.errors import InputError, log
from pimdse_base.numbers import is_missing, is_number
from pimdse_base.table_cells import Table
from pimdse_base.table_shape import folded


def second_table(source: str, header_line: int, last_line: int) -> InputError:
    """Make the error for a second header. The first table ends on `last_line`."""
    remedy = (
        f"Choose the first with --last-line {last_line}, or the next with --skip-lines "
        f"{header_line - 1}. To read both, give them one header and a column that tells them apart"
    )
    return InputError(f"{source}, line {header_line}", "a second table's header is here", remedy)


def count_shared_names(cells: Sequence[str], names: Sequence[str]) -> int:
    """Count the header's names in a row. A row with a number is no header, so it has none."""
    if any(map(is_number, cells)):
        return 0
    return len(set(map(folded, cells)) & set(map(folded, names)) - {""})


def without_repeated_headers(table: Table, titled: bool) -> Table:
    """Drop the headers that joining files repeats, and refuse the start of another table.

    `titled` says that the first header has a title above it.
    """
    if not table.has_header or any(map(is_number, table.names)):
        return table
    header = list(table.names) if table.header_is_guess else list(map(folded, table.names))
    repeats = []
    for row in _possible_headers(table):
        cells = table.row(row)
        repeated = header == (cells if table.header_is_guess else list(map(folded, cells)))
        if repeated:
            repeats.append(row)
        if row == 0 or table.header_is_guess:
            continue
        has_title = row > 1 and _is_title(table, row - 1, titled)
        if has_title if repeated else _is_other_header(table, row, has_title):
            last = row - 2 if has_title else row - 1
            raise second_table(table.source, table.line(row), table.line(last))
    if apart := [row for row in repeats if _follows_gap(table, row)]:
        message = "%s: the header is repeated, and all rows are read as one table (--last-line)."
        log.warning(message, table.place(apart[0]))
    if not repeats:
        return table
    return table.keeping(sorted(set(range(len(table))).difference(repeats)))


def _possible_headers(table: Table) -> list[int]:
    """List the rows that hold one of the header's names, or that follow a gap."""
    spellings = (str, str.lower, str.upper, str.title)
    names = {spell(name) for name in table.names if name for spell in spellings}
    rows: set[int] = set()
    for cells in map(table.text, range(len(table.names))):
        if not names.isdisjoint(cells):
            rows.update(row for row, cell in enumerate(cells) if cell in names)
    if len(table) and table.line(-1) - table.line(0) >= len(table):
        after_gaps = [row for row in range(len(table)) if _follows_gap(table, row)]
        if 2 * len(after_gaps) < len(table):  # Otherwise the file is double-spaced.
            rows.update(after_gaps, (row + 1 for row in after_gaps if row + 1 < len(table)))
    return sorted(rows)


def _follows_gap(table: Table, row: int) -> bool:
    return row > 0 and table.line(row) > table.line(row - 1) + 1


def _is_title(table: Table, row: int, titled: bool) -> bool:
    """Whether the row is a title, and not a design that has a name but no results."""
    cells = table.row(row)
    first, *others = (column for column, cell in enumerate(cells) if cell)
    if is_number(cells[first]) or len(others) > 1 or all(cells):
        return False
    if _follows_gap(table, row):
        return True
    return not others and (titled or is_number(table.row(row - 1)[first]))


def _is_other_header(table: Table, row: int, has_title: bool) -> bool:
    """Whether the row names other columns, or the same ones in another order."""
    cells = table.row(row)
    words = [cell for cell in cells if not is_missing(cell)]
    if row + 1 == len(table) or len(set(words)) < max(len(words), 2) or any(map(is_number, words)):
        return False
    below = table.row(row + 1)
    if not any(cell and is_number(under) for cell, under in zip(cells, below, strict=True)):
        return False
    shared = count_shared_names(cells, table.names)
    if 2 * shared >= len(words):
        return True
    apart = has_title or _follows_gap(table, row)
    return apart and len(words) > 2 and (shared > 0 or is_number(below[0]))
