"""The conclusions of a PIM run, each put through every trial."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from statistics import median

from dse.analysis.picks import against_baselines, trade_offs
from dse.analysis.trials import Subject, Trial
from dse.description import Objective
from dse.outcome import Outcome, Status
from dse.runfile.history import Ids
from dse.runfile.reader import Run
from pimdse_base.words import counted

TOLERANCE = 0.02
"""Figures this close count as equal, as do quality losses one rounding step apart."""

Outcomes = Mapping[Subject, Outcome]


@dataclass(frozen=True)
class Conclusion:
    claim: str
    holds: bool
    fails: list[str]
    """The trials in which it does not hold."""
    hangs_on: list[str]
    """The constants among those."""


@dataclass(frozen=True)
class Gain:
    """A design's objective over a baseline's: as the run has it, and its extremes in the trials."""

    design: int
    baseline: str
    metric: str
    ratio: float
    low: float
    low_in: str
    high: float
    high_in: str


class Judge:
    """Weighs the trials of the designs with these `numbers` against the run's `own` outcomes."""

    def __init__(
        self,
        run: Run,
        front: Ids,
        numbers: list[int],
        own: Outcomes,
        trials: Sequence[Trial],
        quality_step: float,
    ) -> None:
        self._run, self._numbers, self._own, self._trials = run, numbers, own, trials
        self._front, self._objectives = front, run.description.objectives
        self._quality_step = quality_step

    def _of_kind(self, kind: str) -> list[Trial]:
        return [trial for trial in self._trials if trial.kind == kind]

    def _pairs(self, trials: Sequence[Trial], metric: str) -> list[tuple[float, float]]:
        """Each design's figure in the run and in a trial, where it has both."""
        return [
            (self._own[number].metrics[metric], outcome.metrics[metric])
            for trial in trials
            for number in self._numbers
            if metric in (outcome := trial.outcomes[number]).metrics
        ]

    def instruction_errors(self) -> dict[str, dict[str, float]]:
        found = {}
        for metric in "latency_s", "energy_j":
            pairs = self._pairs(self._of_kind("instruction"), metric)
            if errors := [abs(fast / true - 1) for fast, true in pairs]:
                found[metric] = {"median_error": median(errors), "worst_error": max(errors)}
        return found

    def starts(self) -> dict[str, float]:
        if not (trials := self._of_kind("start")):
            return {}
        feasible = (sum(t.outcomes[n].status == Status.OK for n in self._numbers) for t in trials)
        found = {"seeds": len(trials), "feasible": min(feasible) / len(self._numbers)}
        return found | {f"{name}_change": x for name, x in self._changes(trials).items()}

    def constants(self) -> dict[str, dict[str, float]]:
        trials = self._of_kind("constant")
        names = dict.fromkeys(trial.constant for trial in trials)
        return {name: self._changes([t for t in trials if t.constant == name]) for name in names}

    def _changes(self, trials: Sequence[Trial]) -> dict[str, float]:
        """Find each objective's largest change: absolute for the quality loss, else relative."""

        def change(name: str, before: float, after: float) -> float:
            return abs(after - before) / (1 if name == "quality_loss" else abs(before) or 1)

        return {
            o.name: max((change(o.name, *pair) for pair in self._pairs(trials, o.name)), default=0)
            for o in self._objectives
        }

    def _behind(self, a: Outcome, b: Outcome, objective: Objective) -> bool:
        """Whether `a` is clearly worse than `b`."""
        name, sign = objective.name, -1 if objective.maximize else 1
        own, other = (each.metrics.get(name, sign * math.inf) for each in (a, b))
        room = self._quality_step + 1e-9 if name == "quality_loss" else TOLERANCE * abs(other)
        return sign * (own - other) > room

    def _conclusion(self, claim: str, test: Callable[[Outcomes], bool]) -> Conclusion:
        failed = [trial for trial in self._trials if not test(trial.outcomes)]
        constants = list(dict.fromkeys(trial.constant for trial in failed if trial.constant))
        return Conclusion(claim, not failed, [trial.words for trial in failed], constants)

    def conclusions(self) -> Iterator[Conclusion]:
        numbers, objectives = self._numbers, self._objectives

        def feasible(outcomes: Outcomes) -> list[Outcome]:
            return [outcomes[n] for n in numbers if outcomes[n].status == Status.OK]

        checked = counted(len(numbers), "design")
        yield self._conclusion(
            f"The {checked} checked can run, within the study's limits",
            lambda outcomes: len(feasible(outcomes)) == len(numbers),
        )
        picks = trade_offs(self._run.history, self._front)
        for pick, objective in zip(picks, objectives, strict=False):

            def leads(outcomes: Outcomes, n: int = pick.design, o: Objective = objective) -> bool:
                rivals = feasible(outcomes)
                ahead = not any(self._behind(outcomes[n], rival, o) for rival in rivals)
                return ahead and outcomes[n].status == Status.OK

            yield self._conclusion(f"Of those, design {pick.design} has the {pick.label}", leads)
        for number, name in self._winners():

            def beats(outcomes: Outcomes, n: int = number, name: str = name) -> bool:
                own, other = outcomes[n], outcomes[name]
                if own.status != Status.OK or any(self._behind(own, other, o) for o in objectives):
                    return False
                return any(self._behind(other, own, o) for o in objectives)

            claim = f"Design {number} is clearly better than the {name}, and nowhere over "
            claim += f"{TOLERANCE:.0%} worse"
            yield self._conclusion(claim, beats)

    def _winners(self) -> list[tuple[int, str]]:
        found = against_baselines(self._run, self._front)
        return [(c.best, c.name) for c in found if c.best is not None]

    def gains(self) -> Iterator[Gain]:
        everywhere = [("in the run", self._own), *((t.words, t.outcomes) for t in self._trials)]
        for number, name in self._winners():
            for metric in (o.name for o in self._objectives if o.name != "quality_loss"):
                ratios = [
                    (outcomes[number].metrics[metric] / base, words)
                    for words, outcomes in everywhere
                    if (base := outcomes[name].metrics.get(metric))
                    and metric in outcomes[number].metrics
                ]
                if ratios:
                    ends = (extreme(ratios, key=lambda pair: pair[0]) for extreme in (min, max))
                    yield Gain(number, name, metric, ratios[0][0], *next(ends), *next(ends))
