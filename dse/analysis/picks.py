"""The designs of a front that are worth a first look."""

from dataclasses import dataclass, field

import numpy as np

from dse.description import Description
from dse.outcome import Outcome, Status
from dse.pareto import Scale, dominates
from dse.runfile.history import History, Ids
from dse.runfile.reader import Baseline, Run


@dataclass(frozen=True)
class Pick:
    label: str
    design: int


@dataclass(frozen=True)
class BaselineComparison:
    name: str
    dominating: int
    """How many designs of the front dominate the baseline."""
    best: int | None
    """Of those, the best on the first objective."""
    ratios: dict[str, float]
    """Its objectives, each divided by the baseline's."""
    values: dict[str, list[float]] = field(default_factory=dict)
    """For each objective, its value and the baseline's."""
    settled: bool | None = None
    """Whether the values of that best design settled, where the run says."""


def settled(description: Description, outcome: Outcome) -> bool | None:
    """Whether a vertex program's values settled on the chip. None where the run does not say."""
    if description.kind != "pim" or "settled" not in outcome.metrics:
        return None
    return bool(outcome.metrics["settled"])


def knee(history: History, front: Ids) -> int:
    """Find the design nearest the ideal point, with each objective scaled over the front."""
    points = history.points(front)
    return int(front[np.square(Scale.fit(points)(points)).sum(axis=1).argmin()])


def _best(history: History, designs: Ids, objective: int) -> int:
    """Find the best design on one objective. Ties go to the other objectives, in order."""
    columns = history.points(designs).T
    return int(designs[np.lexsort([*columns[::-1], columns[objective]])[0]])


def trade_offs(history: History, front: Ids | None = None) -> list[Pick]:
    """Pick the best on each objective, and the knee if there are several objectives."""
    front = history.front() if front is None else front
    if not len(front):
        return []
    picks = [
        Pick(f"{'most' if o.maximize else 'least'} {o.name}", _best(history, front, position))
        for position, o in enumerate(history.description.objectives)
    ]
    if len(picks) > 1:
        picks.append(Pick("knee", knee(history, front)))
    return picks


def against_baselines(run: Run, front: Ids | None = None) -> list[BaselineComparison]:
    found = (against_baseline(run, baseline, front) for baseline in run.baselines)
    return [comparison for comparison in found if comparison]


def against_baseline(
    run: Run, baseline: Baseline | None = None, front: Ids | None = None
) -> BaselineComparison | None:
    """Compare the front with a baseline, by default the first, even if that breaks a limit.

    Gives None unless the baseline has every objective.
    """
    baseline, history = baseline or run.baseline, run.history
    objectives = run.description.objectives
    if not baseline or baseline.outcome.status == Status.FAILED:
        return None
    own = np.array([baseline.outcome.metrics.get(o.name, np.nan) for o in objectives], float)
    if np.isnan(own).any():
        return None
    own *= [-1 if objective.maximize else 1 for objective in objectives]
    front = history.front() if front is None else front
    better = front[dominates(history.points(front), own)]
    if not len(better):
        return BaselineComparison(baseline.name, 0, None, {})
    best = _best(history, better, 0)
    pairs = zip(objectives, history.points([best])[0].tolist(), own.tolist(), strict=True)
    ratios = {objective.name: value / base for objective, value, base in pairs if base}
    both = history.outcome(best).metrics, baseline.outcome.metrics
    values = {o.name: [float(metrics[o.name]) for metrics in both] for o in objectives}
    at_rest = settled(run.description, history.outcome(best))
    return BaselineComparison(baseline.name, len(better), best, ratios, values, at_rest)


def recommended(run: Run, front: Ids) -> int:
    """Choose one design: the best of those that dominate the last baseline, or else the knee.

    A PIM run's last baseline is the fair one.
    """
    comparison = against_baseline(run, run.baselines[-1], front) if run.baselines else None
    if comparison and comparison.best is not None:
        return comparison.best
    return knee(run.history, front)
