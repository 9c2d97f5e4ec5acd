"""Check a study, size up its space and evaluate one design, without starting a run."""

import contextlib
import math
import time
from dataclasses import dataclass, replace
from random import Random

from dse.outcome import Outcome, Status
from dse.problem import Problem
from dse.runfile.history import History
from dse.runs.earlier.taking import Earlier, take
from dse.runs.known_designs import known_designs
from dse.runs.session import Execution, check_size
from dse.search.generations import Generations
from dse.search.stops import Budget
from dse.space import Design, Value, Values, drawn, levels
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
        if self.outcome.reason:
            verdict += f": {self.outcome.reason}"
        metrics = [f"{name} = {_shown(value)}" for name, value in self.outcome.metrics.items()]
        parts = [("The design", "\n".join(design)), *self.steps]
        parts.append(("The result", "\n".join([verdict, *metrics])))
        blocks = [f"{title}:\n    " + text.replace("\n", "\n    ") for title, text in parts]
        return "\n\n".join([*blocks, "\n".join(self.summary)])


def _shown(value: Value) -> str:
    if value == "":
        return "(inactive)"
    return str(value).lower() if isinstance(value, bool) else str(value)


def dry_run(study: Study, execution: Execution, earlier: Earlier) -> DryRun:
    study = replace(study, search=study.search.resolved())
    with contextlib.closing(study.build()) as problem, execution.workers() as workers:
        check_size(study, problem)
        carried = len(take(earlier, problem, workers).designs)
        one = study.search.model_copy(update={"evaluations": 1})
        known, history = known_designs(study, problem, workers), History(problem.description)
        first = Generations(problem, one, workers, history, {}, known).open()
        assert first  # A space without a design has been refused.
        design, began = first.designs[0], time.monotonic()
        outcome, steps = problem.rehearse(design, workers)
        taken_s = time.monotonic() - began
    allowed, words = _count_allowed(problem)
    summary = [words]
    if planned := Budget(study.search, allowed).designs(carried):
        noun = "new design" if carried else "design"
        summary.append(f"The run would evaluate up to {counted(planned, noun)}.")
        if taken_s > 1 and not problem.built_in:
            summary[-1] += (
                f" At {spoken(taken_s)} each, that is {spoken(taken_s * planned)} in all."
            )
    names = (parameter.name for parameter in problem.description.parameters)
    parameters = dict(zip(names, problem.as_stored(design.values), strict=True))
    if design.mapping:
        parameters["mapping"] = design.mapping
    return DryRun(summary, parameters, steps, outcome.judged(problem.description))


def _count_allowed(problem: Problem) -> tuple[int | None, str]:
    """Count the different designs that are allowed, and say so in a sentence."""
    size, parameters = problem.size(), problem.description.parameters
    if problem.operators or problem.listed is not None:
        return size, f"The space has {_count_words(size) if size else 'endless'} designs."
    if not size:
        names = ", ".join(p.name for p in parameters if levels(p) is None)
        words = f"The space is continuous in {names}."
        if (share := len(_allowed_sample(problem)) / _SAMPLE) < 1:
            words += f" About {share:.1%} of it meets the constraints."
        return None, words
    if size <= _MOST_COUNTED:
        allowed = sum(problem.canonical(design) == design for design in problem.designs())
    else:
        # Combinations that differ only in inactive parameters are one design.
        distinct = sum(
            1 / math.prod(len(levels(parameters[i]) or ()) for i in problem.inactive(values))
            for values in _allowed_sample(problem)
        )
        allowed = size * round(1e6 * distinct) // (10**6 * _SAMPLE)
    if allowed == size:
        return size, f"The space has {_count_words(size)} {'designs' if size > 1 else 'design'}."
    about = "about " if size > _MOST_COUNTED and allowed < 1e15 else ""
    return allowed or None, (
        f"The space has {_count_words(size)} combinations of values, "
        f"which make {about}{_count_words(allowed)} different designs that meet the constraints."
    )


def _allowed_sample(problem: Problem) -> list[Values]:
    """Draw `_SAMPLE` random designs, and keep those that meet the constraints."""
    rng, parameters = Random(0), problem.description.parameters
    designs = (Design(tuple(drawn(p, rng) for p in parameters)) for _ in range(_SAMPLE))
    return [design.values for design in map(problem.canonical, designs) if design]


def _count_words(number: int) -> str:
    return f"{number:,}" if number < 1e15 else f"roughly 10^{math.log10(number):.0f}"
