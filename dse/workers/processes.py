"""A pool of joblib's worker processes, for work that holds the GIL."""

import os
import runpy
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor, Future
from functools import partial
from pathlib import Path
from typing import Any

from joblib import ParallelBackendBase, cpu_count
from joblib.externals.loky import ProcessPoolExecutor

from dse.workers.parallel import Done, Lost, Pool, Timed, Work, timed

_IDLE_S = 300  # A worker with nothing to do gives its memory back after this long.


class Processes:
    """Worker processes that last from one queue to the next.

    They are not joblib's shared ones, since the caller's own work may be holding those.
    """

    def __init__(self, jobs: int) -> None:
        self.jobs = jobs
        self._executor: Any = None

    def submit(self, work: Work, item: object) -> Future[Any]:
        """Start an item, in new processes if there are none or one of them has died."""
        self._executor = self._executor or self._new_executor()
        try:
            future: Future[Any] = self._executor.submit(timed, work, item)
        except BrokenExecutor:
            self.kill()
            return self.submit(work, item)
        return future

    def kill(self) -> None:
        executor, self._executor = self._executor, None
        if executor:
            executor.shutdown(kill_workers=True)

    def _new_executor(self) -> Any:
        threads = str(max(cpu_count() // self.jobs, 1))
        thread_counts = ParallelBackendBase.MAX_NUM_THREADS_VARS
        # By path, since until it has run a user's own `dse.py` could shadow this package.
        setup = str(Path(__file__).with_name("worker_setup.py"))
        return ProcessPoolExecutor(
            self.jobs,
            timeout=_IDLE_S,
            initializer=runpy.run_path,
            initargs=(setup, {"PARENT": os.getpid()}),
            env={name: os.environ.get(name, threads) for name in thread_counts},
        )


class ProcessPool(Pool):
    def __init__(self, work: Work, processes: Processes) -> None:
        super().__init__(work)
        self._processes = processes
        self._unfinished = 0

    def slots(self) -> int:
        return self._processes.jobs

    def start(self, items: Sequence[Any]) -> None:
        self._unfinished += len(items)
        for item in items:
            self._processes.submit(self.work, item).add_done_callback(partial(self._report, item))

    def cancel(self) -> None:
        if self._unfinished:
            self._processes.kill()

    def _report(self, item: object, future: Future[Any]) -> None:
        self.reports.put(partial(self._news, item, future))

    def _news(self, item: object, future: Future[Any]) -> Done | Lost:
        self._unfinished -= 1
        try:
            done: Timed = future.result()
        except BrokenExecutor as error:
            return Lost(item, type(error).__name__)
        return Done([item], [done.result], done.seconds)
