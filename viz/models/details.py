"""What the detail pane says of the selection."""

import re
from dataclasses import dataclass

import numpy as np

from dse.analysis.distance import distance_unit, distances
from dse.analysis.picks import settled
from dse.analysis.report_text import UNSETTLED
from dse.outcome import Status
from dse.runfile.history import Ids
from pimdse_base.errors import InputError
from pimdse_base.quantities import quantity
from pimdse_base.words import counted
from viz.models.columns import Column, value_text
from viz.models.run_data import RunData
from viz.models.shown import Shown

_SET_UP = {"H": "set-up: load and read back"}


@dataclass(frozen=True)
class Row:
    name: str
    cells: tuple[str, ...]
    differs: bool = False


@dataclass(frozen=True)
class Details:
    title: str
    notes: tuple[str, ...] = ()
    header: tuple[str, ...] = ()
    objectives: tuple[Row, ...] = ()
    parameters: tuple[Row, ...] = ()
    metrics: tuple[Row, ...] = ()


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


def details(shown: Shown, selection: Ids) -> Details:
    if not len(selection):
        return Details("No design selected", ("Click a design. Ctrl-click another to compare.",))
    if len(selection) > 2:
        return _of_many(shown, selection)
    return _of_one(shown, int(selection[0])) if len(selection) == 1 else _of_two(shown, selection)


def relative_change(before: float, after: float) -> str:
    """Empty where there is none, or where a ratio means nothing."""
    if before == after or not (before > 0 and after >= 0):
        return ""
    if abs(after / before - 1) < 0.0005:
        return "<0.1%"
    if after < 2 * before:
        return f"{after / before - 1:+.1%}"
    return f"\N{MULTIPLICATION SIGN}{quantity(after / before, digits=3)}"


def _standing(shown: Shown, design: int) -> str:
    history = shown.data.history
    if not shown.data.feasible[design]:
        return f"{Status(history.status[design]).name.title()}: {history.reasons[design]}"
    if history.born[design] > shown.generation:
        return "Not found yet"
    if not shown.data.limited(shown.options.limits).passing[design]:
        return "Outside the limits"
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
    groups = rows[:objectives], rows[metrics:], rows[objectives:metrics]
    return Details(title, tuple(notes), header, *map(tuple, groups))


def _of_one(shown: Shown, design: int) -> Details:
    data, baselines = shown.data, shown.data.run.baselines[:2]
    seen = data.appearances(design)
    origin = f"Generation {seen[0]}"
    if len(seen) > 1:
        origin += f", {counted(len(seen) - 1, 'repeat')}"
    columns = [*data.metrics, *data.parameters]
    # Parameters in full, since they are what a user types into a simulator.
    cells = [[c.text(float(c.source[design]), 9 if c in data.parameters else 4)] for c in columns]
    for baseline in baselines:
        theirs = [c.text(baseline.outcome.metrics.get(c.name, np.nan)) for c in data.metrics]
        for row, text in zip(
            cells, [*theirs, *map(value_text, baseline.design.values)], strict=True
        ):
            row.append(text)
    rows = [Row(column.name, tuple(row), True) for column, row in zip(columns, cells, strict=True)]
    header = ("this design", *(each.name for each in baselines)) if baselines else ()
    notes = [f"{_standing(shown, design).rstrip('.')}. {origin}.", *_remarks(shown, design)]
    notes += [
        f"The {each.name} is {Status(each.outcome.status).name.lower()}: {each.outcome.reason}"
        for each in baselines
        if each.outcome.status != Status.OK
    ]
    return _details(shown, f"Design {design}", notes, header, rows)


def _of_two(shown: Shown, selection: Ids) -> Details:
    data, (first, second) = shown.data, selection.tolist()
    away = int(distances(data.history, first, [second])[0])
    notes = [f"Distance: {counted(away, distance_unit(data.history).removesuffix('s'))}."]
    notes += [f"{design}: {_standing(shown, design).rstrip('.')}." for design in (first, second)]
    notes += [f"{design}: {text}" for design in (first, second) for text in _remarks(shown, design)]

    def row(column: Column) -> Row:
        a, b = column.source[selection].tolist()
        differs = a != b and (a == a or b == b)
        change = relative_change(a, b) if column in data.metrics else ""
        return Row(column.name, (column.text(a), column.text(b), change), differs)

    rows = list(map(row, [*data.metrics, *data.parameters]))
    return _details(
        shown, f"Designs {first} and {second}", notes, (str(first), str(second), "change"), rows
    )


def _of_many(shown: Shown, selection: Ids) -> Details:
    data = shown.data
    feasible = selection[data.feasible[selection]]
    on_front = np.count_nonzero(shown.on_front[selection])
    note = (
        f"{len(feasible):,} feasible, {on_front:,} on the front. Ranges are of the feasible ones."
    )

    def row(column: Column) -> Row:
        values = column.source[feasible]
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
