"""How far a PIM front can be trusted: put its designs through the trials, and explain its gain."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dse.analysis.attribution import Attribution, Explanation
from dse.analysis.conclusions import Conclusion, Gain, Judge
from dse.analysis.limits import Limits, front_within, limit_words, read_limits
from dse.analysis.mapping_fit import Fitted
from dse.analysis.picks import (
    against_baselines,
    recommended,
    settled,
    trade_offs,
)
from dse.analysis.trials import (
    Subject,
    Trial,
    constant_trials,
    instruction_trial,
    scenario_trial,
    start_trials,
)
from dse.exchange.export import best_first
from dse.outcome import Outcome, Status
from dse.problems.pim import PimProblem
from dse.runfile.history import Ids
from dse.runfile.reader import Run
from dse.runs.one_design import read_pim_run
from dse.runs.session import Execution, check_inputs
from dse.runs.stored import stored_study
from dse.space import Design
from dse.workers.pool import Workers
from pimdse_base.errors import InputError
from simulator.pim.scenarios import load_scenarios
from simulator.workloads.host.timing import time_on_host
from simulator.workloads.layout.workload import LayoutWorkload

SHORT_ITERATIONS = 10

_DESIGN, _BASELINE, _REFIT, _EQUAL = "design", "baseline", "refitted baseline", "equal hardware"
_COSTS = ("latency_s", "energy_j")


@dataclass(frozen=True)
class Reading:
    """The recommended design under one scenario. Its mapping is not fitted again."""

    words: str
    metrics: dict[str, float]
    """Its latency and energy."""
    gains: dict[str, float]
    """Those over the baseline's."""
    equal_hardware_gains: dict[str, float]
    """The same for the pair of designs behind the gain on equal hardware, if there is one."""
    holds: list[str]
    """The conclusions that survive."""
    fails: list[str]


@dataclass(frozen=True)
class Check:
    run: str
    model: str
    designs: list[int]
    """The picks, and a sample of the front."""
    instruction_level: dict[str, dict[str, float]]
    """The fast model's `median_error` and `worst_error`, by metric."""
    other_starts: dict[str, float]
    """How many `seeds` were tried, the least share that stayed `feasible`, and each `_change`."""
    constants: dict[str, dict[str, float]]
    """The largest relative change in each objective when a constant is halved or doubled."""
    conclusions: list[Conclusion]
    gains: list[Gain]
    recommended: int
    """The best design in the first objective that dominates the fair baseline; or else the knee."""
    latency_s: float
    """Of the recommended design, as are the following."""
    host_s: float
    host_work: str
    explanation: Explanation | None
    """Of its gain over the fair baseline, if that can run."""
    attribution: dict[str, dict[str, float]]
    """Each gene's share of the gain in each objective, and what is left to the `mapping`."""
    scenarios: dict[str, Reading]
    scenarios_left_out: dict[str, list[str]]
    """For each, the chip keys in which this run's chips are not those that it is a reading of."""
    instruction_iterations: int
    """The most that the instruction level ran."""
    unsettled: list[Subject]
    """The checked designs and baselines whose values never settled."""

    def to_json(self) -> dict[str, Any]:
        return asdict(self)


def check_run(
    path: Path,
    execution: Execution,
    graph: object,
    sample: int,
    seeds: int,
    iterations: int = SHORT_ITERATIONS,
    limits: Limits = (),
) -> Check:
    counts = ("--sample", sample, 0), ("--seeds", seeds, 0), ("--iterations", iterations, 1)
    for flag, count, least in counts:
        if count < least:
            raise InputError(flag, f"{count} is not allowed", f"Give {least} or more")
    run = read_pim_run(path)
    history, study = run.history, stored_study(run).on(graph)
    front = _front(run, limits)
    numbers = _checked_numbers(run, front, sample)
    designs: dict[Subject, Design] = {number: history.design(number) for number in numbers}
    designs |= {baseline.name: baseline.design for baseline in run.baselines}
    own: dict[Subject, Outcome] = {number: history.outcome(number) for number in numbers}
    own |= {baseline.name: baseline.outcome for baseline in run.baselines}
    best = recommended(run, front)

    problem = PimProblem(study, announce=False)
    with contextlib.closing(problem), execution.workers() as workers:
        check_inputs(run, problem)
        if execution.watcher:
            workers.on_work = execution.watcher.working
        problem.prepare([design.values for design in designs.values()], workers)
        explanation, compared = _explain(run, problem, best, workers)
        scenarios, left_out = _scenario_trials(problem, {**designs, **compared})
        trials = [
            *instruction_trial(study, problem, designs, iterations, workers),
            *start_trials(study, problem, designs, seeds, workers),
            *constant_trials(problem, designs),
            *scenarios.values(),
        ]
        workers.on_work("Timing the host", 0, 1)
        host = time_on_host(problem.workloads, problem.pim_design(designs[best]))
    steps = [w.scale.step for w in problem.workloads if isinstance(w, LayoutWorkload)]
    judge = Judge(run, front, numbers, own, trials, max(steps, default=0))
    conclusions = list(judge.conclusions())
    return Check(
        str(path),
        problem.setup.model,
        numbers,
        judge.instruction_errors(),
        judge.starts(),
        judge.constants(),
        conclusions,
        list(judge.gains()),
        recommended=best,
        latency_s=own[best].metrics["latency_s"],
        host_s=host.seconds,
        host_work=host.work,
        explanation=explanation,
        attribution=explanation.shares if explanation else {},
        scenarios={name: _reading(trial, conclusions) for name, trial in scenarios.items()},
        scenarios_left_out=left_out,
        instruction_iterations=iterations,
        unsettled=[s for s, outcome in own.items() if settled(run.description, outcome) is False],
    )


