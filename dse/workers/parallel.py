"""The queue for items that run side by side, and what it needs of the pool that runs them."""

import contextlib
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import repeat
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple

from dse.workers.queue import SLOW_EVALUATION_S, Item, Result, WorkQueue
from dse.workers.retries import WorkerDeaths

_LONGEST_WAIT_S = 0.5
_IDLE_AFTER_S = 2
"""The share of idle time means little until the caller has waited this long."""


class Work(NamedTuple):
    """What to do with each item: `function(shared, item)`. A cluster is sent `shared` only once."""

    function: Callable[[Any, Any], Any]
    shared: Any


@dataclass(frozen=True)
class Timed:
    """A result and its time. It is no tuple, which Dask would take apart and rebuild inexactly."""

    result: Any
    seconds: float


class Done(NamedTuple):
    items: Sequence[Any]
    results: Sequence[Any]
    each_s: float


class Lost(NamedTuple):
    """An item whose worker died."""

    item: Any
    cause: str


Report = Callable[[], Done | Lost]
"""Any thread may make one. The caller's thread calls it, and so gets whatever the work raised."""


class Pool(ABC):
    """Runs one queue's items: on threads, in joblib's processes, or on a Dask cluster."""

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

    def next_report(self, patience_s: float) -> Report:
        """Take the oldest report, or raise `Empty` if none comes in time."""
        return self.reports.get(timeout=patience_s)


def timed(work: Work, item: object) -> Timed:
    began = time.monotonic()
    return Timed(work.function(work.shared, item), time.monotonic() - began)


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
        for report in self._take_reports(wait):
            news = report()
            if isinstance(news, Lost):
                self._deaths.note(news.item, news.cause)
                self._pool.start([news.item])
                continue
            self._deaths.forget()
            self._unfinished -= len(news.items)
            if news.each_s > SLOW_EVALUATION_S:
                self._slow_work_s += news.each_s * len(news.items)
            else:
                self._quick_work_s += news.each_s * len(news.items)
            yield from zip(news.items, news.results, repeat(news.each_s))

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
