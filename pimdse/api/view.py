"""The explorer, from Python."""

import json
import os
import subprocess
import sys
from collections.abc import Iterable, Mapping
from typing import Any, SupportsFloat

from dse.analysis.limits import Limits
from pimdse_base.errors import InputError


def _plain(value: Any) -> object:
    """Give JSON a mapping, a collection or a number that is not of a built-in type."""
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, Iterable):
        return list(value)
    return float(value) if isinstance(value, SupportsFloat) else repr(value)


def view(
    run: str | os.PathLike[str] | None = None,
    *others: str | os.PathLike[str],
    screenshot: str | os.PathLike[str] | None = None,
    size: tuple[int, int] = (1600, 900),
    force: bool = False,
    limits: Limits = (),
) -> None:
    """Open the explorer and wait until it is closed, or save a picture of its first screen.

    It runs in a process of its own, so it leaves a notebook's or an application's Qt alone.

    Args:
        run: A run file, finished or in progress. Without one, the window opens empty.
        others: More run files, whose fronts and progress are compared with the first.
        screenshot: A PNG or SVG file to save in place of opening a window. It needs no display.
        size: The screenshot's width and height in pixels.
        force: Whether the screenshot may replace a file.
        limits: Open on the designs within these, such as `["energy_j<=200mJ"]`, as for `export`.

    Example:
        pimdse.view("nsga2.db", "random.db", screenshot="both.png")
    """
    runs = [os.fspath(each) for each in (run, *others) if each is not None]
    picture = None if screenshot is None else os.fspath(screenshot)
    request = json.dumps(
        [runs, picture, "{}x{}".format(*size), bool(force), limits], default=_plain
    )
    command = [sys.executable, "-P", "-m", "pimdse.api.viewing", request]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if done.returncode == 2:
        raise InputError(*json.loads(done.stdout.splitlines()[-1]))
    if done.returncode:
        raise RuntimeError(f"The explorer ended with code {done.returncode}.\n{done.stderr}")
