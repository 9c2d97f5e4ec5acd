"""From designs to the tasks that evaluate them, and from finished tasks back to designs."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from dse.evaluators.cases import Cases
from dse.evaluators.formulas import NoValue
from dse.evaluators.hosted import BrokenBatch, Evaluation
from dse.outcome import Outcome
from dse.problem import DesignQueue
from dse.space import Design
from dse.study.rules import Inputs, Rules
from dse.workers.queue import SLOW_EVALUATION_S
from dse.workers.queues import Task, TaskQueue
from pimdse_base.errors import log

_IDLE_AFTER_S = 2

Finished = tuple[Design, Outcome, float]


@dataclass(slots=True)
class Started:
    design: Design
    inputs: Inputs
    outcomes: dict[int, Outcome] = field(default_factory=dict)
    """By the number of the case."""
    seconds: float = 0


Part = tuple[Started, int]
"""A design in one of its cases."""


class CustomQueue(DesignQueue):
    """Each case of each design is a task of its own, so that all workers have work.

    With `batch`, a task is all the designs of one `submit` in one case. The number of jobs must not
    shape a batch, since the last digits of array arithmetic can depend on an array's length.
    """

    def __init__(
        self,
        tasks: TaskQueue,
        rules: Rules,
        cases: Cases,
        batch: bool,
        take: Callable[[Started, int, Evaluation], Outcome | None],
    ) -> None:
        """`take` gives the design's outcome once it has had every case."""
        self._tasks, self._rules, self._batch, self._take = tasks, rules, batch, take
        self._cases = list(cases.values()) or [{}]
        self._refused: list[Finished] = []
        self._told, self._slow_s, self._quick_s = False, 0.0, 0.0

    def submit(self, designs: Sequence[Design]) -> None:
        started = []
        for design in designs:
            try:
                started.append(Started(design, self._rules.inputs(design.values)))
            except NoValue as error:
                self._refused.append((design, Outcome.failed(str(error)), 0))
        cases = range(len(self._cases))
        if not self._batch:
            self._tasks.put([((s, c), self._given(s, c)) for s in started for c in cases])
        elif started:
            self._tasks.put([self._batch_of([(s, c) for s in started]) for c in cases])

    def finished(self, wait: bool = True) -> Iterator[Finished]:
        refused, self._refused = self._refused, []
        yield from refused
        for key, result, seconds in self._tasks.get(wait and not refused):
            if seconds > SLOW_EVALUATION_S:
                self._slow_s += seconds
            else:
                self._quick_s += seconds
            if isinstance(result, BrokenBatch):
                self._split(key, result)
                continue
            pairs = zip(key, result, strict=True) if self._batch else ((key, result),)
            for (started, case), evaluation in pairs:
                started.seconds += seconds
                if outcome := self._take(started, case, evaluation):
                    yield started.design, outcome, started.seconds

    def idle_share(self) -> float:
        """Quick evaluations leave workers idle because the search itself sets the pace."""
        return self._tasks.idle_share(_IDLE_AFTER_S) if self._slow_s > self._quick_s else 0

    def cancel(self) -> None:
        self._tasks.close()

    def _given(self, started: Started, case: int) -> Inputs:
        return {**started.inputs, **self._cases[case]} if self._cases[case] else started.inputs

    def _batch_of(self, parts: Sequence[Part]) -> Task:
        return parts, [self._given(*part) for part in parts]

    def _split(self, parts: Sequence[Part], broken: BrokenBatch) -> None:
        if not self._told:
            self._told = True
            advice = "Such a batch is halved until each design that fails is alone"
            log.warning("A batch of %d designs failed: %s. %s.", len(parts), broken.reason, advice)
        half = len(parts) // 2
        self._tasks.put([self._batch_of(parts[:half]), self._batch_of(parts[half:])])
