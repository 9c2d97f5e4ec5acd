"""Slips that must not cost a night or leave a misleading result."""

import pytest

import pimdse

STUDY = {"space": {"n": {"min": 0, "max": 999}}, "objectives": ["f"]}


@pytest.mark.parametrize("population", [8, 100])
@pytest.mark.parametrize("work", [lambda d: d["typo"], lambda d: {"F": 1}])
def test_refusing_some_designs_does_not_hide_a_broken_evaluator(tmp_path, population, work):
    calls = []

    def evaluate(design):
        calls.append(design)
        return work(design) if design["n"] > 300 else {"feasible": False}

    with pytest.raises(pimdse.InputError, match=r"first 20 .* apart from \d+ called infeasible"):
        pimdse.run(evaluate=evaluate, population=population, out=tmp_path / "r.db", **STUDY)
    assert sum(design["n"] > 300 for design in calls) == 20


def test_failures_after_a_score_go_on_and_are_counted(custom_study, cli):
    study = custom_study("evaluate = lambda d: {'f': 1 / (d['n'] % 2), 'g': 1}")
    ended = cli("run", study, "--out", "r.db", "--generations", 1, "--population", 60, "--jobs", 1)
    (line,) = (line for line in ended.stderr.splitlines() if line.startswith("Generation"))
    assert "60 designs, 30 failed" in line
    assert "after 1 generation and" in ended.stderr
    assert "from the start of the run" in cli("resume", "r.db", "--generations", 1).stderr


def test_a_limit_is_not_blamed_for_failures(tmp_path, caplog):
    def evaluate(design):
        return {"area": 5, **({"f": 1} if design["n"] % 2 else {})}

    study = {**STUDY, "space": {"n": {"min": 0, "max": 9}}, "limits": {"area": {"max": 1}}}
    assert pimdse.run(evaluate=evaluate, out=tmp_path / "r.db", **study).empty
    assert "excluded 5;" in caplog.text
    assert "5 failed" in caplog.text


def test_csv_is_not_written_under_another_formats_name(tmp_path):
    run = tmp_path / "r.db"
    pimdse.run(evaluate=lambda d: {"f": d["n"]}, generations=1, out=run, **STUDY)
    with pytest.raises(pimdse.InputError, match=r"cannot be written as \.xls"):
        pimdse.export(run, tmp_path / "front.xls")
    assert not (tmp_path / "front.xls").exists()


def test_arguments_of_the_wrong_kind_are_named(custom_study):
    with pytest.raises(pimdse.InputError, match="limits: this is not a dictionary"):
        pimdse.run(limits=["blocks<=256"])
    with pytest.raises(pimdse.InputError, match="TOML file, not a graph"):
        pimdse.info(custom_study())
