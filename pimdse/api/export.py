"""A run's designs as a frame, or as a file."""

import os
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from dse.analysis.limits import Limits
from dse.exchange.export import design_table, sorted_front
from dse.runfile.history import History
from pimdse.api.exporting import exported
from pimdse_base.table_files import save_table


def export(
    run: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    all: bool = False,
    generation: int | None = None,
    limits: Limits = (),
    tolerance: str | float | None = None,
    columns: Sequence[str] = (),
    force: bool = False,
) -> pd.DataFrame:
    """A run's front, or all of its designs, with a row for each design.

    Args:
        run: The run file. The run may still be going on.
        out: A file to write the table to as well: `.csv`, `.json`, `.xlsx`, `.parquet` or `.tex`.
        all: Give every design, with its `status`, its `reason` and whether it is `pareto`.
        generation: Give the run as it stood after this generation, counted from 1.
        limits: Keep to the designs within these, and take the front of those. Texts such as
            `"energy_j<=200mJ"` or `"policy==lru"`, or a dictionary such as
            `{"energy_j": {"max": "200mJ"}}`.
        tolerance: Thin the front, as in `"1%"` or `0.01`. For each design that is left out, one
            that is kept is at most this much worse on every objective.
        columns: Give only these columns, in this order. A `.tex` table otherwise has the design's
            number, its parameters and the objectives.
        force: Replace `out` if it exists.

    Example:
        few = pimdse.export("night.db", "front.xlsx", limits=["energy_j<=200mJ"], tolerance="1%")
    """
    path = Path(out) if out else None
    table = exported(Path(run), path, all, generation, limits, tolerance, columns)
    rows = list(table.rows)
    if path:
        save_table(path, table.header, rows, table.units, force)
    return pd.DataFrame(rows, columns=table.header)


def front_frame(history: History) -> pd.DataFrame:
    header, rows = design_table(history, sorted_front(history))
    return pd.DataFrame(list(rows), columns=header)
