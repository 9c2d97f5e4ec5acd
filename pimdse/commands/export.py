import io
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from pimdse.commands.flags import Force, LimitFlag, ToleranceFlag, flag
from pimdse.terminal.notes import note


def command(
    run: Annotated[Path, Argument(metavar="RUN", help="The run file.")],
    out: Annotated[
        Path | None,
        flag("FILE", "A .csv, .json, .xlsx, .parquet or .tex file (default: print CSV)."),
    ] = None,
    everything: Annotated[
        bool, Option("--all", help="Every design, with its status, reason and pareto.")
    ] = False,
    generation: Annotated[int | None, flag("N", "As the run stood after this generation.")] = None,
    limit: LimitFlag = None,
    tolerance: ToleranceFlag = None,
    columns: Annotated[list[str] | None, flag("A,B", "Only these columns, in this order.")] = None,
    force: Force = False,
) -> None:
    """Write a run's Pareto front as a table."""
    from pimdse.api.exporting import exported
    from pimdse_base.output_files import write_csv
    from pimdse_base.table_files import save_table

    table = exported(run, out, everything, generation, limit or (), tolerance, columns or ())
    if out:
        save_table(out, *table, force)
        note(f"Wrote {out}.")
    else:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8", newline="")
        write_csv(sys.stdout, table.header, table.rows)
