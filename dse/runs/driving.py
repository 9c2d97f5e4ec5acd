"""Drive a search to its stop, and see that whatever ends it leaves the run resumable."""

import contextlib
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from dse.problem import Problem
from dse.runfile.amendments import amendments
from dse.runfile.history import History
from dse.runfile.reader import Run
from dse.runfile.writer import RunWriter
from dse.search.loop import SearchLoop
from dse.search.progress import ProgressMeter, Watcher
from dse.search.settings import SearchSettings
from dse.search.spare_jobs import note_spare_jobs
from dse.search.stops import Budget, Interrupts, Stopped
from dse.workers.pool import Workers
from pimdse_base.duration import spoken
from pimdse_base.errors import InputError, log
from pimdse_base.words import counted


def drive(
    settings: SearchSettings,
    problem: Problem,
    workers: Workers,
    watcher: Watcher | None,
    writer: RunWriter,
    run: Run,
    first: Callable[[SearchLoop], None] | None = None,
) -> Run:
    """Search until a stop, and return the run as it then stands.

    `first` is work to do before the next generation, which a stop may cut short too.
    """
    interrupts, carried, begun = Interrupts(), run.history.carried, len(run.history)
    problem.attach(run, writer)
    state = run.history, run.pending, run.known, run.meta.get("open", ())
    search = SearchLoop(problem, settings, workers, writer, *state)
    note_spare_jobs(settings, problem, workers)
    budget = Budget(settings, problem.size())
    meter = watcher and ProgressMeter(watcher, budget.designs(carried), settings.time)

    def on_work(label: str, done: int, total: int) -> None:
        interrupts.check()
        if watcher:
            watcher.working(label, done, total)

    def on_generation(history: History) -> None:
        if meter:
            meter.report(history)
        interrupts.check()

    workers.on_work = on_work
    stop: str | None = "error"
    with interrupts.set(settings.time):
        try:
            if first:
                first(search)
            if "baseline" not in run.meta:
                _record_baselines(problem, workers, writer)
            stop = _step_until_stop(search, budget, on_generation, bool(settings.time))
            interrupts.disarm()
        except BaseException as error:
            interrupts.disarm()
            # Compiled code and libraries can turn the raise into an error of their own.
            if not (isinstance(error, Stopped) or interrupts.reason):
                with contextlib.suppress(InputError):
                    search.halt()
                    writer.record(stop=stop)
                raise
            stop = interrupts.reason
        search.halt()
        writer.record(stop=stop)
    history = search.history
    if meter and not interrupts.reason:
        meter.report(history, final=True)
    if any(each["kind"] == "reused" for each in amendments(run.meta)):
        stored = {measurement.design for measurement in run.measurements}
        reused = sum(history.design(number) in stored for number in range(begun, len(history)))
        log.info("Reused %s.", counted(reused, "earlier result"))
    # The caller shows this front if the run file is locked.
    if problem.conditional:
        for number in history.front().tolist():
            history.genes[number, list(problem.inactive(history.design(number).values))] = np.nan
    return replace(run, history=history, meta={**run.meta, "stop": stop})


def _record_baselines(problem: Problem, workers: Workers, writer: RunWriter) -> None:
    scored = [
        (name, (design, outcome.judged(problem.description)))
        for name, design in problem.baselines(workers)
        for _, outcome in problem.evaluate([design], workers)
    ]
    writer.record(baseline=scored[0] if scored else None, other_baselines=scored[1:])


def _step_until_stop(
    search: SearchLoop, budget: Budget, on_generation: Callable[[History], None], timed: bool
) -> str:
    began, first = time.monotonic(), search.history.generations
    while not (stop := budget.reached(search.history)):
        before = len(search.history)
        if not search.step():
            return "exhausted"
        on_generation(search.history)
        if search.history.generations == first + 2 and not timed:
            each_s = (time.monotonic() - began) / (len(search.history) - before)
            left = (budget.designs(search.history.carried) or 0) - search.history.own_designs
            if (left_s := each_s * left) > 3600:
                log.warning("At this pace the run needs %s more; --time caps it.", spoken(left_s))
        began = time.monotonic()
    return stop
