"""Reorder a matrix, graph or mesh: the Python twin of `pimdse reorder`."""

import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse
from scipy.io import mmwrite

from mapping.ordering import METHODS, order_vertices
from mapping.ordering_locality import locality, permuted
from pimdse.api.destination import check_destination
from pimdse_base.errors import InputError
from pimdse_base.output_files import new_file, save_csv
from pimdse_base.schema import suggestion
from pimdse_base.timing import best_seconds
from simulator.graphs.graph import Graph
from simulator.graphs.labels import numbered
from simulator.graphs.matrix import read_matrix
from simulator.graphs.mesh import is_mesh, read_mesh
from simulator.graphs.read import GENERATED, GraphOptions, load_graph, read_graph_file

_ENTRIES_TIMED = 500_000  # Small products are repeated until they take long enough to time.


@dataclass(frozen=True, eq=False)
class Reordering:
    order: NDArray[np.int64]
    """Row k of `matrix` was row `order[k]` of the input, counting from 0."""
    labels: tuple[str, ...]
    """The input's names for its vertices, in the new order."""
    matrix: sparse.csr_array
    """A matrix keeps its values; a mesh has the distances between centres; a graph has ones."""
    comparison: pd.DataFrame
    """Locality and time for the natural order, this one and RCM, one to a row."""
    spmv_speedup: float
    """A product's time in the natural order, over its time in this one."""


def _load(
    source: Any, options: GraphOptions
) -> tuple[Graph, NDArray[np.float64] | None, sparse.csr_array]:
    """Load the graph to cluster, its distances if it has any, and the matrix to permute."""
    if sparse.issparse(source) or isinstance(source, np.ndarray):
        if source.ndim != 2 or not 0 < source.shape[0] == source.shape[1]:
            raise InputError("matrix", f"its shape is {source.shape}", "Give a square matrix")
        matrix = sparse.csr_array(source)
        labels = numbered(source.shape[0], 0)
        return Graph.from_edges("matrix", labels, *matrix.tocoo().coords), None, matrix
    if not isinstance(source, str | os.PathLike) or str(source) == GENERATED:
        graph = load_graph(source)
        return graph, None, graph.adjacency()
    if options.format == "mesh" or (options.format is None and is_mesh(source)):
        mesh = read_mesh(source)
        return mesh.graph, mesh.distances, mesh.graph.adjacency(mesh.distances)
    found = read_graph_file(Path(source), options)
    if not found.graph.vertices:
        raise InputError(source, "there is nothing to order", "Give a file with some vertices")
    if found.format in ("mtx", "npz") and not options.bipartite:
        return found.graph, None, read_matrix(source, options.encoding)
    return found.graph, None, found.graph.adjacency()


def product_seconds(matrices: Mapping[str, sparse.csr_array]) -> dict[str, float]:
    """Time SciPy's matrix-vector product with each of these matrices, which are of one size."""
    first = next(iter(matrices.values()))
    vector = np.ones(first.shape[1])
    repeats = 1 + _ENTRIES_TIMED // (first.nnz + len(vector) + 5000)

    def multiply(matrix: sparse.csr_array) -> None:
        for _ in range(repeats):
            matrix @ vector

    timed = best_seconds({name: partial(multiply, m) for name, m in matrices.items()}, rounds=30)
    return {name: seconds / repeats for name, seconds in timed.items()}


def reorder(
    source: Any,
    method: str = "cluster",
    *,
    out: str | os.PathLike[str] | None = None,
    force: bool = False,
    read: Mapping[str, Any] | None = None,
) -> Reordering:
    """Put neighbours in nearby rows.

    Args:
        source: A graph, matrix or mesh file, a NetworkX graph or a square matrix.
        method: "cluster", "single-linkage" or "rcm".
        out: A .mtx file for the reordered matrix, or a .csv file for the order.
        force: Whether `out` may replace a file.
        read: Options that settle an ambiguous file, such as `{"header": False}`.

    Returns:
        The `order`, the reordered `matrix`, and a `comparison` with the natural order and RCM.

    Example:
        >>> list(reorder("generated").comparison.index)
        ['natural', 'cluster', 'rcm']
    """
    if method not in METHODS:
        raise InputError("option method", f"{method!r} is not allowed", suggestion(method, METHODS))
    check_destination(out, (".csv", ".mtx"), source, force)
    graph, distances, matrix = _load(source, GraphOptions.parse(read or {}, "option"))
    orders = {"natural": np.arange(graph.vertices)}
    for name in dict.fromkeys((method, "rcm")):
        orders[name] = order_vertices(graph.indptr, graph.indices, name, distances)
    matrices = {name: permuted(matrix, order) for name, order in orders.items()}
    seconds = product_seconds(matrices)
    comparison = pd.DataFrame([asdict(locality(m)) for m in matrices.values()], list(matrices))
    comparison["spmv_s"] = pd.Series(seconds)
    comparison["spmv_speedup"] = seconds["natural"] / comparison["spmv_s"]
    labels = tuple(graph.labels[v] for v in orders[method].tolist())

    if out is not None and Path(out).suffix.lower() == ".csv":
        save_csv(Path(out), ["vertex"], zip(labels, strict=True), force)
    elif out is not None:
        with new_file(Path(out), force) as draft, draft.open("wb") as file:
            mmwrite(file, matrices[method], symmetry="general")
    speedup = seconds["natural"] / seconds[method]
    return Reordering(orders[method], labels, matrices[method], comparison, speedup)
