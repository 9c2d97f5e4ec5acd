"""What the detail pane says of the selection."""

import re
from dataclasses import dataclass, replace

import numpy as np

from dse.analysis.differences import differences_of
from dse.analysis.distance import distance_unit, distances
from dse.analysis.levels import value_text
from dse.analysis.limits import miss_words
from dse.analysis.picks import settled
from dse.analysis.report_text import UNSETTLED
from dse.outcome import Status
from dse.runfile.history import Ids
from dse.runfile.reader import Baseline
from pimdse_base.errors import InputError
from pimdse_base.quantities import quantity
from pimdse_base.words import counted
from viz.models.columns import Column
from viz.models.run_data import RunData
from viz.models.shown import Shown

_SET_UP = {"H": "set-up: load and read back"}


@dataclass(frozen=True)
class Row:
    name: str
    cells: tuple[str, ...]
    differs: bool = False
    better: bool | None = None
    """In a comparison, whether the first is better on this objective."""


@dataclass(frozen=True)
class Details:
    title: str
    notes: tuple[str, ...] = ()
    header: tuple[str, ...] = ()
    objectives: tuple[Row, ...] = ()
    parameters: tuple[Row, ...] = ()
    metrics: tuple[Row, ...] = ()
    verdict: str = ""
    """What a comparison comes to."""


def design_number(data: RunData, text: str) -> int:
    """Read the number of one of the run's designs, such as `4760` or `4,760`."""
    match = re.fullmatch(
        r"(?:design|#)?\s*([0-9]{1,12}|[0-9]{1,3}(,[0-9]{3})+)", text.strip(), re.I
    )
    if match and (number := int(match[1].replace(",", ""))) < data.count:
        return number
    cause = f"there is no design {text.strip()!r}" if text.strip() else "no design is named"
    remedy = f"Give a number from 0 to {data.count - 1}" if data.count else "The run has none yet"
    raise InputError("Go to design", cause, remedy)


def details(shown: Shown, selection: Ids, baseline: Baseline | None = None) -> Details:
    """A lone design is compared with the `baseline`, if one is given."""
    if not len(selection):
        return Details("No design selected", ("Click a design. Ctrl-click another to compare.",))
    if len(selection) > 2:
        return _of_many(shown, selection)
    if len(selection) == 2:
        return _of_two(shown, *selection.tolist())
    design = int(selection[0])
    return _of_two(shown, design, baseline) if baseline else _of_one(shown, design)


def _standing(shown: Shown, design: int) -> str:
    history = shown.data.history
    if not shown.data.feasible[design]:
        return f"{Status(history.status[design]).name.title()}: {history.reasons[design]}"
    if history.born[design] > shown.generation:
        return "Not found yet"
    if not shown.limited.passing[design]:
        return f"Outside the limits, with {miss_words(history, design, shown.options.limits)}"
    standing = "On the Pareto front" if design in shown.whole_front else "Dominated"
    return f"{standing} within the limits" if shown.options.limits else standing


def _remarks(shown: Shown, design: int) -> list[str]:
    """What lies behind a PIM design's error."""
    description, outcome = shown.data.description, shown.data.history.outcome(design)
    remarks = [UNSETTLED] if settled(description, outcome) is False else []
    if description.kind == "pim" and "edge_order_loss" in outcome.metrics:
        parts = "{neighbourhood_loss:.3g} in neighbourhood and {edge_order_loss:.3g} in edge order"
        remarks.append(f"The drawing loses {parts.format(**outcome.metrics)}.")
    return remarks


def _details(
    shown: Shown, title: str, notes: list[str], header: tuple[str, ...], rows: list[Row]
) -> Details:
    """`rows` are those of the metrics, then those of the parameters."""
    objectives, metrics = len(shown.data.objectives), len(shown.data.metrics)
    every = tuple(rows)
    return Details(
        title, tuple(notes), header, every[:objectives], every[metrics:], every[objectives:metrics]
    )


