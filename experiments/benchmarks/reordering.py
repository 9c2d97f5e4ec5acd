"""Orderings of a shuffled Delaunay mesh of a million cells, and the locality of real files."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import Delaunay

from experiments.benchmarks.measure import Figure
from mapping.ordering import METHODS, order_vertices
from mapping.ordering_locality import locality, permuted
from pimdse_base.timing import best_seconds
from simulator.graphs.mesh import mesh_of_cells
from simulator.graphs.read import load_graph

_GRAPHS = ("formats/bcspwr10.mtx", "benchmarks/facebook.csv.gz", "benchmarks/github.csv.gz")


def _shuffled_mesh(cells: int) -> csr_array:
    """The distances between the centres of neighbouring triangles."""
    random = np.random.RandomState(0)
    points = random.random_sample((cells // 2, 2))
    triangles = random.permutation(Delaunay(points).simplices)
    mesh = mesh_of_cells("mesh", points, [("triangle", triangles)])
    return mesh.graph.adjacency(mesh.distances)


def _orders(matrix: csr_array, weighted: bool) -> dict[str, csr_array]:
    ordered = partial(order_vertices, matrix.indptr, matrix.indices)
    weights = matrix.data if weighted else None
    return {"natural": matrix, **{m: permuted(matrix, ordered(m, weights)) for m in METHODS}}


def _localities(name: str, matrices: dict[str, csr_array]) -> Iterator[Figure]:
    for order, matrix in matrices.items():
        counted = locality(matrix)
        yield Figure(f"{name}, {order}: share of entries in one block", counted.same_block)
        yield Figure(f"{name}, {order}: cache lines a row", counted.lines_per_row)


def _products(matrices: dict[str, csr_array]) -> Iterator[Figure]:
    """Medians over fresh copies, since where a matrix lies in memory moves its time by a tenth."""
    # No order can beat a matrix of the same size with every entry on the diagonal.
    ideal = matrices["rcm"].copy()
    ideal.indices[:] = np.repeat(np.arange(ideal.shape[0]), np.diff(ideal.indptr))
    timed, vector = {**matrices, "all on the diagonal": ideal}, np.ones(ideal.shape[0])
    trials = [
        best_seconds({k: partial(m.copy().dot, vector) for k, m in timed.items()}, rounds=40)
        for _ in range(15)
    ]
    for order in timed:
        taken = median(seconds[order] for seconds in trials)
        yield Figure(f"a product on a million cells, {order}, ms", 1e3 * taken)
    ratio = median(seconds["rcm"] / seconds["cluster"] for seconds in trials)
    yield Figure("speed after cluster over RCM", ratio, at_least=1)


def figures(data: Path) -> Iterator[Figure]:
    small, large = _shuffled_mesh(100_000), _shuffled_mesh(1_000_000)
    matrices = _orders(large, weighted=True)
    yield from _products(matrices)

    meshes = {"small": small, "large": large}
    seconds = best_seconds(
        {
            k: partial(order_vertices, m.indptr, m.indices, "cluster", m.data)
            for k, m in meshes.items()
        }
    )
    yield Figure("ordering a million cells by cluster, s", seconds["large"])
    yield Figure("time for ten times the cells", seconds["large"] / seconds["small"], at_most=15)

    yield from _localities("100,000 cells", _orders(small, weighted=True))
    yield from _localities("a million cells", matrices)
    for name in _GRAPHS:
        graph = load_graph(data / name)
        yield from _localities(graph.name, _orders(graph.adjacency(), weighted=False))
