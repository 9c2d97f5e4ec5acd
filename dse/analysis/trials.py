"""Cost some of a PIM run's designs again, with one thing changed each time."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from dse.outcome import Outcome
from dse.problems.pim import PimProblem
from dse.space import Design
from dse.study.study import Study
from dse.workers.pool import Workers
from pimdse_base.errors import InputError, log
from simulator.pim.chip import assumed_constants
from simulator.pim.cost import Cost, cost_designs
from simulator.pim.design import PimDesign, Shortfall
from simulator.pim.machine.run import Machine
from simulator.pim.scenarios import Scenario
from simulator.pim.workload import Workload
from simulator.workloads.layout.workload import LayoutWorkload

Subject = int | str
"""A design's number, or a baseline's name."""


@dataclass(frozen=True)
class Trial:
    kind: Literal["instruction", "start", "constant", "scenario"]
    words: str
    """As they would end a sentence: "with gate_j halved"."""
    outcomes: Mapping[Subject, Outcome]
    constant: str = ""


def instruction_trial(
    study: Study,
    problem: PimProblem,
    designs: Mapping[Subject, Design],
    iterations: int,
    workers: Workers,
) -> Iterator[Trial]:
    """Cost the designs at instruction level.

    A longer workload runs only this many iterations, and the error there is taken for all.
    """
    outcomes = {}
    with _without_notes():
        shortened = PimProblem(study.on(iterations=iterations), announce=False).workloads
    for done, (subject, design) in enumerate(designs.items()):
        workers.on_work("Instruction level", done, len(designs))
        own = problem.pim_design(design)
        try:
            costs = [
                _instruction_cost(workload, short, own, iterations)
                for workload, short in zip(problem.workloads, shortened, strict=True)
            ]
        except InputError as error:
            log.warning("The instruction level is left out: %s.", error.cause)
            return
        outcomes[subject] = problem.outcome(own, costs).judged(problem.description)
    yield Trial("instruction", "at instruction level", outcomes)


@contextlib.contextmanager
def _without_notes() -> Iterator[None]:
    """Silence the log. A shortened workload would repeat the run's notes, and not settle."""
    was, log.disabled = log.disabled, True
    try:
        yield
    finally:
        log.disabled = was


def _instruction_cost(
    workload: Workload, short: Workload, design: PimDesign, iterations: int
) -> Cost | Shortfall:
    workload.on_work = lambda label, done, total: None
    (cost,), flow = cost_designs(workload, [design]), workload.dataflow(design)
    if isinstance(cost, Shortfall) or isinstance(flow, Shortfall):
        return cost
    if flow.iterations > iterations:
        stopped = replace(design, iterations=None)
        with _without_notes():
            (fast,) = cost_designs(short, [stopped])
        if isinstance(fast, Cost):
            return _corrected(cost, fast, Machine(short, stopped).run().cost)
    return Machine(workload, design).run().cost


def _corrected(cost: Cost, fast: Cost, true: Cost) -> Cost:
    """Take out of a cost the error that the fast model has in a shorter run."""
    slower = sum(true.critical_s) / sum(fast.critical_s)
    dearer = sum(true.dynamic_j) / sum(fast.dynamic_j) if any(fast.dynamic_j) else 1
    latency_s = slower * sum(cost.critical_s) + cost.setup_s
    return replace(
        cost,
        critical_s=tuple(slower * seconds for seconds in cost.critical_s),
        dynamic_j=tuple(dearer * joules for joules in cost.dynamic_j),
        static_j=cost.static_j * latency_s / cost.latency_s,
    )


def start_trials(
    study: Study,
    problem: PimProblem,
    designs: Mapping[Subject, Design],
    count: int,
    workers: Workers,
) -> Iterator[Trial]:
    """Cost the designs from seeds that the run has not seen. Only a layout has such trials."""
    layouts = [each.settings for each in problem.workloads if isinstance(each, LayoutWorkload)]
    if not layouts:
        return
    for number in range(1, count + 1):
        seed = layouts[0].of_start(number * layouts[0].starts).seed
        with contextlib.closing(PimProblem(study.on(seed=seed), announce=False)) as other:
            found = dict(other.evaluate(list(designs.values()), workers))
        outcomes = {s: found[i].judged(problem.description) for i, s in enumerate(designs)}
        yield Trial("start", f"from layout seed {seed}", outcomes)


def constant_trials(problem: PimProblem, designs: Mapping[Subject, Design]) -> Iterator[Trial]:
    own = list(map(problem.pim_design, designs.values()))
    for key in assumed_constants():
        for factor, verb in (0.5, "halved"), (2.0, "doubled"):
            changed = [_scaled(problem, design, key, factor) for design in own]
            outcomes = dict(zip(designs, _outcomes(problem, changed), strict=True))
            yield Trial("constant", f"with {key} {verb}", outcomes, key)


def scenario_trial(
    problem: PimProblem, designs: Mapping[Subject, Design], scenario: Scenario
) -> Trial:
    changed = [_with_keys(problem.pim_design(each), scenario.chip) for each in designs.values()]
    outcomes = dict(zip(designs, _outcomes(problem, changed), strict=True))
    return Trial("scenario", scenario.words, outcomes)


def _scaled(problem: PimProblem, design: PimDesign, key: str, factor: float) -> PimDesign:
    return _with_keys(design, {key: getattr(problem.workloads[0].chip_of(design), key) * factor})


def _with_keys(design: PimDesign, keys: Mapping[str, object]) -> PimDesign:
    return replace(design, chip_keys=tuple({**dict(design.chip_keys), **keys}.items()))


def _outcomes(problem: PimProblem, designs: Sequence[PimDesign]) -> Iterator[Outcome]:
    costs = zip(*(cost_designs(workload, designs) for workload in problem.workloads), strict=True)
    return (each.judged(problem.description) for each in map(problem.outcome, designs, costs))
