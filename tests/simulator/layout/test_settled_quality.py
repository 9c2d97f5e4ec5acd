"""The full model's quality loss, on drawings that are known to be good or bad."""

from itertools import permutations

import networkx as nx
import numpy as np
import pytest

import pimdse
from simulator.graphs.read import load_graph
from simulator.layout.exact import edge_ends, exact_layout
from simulator.layout.quality import edge_order, neighbourhood, scores
from simulator.layout.reference import start_positions
from simulator.layout.settings import LayoutSettings
from simulator.layout.settled import settled_layout
from simulator.layout.spectral import spectral_layout
from simulator.pim.chip import load_chip
from simulator.workloads.layout.workload import LayoutWorkload
from simulator.workloads.models import model_layout


def full(graph, **given):
    return model_layout("full", LayoutSettings(**given), graph.vertices)


def loss_on(graph):
    scale = LayoutWorkload(graph, full(graph), load_chip(None)).scale
    return lambda points: scale.loss([scores(graph, points, seed) for seed in range(3)]).worst


def exact(graph, **given):
    settings = full(graph, **given)
    return exact_layout(graph, settings, start_positions(graph, settings))


def bad_drawings(graph):
    random, count = np.random.default_rng(0), graph.vertices
    good = exact(graph)
    fame = np.bincount(np.repeat(np.arange(count), graph.degrees), graph.degrees[graph.indices])
    rank = np.argsort(np.argsort(-fame))
    angles = random.uniform(0, 2 * np.pi, count)
    ring = np.array([np.cos(angles), np.sin(angles)])
    return {
        "dartboard": np.sqrt(rank) * ring,
        "10 iterations": exact(graph, iterations=10),
        "line": np.array([random.permutation(count), np.zeros(count)]),
        "line by degree": np.array([np.argsort(np.argsort(graph.degrees)), np.zeros(count)]),
        "line with hubs in the middle": np.array([rank * (-1) ** rank, np.zeros(count)]),
        "true radii, random angles": np.hypot(*(good - good.mean(axis=1, keepdims=True))) * ring,
        "ring": ring,
        "point": np.zeros((2, count)),
        "two points": np.array([rank < count // 10, np.zeros(count)]),
    }


@pytest.fixture(params=["preferential", "twitch-pt.csv", "twitch-ru.csv.gz"])
def social(request, data):
    if request.param == "preferential":
        return load_graph(nx.barabasi_albert_graph(1200, 8, seed=1))
    return load_graph(data(f"benchmarks/{request.param}"))


def test_bad_drawings_of_a_social_graph_lose_much_and_good_ones_little(social):
    loss = loss_on(social)
    losses = {name: loss(points) for name, points in bad_drawings(social).items()}
    assert min(losses.values()) >= 0.7, losses
    assert loss(settled_layout(social, LayoutSettings(seed=7)).points) <= 0.1
    assert loss(exact(social, seed=7, iterations=300)) <= 0.1


def test_a_grids_flat_drawings_lose_little_and_a_tangled_one_much():
    graph = load_graph(nx.grid_2d_graph(30, 30))
    loss = loss_on(graph)
    assert loss(spectral_layout(graph, 2, normalized=False)) <= 0.1
    assert loss(settled_layout(graph, LayoutSettings(seed=7)).points) <= 0.1
    assert loss(exact(graph, iterations=3000)) <= 0.1
    assert loss(exact(graph, iterations=100)) >= 0.5


@pytest.mark.parametrize(
    "shape, dimensions",
    [(nx.grid_2d_graph(50, 50), 2), (nx.balanced_tree(3, 5), 2), (nx.grid_graph([8, 8, 8]), 3)],
)
def test_many_more_exact_iterations_leave_a_settled_layout_as_good_as_it_was(shape, dimensions):
    graph = load_graph(shape)
    settled = settled_layout(graph, LayoutSettings(dimensions=dimensions)).points
    later = exact_layout(graph, full(graph, iterations=1000, dimensions=dimensions), settled)
    assert neighbourhood(graph, later) == pytest.approx(neighbourhood(graph, settled), rel=0.04)


def test_the_settled_layout_depends_on_no_setting_of_the_design_nor_on_threads():
    graph = load_graph(nx.disjoint_union(nx.grid_2d_graph(9, 9), nx.path_graph(60)))
    spoilt = LayoutSettings(iterations=1, step="textbook", range=2048, momentum=False)
    one, other = settled_layout(graph, spoilt, 2), settled_layout(graph, full(graph), 1)
    assert np.array_equal(one.points, other.points) and one.settled


def test_a_reference_that_never_settles_is_reported_also_from_the_cache(
    tmp_path, monkeypatch, caplog
):
    monkeypatch.setenv("PIMDSE_CACHE", str(tmp_path))
    monkeypatch.setattr("pimdse_base.errors.log.propagate", True)
    loss_on(load_graph(nx.grid_2d_graph(6, 6)))
    assert "not settled" not in caplog.text
    monkeypatch.setattr("simulator.layout.settled.STRETCHES", (2, 2))
    for times in 1, 2:
        loss_on(load_graph(nx.barabasi_albert_graph(150, 3, seed=1)))
        assert caplog.text.count("had not settled") == times


def test_edge_order_agrees_with_counting_every_pair():
    graph = load_graph(nx.barabasi_albert_graph(25, 2, seed=3))
    points, ends = np.rint(exact(graph) / 2), edge_ends(graph)  # Rounded, so that lengths tie.

    def squares(pairs):
        return np.array([np.square(points[:, a] - points[:, b]).sum() for a, b in pairs if a != b])

    edges, pairs = squares(ends.T)[:, None], squares(permutations(ends.ravel(), 2))
    chance = (edges < pairs).mean() + (edges == pairs).mean() / 2
    assert edge_order(graph, points) == pytest.approx(chance, abs=0.005)
    assert edge_order(graph, 0 * points) == 0.5


def test_stopping_early_has_a_price_under_the_full_model_only():
    graph = nx.barabasi_albert_graph(400, 6, seed=1)
    genes = {"capacity": 64, "far_field": True}
    early, late = (pimdse.simulate(graph, iterations=n, **genes) for n in (4, 200))
    assert late.quality_loss <= 0.1 < 0.7 <= early.quality_loss
    assert early.quality_loss == max(early.neighbourhood_loss, early.edge_order_loss)
    released = pimdse.simulate(graph, model="0.2", iterations=4, **genes)
    assert released.quality_loss <= 0.1
    assert released.edge_order_loss is None
