"""Rows that people add to their results: totals and means below them, and units above."""

import itertools
import re
import statistics
from collections.abc import Callable, Sequence

from pimdse_base.errors import log
from pimdse_base.numbers import is_missing, is_number, to_number
from pimdse_base.table import Table

Statistic = Callable[[Sequence[float]], float]

_STATISTICS: dict[str, tuple[Statistic, ...]] = {
    r"(.* |sub-?)?totals?|total .*|sum|summe|gesamt": (sum,),
    r"(overall |arithmetic )?(average|mean)|avg|amean|mittelwert|moyenne": (statistics.fmean,),
    r"geo(metric)?[ _.-]*mean|gmean": (statistics.geometric_mean,),
    r"harmonic mean|hmean": (statistics.harmonic_mean,),
    r"median": (statistics.median,),
    r"std|st(d|andard)?[ _.]*dev(iation)?": (statistics.stdev, statistics.pstdev),
    r"count": (len,),
    r"min(imum)?": (min,),
    r"max(imum)?": (max,),
    r"best|worst": (min, max),
}
_WORD = re.compile(rf"(?:{'|'.join(_STATISTICS)})[.:]?", re.IGNORECASE)
_UNIT = re.compile(r"-|%|cycles|[fpnu\u00b5\u03bcmkMG]?(s|J|W|Hz|B|m\^?[2\u00b2]?)")
# These may well name a design, or be a parameter's value.
_EXTREMES = re.compile(r"min|max|best|worst", re.IGNORECASE)
_SELDOM_A_VALUE = re.compile(r"(grand )?total|average|mean|g(eo)?.*mean|st", re.IGNORECASE)


def without_summary_rows(table: Table, objectives: Sequence[int]) -> Table:
    """Drop the rows of totals, means and units.

    A word such as `max` is not enough: the row must also be unlike a design.
    """
    table = _without_units(table, objectives)
    labelled: dict[int, int] = {}
    for column in range(len(table.names)):
        cells = table.text(column)
        if words := set(filter(_WORD.fullmatch, set(cells))):
            once = {word for word in words if cells.count(word) == 1}
            rows = (row for row, cell in enumerate(cells) if cell in words)
            labelled |= {
                r: column for r in rows if cells[r] in once or not any(table.row(r)[:column])
            }
    last = len(table) - 1
    if last > 1 and last not in labelled and not table.row(last)[0]:
        labelled[last] = 0
    if len(labelled) in (0, len(table)):
        return table
    designs = table.keeping([r for r in range(len(table)) if r not in labelled])
    found = [r for r in labelled if _is_summary(table, r, labelled, designs, objectives)]
    closing = list(itertools.takewhile(labelled.__contains__, range(last, -1, -1)))
    # Below one summary row come only others, even if their numbers are out of date.
    first = min(set(found) & set(closing), default=len(table))
    found = sorted({*found, *range(first, len(table))})
    for row in closing:
        word = table.row(row)[labelled[row]]
        if row < first and word and table.text(labelled[row]).count(word) == 1:
            message = "%s: %r is kept as a design. Remove it if it is a summary."
            log.warning(message, table.place(row), word)
    if not found:
        return table
    words_found = ", ".join(table.row(row)[labelled[row]] or "no name" for row in found[:10])
    message = "%s: left out the summary rows, which start here (%s)."
    log.info(message, table.place(found[0]), words_found)
    return table.keeping(sorted(set(range(len(table))).difference(found)))


def _without_units(table: Table, objectives: Sequence[int]) -> Table:
    """Drop the first row if it gives the columns' units.

    A first design that failed has no numbers among its results, but has its parameters.
    """
    if len(table) < 2 or any(map(is_number, table.row(0))):
        return table
    cells = table.row(0)
    rest = table.keeping(range(1, len(table)))
    others = (i for i in range(len(cells)) if i not in objectives and not is_missing(cells[i]))
    bracketed = any(re.fullmatch(r"\[.+\]|\(.+\)", cells[i]) for i in objectives)
    unit_like = any(_UNIT.fullmatch(cells[i]) for i in objectives)
    if not (bracketed or (unit_like and any(map(rest.is_numeric, others)))):
        return table
    log.info("%s: left out this row, as the columns' units.", table.place(0))
    return rest


def _is_summary(
    table: Table, row: int, labelled: dict[int, int], designs: Table, objectives: Sequence[int]
) -> bool:
    """Whether a row sums up the `designs`. `labelled` gives the column of each row's word."""
    if len(labelled) > max(len(designs), 12):  # They are a parameter's values.
        return False
    cells, column = table.row(row), labelled[row]
    word, others = cells[column].rstrip(".:"), designs.text(column)
    named = (f for key, fs in _STATISTICS.items() if re.fullmatch(key, word, re.I) for f in fs)
    candidates: list[Statistic] = list(named) if word else [sum, statistics.fmean]
    blanks = any(not cell and all(designs.text(i)) for i, cell in enumerate(cells))
    extreme = bool(_EXTREMES.match(word))
    numeric = [i for i in range(len(cells)) if is_number(cells[i]) and i != column]
    checked = numeric if extreme else [i for i in numeric if i in objectives]
    matches = (
        any(_equals_statistic(cells[i], f, designs.text(i)) for f in candidates) for i in checked
    )
    agrees = len(designs) > 1 and bool(checked) and all(matches)
    if not word:
        return agrees and all(others)
    trailing = all(later in labelled for later in range(row, len(table)))
    once = table.text(column).count(cells[column]) == 1
    if agrees or (blanks and (once or "total" in word.lower()) and bool(checked)):
        return once or blanks
    if not (trailing and once):
        return False
    among_names = len(set(others)) == len(others) > 2 and _SELDOM_A_VALUE.match(word)
    return not extreme and (designs.is_numeric(column) or bool(among_names))


def _equals_statistic(cell: str, statistic: Statistic, others: Sequence[str]) -> bool:
    """Whether the cell is the `statistic` of the `others`, to the digits that it shows."""
    for mark in ".,":
        value = to_number(cell, mark)
        numbers = [to_number(other, mark) for other in others if not is_missing(other)]
        try:
            expected = statistic([number for number in numbers if number is not None])
        except (ValueError, ArithmeticError, AttributeError):  # Too few, or not finite.
            continue
        digits = len(re.sub(r"\D.*", "", cell.partition(mark)[2]))
        if cell.endswith("%"):
            digits += 2
        slack = 0.0 if statistic in (min, max) else min(0.51 * 10.0**-digits, 0.05 * abs(expected))
        if value is not None and abs(value - expected) <= slack + 1e-6 * abs(expected):
            return True
    return False
