"""Check a study, size up its space and evaluate one design, without starting a run."""

import contextlib
import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from random import Random

from dse.outcome import Outcome, Status
from dse.problem import Problem
from dse.runfile.history import History
from dse.runs.known_designs import known_designs
from dse.runs.reuse import reusable_results
from dse.runs.session import Execution, check_size
from dse.search.generations import Generations
from dse.search.stops import Budget
from dse.space import Design, Value, drawn, levels
from dse.study.study import Study
from pimdse_base.duration import spoken
from pimdse_base.words import counted

_MOST_COUNTED, _SAMPLE = 100_000, 20_000


@dataclass(frozen=True)
class DryRun:
    summary: list[str]
    parameters: dict[str, Value]
    steps: list[tuple[str, str]]
    outcome: Outcome

    @property
    def failed(self) -> bool:
        return self.outcome.status == Status.FAILED

    def text(self) -> str:
        design = [f"{name} = {_shown(value)}" for name, value in self.parameters.items()]
        verdict = self.outcome.status.name.lower()
        verdict += f": {self.outcome.reason}" * bool(self.outcome.reason)
        metrics = [f"{name} = {_shown(value)}" for name, value in self.outcome.metrics.items()]
        parts = [("The design", "\n".join(design)), *self.steps]
        parts.append(("The result", "\n".join([verdict, *metrics])))
        blocks = [f"{title}:\n    " + text.replace("\n", "\n    ") for title, text in parts]
        return "\n\n".join([*blocks, "\n".join(self.summary)])


def _shown(value: Value) -> str:
    return (
        "(inactive)"
        if value == ""
        else str(value).lower()
        if isinstance(value, bool)
        else str(value)
    )


def dry_run(study: Study, execution: Execution, reuse: Sequence[Path] = ()) -> DryRun:
    study = replace(study, search=study.search.resolved())
    with contextlib.closing(study.build()) as problem, execution.workers() as workers:
        check_size(study, problem)
        reusable_results(reuse, study, problem)
        one = study.search.model_copy(update={"evaluations": 1})
        known, history = known_designs(study, problem, workers), History(problem.description)
        first = Generations(problem, one, workers, history, {}, known).open()
        assert first  # A space without a design has been refused.
        design, began = first.designs[0], time.monotonic()
        outcome, steps = problem.rehearse(design, workers)
        taken_s = time.monotonic() - began
    allowed, words = _space(problem)
    summary = [words]
    if planned := Budget(study.search, allowed).designs():
        summary.append(f"The run would evaluate up to {counted(planned, 'design')}.")
        if taken_s > 1 and not problem.built_in:
            summary[-1] += (
                f" At {spoken(taken_s)} each, that is {spoken(taken_s * planned)} in all."
            )
    names = (parameter.name for parameter in problem.description.parameters)
    parameters = dict(zip(names, problem.as_stored(design.values), strict=True))
    parameters |= {"mapping": design.mapping} if design.mapping else {}
    return DryRun(summary, parameters, steps, outcome.judged(problem.description))


def _space(problem: Problem) -> tuple[int | None, str]:
    """How many different designs are allowed, and a sentence that says so."""
    size, parameters = problem.size(), problem.description.parameters
    if problem.operators or problem.listed is not None:
        return size, f"The space has {_count(size) if size else 'endless'} designs."
    if size and size <= _MOST_COUNTED:
        allowed, about = sum(problem.canonical(d) == d for d in problem.designs()), ""
    else:
        rng = Random(0)
        trials = (Design(tuple(drawn(p, rng) for p in parameters)) for _ in range(_SAMPLE))
        met = [design.values for design in map(problem.canonical, trials) if design]
        if not size:
            names = ", ".join(p.name for p in parameters if levels(p) is None)
            share = f" About {len(met) / _SAMPLE:.1%} of it meets the constraints."
            return None, f"The space is continuous in {names}." + share * (len(met) < _SAMPLE)
        # So many combinations are the same design as this one.
        alike = (
            math.prod(len(levels(parameters[i]) or ()) for i in problem.inactive(v)) for v in met
        )
        allowed, about = (
            size * round(1e6 * sum(1 / n for n in alike)) // (10**6 * _SAMPLE),
            "about ",
        )
    if allowed == size:
        return size, f"The space has {_count(size)} design{'s' * (size > 1)}."
    return allowed or None, (
        f"The space has {_count(size)} combinations of values, "
        f"which make {about * (allowed < 1e15)}{_count(allowed)} different designs "
        "that meet the constraints."
    )


def _count(number: int) -> str:
    return f"{number:,}" if number < 1e15 else f"roughly 10^{math.log10(number):.0f}"
