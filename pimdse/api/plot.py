"""A figure of one front or several."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from dse.analysis.choosing import select
from dse.analysis.limits import Limits, check_number, units_of
from dse.analysis.report import note_different_inputs
from dse.runfile.reader import Run, read_run
from pimdse.api.destination import check_destination
from pimdse_base.errors import InputError
from pimdse_base.errors import log as notes
from pimdse_base.output_files import new_file
from viz.front_plot import COLUMN_INCHES, PlotOptions, Series, front_figure, save_figure


def plot(
    *runs: str | os.PathLike[str],
    x: str | None = None,
    y: str | None = None,
    out: str | os.PathLike[str] | None = None,
    color: str | None = None,
    labels: Sequence[str] = (),
    limits: Limits = (),
    tolerance: str | float | None = None,
    all: bool = False,
    baselines: bool = True,
    log: str | None = None,
    width: float = COLUMN_INCHES,
    force: bool = False,
) -> Figure:
    """Draw the fronts of runs for one column of a two-column paper, and return the figure.

    Args:
        runs: One run file, or several to compare.
        x: A metric or a numeric parameter. The default is the first objective.
        y: The same for the other axis. The default is the next objective.
        out: A `.pdf`, `.svg` or `.png` file to write.
        color: A third number, to colour the front by.
        labels: Each run's name in the legend, in place of its file's.
        limits: Keep to the designs within these, as for `export`.
        tolerance: Thin each front, as for `export`.
        all: Draw the other feasible designs too, in grey.
        baselines: Mark the designs that a run compares itself with, such as the paper's.
        log: The logarithmic axes: `"x"`, `"y"`, `"xy"` or `"none"`. By default, an axis is
            logarithmic if its largest value is over 20 times its smallest.
        width: In inches. 7 spans both columns.
        force: Replace `out` if it exists.

    Example:
        pimdse.plot("a.db", "b.db", x="latency_s", y="energy_j", out="fronts.pdf")
    """
    labels = [labels] if isinstance(labels, str) else labels
    if not runs:
        raise InputError("plot", "there is no run", "Name a run file")
    if labels and len(labels) != len(runs):
        cause = f"the runs number {len(runs)}, and the labels {len(labels)}"
        raise InputError("--label", cause, "Give one for each run")
    if log not in (None, "x", "y", "xy", "none"):
        raise InputError("--log", f"cannot read {log!r}", "Give x, y, xy or none")
    if not 2 <= width <= 20:
        raise InputError("--width", f"{width:g} is out of range", "Give 2 to 20 inches")
    for run in runs:
        check_destination(out, (".pdf", ".svg", ".png"), run, force)
    read = [read_run(Path(run)) for run in runs]
    note_different_inputs(read)
    x, y = _axes(read[0], x, y)
    names = {"--x": x, "--y": y} | ({"--color": color} if color else {})
    units = _common_units(read, names)
    series = [
        Series(label, run, select(run.history, limits, tolerance))
        for label, run in zip(labels or _labels(read), read, strict=True)
    ]
    for each in series:
        if each.selection.note:
            notes.warning("%s: %s", each.run.path, each.selection.note)
    for flag, name in names.items():
        if not any(np.isfinite(each.front(name)).any() for each in series):
            cause = f"no design of a front has a value of {name}, so there is nothing to draw"
            raise InputError(flag, cause, "Choose another number or run, or looser limits")
    figure = front_figure(series, PlotOptions(x, y, color, units, all, baselines, log, width))
    if out:
        with new_file(Path(out), force) as draft:
            save_figure(figure, draft)
    return figure


def _axes(run: Run, x: str | None, y: str | None) -> tuple[str, str]:
    """Fill the axes that were not named with the run's other objectives."""
    spare = [o.name for o in run.description.objectives if o.name not in (x, y)]
    if len(spare) < (x is None) + (y is None):
        remedy = "Name both axes with --x and --y; a parameter will do"
        raise InputError(run.path, "the run has only one objective", remedy)
    x = spare.pop(0) if x is None else x
    return x, spare.pop(0) if y is None else y


def _common_units(runs: Sequence[Run], names: dict[str, str]) -> dict[str, str]:
    units: dict[str, str] = {}
    for run in runs:
        for flag, name in names.items():
            check_number(name, run.description, f"{run.path}, {flag}")
            if (own := units_of(run.description)[name]) != units.setdefault(name, own):
                cause = f"its {name} is in {own or 'no unit'}, unlike that of {runs[0].path}"
                raise InputError(run.path, cause, "Plot such runs one at a time")
    return units


def _labels(runs: Sequence[Run]) -> list[str]:
    stems = [run.path.stem for run in runs] if len(runs) > 1 else ["front"]
    return stems if len(set(stems)) == len(stems) else [str(run.path) for run in runs]
