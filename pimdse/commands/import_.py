import csv
import shlex
from pathlib import Path
from typing import Annotated, Any

from typer import Argument

from pimdse.commands.flags import flag
from pimdse.commands.graph_options import table_options
from pimdse.commands.output import cell
from pimdse_base.words import counted


def _names(lists: list[str] | None) -> list[str]:
    """Split lists of names at commas. A name that holds one goes in double quotes, as in CSV."""
    rows = csv.reader(lists or (), skipinitialspace=True)
    return [name.strip() for row in rows for name in row if name.strip()]


@table_options
def command(
    table: Annotated[
        Path, Argument(metavar="TABLE", help="One design a row: CSV, JSON Lines, xlsx or Parquet.")
    ],
    out: Annotated[Path, flag("RUN", "The new run file.")],
    minimize: Annotated[list[str] | None, flag("A,B", "The columns to minimise.")] = None,
    maximize: Annotated[list[str] | None, flag("C", "The columns to maximise.")] = None,
    parameters: Annotated[
        list[str] | None, flag("X,Y", "By default, told from the table and printed.")
    ] = None,
    feasible: Annotated[str | None, flag("COLUMN", "Says true or false of each row.")] = None,
    status: Annotated[
        str | None, flag("COLUMN", "Says of each row whether its run failed.")
    ] = None,
    generation: Annotated[
        str | None, flag("COLUMN", "Numbers the generations of the search that made it.")
    ] = None,
    population: Annotated[
        int | None, flag("N", "Rows a generation, if they are in the order of a search.")
    ] = None,
    *,
    read: dict[str, Any],
) -> None:
    """Turn a table from Optuna, Ax, Ray Tune, another tool or a spreadsheet into a run."""
    from pimdse.api.importing import imported

    history = imported(
        table,
        out,
        read,
        population,
        minimize=_names(minimize),
        maximize=_names(maximize),
        parameters=_names(parameters),
        feasible=feasible,
        status=status,
        generation=generation,
    )
    extent = counted(len(history), "design")
    if history.generations > 1:
        extent += f" in {counted(history.generations, 'generation')}"
    print(
        f"Imported {extent}: "
        f"{len(history.feasible()):,} feasible, {len(history.front()):,} on the front."
    )
    print(cell(f"Next: pimdse view {shlex.quote(str(out))}"))
