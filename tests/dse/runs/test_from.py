"""A study changes, and `--from` keeps what was measured."""

import copy
import json
import logging
import math
import os
import random
import shutil
from pathlib import Path

import pandas as pd
import pytest

import pimdse
from dse.runfile.reader import read_run
from pimdse import InputError

SIMULATOR = """#!/bin/sh
echo "$1 $2 $3" >> "$LOG"
[ -e "$LOG.slow" ] && sleep 0.05
[ "$1 $2 $3" = "2 2 b" ] && { echo "no licence" >&2; exit 3; }
read -r length < "traces/$3.trc" || exit 4
echo "cycles = $((length * 64 / $1 + $2))"
echo "area = $(($1 * $2 + length))"
"""
STUDY = r"""
[problem]
command = ["SIM", "{size}", "{ways}", "{trace}"]
files = ["traces"]
cases = { trace = ["a", "b"] }
env = { LOG = "{study}/log" }

[space]
size = [1, 2]
ways = { min = 1, max = 3 }

[metrics]
cycles = { pattern = 'cycles = (\S+)', over_cases = "mean" }
area = { pattern = 'area = (\S+)' }
cost = { formula = "cycles * area" }

[objectives]
cycles = "min"
area = "min"

[search]
population = 4
"""


class Bench:
    """A simulator that logs its calls, and lies outside the study's folder."""

    def __init__(self, root):
        self.folder, self.program = root / "study", root / "simulate"
        self.study = self.folder / "study.toml"
        (self.folder / "traces").mkdir(parents=True)
        self.program.write_text(SIMULATOR)
        self.program.chmod(0o755)
        self.study.write_text(STUDY.replace("SIM", str(self.program)))
        self.add_trace("a", 2)
        self.add_trace("b", 8)

    def add_trace(self, name, length):
        (self.folder / "traces" / f"{name}.trc").write_text(f"{length}\n")

    def edit(self, old, new):
        assert old in self.study.read_text()
        self.study.write_text(self.study.read_text().replace(old, new))

    def change(self):
        self.add_trace("c", 5)
        self.edit('["a", "b"]', '["a", "b", "c"]')
        self.edit("size = [1, 2]", "size = [1, 2, 4]")
        self.edit('"mean"', '"worst"')

    def run(self, name, **options):
        pimdse.run(self.study, out=self.folder / name, **{"jobs": 1, **options})
        return self.folder / name

    def calls(self):
        log = self.folder / "log"
        return log.read_text().splitlines() if log.exists() else []


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path)


@pytest.fixture
def notes(caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("pimdse"), "propagate", True)
    caplog.set_level(logging.INFO, "pimdse")
    return caplog


def by_design(run, names=("size", "ways")):
    table = pimdse.export(run, all=True).drop(columns=["design", "generation"])
    return table.sort_values(list(names)).reset_index(drop=True).sort_index(axis=1)


def test_a_wider_study_with_a_new_case_measures_nothing_twice(bench, notes):
    old = bench.run("old.db", algorithm="exhaustive")
    bench.change()
    new = bench.run("new.db", from_run=old, evaluations=2)
    assert "Kept 6 designs and 12 measurements" in notes.text and "unchecked" not in notes.text
    assert "First, 6 measurements of 6 designs must be made" in notes.text
    assert list(pimdse.export(new, all=True)["generation"]) == [1] * 6 + [2] * 2
    old.unlink()
    pimdse.resume(new, evaluations=3, jobs=1)
    assert len(bench.calls()) == len(set(bench.calls())) == 27
    pd.testing.assert_frame_equal(by_design(new), by_design(bench.run("fresh.db")))


def test_a_kill_loses_no_finished_case(bench, launch, until):
    def killed_after(count, *arguments):
        process = launch(*arguments, "--jobs", 1)
        until(lambda: len(bench.calls()) >= count)
        process.kill()
        process.wait()

    old, new = bench.folder / "old.db", bench.folder / "new.db"
    bench.change()
    (bench.folder / "log.slow").touch()
    killed_after(3, "run", bench.study, "--out", old)
    assert not len(read_run(old).history) and len(read_run(old, measurements=True).measurements) > 1
    bench.edit("max = 3", "max = 4")
    killed_after(8, "run", bench.study, "--out", new, "--from", old)
    (bench.folder / "log.slow").unlink()
    pimdse.resume(new, jobs=1)
    assert len(set(bench.calls())) == 36 and len(bench.calls()) <= 38  # One for each kill.
    pd.testing.assert_frame_equal(by_design(new), by_design(bench.run("fresh.db")))


