from pathlib import Path
from typing import Annotated, Any

import typer

from pimdse.commands.flags import AsJson, Force, flag
from pimdse.commands.graph_options import table_options
from pimdse.commands.output import print_json, print_table

Count = int | None


@table_options
def command(
    table: Annotated[Path, typer.Argument(help="A table with one row for each point.")],
    dimensions: Annotated[int, flag("N", "2 (default) or 3.", "--dim")] = 2,
    out: Annotated[
        Path | None, flag("FILE", "Positions to a .csv, or a picture to a .png or .svg.")
    ] = None,
    columns: Annotated[str, flag("A,B", "The columns to use (default: all numeric ones).")] = "",
    ignore: Annotated[str, flag("A,B", "Columns to leave out, such as labels.")] = "",
    standardize: Annotated[
        bool, typer.Option("--standardize", help="Give every column the same variance.")
    ] = False,
    perplexity: Annotated[float | None, flag("X", "Effective neighbours (default 30).")] = None,
    iterations: Annotated[Count, flag("N", "Of the descent (default 750).")] = None,
    theta: Annotated[float | None, flag("X", "From 0 (exact) to 1 (default 0.5).")] = None,
    group_width: Annotated[
        Count, flag("N", "Points that walk the tree together: 1, 2, 4 ... 64 (default 32).")
    ] = None,
    seed: Annotated[Count, flag("N", "Of the start (default 0).")] = None,
    jobs: Annotated[Count, flag("N", "Threads (default: all cores).")] = None,
    force: Force = False,
    as_json: AsJson = False,
    *,
    read: dict[str, Any],
) -> None:
    """Map a table's rows to 2D or 3D with t-SNE, and report the neighbours kept."""
    from pimdse.api.embed import embed

    settings: dict[str, Any] = {
        "perplexity": perplexity,
        "iterations": iterations,
        "theta": theta,
        "group_width": group_width,
        "seed": seed,
        "jobs": jobs,
    }
    result = embed(
        table,
        dimensions=dimensions,
        columns=columns.split(",") if columns else (),
        ignore=ignore.split(",") if ignore else (),
        standardize=standardize,
        out=out,
        force=force,
        read=read,
        progress=True,
        **{name: value for name, value in settings.items() if value is not None},
    )
    rows, names = len(result.positions), result.columns
    if as_json:
        print_json({"rows": rows, "columns": names, "k": result.k, "r_nx": result.r_nx})
    else:
        shown = ", ".join(names[:12]) + (f" and {len(names) - 12} more" if len(names) > 12 else "")
        print_table(None, [("rows", rows), ("columns", shown), (f"R_NX({result.k})", result.r_nx)])
