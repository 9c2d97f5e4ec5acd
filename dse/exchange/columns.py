"""The columns of a table of results, as parameters and metrics."""

import json
import math

import numpy as np

from dse.description import Metric
from dse.list_parameters import Items, ListParameter, parameter_holding
from dse.space import Value
from pimdse_base.errors import log
from pimdse_base.table import Table


def is_flag(table: Table, column: int) -> bool:
    """Whether the column holds only true and false, beside empty cells."""
    words = {cell.lower() for cell in set(table.text(column))} - {""}
    return bool(words) and words <= {"true", "false"}


def has_percentages(table: Table, column: int) -> bool:
    return any(cell.endswith("%") for cell in table.text(column))


def typed_values(table: Table, column: int) -> list[Value]:
    """Read a column as integers, floats, flags or text, as all its cells allow.

    An empty cell stays `""`.
    """
    cells = table.text(column)
    if is_flag(table, column):
        return [cell and cell.lower() == "true" for cell in cells]
    # A setting such as 007 or 50% would not survive as a number.
    keeps_spelling = any((c[:1] == "0" and c[1:2].isdigit()) or c.endswith("%") for c in set(cells))
    if keeps_spelling or not table.is_numeric(column):
        return list(cells)
    numbers = table.numbers(column) + 0.0
    present = numbers[~np.isnan(numbers)]
    if not np.isfinite(present).all() or (abs(present) >= 2**53).any():
        return list(cells)
    kind = float if (present % 1).any() else int
    return ["" if math.isnan(x) else kind(x) for x in numbers.tolist()]


def list_column(table: Table, column: int, name: str) -> tuple[ListParameter, list[Value]] | None:
    """Read a column of orders or tilings, if it holds nothing else, spelt as an export does."""
    cells, lists = table.text(column), dict[str, Items]()
    for cell in filter(None, dict.fromkeys(cells)):
        try:
            lists[cell] = Items(json.loads(cell) if cell.startswith("[") else ())
        except (ValueError, RecursionError):
            return None
        if cell not in (str(lists[cell]), json.dumps(lists[cell])):
            return None
    if not lists or not (parameter := parameter_holding(name, list(lists.values()))):
        return None
    return parameter, [lists.get(cell, "") for cell in cells]


def metric_column(table: Table, column: int, name: str) -> tuple[Metric, list[float]]:
    """Read a column as a metric and its values. True and false become 1 and 0."""
    if is_flag(table, column):
        numbers = np.array([np.nan if v == "" else v for v in typed_values(table, column)], float)
    else:
        numbers = table.numbers(column)
        if has_percentages(table, column):
            log.info("%s: %s is read as fractions, so 50%% is 0.5.", table.source, name)
    finite = numbers[np.isfinite(numbers)]
    whole = len(finite) > 0 and not (finite % 1).any() and abs(finite).max() < 2**53
    return Metric.named(name, bool(whole)), numbers.tolist()