def _cells(data: RunData, design: int | Baseline) -> list[str]:
    """Write out the metrics, then the parameters in full, as a user would type them."""
    if isinstance(design, Baseline):
        metrics = [c.text(design.outcome.metrics.get(c.name, np.nan)) for c in data.metrics]
        return [*metrics, *map(value_text, design.design.values)]
    metrics = [column.text(float(column.source[design])) for column in data.metrics]
    return [*metrics, *(column.text(float(column.source[design]), 9) for column in data.parameters)]


def _of_one(shown: Shown, design: int) -> Details:
    data, baselines = shown.data, shown.data.run.baselines[:2]
    seen = data.appearances(design)
    origin = f"Generation {seen[0]}"
    if len(seen) > 1:
        origin += f", {counted(len(seen) - 1, 'repeat')}"
    columns = [*data.metrics, *data.parameters]
    cells = zip(_cells(data, design), *(_cells(data, each) for each in baselines), strict=True)
    rows = [Row(column.name, row, True) for column, row in zip(columns, cells, strict=True)]
    header = ("this design", *(each.name for each in baselines)) if baselines else ()
    standing = f"{_standing(shown, design).rstrip('.')}."
    notes = [f"{standing} {origin}." if data.has_history else standing, *_remarks(shown, design)]
    notes += [
        f"The {each.name} is {Status(each.outcome.status).name.lower()}: {each.outcome.reason}"
        for each in baselines
        if each.outcome.status != Status.OK
    ]
    return _details(shown, f"Design {design}", notes, header, rows)


def _of_two(shown: Shown, first: int, second: int | Baseline) -> Details:
    data, found = shown.data, differences_of(shown.data.run, first, second)
    if isinstance(second, Baseline):
        designs, name, notes = [first], second.name, []
    else:
        away = int(distances(data.history, first, [second])[0])
        unit = distance_unit(data.history).removesuffix("s")
        designs, name, notes = [first, second], str(second), [f"Distance: {counted(away, unit)}."]
    notes += [f"{design}: {_standing(shown, design).rstrip('.')}." for design in designs]
    notes += [f"{design}: {text}" for design in designs for text in _remarks(shown, design)]
    metrics, rows = {metric.name: metric for metric in found.metrics}, []
    columns = [*data.metrics, *data.parameters]
    for column, own, other in zip(columns, _cells(data, first), _cells(data, second), strict=True):
        metric = metrics.get(column.name)
        if metric and metric.own != metric.other:
            ratio = (
                f"\N{MULTIPLICATION SIGN}{quantity(metric.ratio, digits=3)}" if metric.ratio else ""
            )
            rows.append(Row(column.name, (own, other, ratio), True, metric.better))
        else:
            rows.append(Row(column.name, (own, other, ""), column.name in found.parameters))
    title = f"Design {first} against {found.other}"
    told = _details(shown, title, notes, (str(first), name, "ratio"), rows)
    return replace(told, verdict=found.sentence)


def _of_many(shown: Shown, selection: Ids) -> Details:
    data = shown.data
    feasible = selection[data.feasible[selection]]
    on_front = np.count_nonzero(shown.on_front[selection])
    note = (
        f"{len(feasible):,} feasible, {on_front:,} on the front. Ranges are of the feasible ones."
    )
    if not len(feasible):
        note = f"None is feasible. Design {selection[0]}: {data.history.reasons[selection[0]]}"

    def row(column: Column) -> Row:
        values = column.source[feasible if len(feasible) else selection]
        ends = (extreme.reduce(values, initial=np.nan) for extreme in (np.fmin, np.fmax))
        return Row(column.name, tuple(column.text(float(end)) for end in ends))

    rows = list(map(row, [*data.metrics, *data.parameters]))
    return _details(shown, counted(len(selection), "design"), [note], ("from", "to"), rows)


def stage_seconds(shown: Shown, designs: Ids) -> dict[str, list[float]]:
    """Each stage's letter and name, with its time in each design; empty if there are none."""
    description, metrics = shown.data.description, shown.data.history.metrics
    stages = {
        f"{letter}  {_SET_UP.get(letter, name)}": metrics[
            designs, description.columns[f"stage_{letter}_s"]
        ].tolist()
        for letter, name in description.facts.get("stages", {}).items()
        if f"stage_{letter}_s" in description.columns
    }
    return stages if np.isfinite(list(stages.values())).any() else {}