def test_a_misspelt_case_leaves_no_run_in_the_way(bench):
    old = bench.run("old.db")
    bench.edit('["a", "b"]', '["a", "b", "typo"]')
    with pytest.raises(InputError, match="all failed"):
        bench.run("new.db", from_run=old)
    assert not (bench.folder / "new.db").exists()


def test_a_retry_makes_only_the_failed_measurement(bench):
    run = bench.run("run.db")
    pimdse.resume(run, retry_failed=True, jobs=1)
    assert bench.calls()[12:] == ["2 2 b"]


@pytest.mark.parametrize("named", ["absolute", "on the path", "in a script"])
def test_a_rebuilt_program_is_noticed(bench, monkeypatch, named):
    if named != "absolute":
        monkeypatch.setenv("PATH", f"{bench.program.parent}{os.pathsep}{os.environ['PATH']}")
        words = '"simulate"' if named == "on the path" else '''"sh", "-c", 'simulate "$@"', "-"'''
        bench.edit(f'"{bench.program}"', words)
    old = bench.run("old.db", evaluations=1)
    bench.program.write_text(SIMULATOR.replace("64", "32"))
    with pytest.raises(InputError, match=r"program \S*simulate has changed.*--accept-changes"):
        pimdse.resume(old, evaluations=2)
    for option in "from_run", "reuse":
        with pytest.raises(InputError, match=r"program \S*simulate is not.*--accept-changes"):
            bench.run("new.db", **{option: old})
    new = bench.run("new.db", from_run=old, accept_changes=True, evaluations=1)
    assert "was accepted" in pimdse.info(new)["amendments"][0]
    for _ in range(2):
        pimdse.resume(old, evaluations=2, accept_changes=not _, jobs=1)


def test_resume_keeps_its_study_and_points_to_from(bench, notes):
    run = bench.run("run.db", evaluations=1)
    pimdse.resume(run, evaluations=2, jobs=1)
    assert "differs" not in notes.text
    bench.edit("size = [1, 2]", "size = [1, 2, 4]")
    pimdse.resume(run, evaluations=9, jobs=1)
    assert "differs in [space] size" in notes.text
    assert f"pimdse run {bench.study} --from {run}" in notes.text
    assert len(pimdse.export(run, all=True)) == 6


def test_a_new_metric_is_measured_and_designs_outside_are_left_out(bench, notes):
    old = bench.run("old.db")
    bench.edit("max = 3", "max = 2")
    bench.edit("[objectives]", "late = { pattern = 'area = (\\S)' }\n[objectives]")
    new = bench.run("new.db", from_run=old)
    assert "Left out 2 designs, because 3 is not a value of ways" in notes.text
    assert "It has not measured late" in notes.text
    pd.testing.assert_frame_equal(by_design(new), by_design(bench.run("fresh.db")))


def test_an_export_gives_each_case_back(bench):
    table = bench.folder / "old.csv"
    pimdse.export(bench.run("old.db", limits={"area": {"max": 8}}), table, all=True)
    bench.change()
    new = bench.run("new.db", from_run=table)
    assert len(bench.calls()) == len(set(bench.calls()))
    pd.testing.assert_frame_equal(
        by_design(new).query("status == 'ok'"),
        by_design(bench.run("fresh.db")).query("status == 'ok'"),
        check_dtype=False,
    )


CALLS = []


def model(given):
    """It depends on all that it is given, so that no edit can go unnoticed."""
    CALLS.append(json.dumps(given, sort_keys=True))
    rng = random.Random(CALLS[-1])
    if (luck := rng.random()) < 0.04:
        raise RuntimeError("it diverged")
    result = {"f": rng.randint(1, 9), "g": rng.random(), "wns": -1}
    if luck < 0.08:
        result |= {"feasible": False, "reason": "slack breaks timing, wns >= 0"}
    return result


BASE = {
    "problem": {"cases": {"load": [1, 2]}},
    "space": {"a": [1, 2, 3], "b": {"min": 0, "max": 1}},
    "derived": {"size": "a * 2"},
    "metrics": {"f": {"over_cases": "worst"}, "h": {"formula": "f * g"}},
    "objectives": {"f": "min", "g": "min"},
    "limits": {},
}
EDITS = [
    ("space", "a", [1, 2, 3, 4]),
    ("space", "a", [2, 3]),
    ("space", "a", [1.0, 2.0, 2.5]),
    ("space", "b", {"min": 0, "max": 2, "when": "a > 1"}),
    ("space", "b", {"min": 0, "max": 1, "when": "a > 1", "otherwise": 0}),
    ("space", "c", ["x", "y"]),
    ("problem", "cases", {"load": [2, 3]}),
    ("problem", "cases", {"load": [1]}),
    ("problem", "constraints", ["a + 1 != 3"]),
    ("problem", "retries", 1),
    ("derived", "size", "max(a, 2) * 2"),
    ("derived", "mode", "'fast' if a > 1 else 'slow'"),
    ("metrics", "f", {"over_cases": "geomean"}),
    ("metrics", "h", {"formula": "1 / (f - 3)"}),
    ("objectives", "f", "max"),
    ("objectives", "h", "min"),
    ("limits", "g", {"max": 0.5}),
    ("limits", "wns", {"min": -2}),
]


