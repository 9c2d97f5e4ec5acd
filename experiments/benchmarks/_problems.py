"""The problems of the search benchmarks, each as a study for us and as a task for the peers."""

import math
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from dse.outcome import Status
from dse.problem import Problem
from dse.runfile.history import History
from dse.runs.session import Execution, start_run
from dse.space import Design, levels
from dse.study.study import Study
from dse.workers.pool import Workers
from experiments.benchmarks._peers import UNUSABLE, Task
from mapping.blocks import BlockMapping

Function = Callable[[Sequence[float]], list[float]]


def search(study: Study, **settings: object) -> History:
    with tempfile.TemporaryDirectory() as folder:
        return start_run(study.searching(**settings), Path(folder, "run.db"), Execution()).history


def zdt1(x: Sequence[float]) -> list[float]:
    """Zitzler, Deb and Thiele's first problem."""
    g = 1 + 9 * sum(x[1:]) / (len(x) - 1)
    return [x[0], g * (1 - math.sqrt(x[0] / g))]


def dtlz2(x: Sequence[float]) -> list[float]:
    """Deb, Thiele, Laumanns and Zitzler's second problem, with four objectives."""
    radius, objectives = 1 + sum([(v - 0.5) ** 2 for v in x[3:]]), []
    for angle in x[:3]:
        objectives.append(radius * math.sin(angle * math.pi / 2))
        radius *= math.cos(angle * math.pi / 2)
    return [radius, *objectives[::-1]]


def synthetic(function: Function, variables: int) -> tuple[Study, Task]:
    names = [f"f{i}" for i in range(len(function([0.5] * variables)))]

    def evaluate(design: dict[str, float]) -> dict[str, float]:
        return dict(zip(names, function(list(design.values())), strict=True))

    study = Study(
        problem={"python": evaluate},
        space={f"x{i}": {"min": 0.0, "max": 1.0} for i in range(variables)},
        objectives=dict.fromkeys(names, "min"),
    )
    return study, Task(variables, len(names), lambda x: (function(x), 0))


def table(
    path: Path, parameters: Sequence[str], objectives: Sequence[str], **more: str
) -> tuple[Study, Task]:
    problem = {"table": str(path), "parameters": list(parameters), **more}
    study = Study(problem=problem, objectives=dict.fromkeys(objectives, "min"))
    return study, _task(study.build(), [], lambda x: "")


def pim(graph: Path) -> tuple[Study, Task]:
    """Peers know nothing of tiles. They get a compact encoding that helps them:

    a number of tiles, and each role's total on a logarithmic scale, dealt evenly over the tiles.
    """
    study = Study(problem={"graph": str(graph), "model": "paper"})
    problem = study.build()
    tiles, room = problem.description.facts["tiles"], problem.description.facts["blocks_per_tile"]
    most = tiles * room // 8
    totals = sorted({0, *(round(2 ** (i / 4)) for i in range(4 * int(math.log2(most)) + 1))})

    def mapping(x: Sequence[int]) -> str | float:
        used, wanted = x[0] + 1, [totals[level] for level in x[1:]]
        if (excess := 8 * sum(wanted) / (used * room) - 1) > 0:
            return float(excess)
        counts = [[0, 0, 0] for _ in range(used)]
        for turn, role in enumerate(r for r, total in enumerate(wanted) for _ in range(total)):
            counts[turn % used][role] += 8
        return str(BlockMapping.of(counts))

    return study, _task(problem, [tiles, *[len(totals)] * 3], mapping)


def small_pim(graph: Path) -> Study:
    space = {"parallelism": [32, 64, 128], "capacity": [64, 256, 1024], "terms": [1, 2]}
    study = Study(problem={"graph": str(graph), "model": "paper"})
    return replace(study, space={**space, "mapping": {"step": 32, "tiles": 2}})


def _task(problem: Problem, more: list[int], mapping: Callable[[Any], str | float]) -> Task:
    """`mapping` decodes the `more` variables that follow the parameters, or gives a violation."""
    values = [levels(parameter) or () for parameter in problem.description.parameters]
    names, workers = [objective.name for objective in problem.description.objectives], Workers()

    def score(x: Sequence[int]) -> tuple[list[float], float]:
        text = mapping(x[len(values) :])
        if not isinstance(text, str):
            return [UNUSABLE] * len(names), text
        design = Design(tuple(each[i] for each, i in zip(values, x, strict=False)), text)
        ((_, outcome),) = problem.evaluate([design], workers)
        if outcome.status != Status.OK:
            return [UNUSABLE] * len(names), outcome.violation or 1
        return [outcome.metrics[name] for name in names], 0

    counts = [*map(len, values), *more]
    return Task(len(counts), len(names), score, counts)
