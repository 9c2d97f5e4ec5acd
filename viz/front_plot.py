"""The fronts of runs as a figure for a paper: small type, and shapes that read in grey."""

import re
import textwrap
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, FuncFormatter, NullFormatter
from numpy.typing import NDArray

from dse.analysis.choosing import Selection
from dse.analysis.limits import numbers_of, within
from dse.pareto import nondominated
from dse.runfile.reader import Baseline, Run
from pimdse_base.errors import InputError, log
from pimdse_base.quantities import quantity, round_values, tick_text
from pimdse_base.units import read_quantity, unit_of_name

COLUMN_INCHES = 3.33
"""The narrower of the columns of ACM's and IEEE's two-column formats."""

_STYLE: Any = {
    "font.size": 8,
    "legend.fontsize": 7,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "pdf.fonttype": 42,  # Publishers refuse the Type 3 fonts that Matplotlib embeds by default.
    "svg.hashsalt": "pimdse",
    "savefig.bbox": None,
    "text.parse_math": False,  # A $ in a user's name is a dollar.
    "text.usetex": False,
}
# Okabe and Ito's colours, the darkest first, since pale ones fade in grey.
_COLOURS = ("#0072B2", "#D55E00", "#000000", "#009E73", "#CC79A7", "#56B4E9", "#E69F00")
_MARKERS, _LINES = "os^vP<>X", ("-", "--", ":", "-.")
_BASELINE_MARKS = (("*", 110), ("D", 14), ("h", 30))
_BASELINE_NAMES = {"fair baseline": "paper design, idle blocks off"}
_NO_DATE: dict[str, Any] = {".pdf": {"CreationDate": None}, ".svg": {"Date": None}}

Numbers = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Series:
    label: str
    run: Run
    selection: Selection

    def front(self, name: str) -> Numbers:
        return numbers_of(self.run.history, name, self.selection.front)

    def behind(self, name: str) -> Numbers:
        history = self.run.history
        designs = within(history, history.feasible(), self.selection.limits)
        return numbers_of(history, name, np.setdiff1d(designs, self.selection.front))


@dataclass(frozen=True)
class PlotOptions:
    x: str
    y: str
    color: str | None
    units: Mapping[str, str]
    everything: bool
    baselines: bool
    log: str | None
    """Which of "x" and "y" are logarithmic; None leaves it to the spread of the values."""
    width: float


def front_figure(series: Sequence[Series], options: PlotOptions) -> Figure:
    with mpl.rc_context(_STYLE):
        height = min(0.68 * options.width, 3.1)
        figure = Figure((options.width, height), dpi=300, layout="constrained")
        plot = figure.subplots()
        keys = _draw_fronts(plot, series, options)
        keys += _draw_baselines(plot, series, options) if options.baselines else []
        for letter, axis, name in ("x", plot.xaxis, options.x), ("y", plot.yaxis, options.y):
            offsets = [np.asarray(dots.get_offsets(), float) for dots in plot.collections]
            values = np.concatenate(offsets)[:, "xy".index(letter)]
            logarithmic = _spans_decades(values) if options.log is None else letter in options.log
            if logarithmic and (values <= 0).any():
                cause = f"{name} reaches {np.nanmin(values):g}, which has no logarithm"
                raise InputError("--log", cause, f"Leave {letter} out of it")
            plot.set(**{f"{letter}scale": "log" if logarithmic else "linear"})
            axis.set_label_text(_ticks(axis, name, options.units[name], logarithmic))
        plot.grid(color="0.92", linewidth=0.5)
        plot.set_axisbelow(True)
        if len(keys) > 1:
            _add_legend(figure, keys)
    return figure


def _add_legend(figure: Figure, keys: Sequence[Any]) -> None:
    """Above the plot, where it hides no design, in as many columns as fit. The figure grows."""
    width, height = figure.get_size_inches()
    for across in range(len(keys), 0, -1):
        legend = figure.legend(
            [handle for handle, _ in keys],
            ["-"] * len(keys),
            loc="outside upper center",
            ncols=across,
            frameon=False,
            handletextpad=0.1,
            columnspacing=0.8,
            borderpad=0,
        )
        for text, (_, label) in zip(legend.get_texts(), keys, strict=True):
            # Given at the start, a label such as _old would be dropped.
            text.set_text(textwrap.fill(_short(label), int(13 * width)))
        with warnings.catch_warnings(action="ignore"):  # Saving tells of missing letters.
            box = legend.get_window_extent()
        if box.width < 0.95 * width * figure.dpi or across == 1:
            break
        legend.remove()
    figure.set_size_inches(width, height + box.height / figure.dpi)


def save_figure(figure: Figure, path: Path) -> None:
    """The same figure always gives the same bytes."""
    with mpl.rc_context(_STYLE), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure.savefig(path, dpi=600, metadata=_NO_DATE.get(path.suffix.lower()))
    if any("missing from" in str(warning.message) for warning in caught):
        log.warning("The font lacks some letters of a name. Set font.family in a matplotlibrc.")


def _spans_decades(values: Numbers) -> bool:
    values = values[np.isfinite(values)]
    return bool(len(values) and 0 < 20 * values.min() < values.max())


