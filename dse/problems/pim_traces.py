"""Spread the slow work that PIM designs wait for over the workers, and say what lies ahead."""

from collections.abc import Sequence
from typing import Any

from dse.workers.pool import Workers
from pimdse_base.duration import spoken
from pimdse_base.errors import log
from pimdse_base.words import counted
from simulator.pim.design import PimDesign
from simulator.pim.workload import Task, Workload, run_task

WORKER_START_S = 1.5
"""Tasks quicker than a worker process's start run on threads instead."""
_WORTH_A_NOTE_S = 5


class Tracer:
    def __init__(self, workloads: Sequence[Workload]) -> None:
        self._workloads = workloads
        self._shared: dict[tuple[int, ...], tuple[object, ...]] = {}

    def announce(self, possible: Sequence[PimDesign], workers: Workers) -> None:
        seconds = [each for workload in self._workloads for each in workload.outlook(possible)]
        if sum(seconds) > _WORTH_A_NOTE_S:
            where = "one core" if workers.remote else counted(workers.jobs, "core")
            log.info(
                "This study may need up to %s, which would take roughly %s on %s. Each is "
                "computed only when the search asks for it, and is kept for later runs.",
                counted(len(seconds), "trace"),
                spoken(sum(seconds) / (1 if workers.remote else workers.jobs)),
                where,
            )

    def prepare(self, designs: Sequence[PimDesign], workers: Workers) -> None:
        """Compute the traces that the designs still lack.

        A cluster takes the tasks of all graphs at once; this machine takes one graph's.
        """
        for workload in self._workloads:
            workload.threads, workload.on_work = workers.jobs, workers.on_work
        groups = [self._workloads] if workers.remote else [[each] for each in self._workloads]
        for group in groups:
            while tasks := [(i, t) for i, each in enumerate(group) for t in each.tasks(designs)]:
                if not workers.remote and (len(tasks) == 1 or tasks[0][1].threaded):
                    for _, task in tasks:
                        group[0].do(task)
                else:
                    self._spread(group, tasks, workers)

    def _spread(
        self, group: Sequence[Workload], tasks: list[tuple[int, Task]], workers: Workers
    ) -> None:
        # The longest first, so that no core is left alone with one at the end.
        tasks.sort(key=lambda each: -each[1].seconds)
        jobs = tuple(workload.job for workload in group)
        jobs = self._shared.setdefault(tuple(map(id, jobs)), jobs)  # A cluster is sent each once.
        threads = 1 if workers.remote else max(workers.jobs // len(tasks), 1)
        names = ", ".join(dict.fromkeys(group[owner].graph.name for owner, _ in tasks))
        label, light = f"{tasks[0][1].label}s of {names}", tasks[0][1].seconds < WORKER_START_S
        workers.on_work(label, 0, len(tasks))
        items: list[Any] = [(owner, task, threads) for owner, task in tasks]
        for done, (position, result) in enumerate(workers.map(run_task, jobs, items, light), 1):
            owner, task = tasks[position]
            group[owner].keep(task, result)
            workers.on_work(label, done, len(tasks))