def edited(study, rng):
    study = copy.deepcopy(study)
    for section, key, value in rng.sample(EDITS, rng.randint(0, 2)):
        study[section][key] = value
    return study


def runnable(study, with_cases):
    study = copy.deepcopy(study)
    if not with_cases:
        del study["problem"]["cases"], study["metrics"]["f"]
        if "h" not in study["objectives"]:
            del study["metrics"]["h"]
    return study


@pytest.mark.parametrize("option", ["from_run", "reuse"])
def test_after_random_edits_each_result_equals_a_fresh_one(tmp_path, option):
    saved = 0
    for seed in range(30):
        rng, paths = random.Random(seed), [tmp_path / f"{seed}{name}.db" for name in "abc"]
        before = edited(BASE, rng)
        before, after = (runnable(each, seed % 3) for each in (before, edited(before, rng)))
        options = {"evaluate": model, "algorithm": "exhaustive"}
        pimdse.run(before, out=paths[0], **options)
        earlier = {*CALLS}
        CALLS.clear()
        try:
            pimdse.run(after, out=paths[1], **options, **{option: paths[0]})
        except InputError as refusal:
            assert "parameter c" in str(refusal) or "[derived] mode" in str(refusal)
            continue
        made = list(CALLS)
        CALLS.clear()
        pimdse.run(after, out=paths[2], **options)
        saved += len(CALLS) - len(made)
        CALLS.clear()
        if option == "from_run" and before["problem"].get("retries") == after["problem"].get(
            "retries"
        ):
            assert not earlier.intersection(made)
        carried, fresh = (by_design(path, list(after["space"])) for path in paths[1:])
        pd.testing.assert_frame_equal(carried, fresh, check_exact=True)
    assert saved > 100


def banked(design):
    return {"f": design["a"] * design.get("banks", 2), "g": 1 / design["a"]}


def test_a_new_parameter_needs_its_old_value(tmp_path):
    study = {"evaluate": banked, "objectives": ["f", "g"]}
    pimdse.run(**study, space={"a": [1, 2]}, out=tmp_path / "old.db")
    study |= {"space": {"a": [1, 2], "banks": [1, 2]}, "from_run": tmp_path / "old.db"}
    refusals = [
        (None, "--assume banks=VALUE"),
        ({"banks": 3}, "not a value of banks"),
        ({"bank": 2}, "no parameter 'bank'"),
        ({"banks": 2, "a": 1}, "values of their own for a"),
    ]
    for assume, words in refusals:
        with pytest.raises(InputError, match=words):
            pimdse.run(**study, assume=assume, out=tmp_path / "new.db")
    pimdse.run(**study, assume={"banks": 2}, out=tmp_path / "new.db")
    table = pimdse.export(tmp_path / "new.db", all=True)
    assert list(table.banks) == [2, 2, 1, 1] and (table.f == table.a * table.banks).all()


def test_a_table_keeps_the_evaluators_own_verdict_and_new_metrics_get_columns(tmp_path):
    rows = [
        "a,f,g,status,reason",
        '1,0,0,infeasible,"slack breaks timing, wns >= 0"',
        "2,7,7,infeasible,7 breaks f <= 5",
    ]
    (tmp_path / "old.csv").write_text("\n".join(rows))
    pimdse.run(
        evaluate=lambda design: {**banked(design), "extra": 4},
        space={"a": [1, 2, 3]},
        objectives=["f", "g"],
        from_run=tmp_path / "old.csv",
        out=tmp_path / "new.db",
    )
    table = pimdse.export(tmp_path / "new.db", all=True)
    assert list(table.status) == ["infeasible", "ok", "ok"] and list(table.f) == [0, 7, 6]
    assert math.isnan(table.extra[1]) and table.extra[2] == 4


def test_a_table_without_cases_must_say_which_it_holds(tmp_path):
    (tmp_path / "old.csv").write_text("a,f\n1,10\n")
    study = {"problem": {"cases": {"load": [1, 2]}}, "space": {"a": [1]}}
    options = {"evaluate": lambda d: {"f": d["load"]}, "objectives": "f", "out": tmp_path / "n.db"}
    with pytest.raises(InputError, match="--assume load="):
        pimdse.run(study, **options, from_run=tmp_path / "old.csv")
    front = pimdse.run(study, **options, from_run=tmp_path / "old.csv", assume={"load": 1})
    assert list(front.f) == [6]


