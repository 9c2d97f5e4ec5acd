from pathlib import Path
from typing import Annotated, Any

import typer

from pimdse.commands.flags import AsJson, Force, flag
from pimdse.commands.graph_options import graph_options
from pimdse.commands.output import print_json, print_table


@graph_options
def command(
    file: Annotated[str, typer.Argument(help="A matrix, graph or mesh, or the word generated.")],
    method: Annotated[
        str, typer.Option(metavar="NAME", help="cluster, single-linkage or rcm.")
    ] = "cluster",
    out: Annotated[
        Path | None, flag("FILE", "The new matrix to a .mtx, or the order to a .csv.")
    ] = None,
    force: Force = False,
    as_json: AsJson = False,
    *,
    read: dict[str, Any],
) -> None:
    """Put neighbours in nearby rows, and time matrix-vector products before and after."""
    from pimdse.api.reorder import reorder

    result = reorder(file, method, out=out, force=force, read=read)
    if as_json:
        print_json(
            {
                "method": method,
                "rows": len(result.order),
                "entries": result.matrix.nnz,
                "spmv_speedup": result.spmv_speedup,
                "orders": result.comparison.to_dict("index"),
            }
        )
    else:
        print(f"{len(result.order):,} rows, {result.matrix.nnz:,} entries\n")
        print_table(["order", *result.comparison], result.comparison.itertuples())
