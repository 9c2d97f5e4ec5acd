from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from pimdse.commands.flags import Force, LimitFlag, ToleranceFlag, flag
from pimdse.terminal.notes import note

Name = str | None


def command(
    runs: Annotated[list[Path], Argument(metavar="RUN...", help="One run, or several to compare.")],
    out: Annotated[Path, flag("FILE", "A .pdf, .svg or .png file.")],
    x: Annotated[
        Name, flag("NAME", "A metric or parameter (default: the first objective).", "--x")
    ] = None,
    y: Annotated[Name, flag("NAME", "The same (default: the next objective).", "--y")] = None,
    color: Annotated[Name, flag("NAME", "Colour the front by a third number.")] = None,
    label: Annotated[
        list[str] | None, flag("TEXT", "A name in the legend, once for each run.")
    ] = None,
    limit: LimitFlag = None,
    tolerance: ToleranceFlag = None,
    everything: Annotated[
        bool, Option("--all", help="Draw the other designs too, in grey.")
    ] = False,
    no_baselines: Annotated[
        bool, Option("--no-baselines", help="Leave out the paper design and its like.")
    ] = False,
    log: Annotated[Name, flag("AXES", "x, y, xy or none (default: by the values' spread).")] = None,
    width: Annotated[float | None, flag("INCHES", "Default: 3.33, one column of two.")] = None,
    force: Force = False,
) -> None:
    """Draw fronts as a figure for a paper."""
    from pimdse.api.plot import plot

    size: dict[str, Any] = {} if width is None else {"width": width}
    plot(
        *runs,
        x=x,
        y=y,
        out=out,
        color=color,
        labels=label or (),
        limits=limit or (),
        tolerance=tolerance,
        all=everything,
        baselines=not no_baselines,
        log=log,
        force=force,
        **size,
    )
    note(f"Wrote {out}.")
