"""Numbers as people and spreadsheets write them, with a decimal point or a decimal comma."""

import math
import re
from collections.abc import Iterable

_MISSING = frozenset(("", "nan", "-nan", "na", "n/a", "#n/a", "<na>"))
_GAPS = " '\u2019\u00a0\u202f"


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{group}{_GAPS}][0-9]{{3}})+)"
    digits = rf"(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:e[+-]?[0-9]+|[{_GAPS}]?%)?"
    return re.compile(rf"[+\-\u2212]?(?:{digits}|inf|infinity)", re.IGNORECASE | re.ASCII)


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PYTHON = {
    ".": str.maketrans("\u2212", "-", _GAPS + ","),
    ",": str.maketrans("\u2212,", "-.", _GAPS + "."),
}


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_number(cell: str) -> bool:
    """Whether the cell is a number, with either decimal mark."""
    return bool(_NUMBER["."].fullmatch(cell) or _NUMBER[","].fullmatch(cell))


def to_number(cell: str, decimal: str = ".") -> float | None:
    """Read a cell: NaN if the value is missing, None if it is no number with this decimal mark.

    `12.5%` is 0.125, as it is in a spreadsheet.
    """
    if _NUMBER[decimal].fullmatch(cell):
        return float(cell.translate(_TO_PYTHON[decimal]).replace("%", "e-2"))
    return math.nan if is_missing(cell) else None


def proven_marks(cells: Iterable[str]) -> list[str]:
    """List the decimal marks of the cells that have one reading: `0,5` has, `1,500` has not."""
    marks = []
    for cell in cells:
        if "," in cell or "." in cell:
            fitting = [mark for mark, number in _NUMBER.items() if number.fullmatch(cell)]
            if len(fitting) == 1:
                marks += fitting
    return marks
