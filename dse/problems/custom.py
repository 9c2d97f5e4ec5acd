"""A user's own design space, scored by a Python function, a command or a table."""

import base64
import hashlib
import inspect
import os
import shutil
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from dse.description import Description, Metric, needed_metrics
from dse.evaluators.cases import of_case, over_cases
from dse.evaluators.formulas import NoValue
from dse.evaluators.host import Reply, call, call_on_arrays
from dse.evaluators.hosted import (
    THREAD_COUNTS,
    Evaluation,
    EvaluatorSpec,
    HostedEvaluator,
    evaluate_batch,
)
from dse.evaluators.sources import digests, pack
from dse.outcome import Outcome
from dse.problem import DesignQueue, Problem
from dse.problems.custom_queue import CustomQueue, Started
from dse.problems.custom_setup import CustomSettings, CustomSetup
from dse.problems.table import TableProblem
from dse.runfile import kept
from dse.runfile.history import History
from dse.space import Design, Values
from dse.study.metric_syntax import case_rules
from dse.study.rules import Inputs
from dse.study.study import EVALUATORS, Study
from dse.workers.pool import Workers
from dse.workers.queues import InlineQueue, TaskQueue
from pimdse_base.errors import InputError


def build(study: Study) -> Problem:
    named = [key for key in EVALUATORS if study.problem.get(key) is not None]
    if len(named) != 1:
        CustomSettings.parse({**study.problem, "table": None}, study.place("problem"))
        cause = f"it names {' and '.join(named) or 'no evaluator'}"
        raise InputError(study.place("problem"), cause, "Give one of python, command and table")
    return TableProblem(study) if named == ["table"] else CustomProblem(study)


