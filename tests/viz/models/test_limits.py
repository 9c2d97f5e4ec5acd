import numpy as np

from dse.analysis.limits import front_within, parse_limits
from dse.description import Limit
from viz.models import fronts
from viz.models.comparison import compare
from viz.models.generations import Replay
from viz.models.limited import example_limits
from viz.models.run_data import RunData
from viz.models.shown import Options, Shown

PROMOTING = (Limit("latency_s", min=3.0), Limit("lanes", min=2.0))


def test_a_replay_within_limits_shows_the_front_that_an_export_holds(busy, monkeypatch):
    monkeypatch.setattr(fronts, "_LEAST_STAGE", 20)
    monkeypatch.setattr(fronts, "_SAMPLE", 40)
    data = RunData(busy.run)
    for generation in 12, 5, 11, 1, 6:
        shown = Shown(data, Options(limits=PROMOTING, replay=Replay(generation)))
        expected = front_within(busy.history.fork(), PROMOTING, generation)
        assert sorted(shown.front) == sorted(expected)
        assert not set(expected) <= set(data.front(generation))
        assert shown.designs.tolist() == [
            design
            for design in range(data.history.count(generation))
            if data.history.design(design).values[0] >= 2 and data.history.metrics[design, 0] >= 3
        ]


def test_the_example_in_the_box_can_be_typed_into_it_and_met(busy):
    example = example_limits(busy.history, busy.front(busy.generations))
    limits = parse_limits(example, busy.description)
    assert [limit.name for limit in limits] == ["latency_s", "energy_j"]
    assert len(front_within(busy.history, limits))


def test_runs_are_compared_within_the_limits(small, busy, runs):
    stranger = runs.custom([], [(1.0,)])
    found = compare([small, busy, stranger], 0, PROMOTING)
    latency = found.header.index("latency_s")
    assert found.rows[0][latency] == "3 s"
    assert float(found.rows[1][latency].split()[0]) >= 3 > np.nanmin(busy.objectives[0].values)
    assert any("lacks something that the limits name" in note for note in found.notes)
