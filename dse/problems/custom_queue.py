"""From designs to the tasks that evaluate them, and from finished tasks back to designs."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from dse.evaluators.evaluator import BrokenBatch, Evaluation, Task
from dse.evaluators.formulas import NoValue
from dse.outcome import Outcome
from dse.problem import DesignQueue
from dse.space import Design
from dse.workers.queue import WorkQueue
from pimdse_base.errors import log

Finished = tuple[Design, Outcome, float]
Evaluated = tuple[Task, Evaluation, float]


class CustomQueue(DesignQueue):
    """Each case of each design is a task of its own, so that all workers have work.

    With `batch`, the designs of one `submit` go together, in one batch for each case. The number
    of jobs must not shape a batch, since the last digits of array arithmetic can depend on an
    array's length.
    """

    def __init__(
        self,
        queue: WorkQueue[Any, Any],
        tasks_of: Callable[[Design], list[Task]],
        take: Callable[[Task, Evaluation, dict[int, Outcome]], Outcome | None] | None,
        batch: bool,
    ) -> None:
        """`take` gathers a design's cases into its outcome. Without it, an evaluation is final."""
        self._queue, self._tasks_of, self._take, self._batch = queue, tasks_of, take, batch
        self._refused: list[Finished] = []
        self._cases = defaultdict[Design, dict[int, Outcome]](dict)
        self._seconds = defaultdict[Design, float](float)
        self._told_of_halving = False

    def submit(self, designs: Sequence[Design]) -> None:
        tasks = []
        for design in designs:
            try:
                tasks += self._tasks_of(design)
            except NoValue as error:
                self._refused.append((design, Outcome.failed(str(error)), 0))
        if not self._batch:
            self._queue.submit(tasks)
            return
        by_case = defaultdict[int, list[Task]](list)
        for task in tasks:
            by_case[task.case].append(task)
        self._queue.submit(list(by_case.values()))

    def finished(self, wait: bool = True) -> Iterator[Finished]:
        refused, self._refused = self._refused, []
        yield from refused
        finished = self._queue.finished(wait and not refused)
        if self._batch:
            finished = self._unbatched(finished)
        for task, evaluation, seconds in finished:
            design = task.design
            if not self._take:
                yield design, evaluation.outcome, seconds
                continue
            self._seconds[design] += seconds
            if outcome := self._take(task, evaluation, self._cases[design]):
                del self._cases[design]
                yield design, outcome, self._seconds.pop(design)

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
