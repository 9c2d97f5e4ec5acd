"""A pool of threads, for work that ends quickly or only waits for another process."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from dse.workers.parallel import Done, Pool, Report, Work

Chunked = Callable[
    [Sequence[Any], Callable[[Sequence[Any]], None]], Iterator[tuple[Sequence[Any], Sequence[Any]]]
]
"""Does the work on several items at once, which saves time when each is quick.

It is given the items, and a function with which to hand back those that it will not begin.
It gives lists of items and of their results as they finish.
"""

_CHUNK_S = 0.005
"""A thread takes as many quick items at once as fit in this time."""


class ThreadPool(Pool):
    def __init__(self, work: Work, jobs: int, chunked: Chunked | None = None) -> None:
        super().__init__(work)
        self._jobs, self._chunked = jobs, chunked
        self._waiting: deque[Any] = deque()
        self._changed = threading.Condition()
        self._threads, self._chunk_size, self._cancelled = 0, 1, False
        self._paused = False
        """A lone thread lets the caller save a slow result first, so a kill loses only one."""

    def slots(self) -> int:
        return self._jobs

    def start(self, items: Sequence[Any]) -> None:
        with self._changed:
            self._waiting += items
            self._changed.notify()
        for _ in range(min(self._jobs - self._threads, len(items))):
            self._threads += 1
            threading.Thread(target=self._serve, daemon=True).start()

    def cancel(self) -> None:
        with self._changed:
            self._cancelled = True
            self._changed.notify_all()

    def next_report(self, patience_s: float) -> Report:
        with self._changed:
            if self._paused and patience_s and self.reports.empty():
                self._paused = False
                self._changed.notify()
        return super().next_report(patience_s)

    def _serve(self) -> None:
        try:
            while items := self._take():
                self._work_on(items)
        except BaseException as error:
            self.fail(error)

    def _take(self) -> list[Any]:
        """Wait for items, and take a chunk of them. Gives none once the pool is cancelled."""
        with self._changed:
            self._changed.wait_for(lambda: (self._waiting and not self._paused) or self._cancelled)
            if self._cancelled:
                return []
            count = min(self._chunk_size, len(self._waiting))
            taken = [self._waiting.popleft() for _ in range(count)]
            if self._waiting:
                self._changed.notify()
            return taken

    def _hand_back(self, items: Sequence[Any]) -> None:
        if items:
            with self._changed:
                self._waiting.extendleft(reversed(items))
                self._changed.notify()

    def _work_on(self, items: Sequence[Any]) -> None:
        if not self._chunked:
            self._report(items, self.work.timed(items[0]))
            return
        began = time.monotonic()
        for finished, results in self._chunked(items, self._hand_back):
            if finished:
                each_s = (time.monotonic() - began) / len(finished)
                self._chunk_size = max(int(_CHUNK_S / max(each_s, 1e-6)), 1)
                self._report(finished, Done(results, each_s))

    def _report(self, items: Sequence[Any], done: Done) -> None:
        with self._changed:
            self.reports.put((items, lambda: done))
            if self._jobs == 1 and done.each_s > _CHUNK_S:
                self._paused = True
