"""One design of a run: the Python twin of `pimdse show`."""

import math
import operator
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from dse.analysis.convergence import has_history
from dse.analysis.differences import differences_of
from dse.analysis.picks import settled
from dse.runfile.amendments import amendments
from dse.runfile.kept import ERROR_OUTPUT, OUTPUT, kept_folder, last_lines
from dse.runfile.reader import Baseline, Run, read_run
from dse.space import with_lists
from pimdse_base.errors import InputError


def show(
    run: str | os.PathLike[str], design: int, against: int | str | None = None
) -> dict[str, Any]:
    """All that a run holds on one design, with its error output and folder if those were kept.

    An inactive parameter, and a metric that is not a finite number, is None.

    Args:
        run: A run file of any kind.
        design: The design's number, as in the `design` column of an export.
        against: Another design's number, or a baseline's name. The key `against` then holds the
            parameters that differ, and each metric's ratio.

    Example:
        pimdse.show("study.db", 12)["reason"]
    """
    stored = read_run(Path(run))
    history, description = stored.history, stored.description
    number = _design_number(stored, design)
    compared = None if against is None else differences_of(stored, number, _other(stored, against))
    (values, mapping), outcome = history.design(number), history.outcome(number)
    generation = int(history.born[number])
    rows = history.offspring[generation - 1]
    parents = rows[rows[:, 0] == number][:1, 1:].ravel().tolist()
    metrics = [metric for metric in description.metrics if metric.name in outcome.metrics]
    names = [parameter.name for parameter in description.parameters]
    parameters = {n: None if v == "" else v for n, v in zip(names, values, strict=True)}
    return {
        "design": number,
        "generation": generation,
        "has_history": has_history(stored),
        "parents": [parent for parent in dict.fromkeys(parents) if parent >= 0],
        "labels": {n: texts[number] for n, texts in description.facts.get("labels", {}).items()},
        "status": outcome.status.name.lower(),
        "reason": outcome.reason,
        "pareto": number in history.front(),
        "settled": settled(description, outcome),
        "retried": any(number in each.get("designs", ()) for each in amendments(stored.meta)),
        "parameters": with_lists(parameters),
        "mapping": mapping,
        "metrics": {m.name: _json_number(outcome.metrics[m.name], m.integer) for m in metrics},
        "units": {metric.name: metric.unit for metric in metrics if metric.unit},
        "against": compared.to_json() if compared else None,
        **_kept(stored, number),
    }


def _design_number(run: Run, design: Any) -> int:
    count = len(run.history)
    if not hasattr(design, "__index__") or not 0 <= design < count:
        remedy = f"Give a number from the design column of an export: 0 to {count - 1}"
        if not count:
            remedy = "Wait until the run has finished a generation"
        raise InputError(run.path, f"there is no design {design!r}", remedy)
    return operator.index(design)


def _other(run: Run, against: int | str) -> int | Baseline:
    """Find the design or the baseline to compare with."""
    if not isinstance(against, str):
        return _design_number(run, against)
    if against.strip().isdecimal():
        return _design_number(run, int(against))
    baselines = {baseline.name: baseline for baseline in run.baselines}
    if against not in baselines:
        remedy = " or ".join(["Give a design's number", *map(repr, baselines)])
        raise InputError("--against", f"there is no design or baseline {against!r}", remedy)
    return baselines[against]


def _json_number(value: float, integer: bool) -> float | None:
    if not math.isfinite(value):
        return None
    return int(value) if integer and not value % 1 else value


def _kept(run: Run, number: int) -> dict[str, Any]:
    settings = run.meta.get("study", {}).get("tables", {}).get("problem", {})
    keep = settings.get("keep", "none") if settings.get("command") else None
    folder = kept_folder(run.path, run.history.design(number).values)
    there = bool(keep) and folder.is_dir() and any(folder.iterdir())
    outputs = {
        "error_output": _last_output(folder, ERROR_OUTPUT),
        "output": _last_output(folder, OUTPUT),
    }
    outputs = outputs if there else dict.fromkeys(outputs, "")
    return {"keep": keep, "folder": str(folder) if there else None, **outputs}


def _last_output(folder: Path, name: str) -> str:
    """Read the last lines of that file, in the folder itself or in each of its cases."""
    parts = []
    for path in sorted([*folder.glob(name), *folder.glob(f"*/{name}")]):
        with suppress(OSError):
            if text := last_lines(path.read_bytes()):
                parts.append(text if path.parent == folder else f"[{path.parent.name}]\n{text}")
    return "\n".join(parts)
