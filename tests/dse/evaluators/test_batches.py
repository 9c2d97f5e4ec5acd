"""Designs that share a request to a host, and functions that take arrays."""

import numpy as np
import pandas as pd
import pytest

import pimdse
from dse.runfile.reader import read_run

ARRAYS = 'python = "model.py:evaluate"\nbatch = true'
MISHAPS = """
import os, time
import numpy as np

def evaluate(d):
    x = np.atleast_1d(d["x"])
    with open("calls", "a") as calls:
        calls.write(f"{x.tolist()}\\n")
    print("working on", x.tolist())
    if 70 in x:
        os._exit(7)
    if 110 in x:
        raise ValueError("no")
    if 150 in x:
        time.sleep(99)
    return {"f": d["x"] / 2}
"""


def everything(path):
    return pimdse.export(path, all=True).to_csv()


def sweep(out, evaluate, space=None, **more):
    study = {"problem": {"kind": "custom", "batch": True, **more}}
    space = space or {"x": {"min": 0, "max": 5}}
    pimdse.run(
        study, evaluate=evaluate, space=space, objectives=["f"], out=out, algorithm="exhaustive"
    )
    return read_run(out).history


@pytest.mark.parametrize(("batch", "jobs"), [(False, 1), (False, 2), (True, 2)])
def test_a_design_that_crashes_raises_or_hangs_fails_alone(tmp_path, batch, jobs):
    (tmp_path / "model.py").write_text(MISHAPS.replace("150", "-1") if batch else MISHAPS)
    (tmp_path / "s.toml").write_text(
        f'[problem]\nkind = "custom"\npython = "model.py"\ntimeout = "{30 if batch else 1}s"\n'
        f"batch = {str(batch).lower()}\n[space]\nx = {{ min = 0, max = 159 }}\n"
        '[objectives]\nf = "min"\n[search]\nalgorithm = "exhaustive"\npopulation = 16'
    )
    pimdse.run(tmp_path / "s.toml", out=tmp_path / "r.db", jobs=jobs)
    history = read_run(tmp_path / "r.db").history
    expected = {70: "exit code 7: working on [70]", 110: "ValueError: no (model.py, line 13)"}
    expected |= {} if batch else {150: "timed out after 1 s"}
    assert {x: reason for x, reason in enumerate(history.reasons) if reason} == expected
    assert history.metrics[history.feasible(), 0].tolist() == (history.feasible() / 2).tolist()
    if not batch:
        calls = (tmp_path / "calls").read_text().split()
        assert sorted(calls) == sorted(f"[{x}]" for x in range(160))


def test_replies_larger_than_a_pipe_arrive_whole(custom_study, tmp_path):
    model = "def evaluate(d): return {'f': d['x'], 'g': d['n'], 'log': 'x' * 9**int(d['n'] / 1.5)}"
    pimdse.run(custom_study(model), out=tmp_path / "r.db", jobs=1, generations=2)
    history = read_run(tmp_path / "r.db").history
    assert history.metrics.tolist() == history.genes.tolist()


def test_arrays_give_the_same_run_as_single_designs(custom_study, tmp_path):
    model = """
    def evaluate(d):
        return {"f": d["x"] * d["load"] + d["half"], "g": d["n"] - d["x"], "l1": {"ways": d["n"]}}
    """
    more = '[derived]\nhalf = "n / 2"\n[search]\npopulation = 8\ngenerations = 5\noverlap = 2'
    for name, problem in ("one", 'python = "model.py"'), ("many", ARRAYS):
        study = custom_study(model, problem + "\ncases = { load = [1, 3] }", more=more)
        pimdse.run(study, out=tmp_path / f"{name}.db", jobs=2)
    namespace = {}
    exec((tmp_path / "model.py").read_text(), namespace)
    pimdse.run(study, evaluate=namespace["evaluate"], out=tmp_path / "callable.db")
    assert len({everything(tmp_path / f"{name}.db") for name in ("one", "many", "callable")}) == 1


def test_each_row_has_its_own_verdict(tmp_path):
    def evaluate(d):
        x = d["x"]
        columns = {"f": np.where(x == 1, np.nan, x), "feasible": x < 4, "violation": x - 3}
        return pd.DataFrame({**columns, "reason": "too hot"})

    history = sweep(tmp_path / "r.db", evaluate)
    assert history.reasons == ["", "f is nan", "", "", "too hot", "too hot"]
    assert history.violation.tolist() == [0, 0, 0, 0, 1, 2]


def test_the_arrays_keep_each_parameters_kind(tmp_path):
    seen = {}

    def evaluate(d):
        seen.update(d)
        return {"f": d["n"]}

    depth = {"values": [3], "when": "on"}
    space = {"n": [1, 2], "on": [False, True], "name": "lru", "mixed": ["a", 1], "depth": depth}
    sweep(tmp_path / "r.db", evaluate, space)
    assert "".join(column.dtype.kind for column in seen.values()) == "ibUOf"
    assert np.isnan(seen["depth"]).tolist() == (~seen["on"]).tolist()


@pytest.mark.parametrize(
    ("evaluate", "cause"),
    [
        (lambda d: {"f": d["x"][1:]}, "given 6 designs, and f has 5 values"),
        (lambda d: {"f": d["x"].sum()}, "f is a single number"),
        (lambda d: {"f": d["x"], "feasible": [True]}, "feasible has 1 value"),
        (lambda d: d["x"], r"it returned \[0, 1"),
        (lambda d: None, "it returned None"),
        (lambda d: {"f": np.ones((len(d["x"]), 2))}, "no number for f"),
        (lambda d: 1 / 0, "ZeroDivisionError"),
    ],
)
def test_a_result_of_the_wrong_shape_stops_the_run(tmp_path, evaluate, cause):
    with pytest.raises(pimdse.InputError, match=cause):
        sweep(tmp_path / "r.db", evaluate)


def test_only_the_rows_that_failed_are_tried_again(tmp_path):
    batches = []

    def evaluate(d):
        batches.append(d["x"].tolist())
        return {"f": np.where((d["x"] == 2) & (len(batches) == 1), np.nan, 1.0)}

    assert not any(sweep(tmp_path / "r.db", evaluate, retries=2).reasons)
    assert batches == [[0, 1, 2, 3, 4, 5], [2]]


def test_a_command_cannot_take_arrays(custom_study):
    with pytest.raises(pimdse.InputError, match="only a function can take arrays"):
        pimdse.run(custom_study(problem='command = ["true"]\nbatch = true'))
