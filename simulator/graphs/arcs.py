"""A graph with its directions and weights, for the workloads that need more than its structure."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from simulator.graphs.graph import Graph


class Arcs(NamedTuple):
    graph: Graph
    matrix: sparse.csr_array
    """Row u, column v holds the weight of the arc from vertex u of `graph` to its vertex v."""
    how: str
    """One sentence on how directions and weights were taken from the source."""


def both_ways(graph: Graph) -> Arcs:
    shape = (graph.vertices, graph.vertices)
    links = (np.ones(len(graph.indices)), graph.indices, graph.indptr)
    how = "Only the structure was read, so each edge is an arc of weight 1 in both directions."
    return Arcs(graph, sparse.csr_array(links, shape, copy=True), how)


def arcs_of_positions(
    graph: Graph, sources: ArrayLike, targets: ArrayLike, weights: ArrayLike, how: str
) -> Arcs:
    """The weights of repeated arcs add up."""
    where = (np.asarray(sources, np.int32), np.asarray(targets, np.int32))
    shape = (graph.vertices, graph.vertices)
    values = np.asarray(weights, np.complex128 if np.iscomplexobj(weights) else np.float64)
    return Arcs(graph, sparse.csr_array((values, where), shape), how)


def arcs_of_labels(
    graph: Graph, sources: Iterable[str], targets: Iterable[str], weights: ArrayLike, how: str
) -> Arcs:
    position = {label: i for i, label in enumerate(graph.labels)}
    u, v = ([position[label] for label in end] for end in (sources, targets))
    return arcs_of_positions(graph, u, v, weights, how)
