import textwrap
from pathlib import Path
from typing import Annotated

import typer

from pimdse.commands.flags import Force, flag
from pimdse.commands.output import print_table
from pimdse.terminal.notes import note


def command(
    data: Annotated[Path | None, flag("FOLDER", "Holds the paper's six graphs.")] = None,
    graphs: Annotated[
        str,
        flag("A,B", "Only these of twitch-pt, twitch-ru, twitch-en, facebook, enron and github."),
    ] = "",
    iterations: Annotated[int, typer.Option(metavar="N", help="Of each layout.")] = 100,
    population: Annotated[int, typer.Option(metavar="N", help="Of each graph's search.")] = 100,
    generations: Annotated[int, typer.Option(metavar="N", help="Of each graph's search.")] = 100,
    seed: Annotated[int, typer.Option(metavar="N", help="Of each graph's search.")] = 1,
    jobs: Annotated[int | None, flag("N", "Cores (default: all).")] = None,
    out: Annotated[
        Path | None, flag("FOLDER", "For tables and plots (with --data: reproduction).")
    ] = None,
    force: Force = False,
) -> None:
    """Set the paper's results beside ours, and search for designs that beat the paper's.

    All six graphs take some minutes the first time; traces are then cached.
    """
    from pimdse.api.reproduce import reproduce

    out = out or (Path("reproduction") if data else None)
    result = reproduce(
        data,
        graphs=graphs.replace(",", " ").split(),
        iterations=iterations,
        population=population,
        generations=generations,
        seed=seed,
        out=out,
        force=force,
        jobs=jobs,
        progress=True,
    )
    for table in result.tables.values():
        frame = table.frame.drop(columns="mapping", errors="ignore")
        print(f"{table.title}\n")
        print_table(list(frame.columns), frame.itertuples(index=False))
        print(f"\n{textwrap.fill(table.note, 100)}\n\n")
    if out:
        note(f"The tables, with each design's mapping, and the plots are in {out}.")
