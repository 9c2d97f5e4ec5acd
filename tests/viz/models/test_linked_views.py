import itertools
from collections import Counter
from concurrent.futures import CancelledError

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dse.analysis.report import run_report
from dse.space import Choice, Range
from mapping.blocks import BlockMapping, block_distance
from viz.models import landscape
from viz.models.brushing import brushed
from viz.models.details import details, stage_seconds
from viz.models.floor_plan import floor_plans
from viz.models.progress import curves, parameter_diversity
from viz.models.sampling import Cells, sampled
from viz.models.scatter import staircase
from viz.models.shown import Options, Shown
from viz.models.table import DesignRows

mappings = st.lists(st.tuples(*[st.integers(1, 20)] * 3), min_size=1, max_size=4).map(
    BlockMapping.of
)


@given(mappings, mappings)
def test_the_blocks_marked_as_different_number_the_mapping_distance(a, b):
    plans = floor_plans([str(a), str(b)], 4, 64)
    left, right = (
        [(s.role, s.differs) for tile in plan for s in tile for _ in range(s.blocks)]
        for plan in plans
    )
    assert len(left) == len(right) == 4 * 64
    assert all((x[0] != y[0]) == x[1] == y[1] for x, y in zip(left, right, strict=True))
    assert sum(differs for _, differs in left) == block_distance(a, b)
    assert [Counter(role for role, _ in right)[role] for role in range(3)] == list(b.totals)


def test_details_of_one_two_and_many(small):
    shown = Shown(small, Options())
    one, two, many = (details(shown, np.array(s)) for s in ([1], [3, 5], [0, 2, 5]))
    assert one.notes == ("Dominated. Generation 1, 3 repeats.",)
    assert (one.header[1], one.objectives[0].cells) == ("paper design", ("6 s", "5 s"))
    assert two.notes[0] == "Distance: 48 blocks."
    assert [row.cells[2] for row in two.objectives] == ["\u00d73", "\u00d70.333"]
    assert not any(row.differs for row in two.parameters)
    assert many.objectives[0].cells == ("1 s", "8 s")
    assert details(shown, np.array([6])).notes[0].startswith("Failed: exit code 3")
    assert list(stage_seconds(shown, np.array([0])).values()) == [[2], [6]]
    assert stage_seconds(shown, np.array([2])) == {}


def test_hypervolume_equals_the_reports(busy):
    volume = curves(busy)[0]
    for point in run_report(busy.run).convergence:
        assert volume.values[point.generation - 1] == pytest.approx(point.hypervolume)
    assert curves(busy, cancelled=lambda: True) == []


def test_diversity_is_the_mean_distance_over_all_pairs(runs, small):
    rows = [("a", 0.0, 1.0), ("b", 2.0, 1.0), ("a", 9.0, 1.0), ("c", 5.0, 1.0)]
    data = runs.custom([Choice("c", ("a", "b", "c")), Range("r", 0.0, 10.0)], rows)
    pairs = [
        ((p[0] != q[0]) + abs(p[1] - q[1]) / 10) / 2 for p, q in itertools.combinations(rows, 2)
    ]
    assert parameter_diversity(data, np.arange(4)) == pytest.approx(np.mean(pairs))
    assert curves(small)[2].values[1] == 16  # Between designs 3 and 1.


def test_brushes_intersect(small):
    shown = Shown(small, Options())
    assert brushed(shown, {0: (0, 0.5)}).tolist() == [3, 4, 5]
    assert brushed(shown, {0: (0, 0.5), 2: (0.4, 0.6)}).tolist() == [3, 5]


def test_the_staircase_needs_two_objectives(small):
    latency, energy = small.objectives
    assert staircase(small, small.front(4), latency, energy).tolist() == [5, 3, 4]
    assert not len(staircase(small, small.front(4), latency, small.born))


def test_thinning_keeps_one_design_in_every_occupied_cell():
    x, y = np.random.default_rng(0).normal(0.5, 0.25, (2, 20_000))
    x[:5] = np.nan
    latest = {
        (int(a * 30), int(b * 20)): d
        for d, (a, b) in enumerate(zip(x, y, strict=True))
        if 0 <= a < 1 and 0 <= b < 1
    }
    assert Cells(x, y, 30, 20).thinned(np.arange(20_000), 100).tolist() == sorted(latest.values())


def test_a_sample_is_spread_out_and_steady():
    before, after = sampled(np.arange(10_000), 100), sampled(np.arange(10_100), 100)
    assert 90 <= len(before) <= 100 and before.max() > 9_500 and len(set(before % 8)) == 8
    assert len(np.intersect1d(before, after)) >= 90


@pytest.mark.parametrize(
    ("name", "descending", "order"),
    [
        ("latency_s", False, [5, 3, 4, 1, 7, 0, 2, 6]),
        ("latency_s", True, [0, 7, 1, 4, 3, 5, 2, 6]),
        ("status", False, [3, 4, 5, 0, 1, 7, 2, 6]),
        ("mapping", False, [2, 7, 1, 4, 3, 0, 6, 5]),
    ],
)
def test_sorting_puts_missing_values_last(small, name, descending, order):
    rows = DesignRows(small)
    assert (
        rows.order(Shown(small, Options()), rows.header.index(name), descending).tolist() == order
    )


def test_a_sampled_landscape_keeps_the_front(busy, monkeypatch):
    monkeypatch.setattr(landscape, "SAMPLE", 60)
    designs = landscape.sample(busy)
    assert len(designs) == 60 and set(busy.front(12)) <= set(designs)


def test_neighbours_in_the_landscape_are_alike(runs):
    data = runs.random(3, 50)
    made = landscape.landscape(data, 2, lambda share: None)
    apart = np.linalg.norm(made.points[:, None] - made.points, axis=2) + 9 * np.eye(data.count)
    beside, parsed = apart.argmin(axis=1), list(map(BlockMapping.parse, data.history.mappings))
    assert (data.history.genes == data.history.genes[beside]).all(axis=1).mean() > 0.9

    def mean_distance(others):
        return np.mean([block_distance(parsed[a], parsed[b]) for a, b in enumerate(others)])

    assert mean_distance(beside) < 0.6 * mean_distance(np.roll(np.arange(data.count), 1))


def test_a_landscape_can_be_cancelled(busy):
    def cancel(share):
        raise CancelledError

    with pytest.raises(CancelledError):
        landscape.landscape(busy, 2, cancel)


def test_turning_keeps_distances():
    points = np.random.default_rng(0).normal(size=(5, 3))
    turned = landscape.turned(points, 0.7, -1.1)
    assert turned @ turned.T == pytest.approx(points @ points.T)
    assert landscape.turned(np.array([[0.0, 0, 1]]), np.pi / 2, 0)[0] == pytest.approx([1, 0, 0])
