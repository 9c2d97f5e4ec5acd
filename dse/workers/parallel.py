"""The queue for items that run side by side, and what it needs of the pool that runs them."""

import contextlib
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import repeat
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple, NoReturn

from dse.workers.queue import SLOW_EVALUATION_S, Item, Result, WorkQueue
from dse.workers.retries import WorkerDeaths

_LONGEST_WAIT_S = 0.5
_IDLE_AFTER_S = 2
"""The share of idle time means little until the caller has waited this long."""


class Work(NamedTuple):
    """What to do with each item: `function(shared, item)`. A cluster is sent `shared` only once."""

    function: Callable[[Any, Any], Any]
    shared: Any

    def timed(self, item: object) -> "Done":
        began = time.monotonic()
        return Done([self.function(self.shared, item)], time.monotonic() - began)


@dataclass(frozen=True)
class Done:
    """Some items' results. It is no tuple, which Dask would take apart and rebuild inexactly."""

    results: Sequence[Any]
    each_s: float


Report = tuple[Sequence[Any], Callable[[], Done]]
"""Items that have ended, and a function that gives their results or raises their error."""


class Pool(ABC):
    """Runs one queue's items: on threads, in joblib's processes, or on a Dask cluster."""

    deaths: tuple[type[BaseException], ...] = ()
    """The errors that mean that an item's worker died."""

    def __init__(self, work: Work) -> None:
        self.work = work
        self.reports: SimpleQueue[Report] = SimpleQueue()

    @abstractmethod
    def slots(self) -> int:
        """Give the number of items that can run at once."""

    @abstractmethod
    def start(self, items: Sequence[Any]) -> None:
        """Run the items in their order, and report each once."""

    @abstractmethod
    def cancel(self) -> None:
        """Give up the items that have not finished."""

    def fail(self, error: BaseException) -> None:
        """Have the caller's thread raise an error."""

        def throw() -> NoReturn:
            raise error

        self.reports.put(([], throw))

    def next_report(self, patience_s: float) -> Report:
        """Take the oldest report, or raise `Empty` if none comes in time."""
        return self.reports.get(timeout=patience_s)


class FuturePool(Pool):
    """A pool in which each item is a future."""

    def __init__(self, work: Work) -> None:
        super().__init__(work)
        self.unfinished: set[Any] = set()

    def _follow(self, item: object, future: Any) -> None:
        self.unfinished.add(future)
        future.add_done_callback(partial(self._report, item))

    def _report(self, item: object, future: Any) -> None:
        self.unfinished.discard(future)  # A cluster keeps a result while we keep its future.
        self.reports.put(([item], future.result))


class ParallelQueue(WorkQueue[Item, Result]):
    """Runs items on a pool, also while the caller is busy, and starts lost ones again."""

    def __init__(self, pool: Pool) -> None:
        self._pool = pool
        self._deaths = WorkerDeaths()
        self._unfinished = 0
        self._waited_s = self._offered_s = self._used_s = 0.0
        self._slow_work_s = self._quick_work_s = 0.0

    def submit(self, items: Sequence[Item]) -> None:
        self._unfinished += len(items)
        self._pool.start(items)

    def finished(self, wait: bool = True) -> Iterator[tuple[Item, Result, float]]:
        for items, fetch in self._take_reports(wait):
            try:
                done = fetch()
            except self._pool.deaths as error:
                self._pool.start(items)  # First, since this says so if a whole cluster has gone.
                self._deaths.note(items[0], type(error).__name__)
                continue
            self._deaths.forget()
            self._unfinished -= len(items)
            if done.each_s > SLOW_EVALUATION_S:
                self._slow_work_s += done.each_s * len(items)
            else:
                self._quick_work_s += done.each_s * len(items)
            yield from zip(items, done.results, repeat(done.each_s))

    def cancel(self) -> None:
        self._pool.cancel()

    def idle_share(self) -> float:
        """Measure it while the caller waits. Quick work gives 0: the caller sets its pace."""
        if self._waited_s < _IDLE_AFTER_S or self._quick_work_s >= self._slow_work_s:
            return 0
        return 1 - self._used_s / self._offered_s if self._offered_s else 0

    def _take_reports(self, wait: bool) -> Iterator[Report]:
        """Give the reports that are there, after a short wait for the first."""
        began, first = time.monotonic(), None
        with contextlib.suppress(Empty):
            first = self._pool.next_report(_LONGEST_WAIT_S if wait else 0)
        waited_s, slots = time.monotonic() - began, self._pool.slots()
        self._waited_s += waited_s
        self._offered_s += waited_s * slots
        self._used_s += waited_s * min(self._unfinished, slots)
        if first:
            yield first
            for _ in range(self._pool.reports.qsize()):
                yield self._pool.reports.get()
