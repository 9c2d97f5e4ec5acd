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
from pathlib import Path
from typing import Any

from dse.description import STDERR, Description, Metric, needed_metrics
from dse.evaluators.cases import of_case
from dse.evaluators.evaluator import (
    THREAD_COUNTS,
    Evaluation,
    Evaluator,
    EvaluatorSpec,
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
from dse.problems.custom_measurements import Measurements
from dse.problems.custom_queue import CustomQueue
from dse.problems.custom_setup import CustomSetup
from dse.problems.custom_study import CustomSettings
from dse.problems.table import TableProblem
from dse.runfile import kept
from dse.runfile.evaluator_record import EvaluatorRecord
from dse.runfile.history import History
from dse.runfile.reader import Run
from dse.runfile.writer import RunWriter
from dse.space import Design, Values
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
        self.setup = setup = CustomSetup(study)
        self.rules, self._spec = setup.rules, setup.spec
        self.conditional = bool(self.rules.conditional)
        settings, reading = setup.settings, setup.reading
        objectives, limits = study.goals()
        names = dict.fromkeys([*needed_metrics(objectives, limits), *settings.metrics])
        study.refuse_as_metrics(names, {*setup.names} - self.rules.derived.keys())
        metrics = {name: Metric.named(name) for name in (*names, *reading.rules)}
        for name, rule in reading.rules.items():
            for each in name, *(of_case(name, label) for label in setup.cases):
                metrics[each] = Metric(each, rule.unit or "")
                if setup.repeats > 1:
                    metrics[each + STDERR] = Metric(each + STDERR, rule.unit or "")

        self._function = settings.python if callable(settings.python) else None
        self._hosted: HostedEvaluator | None = None
        self._run: Path | None = None
        self._tidied, self._front = 0, set[int]()
        self.dropped_units = DroppedUnits({n for n, r in reading.rules.items() if not r.unit})
        self.inputs = digests(setup.files, study.folder)
        if self._function:
            self.inputs = {**self.inputs, "the evaluator": _digest_of(self._function)}
        self.settings = settings.stored()
        self.description = Description(
            "custom", self._spec.title, setup.parameters, (*metrics.values(),), objectives, limits
        )
        self.measurements = Measurements(setup, self.description)
        self._record = setup.record(self.inputs, setup.programs())

    def record(self) -> EvaluatorRecord:
        return self._record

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
        note = self._note if self._spec.command else None
        return CustomQueue(self._task_queue(workers), self.measurements, note, self._spec.batch)

    def jobs_per_design(self, workers: Workers) -> int | None:
        if self._runs_here(workers) or self._spec.batch:
            return None
        return (len(self.setup.cases) or 1) * self.setup.repeats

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
        return self.measurements.outcome(
            design, {("", 0): self._spec.reading.measured(reply, inputs)}
        )

    def rehearse(self, design: Design, workers: Workers) -> tuple[Outcome, list[tuple[str, str]]]:
        if not self._spec.command:
            return super().rehearse(design, workers)
        try:
            tasks = self.measurements.tasks(design)
        except NoValue as error:
            return Outcome.failed(str(error)), []
        spec = replace(self._spec_for(workers), keep="all", retries=0)
        with closing(HostedEvaluator(spec)) as hosted:
            done = dict(workers.map(Evaluator.evaluate, hosted, tasks, light=True))
        steps = []
        measured: dict[tuple[str | None, int], Outcome] = {}
        for position, task in enumerate(tasks):
            self.dropped_units.add(done[position].dropped_units or {})
            measured[task.case, task.repeat] = done[position].outcome
            if not task.repeat:
                where = f", in the case {task.case}" if self.setup.cases else ""
                own = done[position].steps(spec.templates.targets if spec.templates else ())
                steps += [(title + where, text) for title, text in own]
        return self.measurements.outcome(design, measured), steps

    def attach(self, run: Run, writer: RunWriter) -> None:
        meta = run.meta
        for name, unit in meta.get(DROPPED_UNITS, {}).items():
            rule = self._spec.reading.rules.get(name)
            if unit and rule and rule.unit and not same_unit(unit, rule.unit):
                cause = f"this run holds it as it was printed, in {unit}"
                raise InputError(f"[metrics] {name}", cause, "Keep that unit, or start a new run")
        self.dropped_units.add(meta.get(DROPPED_UNITS, {}))
        self.measurements.writer = writer
        self._run = run.path.absolute()
        self.measurements.take_in(run.measurements)
        if not len(run.history.feasible()):  # The user may have mended their cause since.
            self.measurements.forget_setup_faults()
        if self.dropped_units.seen:
            writer.record(**{DROPPED_UNITS: self.dropped_units.seen})

    def forget_failures(self, designs: Sequence[Design]) -> None:
        self.measurements.forget_failures(designs)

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

    def _is_plain_call(self, workers: Workers) -> bool:
        """Say whether each outcome is one call in this process, which needs no tasks."""
        return self._runs_here(workers) and self.measurements.are_outcomes and not self._spec.batch

    def _runs_here(self, workers: Workers) -> bool:
        spec = self._spec
        apart = workers.remote or (workers.asked_jobs or 1) > 1 or spec.timeout_s or spec.env
        return bool(self._function and not apart)

    def _in_process(self) -> InProcessEvaluator:
        assert self._function
        return InProcessEvaluator(self._spec, self._function)

    def _note(self, task: Task, evaluation: Evaluation) -> None:
        """Store a command's scratch folder beside the run, and the units that it printed."""
        if self._spec.keep != "none" and self._run:
            folder = kept.kept_folder(self._run, self.as_stored(task.design.values))
            parts = [f"repeat-{task.repeat}"] if self.setup.repeats > 1 else []
            if cases := list(self.setup.cases):
                parts.insert(0, kept.case_folder(cases.index(task.case), task.case))
            folder /= "-".join(parts)
            kept.keep(folder, evaluation.files or {})
        writer = self.measurements.writer
        if self.dropped_units.add(evaluation.dropped_units or {}) and writer:
            writer.record(**{DROPPED_UNITS: self.dropped_units.seen})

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
        if self.setup.numbers_workers():
            run = os.fsencode(self._run or spec.folder)
            spec = replace(spec, worker_scope=hashlib.sha256(run).hexdigest()[:16])
        if not workers.remote:
            return spec
        counts = {name: os.environ[name] for name in THREAD_COUNTS if name in os.environ}
        return replace(spec, packed=pack(self.setup.files, spec.folder), thread_counts=counts)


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
