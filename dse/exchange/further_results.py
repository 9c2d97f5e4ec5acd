"""Find the results among the columns that stand where a table's parameters do.

Nothing in such a table marks a result, so three things tell: the column's name, whether its
numbers look chosen or measured, and whether it is needed to tell the designs apart.
"""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

from pimdse_base.numbers import to_number
from pimdse_base.table import Table

# A name that holds one of the first words is a result's. One that ends in the second may be.
_SURELY_RESULT = re.compile(
    r"est|estim|estimated?|predicted|measured|achieved|observed|best|results?|metrics?|objectives?"
)
_RESULT = re.compile(
    r"latency|lat|delay|energy|power|leakage|area|throughput|runtime|time|cycles|ipc|cpi|speedup"
    r"|edp|cost|fmax|slack|wns|tns|wirelength|utili[sz]ation|usage|luts?|ffs?|alms?|dsps?|brams?"
    r"|miss(es)?|hits?|stalls?|efficiency|[gtm]?flops|[gt]ops|fps|macs|params|timing|logic"
    r"|loss|acc|accuracy|error|err|score|mae|mape|r?mse|auc|recall|perplexity|reward"
)
_RELATED = re.compile(r"util|val|test|train|eval|total|mean|avg|std")
_SETTING = re.compile(
    r"knobs?|param|hp|cfg|config|target|limit|budget|threshold|size|num|width|bits|depth|ways"
    r"|weight|coef|factor|seed|lr"
)
_UNIT = re.compile(r"[fpnumkg]?(s|j|w|hz|b|m)|sec|seconds|pct|percent|rate|ratio|util")


class ParameterGuess(NamedTuple):
    parameters: list[int]
    doubtful: list[int]
    """Columns that may have the other role."""


def without_results(
    table: Table, columns: Sequence[int], objectives: Sequence[int], numeric: Collection[int]
) -> ParameterGuess:
    """Keep the parameters among `columns`. `numeric` are the columns of numbers."""
    goal_words = {word for c in objectives for word in _words(table.names[c]) if len(word) > 2}
    stems = Counter(re.sub(r"\d+$", "#", table.names[c]) for c in columns)
    numbers = [c for c in columns if c in numeric]
    measured = {c for c in numbers if _has_many_levels(table, c) and not _is_round(table, c)}
    suspects = measured | {c for c in numbers if _has_result_name(table.names[c])}
    settled = [c for c in columns if c not in suspects]
    results: list[int] = []
    doubtful = []
    # Results stand together, so go towards the objectives.
    for column in sorted(numbers, reverse=bool(columns) and min(columns) > min(objectives)):
        name = table.names[column]
        words = _words(name)
        if _is_surely_result(words):
            results.append(column)
        elif any(map(_SETTING.fullmatch, words)):
            continue
        elif _has_result_name(name):
            needed = tells_designs_apart(table, column, settled)
            if column in measured or not (needed or looks_chosen(table, column)):
                results.append(column)
            if column in measured or not needed:
                doubtful.append(column)
        elif column in measured:
            related = any(_RESULT.fullmatch(w) or _RELATED.fullmatch(w) for w in words)
            if results or related or goal_words.intersection(words):
                results.append(column)
                doubtful.append(column)
            elif stems[re.sub(r"\d+$", "#", name)] == 1:  # x1, x2 and x3 are one vector.
                doubtful.append(column)
        elif results and not looks_chosen(table, column):
            doubtful.append(column)
    return ParameterGuess([c for c in columns if c not in results], sorted(doubtful))


def looks_chosen(table: Table, column: int) -> bool:
    """Whether the column has a few round numbers, which recur."""
    return not _has_many_levels(table, column) and _is_round(table, column)


def tells_designs_apart(table: Table, column: int, others: Sequence[int]) -> bool:
    """Whether two rows that agree in the `others` differ in this column."""
    keys = list(zip(*map(table.text, others), strict=True)) or [()] * len(table)
    filled = [(key, cell) for key, cell in zip(keys, table.text(column), strict=True) if cell]
    return len(set(filled)) > len({key for key, _ in filled})


def _words(name: str) -> list[str]:
    """Split a name into words, without its numbers and its unit."""
    plain = re.sub(r"[(\[].*", "", name) or name
    words = re.findall("[a-z]+", re.sub("(?<=[a-z]{2})(?=[A-Z][a-z])", " ", plain).lower())
    while len(words) > 1 and _UNIT.fullmatch(words[-1]):
        words.pop()
    return words


def _is_surely_result(words: list[str]) -> bool:
    return any(map(_SURELY_RESULT.fullmatch, words))


def _has_result_name(name: str) -> bool:
    words = _words(name)
    return _is_surely_result(words) or any(map(_RESULT.fullmatch, words[-1:]))


def _has_many_levels(table: Table, column: int) -> bool:
    cells = [cell for cell in table.text(column) if cell]
    return 2 * len(set(cells)) > len(cells)


def _is_round(table: Table, column: int) -> bool:
    """Whether each number has two digits at most, or is a small multiple of a power of two."""
    for cell in set(table.text(column)):
        value = abs(to_number(cell) or to_number(cell, ",") or 0)
        if 0 < value < 2**63 and float(f"{value:.2g}") != value:
            numerator = value.as_integer_ratio()[0]
            if numerator // (numerator & -numerator) > 15:
                return False
    return True
