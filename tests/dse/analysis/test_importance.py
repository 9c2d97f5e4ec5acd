import numpy as np
import pandas as pd
import pytest

import pimdse
from dse.analysis.importance import importance_of, parameters_by_importance
from dse.runfile.reader import read_run


@pytest.fixture
def history_of(tmp_path):
    def make(parameters, **objectives):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.db"
        table = pd.DataFrame({**parameters, **objectives})
        pimdse.import_table(table, path, minimize=list(objectives), parameters=list(parameters))
        return read_run(path).history

    return make


@pytest.mark.parametrize("seed", range(2))
def test_the_right_parameters_lead_at_120_evaluations(history_of, seed):
    rng = np.random.default_rng(seed)
    x = dict(zip("abcdefghij", rng.uniform(-1, 1, (10, 120)), strict=True))
    x["kind"] = rng.choice(["p", "q", "r"], 120)
    history = history_of(
        x,
        product=x["c"] * x["h"],  # Neither has any effect on its own.
        graded=4 * x["j"] + 2 * x["a"] + x["e"],
        switched=np.where(x["kind"] == "q", x["b"], -x["b"]),
        noise=rng.random(120),
    )
    found = importance_of(history)
    for name, causes in {"product": "ch", "graded": "jae", "switched": ["b", "kind"]}.items():
        shares = found.shares[name]
        assert min(shares[p] for p in causes) > max(shares[p] for p in x if p not in causes)
        assert sum(shares[p] for p in causes) > 0.8
        assert found.fits[name].verdict == "good"
    assert parameters_by_importance(history, {"": found.shares["graded"]})[:3] == list("jae")
    assert found.fits["noise"].verdict == "poor fit"
    assert found.shares["noise"]["(unexplained)"] > 0.85
    for shares in found.shares.values():
        assert 0.999 < sum(shares.values()) <= 1
        assert min(shares.values()) >= 0


def test_shares_of_a_sum_are_its_shares_of_variance(history_of):
    a, b, c = np.random.default_rng(0).normal(size=(3, 6000))
    history = history_of({"a": a, "b": b, "c": c}, f=2 * a + b)
    found = importance_of(history)
    assert [found.shares["f"][p] for p in "abc"] == pytest.approx([0.8, 0.2, 0], abs=0.04)
    assert importance_of(history) == found


@pytest.mark.parametrize("count", [5, 25])
def test_it_says_when_there_are_too_few_designs(history_of, count):
    found = importance_of(history_of({"a": range(count)}, f=range(count)))
    assert found.fits["f"].verdict == "too few designs"


def test_a_constant_has_no_causes(history_of):
    found = importance_of(history_of({"a": range(50)}, f=[1] * 50))
    assert found.fits["f"].verdict == "constant"
    assert found.shares["f"]["a"] == 0


def test_the_mapping_of_blocks_gets_its_credit(pim_study, tmp_path):
    pimdse.run(pim_study, out=tmp_path / "r.db", jobs=1)
    shares = importance_of(read_run(tmp_path / "r.db").history).shares["blocks"]
    assert sum(shares[f"mapping: {role} blocks"] for role in ("storage", "tree", "compute")) > 0.8


def test_the_mapping_of_tasks_gets_its_credit(tmp_path):
    pimdse.init("mpsoc", folder=tmp_path / "m")
    pimdse.run(tmp_path / "m" / "study.toml", out=tmp_path / "r.db", generations=12, jobs=1)
    shares = importance_of(read_run(tmp_path / "r.db").history).shares["time_s"]
    assert sum(share for name, share in shares.items() if name.startswith("mapping: ")) > 0.3


def test_correlated_columns_of_a_real_table_stay_within_the_whole(data, tmp_path):
    pimdse.import_table(data("tables/spector_mm.csv"), tmp_path / "r.db", minimize=["logic_util"])
    shares = importance_of(read_run(tmp_path / "r.db").history).shares["logic_util"]
    assert sum(shares.values()) <= 1
    assert shares["(unexplained)"] < 0.2