class CustomProblem(Problem):
    open_metrics = True

    def __init__(self, study: Study) -> None:
        setup = CustomSetup(study)
        self.rules, self.cases, self._spec = setup.rules, setup.cases, setup.spec
        self._files, self._given = setup.files, frozenset(setup.names)
        self.conditional = bool(self.rules.conditional)
        settings, reading = setup.settings, self._spec.reading
        objectives, limits = study.goals()
        self._over_cases = case_rules(study, reading, objectives, limits)
        names = dict.fromkeys([*needed_metrics(objectives, limits), *settings.metrics])
        study.refuse_as_metrics(names, self._given - self.rules.derived.keys())
        metrics = {name: Metric.named(name) for name in (*names, *reading.rules)}
        for name, rule in reading.rules.items():
            for each in name, *(of_case(name, label) for label in self.cases):
                metrics[each] = Metric(each, rule.unit or "")

        self._function = settings.python if callable(settings.python) else None
        self._hosted: HostedEvaluator | None = None
        self._run: Path | None = None
        self._tidied, self._front = 0, set[int]()
        self.inputs = digests(self._files, study.folder)
        if self._function:
            self.inputs = {**self.inputs, "the evaluator": _digest_of(self._function)}
        self.settings = settings.stored()
        self.description = Description(
            "custom", self._spec.title, setup.parameters, (*metrics.values(),), objectives, limits
        )

    def canonical(self, design: Design) -> Design | None:
        if not self.rules.restricts:
            return design
        values = self.rules.canonical(design.values)
        return None if values is None else Design(values)

    def inactive(self, values: Values) -> Sequence[int]:
        return self.rules.inactive(values)

    def evaluate(
        self, designs: Sequence[Design], workers: Workers
    ) -> Iterator[tuple[int, Outcome]]:
        if self._is_plain_call(workers):
            tasks = [self.rules.inputs(design.values) for design in designs]
            return enumerate(map(self._called_here, tasks))
        return self._queued(designs, workers)

    def queue(self, workers: Workers) -> DesignQueue:
        if self._is_plain_call(workers):
            return super().queue(workers)
        tasks: TaskQueue
        if self._runs_here(workers):
            tasks = InlineQueue(self._evaluated_here)
        else:
            self._hosted = self._hosted or HostedEvaluator(self._spec_for(workers))
            tasks = workers.queue(self._hosted)
        return CustomQueue(tasks, self.rules, self.cases, self._spec.batch, self._take)

    def _queued(self, designs: Sequence[Design], workers: Workers) -> Iterator[tuple[int, Outcome]]:
        positions = defaultdict[Design, list[int]](list)
        for position, design in enumerate(designs):
            positions[design].append(position)
        with self.queue(workers) as queue:
            queue.submit(list(positions))
            while positions:
                for design, outcome, _ in queue.finished():
                    yield from ((position, outcome) for position in positions.pop(design))

    def _take(self, started: Started, case: int, evaluation: Evaluation) -> Outcome | None:
        if self._spec.keep != "none":
            self._keep(started.design.values, case, evaluation)
        if not (self.cases or self.rules.derived):
            return evaluation.outcome
        started.outcomes[case] = evaluation.outcome
        if len(started.outcomes) < len(self.cases):
            return None
        return self._whole([each for _, each in sorted(started.outcomes.items())], started.inputs)

    def answered(self, design: Design, reply: Reply) -> Outcome:
        """For a result that came about elsewhere."""
        inputs = self.rules.inputs(design.values)
        return self.adopted(design, self._spec.reading.measured(reply, inputs))

    def adopted(self, design: Design, outcome: Outcome) -> Outcome:
        """Measured metrics, with the derived values and formulas that follow from them."""
        inputs = self.rules.inputs(design.values)
        if not self.cases:
            outcome = self._spec.reading.completed(outcome, inputs)
        return self._with_derived(outcome, inputs)

    def rehearse(self, design: Design, workers: Workers) -> tuple[Outcome, list[tuple[str, str]]]:
        if not self._spec.command:
            return super().rehearse(design, workers)
        try:
            inputs = self.rules.inputs(design.values)
        except NoValue as error:
            return Outcome.failed(str(error)), []
        spec = replace(self._spec_for(workers), keep="all", retries=0)
        with closing(HostedEvaluator(spec)) as hosted:
            done: dict[int, Any] = dict(
                workers.map(HostedEvaluator.__call__, hosted, self._tasks(inputs), True)
            )
        evaluations = [done[case] for case in range(len(done))]
        steps = [
            (f"{title}, in the case {label}" if self.cases else title, text)
            for label, evaluation in zip(self.cases or [""], evaluations, strict=True)
            for title, text in evaluation.steps(spec.templates.targets if spec.templates else ())
        ]
        return self._whole([each.outcome for each in evaluations], inputs), steps

    def keep_beside(self, run: Path) -> None:
        self._run = run.absolute()

    def tidy(self, history: History) -> None:
        if self._spec.keep == "front" and self._run:
            front = set(history.front().tolist())
            for number in {*self._front, *range(self._tidied, len(history))} - front:
                values = self.as_stored(history.design(number).values)
                shutil.rmtree(kept.kept_folder(self._run, values), ignore_errors=True)
            self._tidied, self._front = len(history), front

    def close(self) -> None:
        if self._hosted:
            self._hosted.close()

    def _tasks(self, inputs: Inputs) -> list[Inputs]:
        return [{**inputs, **case} for case in self.cases.values()] or [inputs]

    def _is_plain_call(self, workers: Workers) -> bool:
        """The outcomes are then whole as they come, and a quick function would feel a queue."""
        more = self.cases or self.rules.derived or self._spec.batch
        return self._runs_here(workers) and not more

    def _evaluated_here(self, given: Any) -> object:
        assert self._function
        if self._spec.batch:
            return evaluate_batch(partial(call_on_arrays, self._function), given, self._spec)
        return Evaluation(self._called_here(given))

    def _runs_here(self, workers: Workers) -> bool:
        apart = workers.remote or (workers.asked_jobs or 1) > 1 or self._spec.timeout_s
        return bool(self._function and not apart)

    def _called_here(self, inputs: Inputs) -> Outcome:
        assert self._function
        reading, tries_left = self._spec.reading, self._spec.retries
        # The function gets a copy, since it may change what it is given.
        outcome = reading.measured(call(self._function, dict(inputs)), inputs)
        while tries_left and reading.has_failed(outcome):
            outcome = reading.measured(call(self._function, dict(inputs)), inputs)
            tries_left -= 1
        return reading.completed(outcome, inputs) if reading.formulas else outcome

    def _whole(self, outcomes: Sequence[Outcome], inputs: Inputs) -> Outcome:
        outcome = outcomes[0]
        if self.cases:
            by_label = dict(zip(self.cases, outcomes, strict=True))
            outcome = over_cases(by_label, self._over_cases, self._given)
        return self._with_derived(outcome, inputs)

    def _with_derived(self, outcome: Outcome, inputs: Inputs) -> Outcome:
        derived = ((name, inputs[name]) for name in self.rules.derived)
        numbers = {name: value + 0 for name, value in derived if isinstance(value, int | float)}
        return outcome._replace(metrics={**outcome.metrics, **numbers})

    def _keep(self, values: Values, case: int, evaluation: Evaluation) -> None:
        if self._run:
            folder = kept.kept_folder(self._run, self.as_stored(values))
            within = kept.case_folder(case, list(self.cases)[case]) if self.cases else ""
            kept.keep(folder / within, evaluation.files or {})

    def _spec_for(self, workers: Workers) -> EvaluatorSpec:
        spec = self._spec
        if os.name != "posix":
            remedy = "Use Linux, macOS or WSL, or give pimdse.run a callable"
            raise InputError(spec.title, "running an evaluator needs process groups", remedy)
        if self._function:
            import cloudpickle

            try:
                pickled = base64.b64encode(cloudpickle.dumps(self._function)).decode()
            except Exception as error:
                cause = f"the evaluator cannot be sent to another process ({error})"
                raise InputError(spec.title, cause, "Run it with jobs=1 and no timeout") from None
            spec = replace(spec, function={"pickle": pickled, "path": sys.path})
        if not workers.remote:
            return spec
        counts = {name: os.environ[name] for name in THREAD_COUNTS if name in os.environ}
        return replace(spec, packed=pack(self._files, spec.folder), thread_counts=counts)


def _digest_of(function: Callable[..., object]) -> str:
    """Of its own source where that can be had; what it calls or closes over is beyond reach."""
    while hasattr(function, "func"):  # A functools.partial.
        function = function.func
    target = function if inspect.isroutine(function) else type(function)
    try:
        text = inspect.getsource(target)
    except (OSError, TypeError):
        code = getattr(target, "__code__", None)
        constants = [c for c in getattr(code, "co_consts", ()) if isinstance(c, int | float | str)]
        text = repr((getattr(code, "co_code", target.__name__), constants))
    return hashlib.sha256(text.encode()).hexdigest()
