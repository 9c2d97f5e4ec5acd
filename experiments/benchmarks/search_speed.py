"""The search loop against its peers."""

import inspect
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from dse.study.study import Study
from experiments.benchmarks import _problems as problems
from experiments.benchmarks._peers import PEERS
from experiments.benchmarks.measure import Figure
from pimdse_base.timing import best_seconds

_MODELS = {
    "model.py": f"""
import math
from collections.abc import Sequence

{inspect.getsource(problems.dtlz2)}

def evaluate(d):
    return dict(zip(("f0", "f1", "f2", "f3"), dtlz2(list(d.values()))))
""",
    "arrays.py": """
import numpy as np

def evaluate(d):
    x = np.array(list(d.values()))
    radius = 1 + ((x[3:] - 0.5) ** 2).sum(axis=0)
    cos, sin = np.cos(x[:3] * np.pi / 2).cumprod(axis=0), np.sin(x[:3] * np.pi / 2)
    shares = cos[2], cos[1] * sin[2], cos[0] * sin[1], sin[0]
    return {f"f{i}": radius * share for i, share in enumerate(shares)}
""",
}


def figures(data: Path) -> Iterator[Figure]:
    yield from _loop(100, 10_000, {"pymoo": 1, "DEAP": 3, "Optuna": None})
    yield from _paths(10_000)
    yield from _paths(50_000)
    yield from _integers(20_000)
    yield from _loop(1000, 5000, {"pymoo": None, "DEAP": 10})


def studies(folder: Path) -> dict[str, Study]:
    """DTLZ2 by each path that a user's function can take."""
    study, _ = problems.synthetic(problems.dtlz2, 13)
    for name, text in _MODELS.items():
        (folder / name).write_text(text)
    arrays = {"python": f"{folder}/arrays.py:evaluate", "batch": True}
    return {
        "a callable": study,
        "a study's function": replace(study, problem={"python": f"{folder}/model.py:evaluate"}),
        "batch = true": replace(study, problem=arrays),
    }


def _paths(count: int) -> Iterator[Figure]:
    """With the default algorithm and jobs. Our times include the start of the host processes."""
    _, task = problems.synthetic(problems.dtlz2, 13)
    with tempfile.TemporaryDirectory() as folder:
        ours = {
            name: partial(problems.search, study, population=100, evaluations=count)
            for name, study in studies(Path(folder)).items()
        }
        seconds = best_seconds({**ours, "pymoo": partial(PEERS["pymoo"], task, 1, count, 100)}, 3)
    for name, taken in seconds.items():
        yield Figure(f"{count:,} evaluations: {name}, evaluations a second", count / taken)
    for name, target in zip(ours, (1, 1, 1.5), strict=True):
        ratio = seconds["pymoo"] / seconds[name]
        yield Figure(f"{count:,} evaluations: {name}, times as fast as pymoo", ratio, target)


def _integers(count: int) -> Iterator[Figure]:
    """Five parameters from 1 to 32. Among whole numbers, many children have been seen before."""

    def evaluate(design: dict[str, float]) -> dict[str, float]:
        return {"size": sum(design.values()), "gap": sum((33 - v) ** 2 for v in design.values())}

    def search(low: float, high: float) -> None:
        study = Study(
            problem={"python": evaluate},
            space={f"x{i}": {"min": low, "max": high} for i in range(5)},
            objectives={"size": "min", "gap": "min"},
        )
        problems.search(study, population=100, evaluations=count)

    kinds = {"integers": partial(search, 1, 32), "reals": partial(search, 1.0, 32.0)}
    seconds = best_seconds(kinds, rounds=5)
    for name, taken in seconds.items():
        yield Figure(f"Five {name}: evaluations a second", count / taken)
    ratio = seconds["integers"] / seconds["reals"]
    yield Figure("Five integers: times as long as five reals", ratio, at_most=1.5)


def _loop(population: int, count: int, targets: dict[str, float | None]) -> Iterator[Figure]:
    """Four-objective DTLZ2. We write the run file and read it back; the peers stay in memory."""
    study, task = problems.synthetic(problems.dtlz2, 13)
    ours = partial(problems.search, study, population=population, evaluations=count)
    peers = {name: partial(PEERS[name], task, 1, count, population) for name in targets}
    seconds = best_seconds({"pimdse": ours, **peers}, rounds=3)
    title = f"Population {population:,}"
    for name, taken in seconds.items():
        yield Figure(f"{title}: {name}, evaluations a second", count / taken)
    for name, target in targets.items():
        yield Figure(f"{title}: times as fast as {name}", seconds[name] / seconds["pimdse"], target)
