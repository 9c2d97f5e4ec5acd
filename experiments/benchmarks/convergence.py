"""How often the report's verdict on running longer is wrong, on problems whose front is known.

A search is done once it has 98% of the true front's hypervolume. Each is judged at several lengths.
The verdict's window and threshold are those that erred least on `DEVELOPMENT`, with a wrong
verdict to stop counted twice. Tune nothing on `HELD_OUT`.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dse.analysis.convergence import verdict_on
from dse.pareto import Points, Scale
from dse.runfile.history import History
from dse.runfile.reader import Run
from dse.search.settings import SearchSettings
from dse.study.study import Study
from experiments.benchmarks._suite import PymooProblem, searched
from experiments.benchmarks.measure import Figure

DONE, FAR = 0.98, 0.9
SEEDS = 1, 2, 3
LENGTHS = 6, 10, 16, 25, 40, 64, 100, 160, 250
"""In generations."""


class Half(NamedTuple):
    formulas: Sequence[str]
    """pymoo's problems whose front it works out itself."""
    tables: Sequence[str]


DEVELOPMENT = Half(
    ("zdt1", "zdt3", "zdt4", "dtlz1", "dtlz2", "mw1", "mw3"),
    ("spector_dct", "spector_fir", "spector_hist"),
)
HELD_OUT = Half(
    ("zdt2", "zdt6", "dtlz4", "convex_dtlz2", "bnh", "mw2", "mw6"),
    ("spector_mm", "spector_normals", "spector_spmv"),
)


class Case(NamedTuple):
    history: History
    share: float
    """Of the true front's hypervolume."""


def figures(data: Path) -> Iterator[Figure]:
    for name, half in ("Development", DEVELOPMENT), ("Held out", HELD_OUT):
        judged = [
            (verdict_on(Run(Path("run.db"), history, {}, {})).converged, share)
            for history, share in cases(half, data)
        ]
        stop = np.array([share for converged, share in judged if converged])
        go_on = np.array([share for converged, share in judged if converged is False])
        yield Figure(f"{name}: verdicts to stop", len(stop))
        yield Figure(f"{name}: of those, not done", int((stop < DONE).sum()))
        yield Figure(f"{name}: of those, under {FAR:.0%}", int((stop < FAR).sum()))
        yield Figure(f"{name}: verdicts to go on", len(go_on))
        yield Figure(f"{name}: of those, already done", int((go_on >= DONE).sum()))


def cases(half: Half, data: Path) -> Iterator[Case]:
    for name in half.formulas:
        sizes = {"n_var": 12, "n_obj": 3} if "dtlz" in name else {}
        problem = PymooProblem(name, sizes)
        for seed, population in zip(SEEDS, (20, 50, 100), strict=True):
            settings = SearchSettings(seed=seed, population=population, generations=LENGTHS[-1])
            yield from _lengths(searched(problem, settings), _true_front(problem))
    for name in half.tables:
        path = data / "tables" / f"{name}.csv"
        columns = path.read_text().partition("\n")[0].split(",")
        goals = ("run_results_timing", "logic_util") if name == "spector_mm" else columns[-2:]
        parameters = columns[:9] if name == "spector_mm" else columns[:-2]
        given = {"table": str(path), "parameters": parameters}
        table = Study(problem=given, objectives=dict.fromkeys(goals, "min")).build()
        every = searched(table, SearchSettings(algorithm="exhaustive", population=10_000))
        for seed in SEEDS:
            plain = SearchSettings(seed=seed, evaluations=len(every) // 2, population=8)
            with_surrogate = SearchSettings(seed=seed, evaluations=80).resolved()
            for settings in plain, with_surrogate:
                yield from _lengths(searched(table, settings), every.points(every.front()))


def _true_front(problem: PymooProblem) -> Points:
    from pymoo.util.ref_dirs import get_reference_directions

    original = problem.original
    if problem.description.title.startswith(("zdt", "bnh")):
        return np.asarray(original.pareto_front(2000))
    parts = 2000 if original.n_obj == 2 else 100
    directions = get_reference_directions("das-dennis", original.n_obj, n_partitions=parts)
    with np.errstate(divide="ignore"):
        return np.asarray(original.pareto_front(ref_dirs=directions))


def _lengths(history: History, truth: Points) -> Iterator[Case]:
    scale = Scale.fit(truth)
    for length in LENGTHS:
        if length <= history.generations:
            found = scale.hypervolume(history.points(history.front(length)))
            yield Case(history.until(length), found / scale.hypervolume(truth))