def _front(run: Run, limits: Limits) -> Ids:
    """Give the front of the designs within the limits, in the order of an export."""
    history, bounds = run.history, read_limits(limits, run.description)
    if not len(history.front()):
        cause = "The run has no finished generation yet"
        if count := len(history):
            cause = f"None of the {count:,} designs is feasible"
        raise InputError(run.path, f"there is no front to check ({cause})", "See `pimdse report`")
    if not len(front := front_within(history, bounds)):
        cause = f"no feasible design has {limit_words(bounds, run.description)}"
        raise InputError("--limit", cause, "Loosen it; `pimdse report --limit` says what is near")
    return best_first(history, front)


def _checked_numbers(run: Run, front: Ids, sample: int) -> list[int]:
    """List the picks, the designs that beat a baseline, and a sample spaced along the front."""
    spaced = front[np.linspace(0, len(front) - 1, sample + 2)[1:-1].round().astype(int)]
    winners = [each.best for each in against_baselines(run, front) if each.best is not None]
    picks = [pick.design for pick in trade_offs(run.history, front)]
    return sorted({*picks, *winners, *spaced.tolist(), recommended(run, front)})


def _explain(
    run: Run, problem: PimProblem, number: int, workers: Workers
) -> tuple[Explanation | None, dict[Subject, Design]]:
    """Explain a design's gain over the fair baseline, and give the designs that were compared."""
    design = run.history.design(number)
    if not run.baselines:
        return None, {_DESIGN: design}
    baseline = run.baselines[-1]
    outcomes = dict(problem.evaluate([baseline.design, design], workers))  # Whatever the limits.
    if any(outcome.status != Status.OK for outcome in outcomes.values()):
        return None, {_DESIGN: design}
    ends = Fitted(baseline.design, outcomes[0]), Fitted(design, outcomes[1])
    attribution = Attribution(problem, workers, *ends)
    compared: dict[Subject, Design] = {_DESIGN: design, _BASELINE: baseline.design}
    refit, equal = attribution.fitted(frozenset()), attribution.on_equal_hardware()
    if refit and equal:
        compared |= {_REFIT: refit.design, _EQUAL: equal.design}
    return attribution.explain(number, baseline.name), compared


def _scenario_trials(
    problem: PimProblem, designs: Mapping[Subject, Design]
) -> tuple[dict[str, Trial], dict[str, list[str]]]:
    """Run the trial of each scenario that applies, and list the keys that rule the others out."""
    chips = [problem.workloads[0].chip_of(problem.pim_design(each)) for each in designs.values()]
    trials, left_out = {}, {}
    for scenario in load_scenarios():
        if scenario.is_reading_of(chips):
            continue
        if keys := scenario.foreign_keys(chips):
            left_out[scenario.name] = keys
        else:
            trials[scenario.name] = scenario_trial(problem, designs, scenario)
    return trials, left_out


def _reading(trial: Trial, conclusions: Sequence[Conclusion]) -> Reading:
    def costs(subject: Subject) -> dict[str, float]:
        metrics = trial.outcomes[subject].metrics if subject in trial.outcomes else {}
        return {name: metrics[name] for name in _COSTS if name in metrics}

    def ratios(subject: Subject, over: Subject) -> dict[str, float]:
        base = costs(over)
        return {name: x / base[name] for name, x in costs(subject).items() if base.get(name)}

    return Reading(
        trial.words,
        costs(_DESIGN),
        ratios(_DESIGN, _BASELINE),
        ratios(_EQUAL, _REFIT),
        [c.claim for c in conclusions if trial.words not in c.fails],
        [c.claim for c in conclusions if trial.words in c.fails],
    )
