"""No design of the full model breaks the audit. AUDIT_SEEDS=5000 tries that many."""

import os
from random import Random

import networkx as nx
import pytest

from dse.runs.one_design import chosen_design
from experiments.reproduce.audit_evidence import audit
from simulator.pim.cost import runnable
from simulator.pim.design import Shortfall

WORKLOADS = ("layout", "far field", "pagerank", "spmv")


def graph_of(seed):
    """With a hub, and with a vertex that has no edge."""
    vertices = (23, 50, 97)[seed % 3]
    graph = nx.gnm_random_graph(vertices - 1, 2 * vertices, seed)
    graph.add_edges_from((3, v) for v in range(4, vertices - 1, 2))
    graph.add_node(vertices - 1)
    return graph


def random_options(rng, kind, graph):
    rows = rng.choice([16, 24, 64] if kind == "far field" else [4, 4, 7, 16, 64])
    layout = kind in ("layout", "far field")
    tiles = [
        (
            rng.choice([0, 0, 0, 1, 1, 1, 2, 4, 8]),
            rng.choice([0, 3, 20, 60]) if layout else 0,
            rng.choice([0, 1, 2, 4, 9, 24]),
        )
        for _ in range(rng.randint(1, 4))
    ]
    options = {
        "graph": graph,
        "workload": "layout" if layout else kind,
        "iterations": 3 if kind != "spmv" else None,
        "mapping": " ".join(f"{rng.choice([1, 1, 2, 3])}x{tile}" for tile in tiles),
        "parallelism": rng.choice([1, 3, 8, 13, 32]),
        "placement": rng.choice(["dealt", "copies"]),
        "order": rng.choice(["natural", "natural", "rcm"]),
        "word_bits": rng.choice([16, 24, 32]),
        "chip": {
            "rows": rows,
            "columns": rng.choice([1024, 1024, 2048]),
            "links": rng.choice([1, 2, 3, 16]),
            "ports": rng.choice([1, 1, 2, 5]),
            "gate_s": rng.choice([1.1e-9, 1e-12]),  # So that either arithmetic or transfers lead.
        },
    }
    if layout:
        capacity = min(rows, rng.choice([4, 16]))
        options |= {"capacity": capacity, "terms": 1, "far_field": kind == "far field"}
        options |= {"starts": 1, "settled_quality": False}
    return options


def random_design(seed):
    """One that can run."""
    rng, graph = (
        Random(seed),
        graph_of(seed // 500 * 3 + seed % 3),
    )  # Few, so that traces serve many.
    while True:
        chosen = chosen_design(random_options(rng, WORKLOADS[seed % 4], graph))
        workload, design = chosen.workloads[0], chosen.mapped()
        if not isinstance(runnable(workload, design), Shortfall):
            return workload, design


@pytest.mark.parametrize("seed", range(int(os.environ.get("AUDIT_SEEDS", 60))))
def test_a_random_design_passes(seed):
    workload, design = random_design(seed)
    assert audit(workload, design).findings == [], design


def test_a_last_batch_without_edges_passes():
    """With one block a lane, its springs would be in a round after the last."""
    for lonely in range(4):  # One of them comes last in the tree's order.
        graph = nx.empty_graph(4)
        nx.add_path(graph, [vertex for vertex in graph if vertex != lonely])
        options = {"graph": graph, "iterations": 1, "starts": 1, "settled_quality": False}
        chosen = chosen_design(options | {"parallelism": 1, "terms": 1, "mapping": "1x(1,2,1)"})
        assert audit(chosen.workloads[0], chosen.mapped()).findings == []
