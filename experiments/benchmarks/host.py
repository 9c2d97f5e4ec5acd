"""The host's time for the built-in vertex programs, against plain SciPy loops."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import sparse

import pimdse
from experiments.benchmarks.measure import Figure
from experiments.reproduce.published import find_graphs
from pimdse_base.timing import best_seconds
from simulator.graphs.read import load_arcs
from simulator.workloads.vertex.built_in import DAMPING

_ROUNDS = 30


def figures(data: Path) -> Iterator[Figure]:
    for name, path in find_graphs(data, ["twitch-pt", "github"]).items():
        for workload, plain_s in _scipy_seconds(path).items():
            host_s = pimdse.simulate(path, workload=workload, host=True).host_s
            assert host_s
            yield Figure(f"{workload} on {name}: host_s (ms)", 1e3 * host_s)
            least = 0.5 if workload == "spmv" else None
            label = f"{workload} on {name}: host_s over SciPy"
            yield Figure(label, host_s / plain_s, at_least=least, at_most=2)


def _scipy_seconds(path: Path) -> dict[str, float]:
    matrix = sparse.csr_array(load_arcs(path).matrix, dtype=np.float64)
    step = sparse.csr_array((sparse.diags_array(1 / matrix.sum(axis=1)) @ matrix).T)
    x = np.cos(np.arange(matrix.shape[0]))

    def pagerank() -> None:
        ranks = np.ones(len(x))
        for _ in range(100):
            ranks, before = 1 - DAMPING + DAMPING * (step @ ranks), ranks
            if not (abs(ranks - before) > 1e-4).any():
                return

    return best_seconds({"spmv": lambda: matrix @ x, "pagerank": pagerank}, _ROUNDS)
