"""The numbers to embed, from a table."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pimdse_base.errors import InputError, log
from pimdse_base.numbers import is_missing, is_number
from pimdse_base.table import Table


def _is_feature(table: Table, column: int) -> bool:
    """Whether a column holds numbers to embed.

    Mostly numbers is enough, so that a typing error is reported and does not drop a column.
    """
    if table.has_header and not table.names[column]:  # The row numbers of pandas and R.
        return False
    cells = [cell for cell in table.text(column)[:1000] if not is_missing(cell)]
    return 2 * sum(map(is_number, cells)) > len(cells) or table.is_numeric(column)


def features(
    table: Table, columns: Sequence[str] = (), ignore: Sequence[str] = ()
) -> tuple[tuple[str, ...], NDArray[np.float64]]:
    """Give the names and values of `columns`, or of all numeric ones, without those to `ignore`."""
    ignored = {table.find(name) for name in ignore}
    chosen = dict.fromkeys(map(table.find, columns)) if columns else range(len(table.names))
    wanted = [column for column in chosen if column not in ignored]
    used = [column for column in wanted if columns or _is_feature(table, column)]
    if not used or not len(table):
        raise InputError(table.source, "there are no numbers to embed", "Give a numeric column")
    if skipped := [repr(table.names[column]) for column in wanted if column not in used]:
        log.info("%s: left out %s, as text or row numbers.", table.source, ", ".join(skipped))
    values = np.column_stack([table.numbers(column) for column in used])
    names = tuple(table.names[column] for column in used)
    if len(gaps := np.argwhere(~np.isfinite(values))):
        row, column = gaps[0]
        cause = f"column {names[column]!r} has no finite number"
        remedy = "Fill it in, drop the row, or leave the column out with --ignore"
        raise InputError(table.place(int(row)), cause, remedy)
    return names, values


def standardized(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Scale each column to mean 0 and, unless it is constant, variance 1."""
    centred = values - values.mean(axis=0)
    return np.asarray(centred / np.where(np.ptp(values, axis=0) > 0, centred.std(axis=0), 1))
