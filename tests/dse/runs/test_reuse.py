"""What a new run may conclude from an earlier one."""

import logging
import os

import pytest

import pimdse

STUDY = {"space": {"n": [1, 2, 3, 4]}, "objectives": ["f"], "algorithm": "exhaustive"}


def evaluate(design):
    if design["n"] == 1:
        return {"f": 1, "feasible": False, "reason": "2 breaks slack <= 0"}
    return {"f": design["n"]}


def test_only_an_old_limit_is_lifted_whatever_the_evaluator_says(tmp_path):
    old, new = tmp_path / "old.db", tmp_path / "new.db"
    pimdse.run(**STUDY, evaluate=evaluate, limits={"f": {"max": 2.5}}, out=old)
    pimdse.run(**STUDY, evaluate=evaluate, reuse=old, out=new)
    statuses = pimdse.export(new, all=True).sort_values("n")["status"]
    assert list(statuses) == ["infeasible", "ok", "ok", "ok"]


def test_a_file_called_unchecked_casts_no_doubt(custom_study, tmp_path, caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("pimdse"), "propagate", True)
    study, earlier = custom_study(), []
    for name in "unchecked.db", "second.db", "third.db":
        pimdse.run(study, evaluations=2, jobs=1, reuse=earlier, out=tmp_path / name)
        earlier = [tmp_path / name]
    assert "not checked" not in caplog.text

    pimdse.export(tmp_path / name, tmp_path / "table.csv", all=True)
    for source, name in ("table.csv", "fourth.db"), ("fourth.db", "fifth.db"):
        pimdse.run(study, evaluations=2, jobs=1, reuse=tmp_path / source, out=tmp_path / name)
    assert "not checked" in caplog.text


@pytest.mark.skipif(os.name != "posix", reason="a pipe has no name here")
def test_a_table_may_come_through_a_pipe(tmp_path):
    reading, writing = os.pipe()
    os.write(writing, b"n,f\n2,-7\n3,30\n")
    os.close(writing)
    with os.fdopen(reading):
        front = pimdse.run(
            **STUDY, evaluate=evaluate, reuse=f"/dev/fd/{reading}", out=tmp_path / "run.db"
        )
    assert list(front["f"]) == [-7]
