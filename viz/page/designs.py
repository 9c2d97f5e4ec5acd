"""The designs that a page carries for its plot, its limits and its comparison of two designs."""

import json
import math
import shlex
from collections import defaultdict
from contextlib import suppress
from itertools import islice, zip_longest
from typing import Any

import numpy as np

from dse.analysis.convergence import has_history
from dse.analysis.levels import value_text
from dse.analysis.limits import front_within, limit_words, read_number, units_of
from dse.analysis.report import RunReport
from dse.analysis.report_text import UNSETTLED
from dse.description import Description
from dse.exchange.export import design_table
from dse.list_parameters import Factors, Items
from dse.outcome import Status
from dse.runfile.history import History, Ids
from dse.runfile.reader import Baseline, Run
from dse.space import Choice
from pimdse_base.errors import InputError
from viz.models.colours import SHADES, YELLOW_TO_RED
from viz.models.columns import metric_columns
from viz.page.tree import tree_levels, tree_node

_MOST_FRONT, _MOST_BEHIND, _MOST_EXCLUDED = 10_000, 15_000, 5000
_LONGEST = 2000
_PREFIXES = ("", *"fpnuµμmckKMGT", "Ki", "Mi", "Gi")


def script_json(data: object) -> str:
    """Write JSON for a script element, in which only `<` can end it or begin a comment."""
    return json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def page_data(report: RunReport, most_bytes: int) -> dict[str, Any]:
    """Gather as many designs as fit, at full precision. Those behind the front give way first."""
    history, description = report.run.history, report.run.description
    feasible, front = history.feasible(), history.front()
    labels = _pick_labels(report)
    most_nodes = most_bytes // 5 // (30 + 20 * len(description.objectives))
    levels = tree_levels(report, feasible, most_nodes)
    tree = tree_node(history, feasible, np.isin(feasible, front), [codes for *_, codes in levels])
    fixed = {
        "file": shlex.quote(report.run.path.name),
        "designs": len(history),
        "objectives": [vars(objective) for objective in description.objectives],
        "levels": [{"name": name, "branches": branches} for name, branches, _ in levels],
        "tree": tree,
        "picks": labels,
        "unsettled": UNSETTLED if description.kind == "pim" else "",
        "limits": limit_words(report.limits, description),
        "baselines": [_baseline(description, baseline) for baseline in report.run.baselines],
        "excluded": _excluded(report, most_bytes // 8),
        "ramp": YELLOW_TO_RED[:SHADES],
    }
    traits = _traits(history)
    bests = report.recommended, *(each.best for each in report.baselines)
    named = [pick.design for pick in (*report.picks, *report.picks_within_limits, *report.closest)]
    named += [design for design in bests if design is not None]
    # What is best within the report's limits may lie behind the front, so it goes first there.
    shuffled = np.random.default_rng(0).permutation(np.setdiff1d(feasible, front))
    promoted = np.isin(shuffled, front_within(history, report.limits))
    behind = np.concatenate([shuffled[promoted], shuffled[~promoted]])[:_MOST_BEHIND]
    room = _MOST_FRONT + len(behind)
    while True:
        kept, how = _fewer(history, front, min(room, _MOST_FRONT))
        designs = np.unique([*kept, *named, *behind[: room - len(kept)]]).astype(np.intp)
        places = np.searchsorted(feasible, designs)
        data = fixed | {
            "columns": [
                each | traits.get(each["name"], {}) for each in _columns(report.run, designs)
            ],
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
        note += ". The limits search only those; pimdse export --limit searches them all"
    return data | {"note": f"{note}.", "whole": len(designs) == len(feasible)}


def _pick_labels(report: RunReport) -> dict[int, str]:
    """Name the picks of the whole front. The script adds those that depend on the limits."""
    names = defaultdict[int, list[str]](list)
    for pick in report.picks:
        names[pick.design].append(pick.label)
    return {design: ", ".join(own) for design, own in names.items()}


def _excluded(report: RunReport, most_bytes: int) -> list[dict[str, Any]]:
    """Give the columns of as many excluded designs as fit, taken from each cause in turn."""
    turns = zip_longest(*(cause.designs[:_MOST_EXCLUDED].tolist() for cause in report.causes))
    designs = list(islice((d for turn in turns for d in turn if d is not None), _MOST_EXCLUDED))
    while designs:
        columns = _columns(report.run, np.array(designs), with_status=True)
        if len(script_json(columns)) <= most_bytes:
            return columns
        del designs[len(designs) // 2 :]
    return []


def _some(part: int, whole: int) -> str:
    return f"all {whole:,}" if part == whole else f"{part:,} of the {whole:,}"


def _fewer(history: History, front: Ids, most: int) -> tuple[Ids, str]:
    """Thin a front evenly along the first objective."""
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


def _baseline(description: Description, baseline: Baseline) -> dict[str, object]:
    names, outcome = (parameter.name for parameter in description.parameters), baseline.outcome
    values: dict[str, object] = dict(zip(names, baseline.design.values, strict=True))
    values |= {"mapping": baseline.design.mapping, **outcome.metrics}
    if outcome.status != Status.OK:
        values |= {"status": outcome.status.name.lower(), "reason": outcome.reason}
    return {"name": baseline.name, "values": {name: _plain(x) for name, x in values.items()}}


def _traits(history: History) -> dict[str, dict[str, Any]]:
    """Give what the script must know of some columns to read limits and colour as we do."""
    description = history.description
    traits: dict[str, dict[str, Any]] = {
        name: {"factors": _unit_factors(name, unit, description)}
        for name, unit in units_of(description).items()
    }
    for column in metric_columns(history):
        traits[column.name]["colours"] = vars(column.axis_range)
    for parameter in description.parameters:
        if isinstance(parameter, Choice) and not parameter.ordered:
            traits[parameter.name] = {"choices": list(map(_plain, parameter.values))}
        elif isinstance(parameter, Factors):
            traits[parameter.name] = {"items": parameter.length}
    return traits


def _unit_factors(name: str, unit: str, description: Description) -> dict[str, float]:
    """Find the units in which a limit may be typed, each with its size in the column's own."""
    bases = {unit, unit[1:], unit[2:]} - {""}
    bases |= {base.replace("²", "2") for base in bases}
    prefixed = (prefix + base for base in sorted(bases) for prefix in _PREFIXES)
    factors = {"": 1.0}
    for typed in "%", "min", "h", *prefixed:
        with suppress(InputError):
            factors[typed] = read_number(f"1 {typed}", name, description)
    return factors


def _columns(run: Run, designs: Ids, with_status: bool = False) -> list[dict[str, Any]]:
    """Put designs in columns. One of text holds each text once, and a position for each design."""
    history, description = run.history, run.description
    units, parameters = units_of(description), {p.name for p in description.parameters}
    header, rows = design_table(history, designs, history.front() if with_status else None)
    columns = []
    for name, cells in zip(header, zip(*rows, strict=True), strict=True):
        if name == "generation" and not has_history(run):
            continue
        column = {"name": name, "unit": units.get(name, ""), "parameter": name in parameters}
        values = list(map(_plain, cells))
        if name in units or name in ("design", "generation"):
            columns.append(column | {"values": [None if v == "" else v for v in values]})
        else:
            texts = {text: i for i, text in enumerate(dict.fromkeys(values))}
            columns.append(column | {"texts": list(texts), "values": [texts[v] for v in values]})
    return columns
