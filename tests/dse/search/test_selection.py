from itertools import product
from random import Random
from types import SimpleNamespace

import moocore
import numpy as np
import pytest
from deap import base, tools
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from dse.pareto import Scale, nondominated, ranks
from dse.search import contributions
from dse.search.algorithms import ALGORITHMS
from dse.search.algorithms.nsga2 import NSGA2
from dse.search.algorithms.spea2 import truncated
from dse.search.toolbox import make_toolbox


def grids(objectives):
    point = st.lists(st.integers(0, 4), min_size=objectives, max_size=objectives)
    return st.lists(point, min_size=1, max_size=30).map(lambda rows: np.array(rows, float))


POINTS = st.integers(1, 4).flatmap(grids)


def individuals(points):
    fitness = type("Fitness", (base.Fitness,), {"weights": (-1.0,) * points.shape[1]})
    return [SimpleNamespace(number=i, fitness=fitness(p)) for i, p in enumerate(points.tolist())]


@given(POINTS)
def test_fronts_equal_deaps(points):
    fronts = tools.sortNondominated(individuals(points), len(points))
    expected = {each.number: rank for rank, front in enumerate(fronts) for each in front}
    assert dict(enumerate(ranks(points))) == expected
    assert nondominated(points).tolist() == [expected[i] == 0 for i in range(len(points))]


@given(POINTS)
def test_hypervolume_equals_counting_cells(points):
    count = points.shape[1]
    scale = Scale(np.zeros(count, bool), np.zeros(count), np.full(count, 5 / 1.1))
    covered = sum((points <= cell).all(axis=1).any() for cell in product(range(5), repeat=count))
    assert scale.hypervolume(points) == pytest.approx(covered / 5**count)


def test_scale_is_logarithmic_only_for_values_that_span_decades():
    points = np.column_stack(
        [np.geomspace(1, 1e4, 9), np.linspace(1, 1e4, 9), -np.geomspace(1e4, 1, 9)]
    )
    assert np.allclose(Scale.fit(points)(points), np.linspace(0, 1, 9)[:, None])


@pytest.mark.parametrize("name", ALGORITHMS)
@given(points=POINTS, share=st.floats(0, 1))
def test_selection_takes_each_point_once_and_the_front_first(name, points, share):
    count = max(int(share * len(points)), 1)
    chosen = ALGORITHMS[name](make_toolbox(Random(0))).select(points, count).tolist()
    assert len(set(chosen)) == len(chosen) == count
    on_front = nondominated(points)
    assert on_front[chosen].sum() == min(count, on_front.sum())


def test_nsga2_equals_deaps():
    for seed in range(10):
        points = np.random.default_rng(seed).uniform(10, 11, (60, 3))
        everyone, rank = individuals(points), ranks(points)
        theirs = [each.number for each in tools.selNSGA2(everyone, 30)]
        ours = NSGA2(make_toolbox(Random(0))).select(points, 30)
        # A front's extremes tie at an infinite distance, so compare merits and not names.
        merits = [
            sorted((rank[i], everyone[i].fitness.crowding_dist) for i in chosen)
            for chosen in (ours, theirs)
        ]
        assert merits[0] == merits[1]


def test_spea2_thins_a_front_as_deap_does():
    for seed in range(10):
        points = np.random.default_rng(seed).dirichlet(np.ones(3), 40)
        theirs = {each.number for each in tools.selSPEA2(individuals(points), 15)}
        assert set(truncated(cdist(points, points), 15)) == theirs


@pytest.mark.parametrize("objectives", [2, 3])
def test_a_contribution_is_the_hypervolume_lost_without_a_point(objectives):
    points = np.random.default_rng(0).dirichlet(np.ones(objectives), 15)
    whole, *without = (
        moocore.hypervolume(
            np.delete(points, gone, axis=0), ref=[contributions.REFERENCE] * objectives
        )
        for gone in [[], *range(15)]
    )
    assert contributions.contributions(points) ** objectives == pytest.approx(
        whole - np.array(without)
    )


@pytest.mark.parametrize(("objectives", "size"), [(2, 120), (3, 120), (4, 120), (4, 600)])
def test_the_default_keeps_more_hypervolume_than_crowding_does(objectives, size):
    points = np.sqrt(np.random.default_rng(0).dirichlet(np.ones(objectives), size))
    ours, crowded = (
        Scale.fit(points).hypervolume(points[algorithm(make_toolbox(Random(0))).select(points, 30)])
        for algorithm in (ALGORITHMS["hypervolume"], NSGA2)
    )
    assert ours > crowded


@pytest.mark.parametrize("objectives", [2, 4])
def test_equal_points_do_not_drop_each_other(objectives):
    points = np.random.default_rng(0).dirichlet(np.ones(objectives), 10)
    assert sorted(contributions.thinned(np.vstack([points, points]), 10) % 10) == list(range(10))
