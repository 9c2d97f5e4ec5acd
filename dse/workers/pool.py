"""Where a run's work goes: this class for this machine, and its subclass for a cluster."""

import multiprocessing
from collections.abc import Callable, Generator, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

from dse.workers.parallel import ParallelQueue, Pool, Work
from dse.workers.queue import Item, Result, WorkQueue
from dse.workers.threads import Chunked, ThreadPool

if TYPE_CHECKING:
    from dse.workers.processes import Processes

Shared = TypeVar("Shared")


class Workers:
    """This machine's cores. `on_work` hears of progress, and may raise to stop the work."""

    remote = False

    def __init__(self, jobs: int | None = None) -> None:
        import joblib

        self.asked_jobs = jobs
        self.jobs: int = jobs or joblib.cpu_count()
        self.on_work: Callable[[str, int, int], None] = lambda label, done, total: None
        self._processes: Processes | None = None
        self._running: Generator[tuple[int, Any], None, None] | None = None

    def slots(self) -> int:
        """Give the number of evaluations that can run at once, as of now."""
        return self.jobs

    def queue(
        self,
        function: Callable[[Shared, Item], Result],
        shared: Shared,
        light: bool = False,
        chunked: Chunked | None = None,
    ) -> WorkQueue[Item, Result]:
        """Make a queue that gives `function(shared, item)` for each item.

        `light` work gets threads, not processes: it ends quickly or only waits, without the GIL.
        Threads call `chunked` in place of `function`, if it is given.
        """
        return ParallelQueue(self._pool(Work(function, shared), light, chunked))

    def map(
        self,
        function: Callable[[Shared, Item], Result],
        shared: Shared,
        items: Sequence[Item],
        light: bool = False,
    ) -> Iterator[tuple[int, Result]]:
        """Run items that are all known now, and give each position and result as it finishes."""
        if self.jobs == 1 and not self.remote:  # In this thread, where a signal can interrupt it.
            return enumerate(function(shared, item) for item in items)
        self._running = _drained(self.queue(partial(_numbered, function), shared, light), items)
        return self._running

    def close(self) -> None:
        """Abandon whatever is still running."""
        if self._running:
            self._running.close()
        if self._processes:
            self._processes.kill()

    def _pool(self, work: Work, light: bool, chunked: Chunked | None) -> Pool:
        # A daemon, such as a worker of somebody else's pool, may not start processes.
        if light or multiprocessing.current_process().daemon:
            return ThreadPool(work, self.jobs, chunked)
        from dse.workers.processes import Processes, ProcessPool

        self._processes = self._processes or Processes(self.jobs)
        return ProcessPool(work, self._processes)


def _numbered(
    function: Callable[[Shared, Item], Result], shared: Shared, numbered: tuple[int, Item]
) -> Result:
    return function(shared, numbered[1])


def _drained(
    queue: WorkQueue[tuple[int, Item], Result], items: Sequence[Item]
) -> Generator[tuple[int, Result], None, None]:
    with queue:
        queue.submit(list(enumerate(items)))
        left = len(items)
        while left:
            for (position, _), result, _ in queue.finished():
                left -= 1
                yield position, result
