"""A million designs: the cost of a late generation, and the memory and disk of a design."""

import os
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import median

from dse.runfile.history import History
from dse.runfile.writer import writing
from dse.search.loop import SearchLoop
from dse.study.study import Study
from dse.workers.pool import Workers
from experiments.benchmarks import _problems as problems
from experiments.benchmarks.measure import Figure, resident_bytes

DESIGNS = 1_000_000


def figures(data: Path) -> Iterator[Figure]:
    # A fresh process for each, or memory freed by earlier work would hide the growth.
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as fresh:
        for graph in None, data / "benchmarks" / "twitch-pt.csv":
            yield from fresh.submit(_measured, graph).result()


def _measured(graph: Path | None) -> list[Figure]:
    if graph:
        return list(_long_run(graph.stem, Study(problem={"graph": str(graph), "model": "paper"})))
    return list(_long_run("DTLZ2", problems.synthetic(problems.dtlz2, 13)[0]))


def _long_run(title: str, study: Study) -> Iterator[Figure]:
    problem, taken, memory = study.build(), [], []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "run.db")
        with writing(path, problem.description) as writer:
            history = History(problem.description)
            settings = study.searching(population=100, evaluations=DESIGNS).search
            search = SearchLoop(problem, settings, Workers(1), writer, history, {})
            while len(search.history) < DESIGNS:
                began = time.perf_counter()
                if not search.step():
                    raise RuntimeError(f"{title} ran out of designs")
                taken.append(time.perf_counter() - began)
                if len(search.history) % (DESIGNS // 10) == 0:
                    memory.append(resident_bytes(os.getpid()))
        yield Figure(f"{title}: bytes stored a design", path.stat().st_size / DESIGNS)
    ratio = median(taken[-300:]) / median(taken[20:320])
    yield Figure(f"{title}: a generation at 1,000,000 designs / an early one", ratio, at_most=2)
    for name, first, last in ("first", 0, 4), ("second", 4, 9):
        each = (memory[last] - memory[first]) / ((last - first) * DESIGNS / 10)
        yield Figure(f"{title}: bytes of memory a design, {name} half", each)
