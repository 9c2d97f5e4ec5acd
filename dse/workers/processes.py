"""A pool of joblib's worker processes, for work that holds the GIL."""

import os
import runpy
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor
from pathlib import Path
from typing import Any

from joblib import ParallelBackendBase, cpu_count
from joblib.externals.loky import ProcessPoolExecutor

from dse.workers.parallel import FuturePool, Work

_IDLE_S = 300  # A worker with nothing to do gives its memory back after this long.


class Processes:
    """Worker processes that last from one queue to the next.

    They are not joblib's shared ones, since the caller's own work may be holding those.
    """

    def __init__(self, jobs: int) -> None:
        self.jobs = jobs
        self._executor: Any = None

    def submit(self, work: Work, item: object) -> Any:
        """Give an item's future. New processes start if there are none or one of them has died."""
        self._executor = self._executor or self._new_executor()
        try:
            return self._executor.submit(work.timed, item)
        except BrokenExecutor:
            self.kill()
            return self.submit(work, item)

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


class ProcessPool(FuturePool):
    deaths = (BrokenExecutor,)

    def __init__(self, work: Work, processes: Processes) -> None:
        super().__init__(work)
        self._processes = processes

    def slots(self) -> int:
        return self._processes.jobs

    def start(self, items: Sequence[Any]) -> None:
        for item in items:
            self._follow(item, self._processes.submit(self.work, item))

    def cancel(self) -> None:
        if self.unfinished:
            self._processes.kill()
