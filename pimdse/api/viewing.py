"""The work behind `view`. Run as a module, it is the process that `pimdse.view` starts."""

import json
import re
import sys
from collections.abc import Sequence
from pathlib import Path

from dse.analysis.limits import Limits, read_limits
from pimdse_base.errors import InputError
from pimdse_base.output_files import check_new
from viz.display import prepare_qt
from viz.models.run_data import read_runs


def open_explorer(
    runs: Sequence[Path], screenshot: Path | None, size: str, force: bool, limits: Limits = ()
) -> None:
    """Show the explorer in this process, or save a picture of a `size` such as `1600x900`."""
    pixels = _pixels(size)
    if screenshot:
        if not runs:
            raise InputError("--screenshot", "there is no run to show", "Name a run file")
        if screenshot.suffix.lower() not in (".png", ".svg"):
            raise InputError(screenshot, "a picture is PNG or SVG", "End the name in .png or .svg")
        check_new(screenshot, force)
    if limits and not runs:
        raise InputError("--limit", "there is no run to limit", "Name a run file")
    data = read_runs(runs)
    within = read_limits(limits, data[0].description) if data else []
    prepare_qt(window=not screenshot)

    from viz import app

    if screenshot:
        app.screenshot(data, within, screenshot, pixels, force)
    else:
        app.explore(data, within)


def _pixels(size: str) -> tuple[int, int]:
    match = re.fullmatch(r"([0-9]{3,4})[xX]([0-9]{3,4})", size)
    if not match or int(match[1]) < 800 or int(match[2]) < 600:
        remedy = "Give WIDTHxHEIGHT in pixels, from 800x600 to 9999x9999"
        raise InputError("--size", f"cannot use {size!r}", remedy)
    return int(match[1]), int(match[2])


if __name__ == "__main__":
    names, picture, size, force, limits = json.loads(sys.argv[1])
    try:
        open_explorer(
            list(map(Path, names)), None if picture is None else Path(picture), size, force, limits
        )
    except InputError as error:
        print(json.dumps([error.place, error.cause, error.remedy]))
        sys.exit(2)
