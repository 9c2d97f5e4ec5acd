from pathlib import Path
from typing import Annotated, Any

import typer

from pimdse.commands.flags import AsJson, Force, ModelFlag, flag
from pimdse.commands.graph_options import graph_options
from pimdse.commands.output import print_json, print_table

Count = int | None
Name = str | None


@graph_options
def command(
    graph: Annotated[str, typer.Argument(help="A graph file, or the word generated.")],
    method: Annotated[
        str, flag("NAME", "force (default; exact), pim, barnes-hut, laplacian or normalized.")
    ] = "force",
    model: ModelFlag = None,
    dimensions: Annotated[int, flag("N", "2 (default) or 3.", "--dim")] = 2,
    out: Annotated[
        Path | None, flag("FILE", "Positions to a .csv, or a picture to a .png or .svg.")
    ] = None,
    iterations: Annotated[Count, flag("N", "Of a force layout (default 100).")] = None,
    side: Annotated[
        Count, flag("N", "A force layout's side (default: the model's).", "--range")
    ] = None,
    step: Annotated[Name, flag("NAME", "stable (default) or textbook.")] = None,
    start: Annotated[Name, flag("NAME", "random (default), laplacian or normalized.")] = None,
    seed: Annotated[Count, flag("N", "Of the start (default 0).")] = None,
    capacity: Annotated[Count, flag("N", "pim: vertices in a tree node (default 1024).")] = None,
    terms: Annotated[Count, flag("N", "pim: non-zero Taylor terms (default 3).")] = None,
    far_field: Annotated[
        bool, typer.Option("--far-field", help="pim: other leaves repel through their centres.")
    ] = False,
    word_bits: Annotated[Count, flag("N", "pim: 16, 24 or 32 (default).")] = None,
    theta: Annotated[float | None, flag("X", "barnes-hut: 0 (exact) to 1 (default 0.3).")] = None,
    group_width: Annotated[
        Count, flag("N", "barnes-hut: points that walk together, 1, 2, 4 ... 64 (default 32).")
    ] = None,
    jobs: Annotated[Count, flag("N", "Threads (default: all cores).")] = None,
    force: Force = False,
    as_json: AsJson = False,
    *,
    read: dict[str, Any],
) -> None:
    """Draw a graph in 2D or 3D, and report its wire length."""
    from pimdse.api.layout import layout

    result = layout(
        graph,
        method,
        out=out,
        force=force,
        read=read,
        progress=True,
        dimensions=dimensions,
        iterations=iterations,
        range=side,
        step=step,
        start=start,
        seed=seed,
        capacity=capacity,
        terms=terms,
        model=model,
        far_field=far_field or None,
        word_bits=word_bits,
        theta=theta,
        group_width=group_width,
        jobs=jobs,
    )
    facts = {
        "method": method,
        "dimensions": dimensions,
        "vertices": len(result.positions),
        "edges": result.edges,
        "separated_vertices": result.separated,
        "wire_length": result.wire_length,
    }
    if as_json:
        print_json(facts)
    else:
        print_table(None, [(name.replace("_", " "), value) for name, value in facts.items()])
