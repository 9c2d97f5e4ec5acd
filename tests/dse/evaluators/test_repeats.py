"""A noisy evaluator's means and standard errors."""

import json
import random
from itertools import permutations

import numpy as np
import pytest
from scipy.stats import sem, ttest_ind_from_stats

import pimdse
from dse.analysis.noise import indistinguishable
from dse.runfile.reader import read_run
from pimdse import InputError

CALLS = []


def noisy(given):
    CALLS.append((given["a"], given.get("load"), given["repeat"]))
    noise = random.Random(repr(CALLS[-1])).gauss(0, 1)
    return {"time_s": given["a"] + given.get("load", 0) + noise, "volts": 0.1, **given}


def samples(a, load, count):
    return [noisy({"a": a, "repeat": n} | ({"load": load} if load else {})) for n in range(count)]


def times(a, load=None, count=5):
    return np.array([each["time_s"] for each in samples(a, load, count)])


def run(out, problem, metrics=None, **options):
    study = {"problem": problem, "space": {"a": [1, 2]}, "metrics": metrics or {}}
    pimdse.run(study, evaluate=noisy, objectives="time_s", out=out, **options)
    return pimdse.export(out, all=True).set_index("a")


def test_more_repeats_make_only_the_missing_ones(tmp_path):
    run(tmp_path / "two.db", {"repeats": 2})
    CALLS.clear()
    limits = {"volts": {"max": 0.1}, "time_s_stderr": {"max": "9000ms"}}
    table = run(tmp_path / "five.db", {"repeats": 5}, from_run=tmp_path / "two.db", limits=limits)
    assert sorted(CALLS) == [(a, None, n) for a in (1, 2) for n in (2, 3, 4)]
    assert "repeat" not in table and table.time_s[2] == pytest.approx(times(2).mean())
    assert table.time_s_stderr[2] == pytest.approx(sem(times(2)))
    assert (table.volts[1], table.volts_stderr[1], table.status[1]) == (0.1, 0, "ok")
    assert pimdse.show(tmp_path / "five.db", 0)["units"]["time_s_stderr"] == "s"


def test_cases_are_averaged_before_the_worst_is_taken(tmp_path):
    problem = {"repeats": 5, "cases": {"load": [0.1, 0.2]}}
    metrics = {"time_s": {"over_cases": "worst"}, "twice": {"formula": "2 * time_s"}}
    row = run(tmp_path / "run.db", problem, metrics).loc[1]
    first, second = times(1, 0.1), times(1, 0.2)
    assert row["time_s"] == pytest.approx(max(first.mean(), second.mean()))
    assert row["time_s[0.2]_stderr"] == pytest.approx(sem(second))
    assert row["twice_stderr"] == pytest.approx(sem(first + second))


def test_repeats_that_never_differ_give_no_confidence(tmp_path, cli):
    study = {"problem": {"repeats": 2}, "space": {"a": [1, 2]}, "objectives": {"f": "min"}}
    pimdse.run(study, evaluate=lambda d: {"f": d["a"]}, out=tmp_path / "run.db")
    assert "the noise is unknown" in " ".join(cli("report", "run.db").stdout.split())


def test_one_failed_repeat_fails_the_design(tmp_path):
    study = {"problem": {"repeats": 3}, "space": {"a": [1, 4]}, "objectives": {"f": "min"}}
    pimdse.run(study, evaluate=lambda d: {"f": 1 / (d["a"] - d["repeat"])}, out=tmp_path / "r.db")
    table = pimdse.export(tmp_path / "r.db", all=True).set_index("a")
    assert table.status[4] == "ok" and table.reason[1].startswith("in repeat 1: ZeroDivisionError")


def test_rows_of_a_table_become_repeats(tmp_path):
    (tmp_path / "old.csv").write_text("a,time_s\n1,10\n1,20\n2,5\n")
    CALLS.clear()
    table = run(tmp_path / "run.db", {"repeats": 2}, from_run=tmp_path / "old.csv")
    assert CALLS == [(2, None, 1)] and (table.time_s[1], table.time_s_stderr[1]) == (15, 5)


def test_a_parameter_called_repeat_is_refused_only_with_repeats(tmp_path):
    study = {"space": {"repeat": [7]}, "objectives": {"f": "min"}}
    study["problem"] = {"command": ["echo", '{"f": {repeat} }']}
    assert list(pimdse.run(study, out=tmp_path / "run.db", jobs=1).f) == [7]
    study["problem"]["repeats"] = 2
    with pytest.raises(InputError, match="in use"):
        pimdse.run(study, out=tmp_path / "other.db")


def test_the_report_names_the_designs_that_noise_may_have_set_apart(tmp_path, cli):
    def evaluate(given):
        rng, level = random.Random(repr(given)), given["level"]
        return {"f": level + rng.gauss(0, 1), "g": rng.gauss(0, 1) - level}

    study = {"problem": {"repeats": 4}, "space": {"level": [0, 50], "twin": {"min": 1, "max": 30}}}
    out = tmp_path / "run.db"
    front = pimdse.run(study, evaluate=evaluate, objectives=["f", "g"], out=out).set_index("design")
    (report,) = json.loads(cli("report", out, "--json").stdout)["runs"]
    alike = {each["design"]: each["like"] for each in report["indistinguishable"]}
    assert alike and "cannot be told from" in cli("report", out).stdout
    for one, other in permutations(front.index, 2):
        a, b = front.loc[one], front.loc[other]
        chances = [
            ttest_ind_from_stats(
                a[m], 2 * a[f"{m}_stderr"], 4, b[m], 2 * b[f"{m}_stderr"], 4
            ).pvalue
            for m in "fg"
        ]
        assert (other in alike.get(one, ())) == (min(chances) > 0.05 / 2)

    table = pimdse.export(out, all=True)
    twins = table.design[table.level == 0].to_numpy()
    same = sum(map(len, indistinguishable(read_run(out), twins).values()))
    assert 0.9 < same / (30 * 29) < 1
