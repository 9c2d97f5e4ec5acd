"""Load a graph from any source that a command or the Python API accepts."""

import dataclasses
import os
import re
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

from pimdse_base.errors import InputError, log
from pimdse_base.schema import suggestion
from pimdse_base.size_limits import check_row_lengths, reporting_lack_of_memory
from pimdse_base.text import decode, first_lines, plain_name, read_bytes
from pimdse_base.words import counted
from simulator.graphs.arcs import Arcs, arcs_of_labels, both_ways
from simulator.graphs.formats import FORMATS
from simulator.graphs.generated import generated_graph
from simulator.graphs.graph import Graph
from simulator.graphs.labels import graph_of_records
from simulator.graphs.mesh import is_mesh, read_mesh
from simulator.graphs.npz import is_npz, npz_arcs
from simulator.graphs.options import GraphOptions
from simulator.graphs.rows import Rows
from simulator.graphs.unread_formats import refuse_unread_format

__all__ = ["GENERATED", "GraphFile", "GraphOptions", "load_arcs", "load_graph", "read_graph_file"]

GENERATED = "generated"


class GraphFile(NamedTuple):
    format: str
    graph: Graph
    facts: Mapping[str, Any]
    """What only a mesh or a netlist has."""


def load_graph(
    source: Any,
    options: GraphOptions = GraphOptions(),  # noqa: B008 (frozen)
    *,
    edgeless: bool = False,
) -> Graph:
    """`source` is a path, a NetworkX graph, a Graph, or the word "generated".

    `edgeless` allows a graph that has vertices but no edges.
    """
    if isinstance(source, Graph):
        return source
    if not isinstance(source, str | os.PathLike):
        _refuse_sides(options, "a NetworkX graph", "graph")
        graph = _from_networkx(source)
    elif str(source) == GENERATED:
        return generated_graph()
    else:
        graph = read_graph_file(Path(source), options).graph
    if not (edgeless and graph.vertices):
        _require_edges(graph)
    counts = (("self-loop", graph.dropped_self_loops), ("repeated edge", graph.dropped_repeats))
    if dropped := [counted(n, name) for name, n in counts if n]:
        once = " (edges count once, whatever their direction)" if graph.dropped_repeats else ""
        log.info("%s: dropped %s%s.", graph.name, " and ".join(dropped), once)
    return graph


def load_arcs(source: Any, options: GraphOptions = GraphOptions()) -> Arcs:  # noqa: B008 (frozen)
    """The graph that `load_graph` gives, its arcs as a matrix, and how they were taken."""
    if not isinstance(source, str | os.PathLike | Graph):
        _refuse_sides(options, "a NetworkX graph", "graph")
        return _networkx_arcs(source)
    if isinstance(source, Graph) or str(source) == GENERATED or _is_mesh(Path(source), options):
        return both_ways(load_graph(source, options))
    with reporting_lack_of_memory(source):
        arcs = _read_arcs(Path(source), options)
    arcs = arcs._replace(graph=dataclasses.replace(arcs.graph, name=Path(source).name))
    if not arcs.matrix.nnz:  # A diagonal matrix has no edges, but it has a product.
        _require_edges(arcs.graph)
    return arcs


def _require_edges(graph: Graph) -> None:
    if not graph.edges:
        cause = "the graph has no edges"
        if graph.dropped_self_loops:
            cause += " but self-loops"
        raise InputError(graph.name, cause, "Give a graph that joins some vertices")


def read_graph_file(path: Path, options: GraphOptions) -> GraphFile:
    with reporting_lack_of_memory(path):
        found = _read_graph(path, options)
    return found._replace(graph=dataclasses.replace(found.graph, name=path.name))


def _read_graph(path: Path, options: GraphOptions) -> GraphFile:
    if _is_mesh(path, options):
        _refuse_sides(options, "a mesh", path)
        graph = read_mesh(path).graph
        return GraphFile("mesh", graph, {"cells": graph.vertices, "shared_faces": graph.edges})
    opened = _opened(path, options)
    if isinstance(opened, Arcs):
        return GraphFile("npz", opened.graph, {})
    name, rows = opened
    return GraphFile(name, *FORMATS[name].parse(rows))


