"""What a run found, and how several runs compare. `report_text` puts it into words."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dse.analysis.causes import Cause, causes_of
from dse.analysis.convergence import Verdict, has_history, verdict_on
from dse.analysis.coverage import Coverage, coverage_of
from dse.analysis.importance import Importance, importance_of
from dse.analysis.limits import AnyLimit, Limits, closest, front_within, read_limits
from dse.analysis.noise import indistinguishable
from dse.analysis.picks import (
    BaselineComparison,
    Pick,
    against_baselines,
    recommended,
    settled,
    trade_offs,
)
from dse.exchange.export import best_first, design_table
from dse.outcome import Status
from dse.pareto import Points, Scale, nondominated
from dse.runfile.amendments import amendment_words
from dse.runfile.history import History
from dse.runfile.reader import Run, read_run
from pimdse_base.errors import InputError, log

_CHECKPOINTS = 5
_RANKS = "closest", "second closest", "third closest"


@dataclass(frozen=True)
class Checkpoint:
    generation: int
    designs: int
    front: int
    hypervolume: float
    """Scaled over the final front."""


@dataclass(frozen=True, eq=False)
class RunReport:
    run: Run
    counts: dict[str, int]
    picks: list[Pick]
    baselines: list[BaselineComparison]
    limits: tuple[AnyLimit, ...]
    picks_within_limits: list[Pick]
    importance: Importance
    convergence: list[Checkpoint]
    """Empty for a run with no history."""
    recommended: int | None
    """The one design to start with, within the limits."""
    closest: list[Pick]
    """If no feasible design is within the limits, those that come nearest."""
    causes: list[Cause]
    coverage: Coverage
    verdict: Verdict
    indistinguishable: dict[int, list[int]]
    """With `repeats`, the designs of the front that each differs from by no more than noise."""

    def to_json(self) -> dict[str, Any]:
        return {
            "run": str(self.run.path),
            "title": self.run.description.title,
            "stop": self.run.stop,
            "amendments": amendment_words(self.run.meta),
            **self.counts,
            "picks": self.rows(self.picks),
            "baseline": vars(self.baselines[0]) if self.baselines else None,
            "baselines": list(map(vars, self.baselines)),
            "limits": list(map(str, self.limits)),
            "picks_within_limits": self.rows(self.picks_within_limits),
            "recommended": self.recommended,
            "closest": self.rows(self.closest),
            "importance": self.importance.shares,
            "importance_fit": {name: vars(fit) for name, fit in self.importance.fits.items()},
            "convergence": list(map(vars, self.convergence)),
            "excluded": [cause.to_json() for cause in self.causes],
            "coverage": self.coverage.to_json(),
            "converged": self.verdict.converged,
            "verdict": self.verdict.sentence,
            "resume": self.verdict.command or None,
            "indistinguishable": [
                {"design": design, "like": like} for design, like in self.indistinguishable.items()
            ],
        }

    def rows(self, picks: Sequence[Pick]) -> dict[str, dict[str, Any]]:
        """Give each pick's row of the export, with None for what is not a finite number."""
        history, found = self.run.history, {}
        header, rows = design_table(history, [pick.design for pick in picks])
        for pick, row in zip(picks, rows, strict=True):
            found[pick.label] = {
                name: None if isinstance(value, float) and not math.isfinite(value) else value
                for name, value in zip(header, row, strict=True)
            }
            if (known := settled(history.description, history.outcome(pick.design))) is not None:
                found[pick.label]["settled"] = known
        return found


@dataclass(frozen=True)
class RunComparison:
    """One run among several."""

    run: str
    designs: int
    front: int
    hypervolume: float
    dominated: float
    """The share of its front that any other run dominates."""
    dominated_by: list[float]
    """The same share for each run in turn."""


def report_on(paths: Sequence[Path], limits: Limits) -> tuple[list[RunReport], list[RunComparison]]:
    """Report on each run, and compare them if there are several."""
    runs = list(map(read_run, paths))
    comparisons = compare_runs(runs) if len(runs) > 1 else []
    note_different_inputs(runs)
    within = [read_limits(limits, run.description) for run in runs]
    return list(map(run_report, runs, within)), comparisons


def note_different_inputs(runs: Sequence[Run]) -> None:
    if len({frozenset(run.meta.get("inputs", {}).values()) for run in runs} - {frozenset()}) > 1:
        log.warning("These runs did not all have the same graph, chip or evaluator.")


def run_report(run: Run, limits: Sequence[AnyLimit] = ()) -> RunReport:
    history = run.history.fork()  # Its own memory of the last front, so threads can share a run.
    convergence = _convergence(history) if has_history(run) else []
    counts = {"generations": history.generations, "designs": len(history)}
    counts |= {status.name.lower(): int((history.status == status).sum()) for status in Status}
    counts["front"] = len(history.front())
    front = best_first(history, front_within(history, limits))
    within = trade_offs(history, front) if limits else []
    nearest = closest(history, limits).tolist() if limits and not within else []
    return RunReport(
        run,
        counts,
        trade_offs(history),
        against_baselines(run),
        tuple(limits),
        within,
        importance_of(history),
        convergence,
        recommended(run, front) if len(front) else None,
        [Pick(label, design) for label, design in zip(_RANKS, nearest, strict=False)],
        causes_of(history),
        coverage_of(run),
        verdict_on(run),
        indistinguishable(run, front),
    )


def _convergence(history: History) -> list[Checkpoint]:
    last = history.generations
    if not len(history.feasible()):
        return []
    # Dense at the start, where most of the gain is, and even after that.
    marks = [*np.geomspace(1, last, _CHECKPOINTS), *np.linspace(1, last, _CHECKPOINTS + 1)]
    fronts = {g: history.points(history.front(g)) for g in sorted({round(m) for m in marks})}
    scale = Scale.of_front(fronts[last], np.concatenate(list(fronts.values())))
    return [
        Checkpoint(g, history.count(g), len(points), scale.hypervolume(points))
        for g, points in fronts.items()
    ]


def compare_runs(runs: Sequence[Run]) -> list[RunComparison]:
    """Compare fronts. Hypervolumes are scaled over the front of all the runs together."""
    objectives = runs[0].description.objectives
    fronts = []
    for run in runs:
        own = run.description.objectives
        if set(own) != set(objectives):
            wanted = ", ".join(f"{'max' if o.maximize else 'min'} {o.name}" for o in objectives)
            cause = f"its objectives are not those of {runs[0].path} ({wanted})"
            raise InputError(run.path, cause, "Report on such runs one at a time")
        fronts.append(run.history.points(run.history.front())[:, list(map(own.index, objectives))])
    every = np.concatenate(fronts)
    scale = Scale.of_front(every[nondominated(every)], every) if len(every) else None
    comparisons = []
    for run, front in zip(runs, fronts, strict=True):
        beaten = np.array([_beaten(front, other) for other in fronts]).reshape(len(runs), -1)
        shares = [float(row.sum() / max(len(front), 1)) for row in (beaten.any(axis=0), *beaten)]
        volume = scale.hypervolume(front) if scale else 0.0
        comparisons.append(
            RunComparison(
                str(run.path), len(run.history), len(front), volume, shares[0], shares[1:]
            )
        )
    return comparisons


def _beaten(front: Points, other: Points) -> list[bool]:
    """Tell which points of `front` a point of `other` dominates.

    No point of a front dominates another, so whatever falls in the union fell to `other`.
    """
    return list(~nondominated(np.concatenate([front, other]))[: len(front)])
