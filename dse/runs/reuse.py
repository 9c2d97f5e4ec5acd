"""Results of earlier runs and tables, which a new run takes in place of evaluating again."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from logging import INFO, WARNING
from operator import itemgetter
from pathlib import Path
from typing import Any

from dse.description import RESERVED
from dse.evaluators.formulas import NoValue
from dse.evaluators.printed_units import DROPPED_UNITS
from dse.exchange.columns import is_flag, metric_column, typed_values
from dse.exchange.summary_rows import without_summary_rows
from dse.exchange.verdicts import judge_rows
from dse.outcome import Outcome, Status
from dse.problem import Problem
from dse.problems.custom import CustomProblem
from dse.problems.custom_setup import NOT_A_FILE
from dse.runfile.amendments import Amendment, amendment, amendments
from dse.runfile.format import is_database
from dse.runfile.reader import Run, read_run
from dse.runs.known_designs import values_in
from dse.space import Design
from dse.study.rules import conditions
from dse.study.study import Study
from pimdse_base.errors import InputError, log
from pimdse_base.table import read_table
from pimdse_base.words import counted

Rows = Iterator[tuple[str, Mapping[str, object], Outcome]]
"""The place, the parameters and the outcome of each earlier result."""

_EXPORTED_LIMIT = re.compile(r"\S+ breaks .+ [<>]= \S+")
"""The `reason` in an export of a design that broke a limit. A table holds no other sign of it."""
_EXPORT_REMEDY = (
    "If its results still hold, write them out with `pimdse export --all` and reuse that table"
)


def reusable_results(
    sources: Sequence[Path], study: Study, problem: Problem
) -> tuple[dict[Design, Outcome], list[Amendment]]:
    """Collect earlier results, before any limit is applied, and record where they came from."""
    if not isinstance(problem, CustomProblem):
        for source in sources:
            log.warning(
                "%s is not reused: this study runs no simulator of yours, so its designs are "
                "worked out afresh. A PIM study's slow traces come from their cache.",
                source,
            )
        return {}, []
    results: dict[Design, Outcome] = {}
    record = []
    for source in sources:
        if is_database(source) or (source.suffix == ".db" and not source.is_file()):
            run = read_run(source)
            caveat, rows = _check_same_evaluator(run, study, problem), _rows_of_run(run)
            problem.dropped_units.add(run.meta.get(DROPPED_UNITS, {}))
        else:
            caveat = "a table does not say what made it"
            rows = _rows_of_table(source, study, problem)
        found = _within_space(rows, problem)
        text = f"Took {counted(len(found), 'result')} from {source} for reuse"
        text += f", unchecked: {caveat}." if caveat else ", which has the same evaluator."
        log.log(WARNING if caveat or not found else INFO, text)
        record.append(amendment("reused", 0, text, unchecked=bool(caveat)))
        results = found | results
    return results, record


def _check_same_evaluator(run: Run, study: Study, problem: CustomProblem) -> str:
    """Refuse a run whose evaluator differs. Gives what could not be compared, if anything."""
    theirs, ours = ({p.name for p in each.description.parameters} for each in (run, problem))
    if theirs != ours:
        cause = f"only one of it and this study has the parameter {min(theirs ^ ours)}"
        raise InputError(run.path, cause, f"{_EXPORT_REMEDY}, with a column for each parameter")
    measured = _measured_metrics(study, problem)
    if lacking := [name for name in measured if name not in run.description.columns]:
        raise InputError(run.path, f"it has no metric {lacking[0]}", "Run without --reuse")
    if "study" not in run.meta:
        return "an imported run does not say what made it"
    if differing := _differences(run, study, problem):
        cause = f"{differing[0]} is not the same as in this study, so results would not compare"
        raise InputError(run.path, cause, _EXPORT_REMEDY)
    earlier = amendments(run.meta)
    if any(each["kind"] == "accepted" for each in earlier):
        return "its evaluator changed while it ran"
    if any(map(_was_unchecked, earlier)):
        return "it reused results that were not checked"
    if problem.settings["python"] == NOT_A_FILE:
        return "the function's own source is the same, but what it calls or reads may not be"
    return ""


def _was_unchecked(record: Amendment) -> bool:
    """Whether results were reused without a check. Up to release 0.2, only the text said so."""
    return bool(record.get("unchecked", ", unchecked: " in record["text"]))


def _differences(run: Run, study: Study, problem: Problem) -> list[str]:
    """Name what differs between a run's evaluator and the study's.

    Objectives, limits, constraints and ranges may differ: they change no design's result.
    """
    tables = run.meta["study"]["tables"]
    pairs: dict[str, tuple[Any, Any]] = {}
    for key in "command", "python", "templates", "cases":
        before, now = tables["problem"].get(key), problem.settings[key]
        pairs[f"[problem] {key}"] = before or None, now or None
    pairs["[problem] files"] = set(tables["problem"].get("files", ())), {*problem.settings["files"]}
    for section in "derived", "metrics":
        for name in sorted(tables.get(section, {}).keys() & getattr(study, section).keys()):
            pairs[f"[{section}] {name}"] = tables[section][name], getattr(study, section)[name]
    for name, condition in conditions(tables["space"]).items():
        pairs[f"the condition of {name}"] = condition, conditions(study.space).get(name)
    # A file that only one of them has is named by a value that only one of them has.
    for name in sorted(run.meta["inputs"].keys() & problem.inputs.keys()):
        pairs[name] = run.meta["inputs"][name], problem.inputs[name]
    differing = [name for name, (before, now) in pairs.items() if before != now]
    shared = run.description.columns.keys() & problem.description.columns.keys()
    for section in "derived", "metrics":
        one_sided = tables.get(section, {}).keys() ^ getattr(study, section).keys()
        differing += [f"[{section}] {name}" for name in sorted(one_sided & shared)]
    listed = tuple(f"{Path(name)}/" for name in problem.settings["files"])
    one_sided = run.meta["inputs"].keys() ^ problem.inputs.keys()
    return differing + sorted(name for name in one_sided if name.startswith(listed))


def _measured_metrics(study: Study, problem: CustomProblem) -> list[str]:
    """List the needed metrics that no formula can supply afterwards."""
    formulas = [n for n, rule in study.metrics.items() if "formula" in rule and not problem.cases]
    return [n for n in problem.description.needed if n not in (*formulas, *study.derived)]


def _rows_of_run(run: Run) -> Rows:
    history, names = run.history, [parameter.name for parameter in run.description.parameters]
    counts = {metric.name for metric in run.description.metrics if metric.integer}
    closed = ((history.design(number), history.outcome(number)) for number in range(len(history)))
    for design, outcome in *closed, *run.pending.items():
        metrics = {
            n: int(v) if n in counts and v % 1 == 0 else v for n, v in outcome.metrics.items()
        }
        by_limits = Outcome(outcome.metrics).judged(run.description)
        if outcome.status == Status.INFEASIBLE and by_limits == outcome:
            outcome = Outcome(metrics)  # The new study's own limits will judge it.
        row = dict(zip(names, design.values, strict=True))
        yield f"{run.path}, {row}", row, outcome._replace(metrics=metrics)


def _rows_of_table(path: Path, study: Study, problem: CustomProblem) -> Rows:
    names, measured = problem.rules.names, _measured_metrics(study, problem)
    table = read_table(path, expected=[*names, *measured])
    chosen = {name: table.find(name) for name in measured}
    table = without_summary_rows(table, list(chosen.values()))
    genes = [table.find(name) for name in names]
    verdicts = judge_rows(table, list(chosen.values()), genes, None, None, "")
    table, used = verdicts.table, {*chosen.values(), *genes, *verdicts.columns}
    for column, name in enumerate(table.names):
        numbers = table.is_numeric(column) or is_flag(table, column)
        if numbers and column not in used and name not in ("", *RESERVED):
            chosen.setdefault(name, column)
    columns = [
        metric_column(table, c, name) for name, c in sorted(chosen.items(), key=itemgetter(1))
    ]
    cells = [typed_values(table, column) for column in genes]
    reasons = table.text(table.names.index("reason")) if "reason" in table.names else None
    for row in range(len(table)):
        numbers_of_row = [_whole(values[row], metric.integer) for metric, values in columns]
        outcome = verdicts.outcome(row, [metric.name for metric, _ in columns], numbers_of_row)
        if reasons and reasons[row] and outcome.status != Status.OK:  # An export gives its own.
            outcome = outcome._replace(reason=reasons[row])
            if outcome.status == Status.INFEASIBLE and _EXPORTED_LIMIT.fullmatch(outcome.reason):
                outcome = Outcome(outcome.metrics)
        yield table.place(row), {n: c[row] for n, c in zip(names, cells, strict=True)}, outcome


def _whole(value: float, integer: bool) -> float:
    return int(value) if integer and math.isfinite(value) else value


def _within_space(rows: Rows, problem: CustomProblem) -> dict[Design, Outcome]:
    """Keep the results of this space's designs.

    Failed designs are left out, so they get another try.
    """
    found: dict[Design, tuple[str, Outcome]] = {}
    description = problem.description
    for place, row, outcome in rows:
        try:
            design = problem.canonical(Design(values_in(row, problem, place)))
        except InputError:
            continue
        if not design:
            continue
        try:
            outcome = problem.adopted(design, outcome)
        except NoValue:
            continue
        if outcome.judged(description).status == Status.FAILED:
            continue
        first_place, first = found.setdefault(design, (place, outcome))
        same = all(first.metrics.get(n) == outcome.metrics.get(n) for n in description.needed)
        if first.status != outcome.status or not same:
            cause = f"the same design has other results at {first_place}"
            raise InputError(place, cause, "Keep one of them, in a table to reuse")
    return {design: outcome for design, (_, outcome) in found.items()}
