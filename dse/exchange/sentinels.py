"""Numbers that scripts write for a run that failed, such as -1 and 9e99."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pimdse_base.errors import log
from pimdse_base.table import Table
from pimdse_base.words import counted


def warn_of_sentinels(table: Table, needed: Sequence[int], rows: list[int]) -> None:
    """Warn of numbers that look like codes for failure. The rows stay, since they may be true."""
    columns = [c for c in needed if table.is_numeric(c)]
    numbers = [table.numbers(column)[rows] for column in columns]
    zeros = np.logical_and.reduce([values == 0 for values in numbers])
    for column, values in zip(columns, numbers, strict=True):
        distinct = np.unique(values[np.isfinite(values)])
        suspects = _sentinels(distinct)
        if len(columns) > 1 and zeros.any() and len(distinct) > 2 and distinct[0] == 0:
            suspects.append(0.0)  # Every result of some row is 0.
        for value in suspects:
            hits = np.flatnonzero(values == value)
            log.warning(
                "%s: %s is %g in %s, unlike its other values. If that marks a failure, empty "
                "those cells.",
                table.place(rows[hits[0]]),
                table.names[column],
                value,
                counted(len(hits), "row"),
            )


def _sentinels(distinct: NDArray[np.float64]) -> list[float]:
    """Find, among sorted values, a lone negative code and ends that lie far beyond the rest."""
    if len(distinct) < 3:
        return []
    found = []
    if distinct[1] > 0 > distinct[0] and re.fullmatch(r"-(1|2|9+|10+)\.0", str(distinct[0])):
        found.append(float(distinct[0]))
    sizes = np.sort(abs(distinct))
    for value in {distinct[0], distinct[-1]}.difference(found):
        rest = sizes[sizes < abs(value) / 2]
        code = re.fullmatch(r"-?(9{3,}|10{6,}|2147483647|4294967295)\.0", str(value))
        alone = len(rest) >= max(len(sizes) - 2, 2) and rest[-1] > 0
        if alone and abs(value) / (20 if code else 1e6) > rest[-1]:
            found.append(float(value))
    return found
