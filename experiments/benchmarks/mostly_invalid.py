"""A hundred evaluations on six HLSyn tables, most of whose rows are invalid.

A figure is a share of the true hypervolume, measured as in `small_budgets`.
"""

from collections.abc import Iterator
from pathlib import Path
from statistics import mean

import numpy as np

from dse.pareto import Scale
from experiments.benchmarks import _problems as problems
from experiments.benchmarks.measure import Figure

TABLES = "2mm", "correlation", "jacobi_2d", "nw", "syr2k", "trmm_opt"
SEEDS = range(1, 13)
EVALUATIONS = 100


def figures(data: Path) -> Iterator[Figure]:
    means = []
    for table in TABLES:
        shares = _shares(data / "tables" / f"hlsyn_{table}.csv")
        means.append(mean(shares))
        yield Figure(f"{table}, mean", means[-1])
        yield Figure(f"{table}, worst seed", min(shares))
    yield Figure("Mean", mean(means), 0.85)


def _shares(path: Path) -> list[float]:
    *parameters, cycles, luts, valid = path.read_text().partition("\n")[0].split(",")
    study, _ = problems.table(path, parameters, [cycles, luts], feasible=valid)
    every = problems.search(study, algorithm="exhaustive", population=10_000)
    truth = every.points(every.front())
    scale = Scale.fit(truth, log=np.ones(2, bool))
    runs = (problems.search(study, seed=seed, evaluations=EVALUATIONS) for seed in SEEDS)
    return [scale.hypervolume(run.points(run.front())) / scale.hypervolume(truth) for run in runs]
