"""A run file as a source."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from dse.description import Description
from dse.evaluators.cases import of_case
from dse.evaluators.formulas import NoValue
from dse.evaluators.printed_units import DROPPED_UNITS
from dse.outcome import COMBINED, Outcome, Status
from dse.problems.custom import CustomProblem
from dse.problems.custom_study import NOT_A_FILE, CustomStudy
from dse.runfile.amendments import Amendment, amendments
from dse.runfile.reader import Run, read_run
from dse.runs.earlier.source import Row, Source
from dse.runs.stored import has_numbers_read_by_0_2, has_own_evaluator, stored_record, stored_study
from dse.space import Design, stand_in
from pimdse_base.errors import InputError

Measured = dict[tuple[str, int], Outcome]


def designs_in_run(path: Path) -> Source:
    """Read only the designs, for a problem that costs them itself."""
    run = read_run(path)
    return Source(path, [_row(run, design) for design, _ in _results(run)], _names(run))


def results_in_run(path: Path, problem: CustomProblem, may_be_combined: bool) -> Source:
    """Read designs with what a user's evaluator measured, or with their imported results."""
    run = read_run(path, measurements=True)
    if has_own_evaluator(run):
        return _of_own_evaluator(run)
    if "study" in run.meta:
        remedy = "If its results hold for this one, give a table from `pimdse export --all`"
        raise InputError(path, "its results come from no simulator of yours", remedy)
    unnamed = [key for key in problem.setup.case_keys if may_be_combined and key not in _names(run)]
    rows = []
    for design, outcome in _results(run):
        measured = _without_limits(outcome, run.description)
        rows.append(_row(run, design)._replace(outcome=measured, combined=bool(unnamed)))
    caveat = "an imported run does not say what made it"
    return Source(path, rows, [*_names(run), *unnamed], run.description.columns, caveat=caveat)


def _names(run: Run) -> list[str]:
    return [parameter.name for parameter in run.description.parameters]


def _row(run: Run, design: Design) -> Row:
    values = dict(zip(_names(run), design.values, strict=True))
    return Row(f"{run.path}, {values}", values, mapping=design.mapping)


def _of_own_evaluator(run: Run) -> Source:
    study, rows = CustomStudy(stored_study(run)), []
    metrics = {*run.description.columns}
    for design, measured in _measurements(run, study).items():
        try:
            inputs = study.rules.inputs(design.values)
        except NoValue:
            inputs = dict(zip(study.rules.names, design.values, strict=True))
        place = f"{run.path}, {inputs}"
        if not measured:
            rows.append(Row(place, inputs))
        for (label, repeat), outcome in measured.items():
            rows.append(Row(place, {**inputs, **study.cases.get(label, {})}, outcome, repeat))
            metrics.update(outcome.metrics)
    return Source(
        run.path,
        rows,
        [*study.rules.names, *study.case_keys],
        metrics - study.reading.formulas.keys(),
        list(study.rules.derived),
        None if "asked" in run.meta else stored_record(run),
        _caveat(run, study),
        run.meta.get(DROPPED_UNITS, {}),
    )


def _measurements(run: Run, study: CustomStudy) -> dict[Design, Measured]:
    """Give each design's measurements: those stored apart, or else what its row tells of them."""
    apart = defaultdict[Design, Measured](dict)
    for design, label, repeat, outcome in run.measurements:
        if label is not COMBINED and label in (study.cases or [""]):
            apart[design][label, repeat] = outcome
    found: dict[Design, Measured] = {}
    for stored, outcome in _results(run):
        pairs = zip(study.parameters, stored.values, strict=True)
        design = Design(tuple(stand_in(p) if v == "" and not p.holds(v) else v for p, v in pairs))
        design = Design(study.rules.canonical(design.values) or design.values)
        found[design] = apart.get(design) or _measured_in(outcome, run.description, study)
    return {**found, **apart}


def _measured_in(outcome: Outcome, description: Description, study: CustomStudy) -> Measured:
    """Take the limits, the formulas and the combining of cases back out of a design's outcome."""
    outcome = _without_limits(outcome, description)
    worked_out = {*study.reading.formulas, *study.rules.derived}
    metrics = {name: x for name, x in outcome.metrics.items() if name not in worked_out}
    if study.repeats > 1 or (outcome.status == Status.FAILED and study.reading.formulas):
        return {}
    if not study.cases:
        return {("", 0): outcome._replace(metrics=metrics)}
    if outcome.status != Status.OK:  # The row does not tell each case's verdict.
        return {}
    measured = {}
    for label in study.cases:
        ending = of_case("", label)
        own = {n.removesuffix(ending): x for n, x in metrics.items() if n.endswith(ending)}
        if own := {name: x for name, x in own.items() if name not in worked_out}:
            measured[label, 0] = Outcome(own)
    return measured


def _without_limits(outcome: Outcome, description: Description) -> Outcome:
    """Lift a verdict that the run's limits gave. They give one only where the evaluator has not."""
    unjudged = Outcome(outcome.metrics)
    by_limits = outcome.status == Status.INFEASIBLE and unjudged.judged(description) == outcome
    return unjudged if by_limits else outcome


def _results(run: Run) -> Iterator[tuple[Design, Outcome]]:
    history = run.history
    counts = {metric.name for metric in run.description.metrics if metric.integer}
    for number in range(len(history)):
        outcome = history.outcome(number)
        whole = {n: int(x) for n, x in outcome.metrics.items() if n in counts and x % 1 == 0}
        yield history.design(number), outcome._replace(metrics={**outcome.metrics, **whole})
    yield from run.pending.items()


def _caveat(run: Run, study: CustomStudy) -> str:
    earlier = amendments(run.meta)
    if "asked" in run.meta:
        return "its designs were evaluated outside pimdse"
    if any(each["kind"] == "accepted" for each in earlier):
        return "its evaluator changed while it ran"
    if any(map(_was_unchecked, earlier)):
        return "it took in results that were not checked"
    if has_numbers_read_by_0_2(run):
        return "pimdse 0.2 read its numbers, and could drop a unit or a sign"
    if study.settings.python == NOT_A_FILE:
        return "only the function's own source is compared, and not what it calls or reads"
    return ""


def _was_unchecked(record: Amendment) -> bool:
    """Whether results were taken without a check. Up to release 0.2, only the text said so."""
    return bool(record.get("unchecked", ", unchecked: " in record["text"]))
