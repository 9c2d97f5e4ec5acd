import json

import numpy as np
import pandas as pd
import pytest

import pimdse

FRONT = {
    "x": [1, 2, 3, 4, 5],
    "f": [10, 12, 16, 20, 13],
    "g": [20, 12, 11, 10, 13],
    "heat": [9, 9, 9, 1, 2],
}


@pytest.fixture
def run_of(tmp_path):
    def make(columns, name="r.db", minimize=("f", "g"), **roles):
        pimdse.import_table(pd.DataFrame(columns), tmp_path / name, minimize=minimize, **roles)
        return tmp_path / name

    return make


def test_extremes_knee_and_the_best_within_limits(run_of, cli):
    path = run_of(FRONT)
    (report,) = json.loads(cli("report", path, "--json", "--limit", "heat<=5").stdout)["runs"]
    assert {k: row["x"] for k, row in report["picks"].items()} == {
        "least f": 1,
        "least g": 4,
        "knee": 2,
    }
    assert report["picks_within_limits"]["least f"]["x"] == 5  # It is behind the whole front.
    assert "No feasible design" in cli("report", path, "--limit", "x>=9").stdout
    assert "Use 'heat'" in cli("report", path, "--limit", "het<=1", code=2).stderr
    assert "NAME<=NUMBER" in cli("report", path, "--limit", "heat", code=2).stderr


def test_convergence_rises_to_the_area_under_the_front(run_of):
    volumes = pimdse.report(run_of(FRONT, population=1))["convergence"].hypervolume
    assert volumes.is_monotonic_increasing
    assert volumes.iloc[-1] == pytest.approx((0.2 * 0.1 + 0.4 * 0.9 + 0.4 * 1 + 0.1 * 1.1) / 1.21)


def test_importance_finds_the_cause_and_not_its_companion(run_of):
    rng = np.random.default_rng(0)
    cause, noise = rng.integers(0, 8, 2000), rng.random(2000)
    companion = np.where(rng.random(2000) < 0.7, cause, rng.integers(0, 8, 2000))
    columns = {"cause": cause, "companion": companion, "noise": noise, "f": 10.0**cause, "g": noise}
    shares = pimdse.report(run_of(columns))["importance"].droplevel(0)
    assert shares.f["cause"] > 0.4
    assert shares.g["noise"] > 0.95
    assert max(shares.f["companion"], shares.f["noise"], shares.g["cause"]) < 0.01


def test_what_twin_parameters_explain_is_shown_as_shared(run_of):
    x = np.arange(200) % 5
    columns = {"x": x, "twin": 2 * x, "other": np.arange(200) // 5, "f": x, "g": -x}
    shares = pimdse.report(run_of(columns))["importance"].droplevel(0).f
    assert shares[["x", "twin", "(shared)"]].tolist() == pytest.approx([0, 0, 1], abs=0.01)


@pytest.mark.parametrize("limits", [{"heat": {"min": 1.5, "max": 5}}, ["heat=2"], "heat=2"])
def test_limits_in_every_form(run_of, limits):
    assert set(pimdse.report(run_of(FRONT), limits=limits)["picks_within_limits"].x) == {5}


def test_one_objective_converges_in_its_own_unit(run_of, cli):
    path = run_of({"x": range(10), "f": range(20, 10, -1)}, minimize=["f"], population=1)
    assert "generation 1, took the best f from 20 to 11." in cli("report", path).stdout


def test_runs_are_compared_on_one_scale(run_of, cli):
    a = run_of(FRONT, "a.db")
    b = run_of({"x": [1, 2, 3], "g": [12, 12.5, 10], "f": [12, 11.5, 18]}, "b.db", ("g", "f"))
    comparison = pimdse.report(a, b, run_of(FRONT, "c.db"))["comparison"]
    assert comparison.dominated.tolist() == [0.25, 0, 0.25]
    assert comparison.dominated_by[0] == [0, 0.25, 0]
    assert comparison.hypervolume[0] == comparison.hypervolume[2] != comparison.hypervolume[1]
    assert "Runs compared" in cli("report", a, b).stdout
    with pytest.raises(pimdse.InputError, match="its objectives are not those"):
        pimdse.report(a, run_of(FRONT, "d.db", "f"))


def test_a_run_without_a_front_still_reports(run_of, cli):
    path = run_of({**FRONT, "feasible": [False] * 5})
    assert "None of the 5 designs is feasible" in cli("report", path, path).stdout
    assert pimdse.report(path)["summary"].front.tolist() == [0]
