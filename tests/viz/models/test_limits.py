import numpy as np
import pytest

from dse.analysis.limits import front_within
from dse.description import Limit
from viz.models import fronts
from viz.models.comparison import compare
from viz.models.generations import Replay
from viz.models.run_data import RunData
from viz.models.shown import Options, Shown
from viz.models.typed_limits import example_limits, limits_text, parse_limits

PROMOTING = (Limit("latency_s", min=3.0), Limit("lanes", min=2.0))


def test_a_replay_within_limits_shows_the_front_that_an_export_holds(busy, monkeypatch):
    monkeypatch.setattr(fronts, "_LEAST_STAGE", 90)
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


@pytest.mark.parametrize("between", [";", ", ", ",", " and ", " ; ; "])
def test_limits_may_be_separated_in_any_usual_way(small, between):
    limits = parse_limits(f"energy_j<=200mJ{between}lanes >= 2", small.description)
    assert limits == (Limit("energy_j", max=0.2), Limit("lanes", min=2))


def test_a_decimal_comma_is_not_taken_for_a_separator(small):
    assert parse_limits("energy_j<=2,5, lanes>=2", small.description)[0].max == 2.5


def test_what_the_box_shows_can_be_typed_into_it(busy):
    limits = (Limit("energy_j", max=1.23456789e-5), Limit("lanes", max=8192))
    (energy, lanes) = parse_limits(limits_text(limits, busy.description), busy.description)
    assert energy.max == pytest.approx(1.23456789e-5, rel=1e-12) and lanes == limits[1]
    assert len(parse_limits(example_limits(busy), busy.description)) == 2


def test_runs_are_compared_within_the_limits(small, busy, runs):
    stranger = runs.custom([], [(1.0,)])
    found = compare([small, busy, stranger], 0, PROMOTING)
    latency = found.header.index("latency_s")
    assert found.rows[0][latency] == "3 s"
    assert float(found.rows[1][latency].split()[0]) >= 3 > np.nanmin(busy.objectives[0].values)
    assert any("lacks a number of the limits" in note for note in found.notes)
