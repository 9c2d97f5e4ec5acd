"""The measures of a drawing against plain ones, and the far field against plain arithmetic."""

import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import cdist

import pimdse
from simulator.graphs.read import load_graph
from simulator.layout.exact import exact_layout
from simulator.layout.formats import Formats
from simulator.layout.on_chip import LayoutGenes, chip_iterations
from simulator.layout.quality import QualityScale, WorstOf, neighbourhood, stress
from simulator.layout.reference import start_positions
from simulator.layout.settings import LayoutSettings
from simulator.workloads.models import model_layout


def plain_neighbourhood(graph, positions):
    """Over every vertex that has an edge. `positions` has a row for each, in the graph's order."""
    linked = nx.to_numpy_array(graph, weight=None, dtype=np.float32)
    near, apart = linked + linked @ linked > 0, cdist(positions, positions)
    np.fill_diagonal(near, False)
    np.fill_diagonal(apart, np.inf)
    shared = [row[np.argsort(far)[: row.sum()]].sum() for row, far in zip(near, apart, strict=True)]
    sizes = near.sum(axis=1)
    return np.mean([s / (2 * k - s) for s, k in zip(shared, sizes, strict=True) if k])


def plain_stress(graph, positions):
    hops = nx.floyd_warshall_numpy(graph, weight=None)
    joined = np.isfinite(hops) & (hops > 0)
    ratios = cdist(positions, positions)[joined] / hops[joined]
    return min(np.mean((a * ratios - 1) ** 2) for a in np.linspace(0, 2, 4001) / ratios.mean())


def drawn(graph, method, **settings):
    positions = pimdse.layout(graph, method, **settings).positions.set_index("vertex")
    return positions.loc[list(map(str, graph))].to_numpy()


@pytest.mark.parametrize("axes", [2, 3])
def test_the_measures_equal_plain_ones(axes):
    graph = nx.gnm_random_graph(150, 190, seed=1)
    assert nx.number_of_isolates(graph) and not nx.is_connected(graph)
    for points in (
        np.random.default_rng(0).random((150, axes)),
        drawn(graph, "force", dimensions=axes),
    ):
        ours = neighbourhood(load_graph(graph), points.T), stress(load_graph(graph), points.T)
        plain = plain_neighbourhood(graph, points), plain_stress(graph, points)
        assert ours == pytest.approx(plain, abs=1e-4)


def test_a_drawing_collapsed_to_a_point_scores_as_chance_does():
    graph = load_graph(nx.path_graph(200))  # Numbered so that ties broken by number would score.
    assert neighbourhood(graph, np.zeros((2, 200))) < 0.02
    assert stress(graph, np.zeros((2, 200))) == 1


def test_the_loss_is_rounded_to_a_step_above_its_noise():
    quiet, noisy = (QualityScale((0.6, 0.6 + by, 0.6 - by), (0.2,) * 3) for by in (0, 0.04))
    assert (quiet.step, noisy.step) == (0.05, 0.1)
    loss = WorstOf([quiet]).loss
    assert loss([[0.465], [0.475], [0.485]]) == (0.3, pytest.approx(0.025 / 3**0.5), [0.3])
    assert (loss([[0.7]] * 3).worst, loss([[0.2]] * 3).worst) == (0, 1)


def test_the_loss_is_the_worse_part_and_a_scale_without_a_gap_has_no_say():
    wide, flat = QualityScale((0.6,) * 3, (0.2,) * 3), QualityScale((0.505,) * 3, (0.5,) * 3)
    assert WorstOf([wide, wide]).loss([[0.5, 0.3]] * 3) == (0.75, 0, [0.25, 0.75])
    assert WorstOf([wide, flat]).loss([[0.5, 0.3]] * 3) == (0.25, 0, [0.25, 0])


@pytest.fixture(params=["planted", "twitch-pt"])
def graph(request, data):
    if request.param == "planted":
        return nx.planted_partition_graph(12, 100, 0.08, 0.002, seed=1)
    rows = data("benchmarks/twitch-pt.csv").read_text().splitlines()[1:]
    return nx.parse_edgelist(rows, delimiter=",")


def test_the_quality_loss_agrees_with_a_plain_one_and_sees_a_ruined_drawing(graph):
    exact = plain_neighbourhood(graph, drawn(graph, "force"))
    noise = plain_neighbourhood(graph, np.random.default_rng(1).random((len(graph), 2)))
    losses = []
    for genes in {}, {"capacity": 1}, {"capacity": 64, "far_field": True}:
        chip = plain_neighbourhood(graph, drawn(graph, "pim", **genes))
        losses.append(pimdse.simulate(graph, model="0.2", **genes).quality_loss)
        assert losses[-1] == pytest.approx(max((exact - chip) / (exact - noise), 0), abs=0.1)
    paper, no_repulsion, far_field = losses
    assert no_repulsion >= paper + 0.15
    assert far_field <= 0.1 < paper


def test_the_full_models_layout_has_far_less_stress_than_the_papers_or_a_random_one():
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(20, 20))
    graph.add_edges_from(nx.barabasi_albert_graph(400, 2, seed=1).edges)
    loaded = load_graph(graph)
    full, paper = (drawn(graph, "force", model=model) for model in ("full", "paper"))
    order = [list(map(str, graph)).index(label) for label in loaded.labels]
    noise = np.random.default_rng(1).random((2, len(graph)))
    others = stress(loaded, noise), stress(loaded, paper[order].T)
    assert stress(loaded, full[order].T) < 0.8 * min(others)


def test_the_far_field_and_momentum_follow_plain_floating_point():
    graph = load_graph(nx.gnm_random_graph(300, 500, seed=2))
    settings = model_layout("full", LayoutSettings(iterations=3), 300)
    start, unit = start_positions(graph, settings), 2**15
    before = points = start.T
    for tree, ended in chip_iterations(graph, settings, start, LayoutGenes(20, 32, True)):
        leaves, expected = np.split(tree.order, tree.bounds[1:-1]), np.empty_like(points)
        for own in leaves:
            centres = [points[leaf].mean(axis=0) for leaf in leaves if leaf is not own]
            weights = [len(leaf) for leaf in leaves if leaf is not own] + [1] * len(own)
            for v in own:
                offsets = np.vstack([centres, points[own]]) - points[v]
                far = np.linalg.norm(offsets, axis=1)
                force = -(weights / np.maximum(far, 1) ** 2 / np.maximum(far, 1e-9)) @ offsets
                offsets = points[graph.indices[graph.indptr[v] : graph.indptr[v + 1]]] - points[v]
                far = np.linalg.norm(offsets, axis=1)
                force += (2 * np.log(np.maximum(far, 1)) / far) @ offsets
                move = min(0.1, 0.5 / max(len(far), 1)) * force + 7 / 8 * (points[v] - before[v])
                expected[v] = points[v] + move
        before, points = points, ended.T / unit
        assert np.abs(points - expected).max() < 0.03 < 0.1 * np.abs(points - before).max()


def test_a_shorter_word_strays_further_from_the_exact_layout():
    graph = load_graph(nx.gnm_random_graph(200, 600, seed=1))
    settings = model_layout("full", LayoutSettings(iterations=5), 200)
    start = start_positions(graph, settings)
    strays = []
    for word in 32, 24, 16:
        *_, last = chip_iterations(graph, settings, start, LayoutGenes(200, 32, False, word))
        points = last.points / 2 ** Formats.of(settings, word).coordinate_bits
        strays.append(settings.loss(exact_layout(graph, settings, start), points))
    assert strays[0] < strays[1] < strays[2] / 3
