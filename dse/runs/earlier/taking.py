"""Check each source against the new study, take what holds, and say what that is."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from logging import INFO, WARNING
from pathlib import Path
from typing import Any

from dse.evaluators.formulas import NoValue
from dse.outcome import Measurement, Outcome, Status
from dse.problem import Problem
from dse.problems.custom import CustomProblem
from dse.runfile.amendments import Amendment, amendment
from dse.runfile.format import is_database, measured_key
from dse.runfile.history import NO_PARENT
from dse.runs.earlier.fitting import Fitter
from dse.runs.earlier.from_run import designs_in_run, results_in_run
from dse.runs.earlier.from_table import designs_in_table, results_in_table
from dse.runs.earlier.matching import Matcher, MeasurementKey
from dse.runs.earlier.source import Source
from dse.space import Choice, Design, Parameter
from dse.study.space_syntax import read_value
from dse.workers.pool import Workers
from pimdse_base.errors import InputError, log
from pimdse_base.schema import suggestion
from pimdse_base.words import counted

_IF_THEY_HOLD = "If the earlier results still hold, give --accept-changes"
_OR_MEASURE = "To measure its designs again, name an export of it as [search] known_designs"


@dataclass(frozen=True)
class Earlier:
    """The user's choice of earlier work for a new run."""

    start_from: Sequence[Path] = ()
    """Their designs are the run's first generation."""
    reuse: Sequence[Path] = ()
    """Their results are used only if the search comes to the same designs."""
    assume: Mapping[str, object] = field(default_factory=dict)
    """The value that each new parameter or key of the cases had in them."""
    accept_changes: bool = False
    compare_evaluators: bool = True


@dataclass
class Taken:
    """What a new run is created with."""

    designs: dict[Design, None] = field(default_factory=dict)
    measurements: dict[MeasurementKey, Measurement] = field(default_factory=dict)
    results: dict[Design, Outcome] = field(default_factory=dict)
    """The judged outcomes of those `designs` that lack no measurement."""
    amendments: list[Amendment] = field(default_factory=list)

    def meta(self) -> dict[str, Any]:
        offspring = [(number, NO_PARENT, NO_PARENT) for number in range(len(self.designs))]
        entries = {
            "carried": len(self.designs),
            "open": [(list(self.designs), offspring, False)] if self.designs else [],
            measured_key(0): list(self.measurements.values()),
            "amendments": self.amendments,
        }
        return {key: value for key, value in entries.items() if value}


def take(earlier: Earlier, problem: Problem, workers: Workers) -> Taken:
    """Take designs and measurements. Of sources that have the same one, the first counts."""
    taken, reuse = Taken(), earlier.reuse
    if reuse and not isinstance(problem, CustomProblem):
        advice = "To start from its designs, give --from"
        log.warning(
            "%s is not reused: this study runs no simulator of yours. %s.", reuse[0], advice
        )
        reuse = ()
    sources = [_read(path, problem, may_be_combined=False) for path in earlier.start_from]
    sources += [_read(path, problem, may_be_combined=not earlier.assume) for path in reuse]
    _check_assumed(earlier, sources, problem)
    for position, source in enumerate(sources):
        _take_from(source, position < len(earlier.start_from), earlier, problem, workers, taken)
    if taken.designs and isinstance(problem, CustomProblem):
        _conclude(taken, problem)
    return taken


def _read(path: Path, problem: Problem, may_be_combined: bool) -> Source:
    """Read a source. Imported results that name no case `may_be_combined` over all of them."""
    is_run = is_database(path) or (path.suffix == ".db" and not path.is_file())
    if not isinstance(problem, CustomProblem):
        return designs_in_run(path) if is_run else designs_in_table(path, problem)
    read = results_in_run if is_run else results_in_table
    return read(path, problem, may_be_combined)


def _given(problem: Problem) -> dict[str, Parameter]:
    """Give the parameters, and the keys of the cases as if they were parameters too."""
    given = {parameter.name: parameter for parameter in problem.description.parameters}
    if isinstance(problem, CustomProblem):
        listed = problem.setup.listed_values()
        given |= {key: Choice(key, tuple(listed[key])) for key in problem.setup.case_keys}
    return given


def _check_assumed(earlier: Earlier, sources: Sequence[Source], problem: Problem) -> None:
    if not sources and (earlier.assume or earlier.accept_changes) and not earlier.reuse:
        flag = "--assume" if earlier.assume else "--accept-changes"
        raise InputError(flag, "this is about an earlier run, and none is named", "Give --from")
    given = _given(problem)
    for name, value in earlier.assume.items():
        if name not in given:
            raise InputError("--assume", f"there is no parameter {name!r}", suggestion(name, given))
        if sources and all(name in source.names for source in sources):
            cause = f"the earlier designs have values of their own for {name}"
            raise InputError("--assume", cause, "Leave it out")
        read_value(given[name], value, "--assume")


