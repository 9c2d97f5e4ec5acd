"""From designs to the tasks that evaluate them, and from finished tasks back to designs."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from dse.evaluators.evaluator import BrokenBatch, Evaluation, Task
from dse.evaluators.formulas import NoValue
from dse.outcome import Outcome
from dse.problem import DesignQueue
from dse.problems.custom_measurements import Measurements
from dse.space import Design
from dse.workers.queue import SLOW_EVALUATION_S, WorkQueue
from pimdse_base.errors import log

Finished = tuple[Design, Outcome, float]
Evaluated = tuple[Task, Evaluation, float]


class CustomQueue(DesignQueue):
    """Each missing measurement is a task of its own, so that all workers have work.

    With `batch`, the designs of one `submit` go together, in one batch for each case and repeat.
    The number of jobs must not shape a batch, since the last digits of array arithmetic can depend
    on an array's length.
    """

    def __init__(
        self,
        queue: WorkQueue[Any, Any],
        measurements: Measurements,
        note: Callable[[Task, Evaluation], None] | None,
        batch: bool,
    ) -> None:
        """`note` is shown each evaluation, for what it has beside its outcome."""
        self._queue, self._measurements, self._note, self._batch = queue, measurements, note, batch
        self._is_plain = measurements.are_outcomes and not note
        self._ready: deque[Finished] = deque()
        self._left: dict[Design, int] = {}
        self._seconds = defaultdict[Design, float](float)
        self._told_of_halving = False

    def submit(self, designs: Sequence[Design]) -> None:
        tasks = []
        for design in designs:
            try:
                missing = self._measurements.missing(design)
            except NoValue as error:
                self._ready.append((design, Outcome.failed(str(error)), 0))
                continue
            tasks += missing
            if not missing:
                self._ready.append((design, self._measurements.take_outcome(design), 0))
            elif not self._is_plain:
                self._left[design] = len(missing)
        if not self._batch:
            self._queue.submit(tasks)
            return
        batches = defaultdict[tuple[str, int], list[Task]](list)
        for task in tasks:
            batches[task.case, task.repeat].append(task)
        self._queue.submit(list(batches.values()))

    def finished(self, wait: bool = True) -> Iterator[Finished]:
        wait = wait and not self._ready
        while self._ready:
            yield self._ready.popleft()
        finished = self._queue.finished(wait)
        if self._batch:
            finished = self._unbatched(finished)
        measurements, any_slow = self._measurements, False
        for task, evaluation, seconds in finished:
            design = task.design
            if self._is_plain:  # A quick function would feel the work below.
                yield design, evaluation.outcome, seconds
                continue
            if self._note:
                self._note(task, evaluation)
            measurements.add(task, evaluation.outcome)
            self._seconds[design] += seconds
            self._left[design] -= 1
            if self._left[design]:
                any_slow = any_slow or seconds > SLOW_EVALUATION_S
            else:
                del self._left[design]
                yield design, measurements.take_outcome(design), self._seconds.pop(design)
        if any_slow and measurements.writer:  # The caller saves only when a design is complete.
            measurements.writer.flush()

    def cancel(self) -> None:
        self._queue.cancel()

    def idle_share(self) -> float:
        return self._queue.idle_share()

    def _unbatched(self, batches: Iterator[tuple[list[Task], Any, float]]) -> Iterator[Evaluated]:
        for tasks, result, seconds in batches:
            if isinstance(result, BrokenBatch):
                self._halve(tasks, result)
            else:
                yield from zip(tasks, result, [seconds] * len(tasks), strict=True)

    def _halve(self, tasks: list[Task], broken: BrokenBatch) -> None:
        if not self._told_of_halving:
            self._told_of_halving = True
            advice = "Such a batch is halved until each design that fails is alone"
            log.warning("A batch of %d designs failed: %s. %s.", len(tasks), broken.reason, advice)
        half = len(tasks) // 2
        self._queue.submit([tasks[:half], tasks[half:]])
