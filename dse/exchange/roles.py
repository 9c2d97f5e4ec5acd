"""Tell the parameters of a table of results from its labels, constants and other metrics."""

import math
import re
from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

from dse.exchange.columns import is_flag, list_column
from dse.exchange.further_results import looks_chosen, tells_designs_apart, without_results
from dse.exchange.tools import find_tool, is_bookkeeping, is_marked_parameter
from pimdse_base.errors import log
from pimdse_base.numbers import is_missing, is_number
from pimdse_base.table import Table
from pimdse_base.table_rows import SPREADSHEET_ERROR

_NAME = re.compile(
    r"(.*[ _./-])?(name|label|title|tag|config(uration)?|design|variant|path|file|dir|folder|hash"
    r"|commit|date|notes?|comments?|description)"
)
_SERIAL = re.compile(
    r"(.*[ _./-])?(id|uuid)|id[ _.-].|(run|trial|job|design|config)[ _-]?(id|no|num)?|#|no\.?"
)
_DATE = re.compile(r"(.*[ _./-])?(date|datetime|(created|started|finished)[ _]at)")
_TOO_MANY_FOR_CHANCE = 12
"""Text that differs in this many rows is a name, whatever its column is called."""


class Columns(NamedTuple):
    parameters: list[int]
    metrics: list[int]
    """The metrics that are no objectives."""
    labels: list[int]
    """Kept for exports, but neither parameters nor metrics."""
    table: Table
    """With empty cells in place of the markers among the metrics."""


def classify_columns(
    table: Table,
    objectives: Sequence[int],
    named: Sequence[int],
    used: Collection[int | None],
    failed: Collection[int],
) -> Columns:
    """Tell which columns are parameters, further metrics and labels, and log the choice.

    `named` are the parameters if the user gave them. `used` have some other role already, and
    `failed` are the rows that failed.
    """
    tool = find_tool(table)
    rest = [c for c in range(len(table.names)) if c not in (*objectives, *named, *used)]
    free = [c for c in rest if any(table.text(c)) and not is_bookkeeping(table, c, tool)]
    numeric = set()
    for column in free:
        markers = _markers(table, column, failed)
        if is_flag(table, column) or table.without(column, markers).is_numeric(column):
            numeric.add(column)
    identifiers = [c for c in free if _is_label(table, c, c in numeric)]
    parameters = list(named)
    if not named:
        varied = [c for c in free if len(set(table.text(c))) > 1 or len(table) == 1]
        candidates = [c for c in varied if c not in identifiers]
        doubtful: list[int] = []
        if any(is_marked_parameter(table, c) for c in free):
            parameters = [c for c in varied if is_marked_parameter(table, c)]
        else:
            if tool.parameters:  # Constants show a tool's order as well as other columns do.
                ordered = [c for c in free if table.names[c].lower() not in ("name", "id", "run")]
                placed = [c for c in tool.parameters(table, ordered, objectives) if c in candidates]
            else:
                placed = _guess_parameters(table, candidates, objectives, numeric, identifiers)
            numbers = {c for c in placed if _mostly_numbers(table, c)}
            parameters, doubtful = without_results(table, placed, objectives, numbers)
            others = [c for c in candidates if c in numeric and c not in placed]
            doubtful += [c for c in others if _may_be_parameter(table, c, parameters)]
            parameters = parameters or identifiers[:1]
        _note("Took these for the parameters (--parameters sets them)", table, parameters)
        _warn_of_doubt(table, sorted(doubtful), parameters)
    metrics = [c for c in free if c in numeric and c not in (*parameters, *identifiers)]
    labels = [c for c in free if c not in (*parameters, *metrics)]
    _note("Took these for further metrics", table, metrics)
    _note("Kept these as labels, which exports show", table, labels)
    _note("Left out these as bookkeeping or empty", table, [c for c in rest if c not in free])
    for column in metrics:
        if not is_flag(table, column):
            table = table.without(column, _markers(table, column, failed))
    return Columns(parameters, metrics, labels, table)


def _note(what: str, table: Table, columns: list[int]) -> None:
    if columns:
        log.info("%s: %s.", what, ", ".join(table.names[c] or f"column {c + 1}" for c in columns))


def _warn_of_doubt(table: Table, doubtful: list[int], parameters: list[int]) -> None:
    readings = {
        "parameters, but they may be results": [c for c in doubtful if c in parameters],
        "results, but they may be parameters": [c for c in doubtful if c not in parameters],
    }
    for reading, columns in readings.items():
        if columns:
            message = "%s: took these for %s: %s. Name the parameters with --parameters."
            log.warning(message, table.source, reading, ", ".join(table.names[c] for c in columns))


def _may_be_parameter(table: Table, column: int, parameters: list[int]) -> bool:
    return looks_chosen(table, column) and tells_designs_apart(table, column, parameters)


def _markers(table: Table, column: int, failed: Collection[int]) -> set[str]:
    """Find the texts that stand for a missing number: errors, and what only failed rows have."""
    cells = table.text(column)
    of_good_rows = {cell for row, cell in enumerate(cells) if row not in failed}
    texts = (cell for cell in set(cells) if not is_number(cell) and not is_missing(cell))
    return {c for c in texts if c not in of_good_rows or c == "-" or SPREADSHEET_ERROR.fullmatch(c)}


def _mostly_numbers(table: Table, column: int) -> bool:
    """Whether the column holds numbers, but for a stray word."""
    cells = Counter(cell for cell in table.text(column) if not is_missing(cell))
    return sum(count for cell, count in cells.items() if is_number(cell)) > 0.8 * cells.total()


def _is_label(table: Table, column: int, numeric: bool) -> bool:
    """Whether the column names or numbers the designs, each with a value of its own."""
    name, cells = table.names[column].lower(), table.text(column)
    serial = bool(_SERIAL.fullmatch(name))
    if len(table) < 2 or list_column(table, column, name):
        return False
    if _DATE.fullmatch(name):
        return True
    if not serial and (numeric or _mostly_numbers(table, column)):
        return False
    count = len(set(cells))
    if not (serial or _NAME.fullmatch(name) or count >= _TOO_MANY_FOR_CHANCE):
        return False
    # A row that was saved twice does not make its name a parameter.
    return count == len(table) or 1 < count == len({tuple(table.row(r)) for r in range(len(table))})


def _guess_parameters(
    table: Table,
    candidates: list[int],
    objectives: Sequence[int],
    numeric: Collection[int],
    identifiers: Collection[int],
) -> list[int]:
    """Guess the parameters from where the columns stand.

    Most tables put the parameters before the results, and the others after them.
    """
    first = min(objectives)
    before = [column for column in candidates if column < first]
    if not before and not any(column < first for column in identifiers):
        return candidates
    levels = {column: len(set(table.text(column))) for column in candidates}
    texts = [c for c in candidates if c > first and c not in numeric]
    later = [c for c in texts if not any(map(is_number, table.text(c))) or not before]
    later = [c for c in later if not _NAME.fullmatch(table.names[c].lower())]
    if not before:
        return [c for c in candidates if c in later or 2 * levels[c] <= len(table)]
    # Once some columns span a full grid of designs, a column of ever new numbers is a result.
    for count in range(2, len(before)):
        grid = [*before[:count], *later]
        if 8 <= math.prod(levels[c] for c in grid) <= len(table):
            designs = set(zip(*map(table.text, grid), strict=True))
            if len(designs) == len(table):
                extra = before[count:]
                settings = [c for c in extra if c not in numeric or 2 * levels[c] <= len(table)]
                return sorted([*grid, *settings])
    return [*before, *later]