def _stated(source: Source, earlier: Earlier, problem: Problem) -> dict[str, object]:
    """Give the values that a source lacks, and refuse it if it has a parameter too many."""
    given, unlisted = _given(problem), problem.unlisted_values()
    stated = {**unlisted, **earlier.assume}
    new = [name for name in given if name not in source.names]
    if unstated := [name for name in new if name not in stated]:
        remedy = f"State the value that its designs had, as in --assume {unstated[0]}=VALUE"
        if source.record and source.record.differences(problem.record()):
            remedy += ". The evaluator differs too: add --accept-changes if its results hold"
        raise InputError(source.path, f"it has no parameter {unstated[0]}", remedy)
    if dropped := [name for name in source.names if name not in given and name not in unlisted]:
        remedy = "Keep it in the study, with a single value if it is no longer searched"
        raise InputError(source.path, f"this study lacks its parameter {dropped[0]}", remedy)
    return {name: stated[name] for name in new}


def _take_from(
    source: Source,
    carry: bool,
    earlier: Earlier,
    problem: Problem,
    workers: Workers,
    taken: Taken,
) -> None:
    stated = _stated(source, earlier, problem)
    fitter = Fitter(problem, stated, workers)
    rows = [(design, row) for row in source.rows if (design := fitter.design(row))]
    designs = dict.fromkeys(design for design, _ in rows)
    remarks, caveat = [fitter.left_out_words()] if carry else [], ""
    if isinstance(problem, CustomProblem):
        caveat = _compare(source, carry, earlier, problem, stated)
        problem.dropped_units.add(source.dropped_units)
        matcher = Matcher(source, problem, stated, carry, earlier.accept_changes)
        found = matcher.measurements(rows)
        for each in found:
            first = taken.measurements.setdefault(each[:3], each)
            if first.outcome.status == Status.FAILED:
                taken.measurements[each[:3]] = each
        if matcher.lacking:
            remarks.append(f"It has not measured {', '.join(matcher.lacking)}.")
        text = f"Took {counted(len(found), 'result')} from {source.path} for reuse"
        if carry:
            kept = f"{counted(len(designs), 'design')} and {counted(len(found), 'measurement')}"
            text = f"Kept {kept} from {source.path}"
        text += f", unchecked: {caveat}." if caveat else ", which has the same evaluator."
    else:
        found = []
        text = f"Kept {counted(len(designs), 'design')} from {source.path}, to be costed again."
    if carry:
        taken.designs |= designs
    text = " ".join(filter(None, [text, *remarks]))
    log.log(WARNING if caveat or not (designs if carry else found) else INFO, text)
    kind = "carried" if carry else "reused"
    taken.amendments.append(amendment(kind, 0, text, unchecked=bool(caveat)))


def _compare(
    source: Source,
    carry: bool,
    earlier: Earlier,
    problem: CustomProblem,
    stated: Mapping[str, object],
) -> str:
    """Refuse a source whose evaluator differs. Gives what could not be compared, if anything."""
    caveats = [source.caveat] if earlier.compare_evaluators else ["the evaluators are not compared"]
    before, now = source.record, problem.record()
    differing = before.differences(now) if before and earlier.compare_evaluators else []
    if differing and not earlier.accept_changes:
        cause = f"{differing[0]} is not the same as in this study, so results would not compare"
        raise InputError(source.path, cause, f"{_IF_THEY_HOLD}. {_OR_MEASURE}")
    derived = [] if source.derived is None else sorted({*source.derived} ^ {*problem.rules.derived})
    if derived and not earlier.accept_changes:
        cause = f"only one of it and this study gives the evaluator [derived] {derived[0]}"
        if carry:
            raise InputError(source.path, cause, f"{_IF_THEY_HOLD}. {_OR_MEASURE}")
        log.warning("%s is of no use, since %s. %s.", source.path, cause, _IF_THEY_HOLD)
    elif changes := [*differing, *(f"[derived] {name}" for name in derived)]:
        caveats.append(f"a change to {', '.join(changes)} was accepted")
    if before and before.programs is None and now.programs:
        caveats.append("it has no record of the program")
    caveats += [f"{name} is assumed to have been {value}" for name, value in stated.items()]
    return "; ".join(filter(None, caveats))


def _conclude(taken: Taken, problem: CustomProblem) -> None:
    """Judge the designs that lack no measurement, and say how many must still be made."""
    measurements, missing = problem.measurements, []
    measurements.take_in(m for m in taken.measurements.values() if m.design in taken.designs)
    for design in taken.designs:
        with suppress(NoValue):  # The search records that as the design's failure.
            if tasks := measurements.missing(design):
                missing.append(len(tasks))
            else:
                outcome = measurements.take_outcome(design)
                taken.results[design] = outcome.judged(problem.description)
    if missing:
        wanted = f"{counted(sum(missing), 'measurement')} of {counted(len(missing), 'design')}"
        log.info("First, %s must be made. That costs no budget.", wanted)
    else:
        log.info("None of them needs a new measurement.")
