"""Number the vertices by their labels, so that format and row order change no result."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from pimdse_base.errors import InputError
from simulator.graphs.graph import Graph

MAX_VERTICES = 20_000_000
MAX_MADE_EDGES = 50_000_000
"""Of those that a file implies without listing them, as a net does."""

_INTEGER = re.compile(r"-?[0-9]{1,100}")


def check_vertex_count(count: int, place: object) -> None:
    if count > MAX_VERTICES:
        cause = f"{count:,} vertices are more than the limit of {MAX_VERTICES:,}"
        raise InputError(place, cause, "Check the declared size, or use a part of the graph")


def check_square(height: int, width: int, place: object) -> None:
    if height != width:
        remedy = "Give a square matrix, or --bipartite if rows and columns are different vertices"
        raise InputError(place, f"a matrix of {height:,} by {width:,} is not a graph", remedy)


def numbered(count: int, first: int) -> tuple[str, ...]:
    return tuple(map(str, range(first, first + count)))


def _order(label: str) -> tuple[bool, int, str]:
    """Whole numbers by value, then all other labels by code point."""
    return (False, int(label), label) if _INTEGER.fullmatch(label) else (True, 0, label)


def graph_of_positions(name: str, labels: Sequence[str], u: ArrayLike, v: ArrayLike) -> Graph:
    """Edges are pairs of positions in `labels`, which are distinct and in any order."""
    check_vertex_count(len(labels), name)
    order = sorted(range(len(labels)), key=lambda i: _order(labels[i]))
    rank = np.empty(len(labels), np.int64)
    rank[order] = np.arange(len(labels))
    ordered = tuple(labels[i] for i in order)
    return Graph.from_edges(
        name, ordered, rank[np.asarray(u, np.int64)], rank[np.asarray(v, np.int64)]
    )


def graph_of_labels(
    name: str, sources: Sequence[str], targets: Sequence[str], others: Iterable[str] = ()
) -> Graph:
    """`others` are vertices too, even if they have no edge."""
    labels = list({*sources, *targets, *others})
    position = {label: i for i, label in enumerate(labels)}
    u, v = (np.fromiter(map(position.__getitem__, end), np.int64) for end in (sources, targets))
    return graph_of_positions(name, labels, u, v)


def graph_of_records(
    name: str, nodes: Iterable[tuple[str, str | None]], edges: Iterable[tuple[str, str]]
) -> Graph:
    """Nodes have an id and perhaps a label; edges join ids. Labels serve if all are distinct."""
    declared = dict(nodes)
    position = {key: i for i, key in enumerate(declared)}
    try:
        pairs = np.array([(position[u], position[v]) for u, v in edges], np.int64).reshape(-1, 2)
    except KeyError as error:
        cause = f"an edge ends at {error.args[0]!r}, which is not among the nodes"
        raise InputError(name, cause, "Add that node, or correct the edge") from None
    labels = list(dict.fromkeys(label for label in declared.values() if label))
    if len(labels) < len(declared):
        labels = list(declared)
    return graph_of_positions(name, labels, pairs[:, 0], pairs[:, 1])
