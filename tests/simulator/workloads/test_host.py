import networkx as nx
import numpy as np
import pytest

from pimdse_base.host_verdict import against_host
from simulator.graphs.read import load_arcs, load_graph
from simulator.layout.quality import scores
from simulator.layout.settings import LayoutSettings
from simulator.pim.chip import load_chip
from simulator.workloads.host.layout import HostLayout, quickest_layout
from simulator.workloads.host.vertex import host_loop
from simulator.workloads.layout.workload import LayoutWorkload
from simulator.workloads.models import model_layout
from simulator.workloads.vertex.built_in import PageRank, SparseProduct
from simulator.workloads.vertex.description import describe, program_graph
from simulator.workloads.vertex.program import VertexProgram
from simulator.workloads.vertex.reference import compute_reference


class ShortestPaths(VertexProgram):
    combine = "min"

    def start(self, graph):
        return {"far": np.where(np.arange(graph.vertices) == 0, 0, np.inf)}

    def edge(self, source, target, weight):
        return source.far + weight

    def update(self, vertex, total):
        return {"far": np.minimum(vertex.far, total)}

    def unsettled(self, old, new):
        return new.far < old.far


class EveryOperation(VertexProgram):
    combine, iterations = "max", 3

    def start(self, graph):
        return {"a": np.sin(np.arange(graph.vertices)), "b": 2.0, "it's": graph.in_degrees}

    def edge(self, source, target, weight):
        near = (source.a < target.a) & (source["it's"] - 3)
        return np.where(near, abs(source.a - 0.5) * weight, -target.b / (1 + source["it's"]))

    def update(self, vertex, total):
        return {"a": np.maximum(total, -2) / 4, "b": vertex.a + 3}


@pytest.fixture(scope="module")
def weighted():
    graph, random = nx.gnm_random_graph(60, 200, seed=1, directed=True), np.random.RandomState(0)
    nx.set_edge_attributes(graph, {edge: random.uniform(1, 3) for edge in graph.edges}, "weight")
    return graph


def described(program, graph):
    return describe(program, program_graph(load_arcs(graph)), None)


@pytest.mark.parametrize("program", [PageRank(), SparseProduct(), EveryOperation()])
def test_the_compiled_loop_computes_what_the_reference_does(program, weighted):
    description, iterations = described(program, weighted), []
    true = compute_reference(description, 1, lambda done, total: iterations.append(done))
    values, done = host_loop(description)(description.iterations)
    assert done == iterations[-1]
    for name, column in true.values.items():
        assert values[name] == pytest.approx(column, rel=1e-12)


def test_the_compiled_loop_finds_dijkstras_distances_and_stops(weighted):
    loop = host_loop(described(ShortestPaths(), weighted))
    (values, done), true = loop(100), nx.single_source_dijkstra_path_length(weighted, 0)
    assert values["far"] == pytest.approx([true.get(v, np.inf) for v in weighted])
    assert 2 < done < 30 and loop(2)[1] == 2


def layout_of(graph):
    graph = load_graph(graph)
    settings = model_layout("full", LayoutSettings(), graph.vertices)
    return LayoutWorkload(graph, settings, load_chip())


def test_the_host_draws_no_worse_and_stops_sooner_for_a_worse_design():
    workload = layout_of(nx.planted_partition_graph(4, 40, 0.2, 0.005, seed=1))
    (good, loss), (poor, _) = (quickest_layout(workload, 100, each) for each in (0.1, 0.8))
    drawn = [scores(workload.graph, list(good.from_start(s)())[-1], s) for s in range(3)]
    assert workload.scale.loss(drawn).worst == loss <= 0.1
    assert poor.iterations < good.iterations
    assert quickest_layout(workload, 7, -1) == (HostLayout(workload, None, 7), None)


def test_the_host_does_not_stop_early_where_quality_cannot_be_told():
    assert quickest_layout(layout_of(nx.complete_graph(20)), 30, 0)[0].iterations == 30


def test_the_verdict_names_the_winner():
    assert against_host(0.84, 0.21).endswith("the host is 4 times as fast as the chip")
    assert against_host(0.1, 0.25).endswith("the chip is 2.5 times as fast as the host")
