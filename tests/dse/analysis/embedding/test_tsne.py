import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.spatial.distance import cdist
from scipy.special import softmax
from scipy.stats import entropy

from dse.analysis.embedding.affinities import affinities
from dse.analysis.embedding.descent import Ties, gradient
from dse.analysis.embedding.neighbours import nearest, r_nx
from dse.analysis.embedding.tsne import tsne
from pimdse_base.compiled import cores
from pimdse_base.errors import InputError
from simulator.layout.barnes_hut import BarnesHut


def clusters(count):
    random, labels = np.random.default_rng(0), np.arange(count) % 4
    return 8 * random.normal(size=(4, 11))[labels] + random.normal(size=(count, 11)), labels


def plain_nearest(rows, count):
    distances = cdist(rows, rows) + np.diag(np.full(len(rows), np.inf))
    return np.argsort(distances, kind="stable")[:, :count]


@pytest.mark.parametrize(("points", "columns", "count"), [(2, 1, 1), (40, 3, 39), (600, 19, 32)])
def test_neighbours_equal_a_full_sort_despite_ties_and_offsets(points, columns, count):
    rows = np.random.default_rng(1).integers(0, 3, (points, columns)) + 1e9
    expected = plain_nearest(rows, count)
    assert (nearest(rows, count).numbers == expected).all()


def test_r_nx_follows_its_definition():
    rows = clusters(200)[0]
    pairs = zip(plain_nearest(rows, 32), plain_nearest(rows[:, :2], 32), strict=True)
    kept = np.mean([len(set(a) & set(b)) / 32 for a, b in pairs])
    assert r_nx(rows, rows[:, :2], 32) == pytest.approx((199 * kept - 32) / (199 - 32))
    assert r_nx(rows, 4 * rows, 32) == 1


def test_affinities_equal_a_root_finders():
    rows = clusters(80)[0]
    given, squares = np.zeros((80, 80)), cdist(rows, rows, "sqeuclidean")
    for v, near in enumerate(plain_nearest(rows, 30)):
        own = squares[v, near]
        precision = brentq(lambda b, own=own: entropy(softmax(-b * own)) - np.log(10), 0, 100)
        given[v, near] = softmax(-precision * own)
    joint = affinities(nearest(rows, 30), 10).toarray()
    np.testing.assert_allclose(joint, (given + given.T) / 160, atol=1e-7)


@pytest.mark.parametrize("axes", [2, 3])
def test_gradient_equals_the_divergences_finite_differences(axes):
    joint = affinities(nearest(clusters(30)[0], 15), 5)
    points = np.random.default_rng(2).normal(size=(axes, 30)).astype(np.float32)

    def divergence(at):
        weights = (1 + cdist(at.T, at.T, "sqeuclidean")) ** (-axes / 2) - np.eye(30)
        return entropy(joint.toarray().ravel(), weights.ravel())

    nudges = 1e-5 * np.eye(points.size).reshape(-1, *points.shape)
    slopes = [(divergence(points + nudge) - divergence(points - nudge)) / 2e-5 for nudge in nudges]
    with cores(1) as spread:
        found = gradient(Ties.of(joint), points, 1, BarnesHut(theta=0), spread)
    np.testing.assert_allclose(2 * axes * found.ravel(), slopes, atol=1e-6)


@pytest.mark.parametrize("dimensions", [2, 3])
def test_clusters_stay_apart_even_with_many_duplicates(dimensions):
    rows, labels = clusters(480)
    rows[labels == 0] = rows[0]
    points = tsne(rows, dimensions=dimensions, threads=1)
    assert points.shape == (480, dimensions)
    assert (labels[plain_nearest(points, 10)] == labels[:, None]).all()


def test_a_rolled_sheet_keeps_more_neighbours_than_its_projection():
    turn, height = np.random.default_rng(3).uniform((5, 0), (14, 20), (600, 2)).T
    rows = np.column_stack([turn * np.cos(turn), height, turn * np.sin(turn)])
    assert r_nx(rows, tsne(rows, threads=1), 32) > 0.75 > r_nx(rows, rows[:, ::2], 32)


def test_the_seed_decides_and_threads_do_not():
    rows = clusters(2100)[0]
    runs = [tsne(rows, iterations=30, seed=s, threads=n) for s, n in ((1, 1), (1, 3), (2, 1))]
    assert runs[0].tobytes() == runs[1].tobytes() != runs[2].tobytes()


@pytest.mark.parametrize("count", [0, 1, 2, 3, 50])
@pytest.mark.parametrize("scale", [0, 1e-200, 1e200])
def test_tiny_constant_and_extreme_tables(count, scale):
    points = tsne(scale * clusters(50)[0][:count], dimensions=3, iterations=60, threads=1)
    assert points.shape == (count, 3)
    assert np.isfinite(points).all()


@pytest.mark.parametrize("when", [0, 5])
def test_the_callback_can_cancel(when):
    heard = []

    def listen(done):
        heard.append(done)
        if done == when:
            raise TimeoutError

    with pytest.raises(TimeoutError):
        tsne(clusters(100)[0], threads=2, on_iteration=listen)
    assert heard == list(range(when + 1))


@pytest.mark.parametrize(
    ("data", "options"),
    [
        ([1, 2, 3], {}),
        ([["a"], ["b"]], {}),
        ([[1], [np.nan]], {}),
        ([[1], [2]], {"dimensions": 4}),
        ([[1], [2]], {"perplexity": np.nan}),
        ([[1], [2]], {"iterations": 0}),
        ([[1], [2]], {"seed": -1}),
    ],
)
def test_bad_input_is_refused(data, options):
    with pytest.raises(InputError):
        tsne(data, **options)
