"""What a file holds: the Python twin of `pimdse info`."""

import os
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components

from dse.outcome import Status
from dse.runfile.amendments import amendment_words
from dse.runfile.format import is_database
from dse.runfile.reader import read_run
from simulator.graphs.graph import Graph
from simulator.graphs.read import GENERATED, GraphOptions, load_graph, read_graph_file


def info(source: Any, **read: Any) -> dict[str, Any]:
    """Facts about a graph, matrix, mesh, netlist or run file, or about a NetworkX graph.

    Args:
        source: A file's path, a NetworkX graph, or "generated".
        **read: Options that settle an ambiguous file, as the command's flags do.

    Example:
        pimdse.info("edges.csv", header=False)["vertices"]
    """
    options = GraphOptions.parse(read, "option")
    if not isinstance(source, str | os.PathLike) or str(source) == GENERATED:
        return _graph_facts(load_graph(source))
    path = Path(source)
    if is_database(path):
        return _run_facts(path)
    found = read_graph_file(path, options)
    return {"format": found.format, **found.facts, **_graph_facts(found.graph)}


def _graph_facts(graph: Graph) -> dict[str, Any]:
    count, component = connected_components(graph.adjacency())
    return {
        "vertices": graph.vertices,
        "edges": graph.edges,
        "mean_degree": 2 * graph.edges / max(graph.vertices, 1),
        "max_degree": int(graph.degrees.max(initial=0)),
        "isolated_vertices": int((graph.degrees == 0).sum()),
        "components": int(count),
        "largest_component": int(np.bincount(component).max(initial=0)),
        "dropped_self_loops": graph.dropped_self_loops,
        "dropped_repeats": graph.dropped_repeats,
    }


def _run_facts(path: Path) -> dict[str, Any]:
    run = read_run(path)
    history, description = run.history, run.description
    return {
        "format": "run",
        "kind": description.kind,
        "title": description.title,
        "parameters": [parameter.name for parameter in description.parameters],
        "minimize": [goal.name for goal in description.objectives if not goal.maximize],
        "maximize": [goal.name for goal in description.objectives if goal.maximize],
        "limits": [str(limit) for limit in description.limits],
        "generations": history.generations,
        "designs": len(history),
        "infeasible": int((history.status == Status.INFEASIBLE).sum()),
        "failed": int((history.status == Status.FAILED).sum()),
        "front": len(history.front()),
        "stop": run.stop,
        "amendments": amendment_words(run.meta),
    }