def bowl(design):
    return {"f": sum((design[name] - 0.7) ** 2 for name in "xyz")}


@pytest.mark.parametrize("overlap", [1, 3])
def test_the_search_learns_from_the_old_designs_and_resumes_alike(tmp_path, overlap):
    def study(most):
        space = {name: {"min": 0.0, "max": most} for name in "xyz"}
        return {"evaluate": bowl, "space": space, "objectives": "f", "surrogate": False}

    pimdse.run(**study(1.0), evaluations=100, out=tmp_path / "old.db")
    wide = {**study(9.0), "population": 8, "overlap": overlap}
    wide["known_designs"] = [dict.fromkeys("xyz", 8.0)]
    pimdse.run(**wide, generations=4, out=tmp_path / "cold.db")
    pimdse.run(**wide, generations=4, out=tmp_path / "warm.db", from_run=tmp_path / "old.db")
    pimdse.run(**wide, evaluations=3, out=tmp_path / "cut.db", from_run=tmp_path / "old.db")
    pimdse.resume(tmp_path / "cut.db", evaluate=bowl, evaluations=32)
    cold, warm, cut = (
        pimdse.export(tmp_path / f"{n}.db", all=True) for n in ("cold", "warm", "cut")
    )
    assert len(warm) == 132 and warm.x[100] == 8 and warm.equals(cut)
    assert warm.f[100:].median() < cold.f.median() / 10


def test_ask_and_tell_starts_from_a_run(tmp_path):
    study = {"space": {"a": [1, 2, 3, 4, 5]}, "objectives": ["f", "g"]}
    pimdse.run(**study, evaluate=banked, evaluations=2, out=tmp_path / "old.db")
    options = {"from_run": tmp_path / "old.db", "evaluations": 2, "out": tmp_path / "new.db"}
    assert len(pimdse.Search(**study, **options).front()) == 2
    search, asked = pimdse.Search(**study, **options), []
    for design in search.work():
        asked.append(design["a"])
        search.tell(design, {**banked(design), "extra": 1})
    table = pimdse.export(search.run, all=True)
    assert len(asked) == 2 and list(table.a[2:]) == asked and table.a.is_unique
    assert list(table.extra[2:]) == [1, 1]


@pytest.mark.parametrize("source", ["old.db", "old.csv"])
def test_a_pim_run_is_costed_again(pim_study, tmp_path, source):
    options = {"space": {"capacity": [64], "terms": [2]}, "jobs": 1, "generations": 1}
    pimdse.run(pim_study, **options, model="paper", out=tmp_path / "old.db")
    old = pimdse.export(tmp_path / "old.db", tmp_path / "old.csv", all=True)
    options["space"]["chip.links"] = [1, 2]
    options["model"] = "0.2"
    pimdse.run(pim_study, **options, from_run=tmp_path / source, out=tmp_path / "new.db")
    new = pimdse.export(tmp_path / "new.db", all=True)
    assert len(new) == 60 and list(new.mapping[:30]) == list(old.mapping)
    assert set(new["chip.links"][:30]) == {1}
    number = int(old.latency_s.idxmin())
    again = pimdse.simulate(from_run=tmp_path / "new.db", design=number)
    assert new.latency_s[number] == again.latency_s != old.latency_s[number]


def test_an_mpsoc_run_keeps_its_mappings(tmp_path):
    pimdse.init("mpsoc", tmp_path)
    study, old, new = (tmp_path / name for name in ("study.toml", "old.db", "new.db"))
    pimdse.run(study, evaluations=20, out=old, jobs=1)
    pimdse.run(study, evaluations=5, out=new, jobs=1, from_run=old, seed=2)
    before, after = (pimdse.export(path, all=True) for path in (old, new))
    compared = before.columns.drop(["generation", "pareto"])
    assert len(after) == 25 and after[compared][:20].equals(before[compared])


def test_released_runs_are_sources(tmp_path, monkeypatch):
    shutil.copytree(
        Path(__file__).parents[2] / "release_0_2" / "runs", tmp_path, dirs_exist_ok=True
    )
    monkeypatch.chdir(tmp_path)
    old = pimdse.export("cases.db", all=True)
    pimdse.run("cases.toml", from_run="cases.db", out="new.db", evaluations=1, jobs=1)
    carried = pimdse.export("new.db", all=True)[: len(old)]
    compared = old.columns.drop(["generation", "pareto"])
    pd.testing.assert_frame_equal(carried[compared], old[compared], check_dtype=False)
