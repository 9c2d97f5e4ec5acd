"""Whether a table looks like an edge list. Many other files have two words a line too."""

import re
from collections.abc import Sequence

from pimdse_base.errors import InputError
from pimdse_base.numbers import is_missing, is_number
from pimdse_base.table import Table
from pimdse_base.table_shape import SPACE

_FORCE = "--format edges if the first two columns are the edges"
_TIME = re.compile(r"[0-9]{1,4}[-/.:][0-9]{1,2}[-/.:][0-9].*|[0-9]{1,2}:[0-9]{2}")
_LIST = re.compile(r"\[.*,.*\]|[0-9]+([,; |] ?[0-9]+){2,}|[0-9]+([; |]|, )[0-9]+")
_FRACTION = re.compile(r"[-+]?[0-9]*[.,][0-9]+([eE][-+]?[0-9]+)?")


def check_columns(table: Table) -> None:
    """For a table whose header, if it has one, does not say where the ends are."""
    columns = [cells for i in range(len(table.names)) if any(cells := table.text(i))]
    if len(columns) < 3:
        return
    first, second, *extra = columns
    ends = {*first, *second} - {""}

    def refuse(what: str, option: str) -> InputError:
        return InputError(table.source, f"this looks like {what}", f"Give {option}, or {_FORCE}")

    if len(table) > 2 and ends <= {"0", "1", "0.0", "1.0"} and len(columns) > 3:
        raise refuse(
            "a matrix, but it is not square", "a square one, or --format matrix --bipartite"
        )
    if len(columns) >= max(len(table), 5) and len(table) > 1:
        raise refuse("a matrix or an edge index", "--format matrix or --format edge-index")
    if set(first) in ({"e"}, {"a"}) and len(table) > 2 and (second[0] + extra[0][0]).isdecimal():
        raise refuse("DIMACS edges", "the file its `p` line")
    if _has_relation(set(first), set(second), set(extra[0])):
        option = "--format sif, or --source-column 1 --target-column 3"
        raise refuse("edges with a relation between their ends", option)
    others = {cell for cells in extra for cell in set(cells) if not is_missing(cell)}
    lists = "--format adjlist, metis or hmetis"
    words = {cell for cell in others if not is_number(cell) and not _TIME.fullmatch(cell)}
    uneven = not all(extra[-1]) or sum(not words.isdisjoint(cells) for cells in extra) > 1
    numbered = all(map(str.isdecimal, ends))
    if words & ends or (words and uneven and table.delimiter == SPACE and not numbered):
        option = "--format adjlist, or --delimiter if a label has several words"
        raise refuse("rows of more than two vertices", option)
    if numbered and all(map(str.isdecimal, others)) and _lists_vertices(columns, ends, others):
        raise refuse("lists of neighbours or of a net's vertices", lists)


def _has_relation(first: set[str], second: set[str], third: set[str]) -> bool:
    if second & (first | third) or any(map(is_number, second)) or any(map(_TIME.fullmatch, third)):
        return False
    if all(map(is_number, third - {""})):
        return all(map(is_number, first)) and bool(first & third) and len(second) < len(third)
    return bool(first & third) or len(second) < len(third - {""})


def _lists_vertices(columns: Sequence[list[str]], ends: set[str], others: set[str]) -> bool:
    """Whether the cells after the second are more like vertices than like weights and times."""
    owners, count = set(columns[0]), len(columns[0])
    if not all(columns[-1]):
        rows = [[cell for cell in row if cell] for row in zip(*columns, strict=True)]
        widths = set(map(len, rows))
        if widths == {2, 4} or max(map(len, others), default=0) > max(map(len, ends)) + 2:
            return False  # A weight and a time, on some rows.
        # A weight equals one of its row's ends now and then; a list names no vertex twice.
        distinct = all(len(set(row)) == len(row) for row in rows[1:])
        nets = rows[0][0] == str(count - 1) and len(rows[0]) <= 3
        return len(widths) > 3 or (distinct and (len(owners) == count or nets or len(widths) > 2))
    if count <= 3 or len(owners) < count or not owners >= ends | others:
        return False
    if any(len(set(row)) < len(row) for row in zip(*columns, strict=True)):
        return False
    pairs = {pair for cells in columns[1:] for pair in zip(columns[0], cells, strict=True)}
    return all((v, u) in pairs for u, v in pairs) or (count >= 8 and 2 * len(others) > count)


def check_ends(table: Table, labels: set[str], words: Sequence[str]) -> None:
    """`words` are the labels that are not whole numbers."""
    remedy = "If these are the vertices' labels, give --format edges"
    if listed := next(filter(_LIST.fullmatch, words), None):
        cause = f"{listed[:60]!r} looks like a list of vertices"
        raise InputError(table.source, cause, f"Give --format adjlist. {remedy}")
    opened = [word for word in words if word[0] in "([{" and not re.search(r"[)\]}]", word)]
    if opened and any(word[-1] in ")]}" and not re.search(r"[(\[{]", word) for word in words):
        cause = f"{opened[0][:60]!r} looks like a part of a cell in brackets"
        raise InputError(table.source, cause, f"Write the edges without brackets. {remedy}")
    seldom_repeated = 2 * len(words) >= len(labels) > max(1.5 * len(table), 4)
    if seldom_repeated and all(map(_FRACTION.fullmatch, words)):
        cause = f"numbers such as {words[0][:60]} look like measurements, not vertices"
        raise InputError(table.source, cause, remedy)
