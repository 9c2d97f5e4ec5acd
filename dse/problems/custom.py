"""A user's own design space, scored by a Python function, a command or a table."""

import base64
import hashlib
import inspect
import os
import shutil
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from dse.description import Description, Metric, needed_metrics
from dse.evaluators.cases import of_case, over_cases
from dse.evaluators.evaluator import (
    THREAD_COUNTS,
    Evaluation,
    Evaluator,
    EvaluatorSpec,
    Given,
    InProcessEvaluator,
    Task,
)
from dse.evaluators.formulas import NoValue
from dse.evaluators.host import Reply
from dse.evaluators.hosted import HostedEvaluator
from dse.evaluators.printed_units import DROPPED_UNITS, DroppedUnits, same_unit
from dse.evaluators.sources import digests, pack
from dse.outcome import Outcome
from dse.problem import DesignQueue, Problem
from dse.problems.custom_queue import CustomQueue
from dse.problems.custom_setup import CustomSettings, CustomSetup
from dse.problems.table import TableProblem
from dse.runfile import kept
from dse.runfile.history import History
from dse.space import Design, Values
from dse.study.metric_syntax import case_rules
from dse.study.study import EVALUATORS, Study
from dse.workers.pool import Workers
from dse.workers.queue import InlineQueue, WorkQueue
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
        self._record: Callable[..., None] | None = None
        self._tidied, self._front = 0, set[int]()
        self.dropped_units = DroppedUnits({n for n, r in reading.rules.items() if not r.unit})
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
            inputs = [self.rules.inputs(design.values) for design in designs]
            return enumerate(map(self._in_process().outcome, inputs))
        return self._queued(designs, workers)

    def queue(self, workers: Workers) -> DesignQueue:
        if self._is_plain_call(workers):
            return super().queue(workers)
        more_to_do = self.cases or self.rules.derived or self._spec.keep != "none"
        take = self._take if more_to_do or self._spec.command else None
        return CustomQueue(self._task_queue(workers), self._tasks, take, self._spec.batch)

    def _task_queue(self, workers: Workers) -> WorkQueue[Any, Any]:
        """Make the queue that evaluates tasks, or with `batch` lists of tasks."""
        spec = self._spec
        evaluate: Callable[[Evaluator, Any], Any]
        evaluate = Evaluator.evaluate_batch if spec.batch else Evaluator.evaluate
        if self._runs_here(workers):
            here = self._in_process()
            return InlineQueue(lambda items: enumerate(evaluate(here, item) for item in items))
        hosted = self._hosted = self._hosted or HostedEvaluator(self._spec_for(workers))
        chunked = None if spec.command or spec.batch else hosted.evaluate_chunk
        return workers.queue(evaluate, hosted, light=True, chunked=chunked)

    def _queued(self, designs: Sequence[Design], workers: Workers) -> Iterator[tuple[int, Outcome]]:
        positions = defaultdict[Design, list[int]](list)
        for position, design in enumerate(designs):
            positions[design].append(position)
        with self.queue(workers) as queue:
            queue.submit(list(positions))
            while positions:
                for design, outcome, _ in queue.finished():
                    yield from ((position, outcome) for position in positions.pop(design))

    def answered(self, design: Design, reply: Reply) -> Outcome:
        """Give the outcome of a reply that came about elsewhere."""
        inputs = self.rules.inputs(design.values)
        return self.adopted(design, self._spec.reading.measured(reply, inputs))

    def adopted(self, design: Design, outcome: Outcome) -> Outcome:
        """Add to measured metrics the derived values and formulas that follow from them."""
        inputs = self.rules.inputs(design.values)
        if not self.cases:
            outcome = self._spec.reading.completed(outcome, inputs)
        return self._with_derived(outcome, inputs)

    def rehearse(self, design: Design, workers: Workers) -> tuple[Outcome, list[tuple[str, str]]]:
        if not self._spec.command:
            return super().rehearse(design, workers)
        try:
            tasks = self._tasks(design)
        except NoValue as error:
            return Outcome.failed(str(error)), []
        spec = replace(self._spec_for(workers), keep="all", retries=0)
        with closing(HostedEvaluator(spec)) as hosted:
            done = dict(workers.map(Evaluator.evaluate, hosted, tasks, light=True))
        evaluations = [done[case] for case in range(len(done))]
        for evaluation in evaluations:
            self.dropped_units.add(evaluation.dropped_units or {})
        steps = [
            (f"{title}, in the case {label}" if self.cases else title, text)
            for label, evaluation in zip(self.cases or [""], evaluations, strict=True)
            for title, text in evaluation.steps(spec.templates.targets if spec.templates else ())
        ]
        return self._combined(tasks[0], [each.outcome for each in evaluations]), steps

    def keep_beside(self, run: Path) -> None:
        self._run = run.absolute()

    def keep_notes(self, meta: Mapping[str, Any], record: Callable[..., None]) -> None:
        for name, unit in meta.get(DROPPED_UNITS, {}).items():
            rule = self._spec.reading.rules.get(name)
            if unit and rule and rule.unit and not same_unit(unit, rule.unit):
                cause = f"this run holds it as it was printed, in {unit}"
                raise InputError(f"[metrics] {name}", cause, "Keep that unit, or start a new run")
        self.dropped_units.add(meta.get(DROPPED_UNITS, {}))
        self._record = record
        if self.dropped_units.seen:
            record(**{DROPPED_UNITS: self.dropped_units.seen})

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

    def _tasks(self, design: Design) -> list[Task]:
        """Make a task for each case. Raises NoValue if a derived value cannot be worked out."""
        inputs = self.rules.inputs(design.values)
        if not self.cases:
            return [Task(design, 0, inputs)]
        return [Task(design, n, {**inputs, **case}) for n, case in enumerate(self.cases.values())]

    def _is_plain_call(self, workers: Workers) -> bool:
        """Say whether each outcome is one call in this process, which needs no tasks."""
        more = self.cases or self.rules.derived or self._spec.batch
        return self._runs_here(workers) and not more

    def _runs_here(self, workers: Workers) -> bool:
        apart = workers.remote or (workers.asked_jobs or 1) > 1 or self._spec.timeout_s
        return bool(self._function and not apart)

    def _in_process(self) -> InProcessEvaluator:
        assert self._function
        return InProcessEvaluator(self._spec, self._function)

    def _combined(self, task: Task, outcomes: Sequence[Outcome]) -> Outcome:
        """Make one outcome of those of all cases of the task's design, given in their order."""
        outcome = outcomes[0]
        if self.cases:
            by_label = dict(zip(self.cases, outcomes, strict=True))
            outcome = over_cases(by_label, self._over_cases, self._given)
        return self._with_derived(outcome, task.inputs)

    def _with_derived(self, outcome: Outcome, inputs: Given) -> Outcome:
        derived = ((name, inputs[name]) for name in self.rules.derived)
        at_bound = self._spec.reading.at_bound
        numbers = {name: at_bound(name, x + 0) for name, x in derived if isinstance(x, int | float)}
        return outcome._replace(metrics={**outcome.metrics, **numbers})

    def _keep(self, task: Task, evaluation: Evaluation) -> None:
        """Store a task's scratch folder beside the run."""
        if self._run:
            folder = kept.kept_folder(self._run, self.as_stored(task.design.values))
            if self.cases:
                folder /= kept.case_folder(task.case, list(self.cases)[task.case])
            kept.keep(folder, evaluation.files or {})

    def _take(
        self, task: Task, evaluation: Evaluation, cases: dict[int, Outcome]
    ) -> Outcome | None:
        """Add an evaluation to its design's `cases`, and give the outcome once all are there."""
        if self._spec.keep != "none":
            self._keep(task, evaluation)
        if self.dropped_units.add(evaluation.dropped_units or {}) and self._record:
            self._record(**{DROPPED_UNITS: self.dropped_units.seen})
        cases[task.case] = evaluation.outcome
        if len(cases) < len(self.cases):
            return None
        return self._combined(task, [cases[number] for number in sorted(cases)])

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
    """Hash a function's own source, or else its code. What it calls or closes over is left out."""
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