def _draw_fronts(plot: Axes, series: Sequence[Series], options: PlotOptions) -> list[Any]:
    x, y, color = options.x, options.y, options.color
    keys, shading = [], dict[str, Any]()
    if color:
        shades = np.concatenate([each.front(color) for each in series])
        shades = shades[np.isfinite(shades)]
        norm = (LogNorm if _spans_decades(shades) else Normalize)(shades.min(), shades.max())
        # Viridis darkens evenly in grey. Its palest end would vanish on paper.
        ramp = ListedColormap(mpl.colormaps["viridis"](np.linspace(0, 0.92, 256)))
        shading = {"norm": norm, "cmap": ramp.with_extremes(bad="0.6")}
    for number, each in enumerate(series):
        colour, marker = _COLOURS[number % len(_COLOURS)], _MARKERS[number % len(_MARKERS)]
        xs, ys = each.front(x), each.front(y)
        if missing := int((~np.isfinite(xs + ys)).sum()):
            log.warning("%s: %d designs of the front lack %s or %s.", each.label, missing, x, y)
        look: dict[str, Any] = {"facecolors": "none" if number else colour, "edgecolors": colour}
        if color:
            look = {"c": each.front(color), "plotnonfinite": True, "edgecolors": "0.2", **shading}
        size = 14 if len(xs) < 100 else 8
        dots = plot.scatter(
            xs,
            ys,
            size,
            marker=marker,
            lw=0.25 if color else 0.6,
            zorder=3,
            rasterized=len(xs) > 5000,
            **look,
        )
        keys.append((dots, each.label))
        if steps := _staircase(each, x, y):
            style = _LINES[number % len(_LINES)]
            plot.plot(
                *steps, style, color="0.3" if color else colour, lw=0.7, drawstyle="steps-post"
            )
    if options.everything:
        xs, ys = (np.concatenate([each.behind(name) for each in series]) for name in (x, y))
        cloud = plot.scatter(xs, ys, 3, "0.78", lw=0, zorder=1, rasterized=True)
        keys.append((cloud, "other designs"))
    if color:
        bar = plot.figure.colorbar(dots, ax=plot, pad=0.02, aspect=28)
        bar.set_label(_ticks(bar.ax.yaxis, color, options.units[color], type(norm) is LogNorm))
    return keys


def _staircase(series: Series, x: str, y: str) -> tuple[Numbers, Numbers] | None:
    """The edge of what the front attains in these two, if both are objectives."""
    signs = {o.name: -1.0 if o.maximize else 1.0 for o in series.run.description.objectives}
    if x == y or not {x, y} <= signs.keys():
        return None
    points = np.column_stack([series.front(name) * signs[name] for name in (x, y)])
    edge = np.unique(points[nondominated(points)], axis=0)
    return edge[:, 0] * signs[x], edge[:, 1] * signs[y]


def _draw_baselines(plot: Axes, series: Sequence[Series], options: PlotOptions) -> list[Any]:
    """Runs of one problem share theirs. Where they differ, the label names the run."""

    def place(run: Run, baseline: Baseline) -> tuple[Any, ...]:
        names = (parameter.name for parameter in run.description.parameters)
        values = {
            **dict(zip(names, baseline.design.values, strict=True)),
            **baseline.outcome.metrics,
        }
        return values.get(options.x), values.get(options.y)

    found: dict[tuple[str, tuple[Any, ...]], str] = {}
    for each in series:
        for baseline in each.run.baselines:
            if None not in (at := place(each.run, baseline)):
                found.setdefault((baseline.name, at), each.label)
    keys, names = [], [name for name, _ in found]
    for number, ((name, at), run) in enumerate(found.items()):
        marker, size = _BASELINE_MARKS[number % len(_BASELINE_MARKS)]
        face = ("white", "#D55E00", "black")[number // len(_BASELINE_MARKS) % 3]
        dots = plot.scatter(
            at[0], at[1], s=size, c=face, marker=marker, edgecolors="black", lw=0.7, zorder=4
        )
        label = _BASELINE_NAMES.get(name, name)
        keys.append((dots, f"{label} ({run})" if names.count(name) > 1 else label))
    return keys


def _short(text: str) -> str:
    text = re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)
    return text if len(text) <= 80 else f"{text[:79]}…"


def _ticks(axis: Axis, name: str, unit: str, logarithmic: bool) -> str:
    """Set round ticks in one handy unit, and return the label: `energy (mJ)` for `energy_j`."""
    low, high = sorted(axis.get_view_interval())
    ticks = round_values(low, high, 6, logarithmic)
    shown = unit
    if unit in ("s", "J", "W") and any(ticks):
        shown = quantity(min(abs(tick) for tick in ticks[len(ticks) // 2 :] or ticks) or high, unit)
        shown = shown.partition(" ")[2]
    size = read_quantity(f"1 {shown}", unit) if shown != unit else 1
    axis.set_major_locator(FixedLocator(ticks))
    axis.set_major_formatter(FuncFormatter(lambda value, _: tick_text(value / size, "")))
    axis.set_minor_formatter(NullFormatter())
    if unit and unit_of_name(name.replace("µ", "u").replace("μ", "u").replace("²", "2")):
        name = name.rpartition("_")[0]
    name = re.sub(rf"[\s_]*[(\[]{re.escape(unit)}[)\]]\s*$", "", name) if unit else name
    title = _short(name.replace("_", " "))
    return textwrap.fill(f"{title} ({shown})" if shown else title, 34)
