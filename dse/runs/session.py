"""Start a run, or take one up again."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from dse.outcome import Status
from dse.problem import Problem
from dse.runfile.changes import backlog_file
from dse.runfile.reader import Run, read_run, read_settled
from dse.runfile.sharing import RunLocked
from dse.runfile.writer import check_new_run, writing
from dse.runs.amending import Amender, changed_inputs, refusal
from dse.runs.driving import drive
from dse.runs.earlier.taking import Earlier, Taken, take
from dse.runs.edits import with_edits
from dse.runs.known_designs import known_designs
from dse.runs.stored import has_numbers_read_by_0_2, stored_study, study_meta
from dse.search.loop import SearchLoop
from dse.search.progress import Watcher
from dse.search.stops import Budget
from dse.study.study import Study
from dse.workers.pool import Workers
from pimdse_base.errors import InputError, MachineFault, log

MAX_DESIGNS = 100_000_000


@dataclass(frozen=True)
class Execution:
    """Where a search runs and who watches. None of it changes a result."""

    jobs: int | None = None
    scheduler: str | None = None
    watcher: Watcher | None = None

    @contextlib.contextmanager
    def workers(self) -> Iterator[Workers]:
        if self.jobs is not None and self.jobs < 1:
            raise InputError("--jobs", f"{self.jobs} is not allowed", "Give 1 or more")
        if self.scheduler:
            from dse.workers.cluster import ClusterWorkers

            workers: Workers = ClusterWorkers(self.scheduler, self.jobs)
        else:
            workers = Workers(self.jobs)
        with contextlib.closing(workers):
            yield workers


def start_run(
    study: Study, path: Path, execution: Execution, earlier: Earlier | None = None
) -> Run:
    study = replace(study, search=study.search.resolved())
    check_new_run(path)
    with contextlib.closing(study.build()) as problem, execution.workers() as workers:
        check_size(study, problem)
        known = known_designs(study, problem, workers)
        taken = take(earlier or Earlier(), problem, workers)
        meta = {**study_meta(study, problem, path), "known": known, **taken.meta()}
        new = writing(path, problem.description, pending=taken.results.items(), **meta)
        with _deleted_if_empty(path, taken), new as writer:
            run = read_run(path, measurements=True)
            ended = drive(study.search, problem, workers, execution.watcher, writer, run)
    return _read_back(ended)


def _read_back(ended: Run) -> Run:
    """Read the run as stored, unless a program that keeps readers out would hold up the stop."""
    try:
        return read_run(ended.path, patience_s=0)
    except RunLocked:
        return ended


@contextlib.contextmanager
def _deleted_if_empty(path: Path, taken: Taken) -> Iterator[None]:
    """Delete a run that bad input ended before any result of its own. It would be in the way."""
    try:
        yield
    except MachineFault:
        raise
    except InputError:
        with contextlib.suppress(InputError, OSError):
            left = read_run(path, generations=0, patience_s=0, measurements=True)
            own = left.measurements[len(taken.measurements) :]
            measured = any(each.outcome.status != Status.FAILED for each in own)
            finished = left.meta["generations"] or len(left.pending) > len(taken.results)
            if left.stop == "error" and not (finished or measured):
                backlog_file(path).unlink(missing_ok=True)
                path.unlink()
        raise


def resume_run(
    path: Path,
    execution: Execution,
    budgets: Mapping[str, object],
    graph: object = None,
    evaluate: object = None,
    retry_failed: bool = False,
    accept_changes: bool = False,
) -> Run:
    """Continue a run, with new `budgets` where they are not None.

    `graph` and `evaluate` stand for what was never a file, or for a file that has moved.
    """
    stored = read_run(path, generations=0)
    if "study" not in stored.meta:
        remedy = "To search its table, name that as `table` in a custom study"
        raise InputError(path, "an imported run has no evaluator", remedy)
    if "asked" in stored.meta and evaluate is None:
        remedy = "Go on with pimdse.Search(out=...)"
        raise InputError(path, "its designs were evaluated outside pimdse", remedy)
    with writing(path) as writer:
        run = read_settled(path, measurements=True)
        study, edits = with_edits(stored_study(run), path, accept_changes)
        study = study.on(graph, evaluate)
        if any(value is not None for value in budgets.values()):
            study = _extended(study, run, budgets)
        with contextlib.closing(study.build()) as problem, execution.workers() as workers:
            changed = list(dict.fromkeys([*changed_inputs(run, problem), *edits]))
            if changed and not accept_changes:
                raise refusal(run, problem, changed[0])
            _check_columns(run, problem, list(study.metrics))
            if has_numbers_read_by_0_2(run):
                log.warning(
                    "pimdse 0.2 read this run's numbers, and could drop a unit or a sign. If "
                    "`pimdse run --dry-run` now stores a number otherwise, start a new run."
                )
            check_size(study, problem)
            now = study_meta(study, problem, path)
            if not (spent := Budget(study.search, problem.size()).reached(run.history)):
                if run.meta.get("cut_short"):
                    run = _reopened(run)
                # A changed study is stored together with the record of the change.
                writer.record(stop=None, **({} if changed else {"study": now["study"]}))
            else:
                now["study"]["tables"]["search"] = run.meta["study"]["tables"]["search"]
                if run.meta.get("cut_short"):
                    run = replace(run, pending={})
                if budgets.get(spent):
                    log.warning("Nothing was added: the %s count from the start of the run.", spent)
            amender = Amender(run, problem, workers, writer, now)

            def amend(search: SearchLoop) -> None:
                if changed:
                    amender.accept(search, changed)
                if problem.built_in and (retry_failed or not spent):
                    amender.check_model(search, accept_changes)
                if retry_failed:
                    amender.retry_failed(search)

            ended = drive(study.search, problem, workers, execution.watcher, writer, run, amend)
    return _read_back(ended)


def _reopened(run: Run) -> Run:
    """Take back the last generation, whose designs are pending again in the order they had."""
    history = run.history
    earlier = read_run(run.path, generations=history.generations - 1)
    last = map(history.design, range(len(earlier.history), len(history)))
    in_order = {design: earlier.pending[design] for design in last if design in earlier.pending}
    return replace(earlier, pending={**in_order, **earlier.pending}, measurements=run.measurements)


def _extended(study: Study, run: Run, budgets: Mapping[str, object]) -> Study:
    """Apply new budgets. They lift those that are spent; the others still hold."""
    search, history = study.search, run.history
    generations, evaluations = search.last_generation, search.evaluations
    kept = {
        "generations": generations if (generations or 0) > history.own_generations else None,
        "evaluations": evaluations if (evaluations or 0) > history.own_designs else None,
        "stall": None if run.stop == "stalled" else search.stall,
    }
    if search.generations is None and (budgets.get("evaluations") or budgets.get("stall")):
        kept["generations"] = None
    return replace(study, search=search.model_copy(update=kept)).searching(**budgets)


def check_size(study: Study, problem: Problem) -> None:
    """Refuse a search that would never end, or would not fit in a run file."""
    size, search = problem.size(), study.search
    if search.algorithm_class.enumerates and size is None:
        remedy = "Give each continuous range a step, or choose another algorithm"
        raise InputError(study.place("space"), "an exhaustive search needs a finite space", remedy)
    planned = Budget(search, size).designs() or 0
    if planned > MAX_DESIGNS and not (search.time or search.stall):
        count = f"{planned:,}" if planned < 1e15 else f"about 10^{len(str(planned)) - 1}"
        cause = f"this would evaluate {count} designs, and a run holds {MAX_DESIGNS:,}"
        raise InputError(study.place("search"), cause, "Narrow [space], or give --evaluations")


def check_inputs(run: Run, problem: Problem) -> None:
    if changed := changed_inputs(run, problem):
        raise refusal(run, problem, changed[0])
    _check_columns(run, problem)


def _check_columns(run: Run, problem: Problem, with_units: Sequence[str] = ()) -> None:
    if problem.description.parameters != run.description.parameters:
        remedy = "Resume it with the inputs and the version of pimdse that began it, or start anew"
        raise InputError(run.path, "its design space is no longer the same", remedy)
    units = {metric.name: metric.unit for metric in run.description.metrics}
    for metric in problem.description.metrics:
        if metric.name in with_units and units.get(metric.name, "") not in ("", metric.unit):
            cause = f"{metric.name} is in {units[metric.name]} in this run"
            raise InputError(run.path, cause, "Keep that unit, or start a new run")
