"""Someone else's results as a run."""

import os
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from pimdse.api.export import front_frame
from pimdse.api.importing import imported


def import_table(
    table: str | os.PathLike[str] | pd.DataFrame,
    out: str | os.PathLike[str],
    *,
    minimize: Sequence[str] = (),
    maximize: Sequence[str] = (),
    parameters: Sequence[str] = (),
    feasible: str | None = None,
    status: str | None = None,
    generation: str | None = None,
    population: int | None = None,
    read: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """Write a table of results as a run, and return its front.

    Args:
        table: A CSV, JSON Lines, xlsx or Parquet file, or a frame such as Optuna's
            `trials_dataframe()`.
        out: The new run file.
        minimize: The columns to minimise.
        maximize: The columns to maximise.
        parameters: The columns that describe a design. By default they are told from the table.
        feasible: A column of true and false. By default one called `feasible` or `valid`; "" means
            none.
        status: The column that says whether a row's run failed. By default any with a name such
            as `status` or `state`; "" means none.
        generation: The column that numbers the generations; "" says that there is none.
        population: The rows of one generation, if the rows are in the order of a search. With
            neither this nor a generation column, the table has no history.
        read: Reading options, such as `{"delimiter": ";"}` or `{"sheet": "Results"}`.

    Example:
        front = pimdse.import_table("results.csv", "run.db", minimize=["delay", "area"])
    """
    lists = {"minimize": minimize, "maximize": maximize, "parameters": parameters}
    roles = {role: [names] if isinstance(names, str) else names for role, names in lists.items()}
    columns = {"feasible": feasible, "generation": generation, "status": status}
    with tempfile.TemporaryDirectory() as folder:
        if isinstance(table, pd.DataFrame):
            table.to_csv(source := Path(folder, "frame"), index=False)
            read = {"delimiter": ",", "decimal": ".", "header": True, "comments": False}
        else:
            source = Path(table)
        return front_frame(imported(source, Path(out), read or {}, population, **roles, **columns))
