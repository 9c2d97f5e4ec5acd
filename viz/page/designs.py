"""The designs that a page carries for its scatter plot, and the tree over all of a run's."""

import json
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dse.analysis.importance import parameters_by_importance
from dse.analysis.levels import value_text
from dse.analysis.limits import front_within, numbers_of, units_of
from dse.analysis.report import RunReport
from dse.exchange.export import design_table
from dse.list_parameters import Items
from dse.runfile.history import History, Ids
from dse.space import Value
from pimdse_base.quantities import quantity

_MOST_FRONT, _MOST_BEHIND = 10_000, 5000
_MOST_LEVELS, _MOST_BRANCHES, _RANGES = 5, 12, 5
_LONGEST = 2000

Codes = NDArray[np.intp]


def script_json(data: object) -> str:
    """Inside a script element, only `<` can end it or begin a comment."""
    return json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def page_data(report: RunReport, most_bytes: int) -> dict[str, Any]:
    """As many designs as fit, at full precision. Those behind the front give way first."""
    history = report.run.history
    feasible, front = history.feasible(), history.front()
    objectives = history.description.objectives
    picks = [*report.picks, *report.picks_within_limits]
    names: dict[int, list[str]] = {pick.design: [] for pick in picks}
    for pick in picks:
        label = pick.label if pick in report.picks else f"{pick.label} within the limits"
        names[pick.design].append(label)
    labels = {design: ", ".join(own) for design, own in names.items()}
    levels = _levels(report, feasible, most_bytes // 5 // (30 + 20 * len(objectives)))
    tree = _node(history, feasible, np.isin(feasible, front), [codes for *_, codes in levels])
    fixed = {
        "objectives": [vars(objective) for objective in objectives],
        "levels": [{"name": name, "branches": branches} for name, branches, _ in levels],
        "tree": tree,
        "picks": labels,
        "baselines": [
            {"name": b.name, "values": _baseline_values(history, b.design, b.outcome.metrics)}
            for b in report.run.baselines
        ],
    }
    # What is best within the report's limits may lie behind the front, so it goes first there.
    shuffled = np.random.default_rng(0).permutation(np.setdiff1d(feasible, front))
    promoted = np.isin(shuffled, front_within(history, report.limits))
    behind = np.concatenate([shuffled[promoted], shuffled[~promoted]])[:_MOST_BEHIND]
    room = _MOST_FRONT + len(behind)
    while True:
        kept, how = _fewer(history, front, min(room, _MOST_FRONT))
        designs = np.unique([*kept, *labels, *behind[: room - len(kept)]]).astype(np.intp)
        places = np.searchsorted(feasible, designs)
        data = fixed | {
            "columns": _columns(history, designs),
            "front": np.isin(designs, front).astype(int).tolist(),
            "branches": [codes[places].tolist() for *_, codes in levels],
        }
        size = len(script_json(data))
        if size <= most_bytes or room <= 1:
            break
        room = max(int(min(room, len(designs)) * 0.9 * most_bytes / size), 1)
    held = int(np.isin(designs, front).sum())
    note = f"This page holds {_some(held, len(front))} designs on the front{how}"
    if others := len(feasible) - len(front):
        note += f", and {_some(len(designs) - held, others)} behind it"
    if len(designs) < len(feasible):
        note += ". The filters search only those; pimdse export --limit searches them all"
    return data | {"note": f"{note}."}


def _some(part: int, whole: int) -> str:
    return f"all {whole:,}" if part == whole else f"{part:,} of the {whole:,}"


def _fewer(history: History, front: Ids, most: int) -> tuple[Ids, str]:
    """Evenly along the first objective."""
    if len(front) <= most:
        return front, ""
    front = front[np.argsort(history.points(front)[:, 0], kind="stable")]
    return front[np.linspace(0, len(front) - 1, most).astype(int)], ", evenly spread"


def _plain(value: object) -> object:
    if isinstance(value, bool | Items):
        return value_text(value)
    if isinstance(value, str):
        return value if len(value) <= _LONGEST else f"{value[:_LONGEST]}…"
    return value if not isinstance(value, float) or math.isfinite(value) else None


def _baseline_values(history: History, design: Any, metrics: Any) -> dict[str, object]:
    names = (parameter.name for parameter in history.description.parameters)
    values = {**dict(zip(names, design.values, strict=True)), "mapping": design.mapping, **metrics}
    return {name: _plain(value) for name, value in values.items()}


def _columns(history: History, designs: Ids) -> list[dict[str, Any]]:
    """A column of text holds each text once, and a position for each design."""
    description = history.description
    units, parameters = units_of(description), {p.name for p in description.parameters}
    header, rows = design_table(history, designs)
    columns = []
    for name, cells in zip(header, zip(*rows, strict=True), strict=True):
        column = {"name": name, "unit": units.get(name, ""), "parameter": name in parameters}
        values = list(map(_plain, cells))
        if name in units or name in ("design", "generation"):
            columns.append(column | {"values": [None if v == "" else v for v in values]})
        else:
            texts = {text: i for i, text in enumerate(dict.fromkeys(values))}
            columns.append(column | {"texts": list(texts), "values": [texts[v] for v in values]})
    return columns


def _levels(report: RunReport, designs: Ids, most_nodes: int) -> list[tuple[str, list[str], Codes]]:
    """The parameters that matter most, each with its branches and the branch of each design."""
    history, levels = report.run.history, list[tuple[str, list[str], Codes]]()
    nodes, path = 0, np.zeros(len(designs), np.intp)
    for name in parameters_by_importance(history, report.importance.shares):
        branches, codes = _branches(history, name, designs)
        if len(branches) > 1:
            path = np.unique(path * len(branches) + codes, return_inverse=True)[1]
            nodes += int(path.max()) + 1
            if nodes > most_nodes or len(levels) == _MOST_LEVELS:
                break
            levels.append((name, branches, codes))
    return levels


def _branches(history: History, name: str, designs: Ids) -> tuple[list[str], Codes]:
    """Many numbers fall into a few ranges, and the rarest of many categories into one branch."""
    description = history.description
    position, parameter = next(
        (i, p) for i, p in enumerate(description.parameters) if p.name == name
    )
    genes, codes, counts = np.unique(
        history.genes[designs, position], return_inverse=True, return_counts=True
    )
    unit = units_of(description).get(name, "")

    def text(gene: float) -> str:
        value: Value = parameter.value(gene) if gene == gene else "(empty)"
        return (
            str(_plain(value))
            if isinstance(value, str | bool | Items)
            else quantity(value, unit, 6)
        )

    if len(genes) <= _MOST_BRANCHES:
        return list(map(text, genes)), codes
    if not parameter.ordered:
        common = np.sort(np.argsort(-counts, kind="stable")[: _MOST_BRANCHES - 1])
        branch = np.full(len(genes), len(common))
        branch[common] = range(len(common))
        return [*map(text, genes[common]), "(others)"], branch[codes]
    branch = np.where(genes == genes, (np.cumsum(counts) - counts) * _RANGES // len(codes), _RANGES)
    branch = np.unique(branch, return_inverse=True)[1]
    ends = (genes[branch == each][[0, -1]] for each in range(branch.max() + 1))
    return [" to ".join(dict.fromkeys(map(text, pair))) for pair in ends], branch[codes]


def _node(
    history: History, designs: Ids, on_front: NDArray[np.bool_], levels: list[Codes]
) -> list[object]:
    """Its designs, those on the front, the best of each objective, and its children by branch."""
    best = [
        _plain(float((np.max if o.maximize else np.min)(numbers_of(history, o.name, designs))))
        for o in history.description.objectives
    ]
    children = {}
    if levels:
        for branch in np.unique(levels[0]).tolist():
            own = levels[0] == branch
            below = [codes[own] for codes in levels[1:]]
            children[branch] = _node(history, designs[own], on_front[own], below)
    return [len(designs), int(on_front.sum()), best, children]
