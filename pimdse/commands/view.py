from pathlib import Path
from typing import Annotated

import typer

from pimdse.commands.flags import Force, LimitFlag, flag
from pimdse.terminal.notes import note


def command(
    runs: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[RUN]...", help="Run files, finished or in progress."),
    ] = None,
    screenshot: Annotated[
        Path | None, flag("FILE.png", "Save the window as PNG or SVG; needs no display.")
    ] = None,
    size: Annotated[str, typer.Option(help="The screenshot's size in pixels.")] = "1600x900",
    force: Force = False,
    limit: LimitFlag = None,
) -> None:
    """Explore a run as a tree, with linked plots and a replay, or compare several."""
    from pimdse.api.viewing import open_explorer

    open_explorer(runs or (), screenshot, size, force, limit or ())
    if screenshot:
        note(f"Saved {screenshot}")