def _read_arcs(path: Path, options: GraphOptions) -> Arcs:
    opened = _opened(path, options)
    if isinstance(opened, Arcs):
        return opened
    name, rows = opened
    known = FORMATS[name]
    if options.directed and not known.arcs:
        cause = f"directions are not read from the format {name}"
        raise InputError(path, cause, "Give an edge list, a matrix or a NetworkX DiGraph")
    return known.arcs(rows) if known.arcs else both_ways(known.parse(rows)[0])


def _is_mesh(path: Path, options: GraphOptions) -> bool:
    return options.format == "mesh" or (options.format is None and is_mesh(path))


def _refuse_sides(options: GraphOptions, what: str, place: object) -> None:
    if options.bipartite:
        cause = f"{what} gives each vertex a name of its own, so there are no sides to part"
        raise InputError(place, cause, "Leave out --bipartite, or give --format edges")


def _opened(path: Path, options: GraphOptions) -> Arcs | tuple[str, Rows]:
    """Give the arcs of a binary file, or the format and the rows of a text."""
    names = [*FORMATS, "npz", "mesh"]
    if options.format not in (None, *names):
        remedy = suggestion(str(options.format), names)
        raise InputError("option format", f"{options.format!r} is not allowed", remedy)
    content = read_bytes(path)
    if is_npz(content) or options.format == "npz":
        return npz_arcs(content, str(path), options)
    text = first_lines(decode(content, path, options.encoding), options.last_line)
    if not text or text.isspace():
        raise InputError(path, "the file is empty", "Check that it was saved")
    rows = Rows(text, str(path), options)
    name = options.format or _format(rows, path)
    if not FORMATS[name].sides:
        _refuse_sides(options, f"the format {name}", path)
    return name, rows


def _format(rows: Rows, path: Path) -> str:
    start, suffix = rows.text[: 1 << 16], plain_name(path).suffix.lower()
    for name, known in FORMATS.items():
        if known.sign and re.search(known.sign, start):
            return name
    refuse_unread_format(start, path)
    check_row_lengths(rows.text, path)
    for name, known in FORMATS.items():
        if suffix in known.suffixes:
            return name
    if rows.options.source_column is not None:
        return "edges"
    return next((name for name, f in FORMATS.items() if f.fits and f.fits(rows)), "edges")


def _networkx_arcs(source: Any) -> Arcs:
    graph = _from_networkx(source)
    arcs = list(source.edges(data="weight", default=1))
    if not arcs:
        _require_edges(graph)
    if not source.is_directed():
        arcs += [(v, u, weight) for u, v, weight in arcs if u != v]
    for u, v, weight in arcs:
        if not isinstance(weight, Real):
            cause = f"the weight {weight!r} of the edge from {u} to {v} is not a number"
            raise InputError(graph.name, cause, "Give a number, or remove the attribute")
    ways = "in its direction" if source.is_directed() else "in both directions"
    how = f"Each edge is an arc {ways}, with its `weight` or else 1; parallel edges add up."
    sources, targets, weights = zip(*arcs, strict=True)
    return arcs_of_labels(graph, map(str, sources), map(str, targets), weights, how)


def _from_networkx(source: Any) -> Graph:
    import networkx

    if not isinstance(source, networkx.Graph):
        cause = f"a {type(source).__name__} is not a graph"
        raise InputError("graph", cause, "Give a file's path or a NetworkX graph")
    name = str(source.name or "NetworkX graph")
    labels = {node: str(node) for node in source}
    if len(set(labels.values())) < len(labels):
        cause = "two nodes are written alike, as 1 and '1' are"
        raise InputError(name, cause, "Give all nodes one type")
    edges = ((labels[u], labels[v]) for u, v in source.edges())
    return graph_of_records(name, ((label, None) for label in labels.values()), edges)
