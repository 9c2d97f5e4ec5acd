"""Start and resume runs, and give their fronts as frames."""

import signal
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pandas as pd

from dse.exchange.export import why_no_front
from dse.runfile.reader import Run
from pimdse.api.export import front_frame
from pimdse.api.running import Runner, StrPath, earlier_work, load_study
from pimdse_base.errors import log

Evaluate = Callable[[dict[str, Any]], Mapping[str, Any]]


def run(
    study: StrPath | Mapping[str, Any] | None = None,
    *,
    graph: Any = None,
    evaluate: Evaluate | None = None,
    space: Mapping[str, Any] | None = None,
    objectives: Mapping[str, str] | Sequence[str] | None = None,
    limits: Mapping[str, Mapping[str, float]] | None = None,
    out: StrPath | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    model: str | None = None,
    workload: str | list[str] | None = None,
    constraints: Sequence[str] | None = None,
    reuse: StrPath | Sequence[StrPath] | None = None,
    dry_run: bool = False,
    batch: bool = False,
    from_run: StrPath | Sequence[StrPath] | None = None,
    assume: Mapping[str, Any] | None = None,
    accept_changes: bool = False,
    **search: Any,
) -> pd.DataFrame:
    """Search, and return the front. `front.attrs["run"]` is the run file, `["stop"]` why it ended.

    Args:
        study: A TOML file or a dictionary of its tables; the built-in PIM study by default. The
            other arguments override it.
        graph: For a PIM study: a path, a NetworkX graph, or a list of them.
        evaluate: Your own evaluator, from a dictionary of parameters to one of metrics.
        space: Each parameter's values, as in a study's `[space]`.
        objectives: Metrics to minimise, or a dictionary from each to "min" or "max".
        limits: Bounds on metrics, such as `{"blocks": {"max": 256}}`.
        out: The new run file; a free name by default.
        jobs: How many evaluations run at once. The default is one a core, but `evaluate` runs in
            your own process unless this is above 1.
        scheduler: The address of a Dask cluster to evaluate on.
        progress: Whether to show the progress display.
        model: For a PIM study: "full", "paper" or "0.2".
        workload: For a PIM study: "layout", "pagerank", "spmv", "FILE.py:NAME", or a list.
        constraints: Formulas over your own parameters. A design that breaks one is never run.
        reuse: Earlier runs or tables, whose designs are not evaluated again.
        dry_run: Check the study, evaluate one design and print each step. No run is written, and
            the frame holds that design with its `status` and `reason`.
        batch: Whether `evaluate` takes a dictionary of arrays, and returns one.
        from_run: Earlier runs or tables to start from. Only what they lack is measured, and the
            budget counts only new designs.
        assume: The value that each new parameter had in those, such as `{"banks": 2}`.
        accept_changes: Take their results although the evaluator has changed. The run records it.
        **search: `[search]` keys, such as `seed`, `population`, `evaluations` or `time`.

    Example:
        front = pimdse.run(
            evaluate=lambda d: {"delay": 1 / d["volts"], "power": d["volts"] ** 2},
            space={"volts": {"min": 0.6, "max": 1.2}},
            objectives=["delay", "power"],
            evaluations=200,
            out="volts.db",
        )
    """
    chosen = load_study(
        study,
        search,
        space=space,
        objectives=objectives,
        limits=limits,
        constraints=constraints,
        batch=batch,
        graph=graph,
        evaluate=evaluate,
        model=model,
        workload=workload,
    )
    earlier = earlier_work(from_run, reuse, assume, accept_changes)
    runner = Runner(jobs, scheduler, progress)
    if dry_run:
        tried = runner.dry_run(chosen, earlier)
        verdict = {"status": tried.outcome.status.name.lower(), "reason": tried.outcome.reason}
        return pd.DataFrame([{**tried.outcome.metrics, **tried.parameters, **verdict}])
    return _front(runner.start(chosen, out, earlier))


def resume(
    run: StrPath,
    *,
    graph: Any = None,
    evaluate: Evaluate | None = None,
    generations: int | None = None,
    evaluations: int | None = None,
    time: str | float | None = None,
    stall: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    retry_failed: bool = False,
    accept_changes: bool = False,
) -> pd.DataFrame:
    """Continue or extend a run, and return the front.

    Args:
        run: The run file.
        graph: The graph again, if it was an object or its file has moved.
        evaluate: The evaluator again, if the run began with a callable.
        generations: A new total of generations, counted from the start of the run.
        evaluations: A new total of designs, counted from the start of the run.
        time: How long to search now, in seconds or as a text such as "8h".
        stall: Stop when this many generations add no hypervolume.
        jobs: How many evaluations run at once; one a core by default.
        scheduler: The address of a Dask cluster to evaluate on.
        progress: Whether to show the progress display.
        retry_failed: First evaluate the failed designs again. They keep their numbers.
        accept_changes: Go on although the evaluator or an input has changed. The run records it.

    Example:
        front = pimdse.resume("night.db", time="2h", retry_failed=True)
    """
    budgets = {"generations": generations, "evaluations": evaluations, "time": time, "stall": stall}
    flags = {"retry_failed": retry_failed, "accept_changes": accept_changes}
    runner = Runner(jobs, scheduler, progress)
    return _front(runner.resume(run, budgets, graph=graph, evaluate=evaluate, **flags))


def _front(finished: Run) -> pd.DataFrame:
    """Give a run's front as a frame, or pass on the signal that was held back to end it safely."""
    if finished.stop == "interrupted":
        raise KeyboardInterrupt(f"continue with pimdse.resume({str(finished.path)!r})")
    if finished.stop == "terminated":
        signal.raise_signal(signal.SIGTERM)
    front = front_frame(finished.history)
    if front.empty:
        log.warning(why_no_front(finished.history))
    front.attrs.update(run=str(finished.path), stop=finished.stop)
    return front
