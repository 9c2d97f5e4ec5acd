"""What every evaluator does, wherever it runs: try a design, try it again, and conclude."""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from dse.evaluators.batches import outcomes_of
from dse.evaluators.command import Command, built_in_texts, filled
from dse.evaluators.host import Reply, call, call_on_arrays
from dse.evaluators.metrics import Reading
from dse.evaluators.sources import Packed
from dse.evaluators.templates import Templates
from dse.outcome import Outcome
from dse.runfile.kept import COMMAND, ERROR_OUTPUT, OUTPUT, last_lines
from dse.space import Design, Value, with_lists
from dse.workers.retries import Ending, retried

Given = Mapping[str, Value | None]

THREAD_COUNTS = ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS")
"""Dask sets these to 1 in its workers, and a sum's last digits can depend on them."""


@dataclass(frozen=True)
class EvaluatorSpec:
    """How to evaluate: by a `command`, or by a `function` as `host._load` takes it."""

    title: str
    folder: Path
    timeout_s: float | None
    command: Command | None = None
    function: Mapping[str, Any] | None = None
    packed: Packed | None = None
    reading: Reading = field(default_factory=Reading)
    templates: Templates | None = None
    brought: Sequence[str] = ()
    """The files beside the study that each scratch folder gets."""
    retries: int = 0
    batch: bool = False
    keep: str = "none"
    has_lists: bool = False
    """Whether any parameter is an order or a tiling."""
    env: Mapping[str, str] = field(default_factory=dict)
    """Environment variables, with their placeholders still in them."""
    worker_scope: str = ""
    """The jobs that must not share a `{worker}` have the same one. Empty if none is needed."""
    thread_counts: Mapping[str, str] | None = None
    """The search's own `THREAD_COUNTS`, for a worker on a cluster; None leaves the worker's."""

    def environment(self, folder: Path, worker: int) -> dict[str, str]:
        """Give a host's environment. A command gets its `env` with each evaluation."""
        environment = dict(os.environ)
        if self.thread_counts:
            rest = {name: value for name, value in os.environ.items() if name not in THREAD_COUNTS}
            environment = {**rest, **self.thread_counts}
        if not self.command:
            texts = built_in_texts(folder, worker)
            environment |= {name: filled(text, texts) for name, text in self.env.items()}
        return environment


class Task(NamedTuple):
    """One repeat of one design in one case, whose label is empty if there are no cases."""

    design: Design
    case: str
    repeat: int
    inputs: Given


class Evaluation(NamedTuple):
    """What a task gave."""

    outcome: Outcome
    killed: bool = False
    """Whether a signal from outside ended it."""
    files: Packed | None = None
    """The scratch folder, if it is to be kept."""
    findings: Sequence[str] = ()
    dropped_units: Mapping[str, str] | None = None
    """The unit in which each metric without one was printed."""

    def steps(self, filled: Iterable[str]) -> list[tuple[str, str]]:
        """Give titles and texts that show what went in and what came out."""
        files = {name: content for name, (content, _) in (self.files or {}).items()}
        texts = {f"The file {name}": (os.path.normpath(name), 200) for name in filled}
        texts |= {"The command": (COMMAND, 200), "Its output": (OUTPUT, 30)}
        texts |= {"Its error output": (ERROR_OUTPUT, 30)}
        steps = [(title, last_lines(files.get(name, b""), n)) for title, (name, n) in texts.items()]
        return [step for step in (*steps, ("Found", "\n".join(self.findings))) if step[1]]


class BrokenBatch(NamedTuple):
    """A call on several designs failed, and any one of them may be the cause."""

    reason: str


class Evaluator(ABC):
    def __init__(self, spec: EvaluatorSpec) -> None:
        self._spec = spec

    @abstractmethod
    def _try(self, inputs: Given) -> Evaluation:
        """Evaluate one design once."""

    @abstractmethod
    def _call_on_arrays(self, rows: Sequence[Given]) -> Reply:
        """Call the function once on several designs."""

    def evaluate(self, task: Task) -> Evaluation:
        return self._concluded(self._try(task.inputs), task.inputs, self._try)

    def evaluate_batch(self, tasks: Sequence[Task]) -> list[Evaluation] | BrokenBatch:
        """Evaluate the tasks in one call. A row that fails gets its retries alone."""
        rows = [task.inputs for task in tasks]
        tried = self._try_batch(rows)
        if isinstance(tried, BrokenBatch) or not self._spec.retries:
            return tried
        return list(map(partial(self._concluded, try_again=self._try_alone), tried, rows))

    def _try_batch(self, rows: Sequence[Given]) -> list[Evaluation] | BrokenBatch:
        reply, reading = self._call_on_arrays(rows), self._spec.reading
        if "result" in reply:
            outcomes = outcomes_of(reply["result"], rows, reading, self._spec.title)
            return list(map(Evaluation, outcomes))
        failed = reading.measured(reply, rows[0])
        return [Evaluation(failed)] if len(rows) == 1 else BrokenBatch(failed.reason)

    def _try_alone(self, row: Given) -> Evaluation:
        tried = self._try_batch([row])
        assert isinstance(tried, list)
        return tried[0]

    def _concluded(
        self, first: Evaluation, inputs: Given, try_again: Callable[[Given], Evaluation]
    ) -> Evaluation:
        """Give a design the further tries that it is due."""
        if not (self._spec.retries or first.killed):
            return first
        return retried(first, partial(try_again, inputs), self._ending, self._spec.retries)

    def _ending(self, evaluation: Evaluation) -> Ending:
        if evaluation.killed:
            return Ending.KILLED
        return Ending.FAILED if self._spec.reading.has_failed(evaluation.outcome) else Ending.DONE


class InProcessEvaluator(Evaluator):
    """A callable that runs in the search's own process."""

    def __init__(self, spec: EvaluatorSpec, function: Callable[[Any], object]) -> None:
        super().__init__(spec)
        self._function = function
        # The function gets a copy, since it may change what it is given.
        self._copy: Callable[[Given], dict[str, Any]] = with_lists if spec.has_lists else dict

    def outcome(self, inputs: Given) -> Outcome:
        """Evaluate a design without making a task of it, which a quick function would feel."""
        if not self._spec.retries:
            return self._spec.reading.measured(call(self._function, self._copy(inputs)), inputs)
        return self._concluded(self._try(inputs), inputs, self._try).outcome

    def _try(self, inputs: Given) -> Evaluation:
        reply = call(self._function, self._copy(inputs))
        return Evaluation(self._spec.reading.measured(reply, inputs))

    def _call_on_arrays(self, rows: Sequence[Given]) -> Reply:
        return call_on_arrays(self._function, rows)
