import signal
import time
from contextlib import suppress
from random import Random

import pytest

import pimdse
from dse.runfile.reader import read_run
from dse.runfile.writer import writing
from dse.workers import parallel

SPACE = {"x": {"min": -2.0, "max": 2.0}, "n": {"min": 0, "max": 9}}

UNEVEN = """
import random, time

def evaluate(d):
    with open("calls", "a") as calls:
        calls.write(f"{d}\\n")
    time.sleep(random.choice([0, 0, 0, 0.025]))
    return {"f": d["x"] ** 2 + d["n"], "g": (d["x"] - 1) ** 2 - d["n"]}
"""

# One call ends only when all the others have begun, so nothing may queue behind it.
GATED = """
import json, os, time

def evaluate(d):
    with open(FOLDER + "/calls", "ab", buffering=0) as calls:
        calls.write(b".")
        number = calls.tell()
    deadline = time.time() + 30
    while number == SLOW and os.path.getsize(FOLDER + "/calls") < TOTAL:
        assert time.time() < deadline, "the others waited"
        time.sleep(0.005)
    return {"f": d["x"], "g": d["n"]}

if __name__ == "__main__":
    print(json.dumps(evaluate(json.loads(input()))))
"""


def bowl(d):
    return {"f": d["x"] ** 2 + d["n"], "g": (d["x"] - 1) ** 2 - d["n"]}


def whole(path):
    history = read_run(path).history
    lineage = [each.tolist() for each in history.offspring + history.survivors]
    return pimdse.export(path, all=True).to_csv(), lineage


def search(out, evaluate=bowl, space=SPACE, **settings):
    pimdse.run(evaluate=evaluate, space=space, objectives=["f", "g"], out=out, **settings)
    return read_run(out).history


@pytest.mark.parametrize("overlap", [1, 2, 3])
def test_parents_are_at_least_overlap_generations_older(tmp_path, overlap):
    history = search(tmp_path / "r.db", population=10, generations=8, overlap=overlap)
    assert (history.generations, len(history)) == (8, 80)
    gaps = [
        number - history.born[parent]
        for number, rows in enumerate(history.offspring, 1)
        for parent in rows[:, 1:].ravel()
        if parent >= 0
    ]
    assert min(gaps) == overlap


@pytest.mark.parametrize(
    "settings",
    [{}, {"surrogate": True}, {"algorithm": "nsga3"}, {"space": {"x": [0, 1, 2], "n": range(15)}}],
)
def test_an_extended_run_equals_an_uninterrupted_one(tmp_path, settings):
    calls = []

    def counted(d):
        calls.append(d)
        return bowl(d)

    settings = {"population": 6, "overlap": 3, **settings}
    search(tmp_path / "parts.db", counted, generations=2, **settings)
    for budget in {"evaluations": 21}, {"evaluations": 23}, {"generations": 5}, {"generations": 8}:
        pimdse.resume(tmp_path / "parts.db", evaluate=counted, **budget)
    history = search(tmp_path / "whole.db", generations=8, **settings)
    assert whole(tmp_path / "parts.db") == whole(tmp_path / "whole.db")
    assert len(calls) == len(history) >= 45


def test_sigkill_with_generations_in_flight_changes_nothing(custom_study, launch, until, tmp_path):
    study = custom_study(UNEVEN, more="[search]\npopulation = 6\ngenerations = 50\noverlap = 3")
    path, calls, rng = tmp_path / "r.db", tmp_path / "calls", Random(1)
    calls.touch()
    ahead = 0
    for target, jobs in (9, 4), (60, 3), (130, 2), (200, 4):
        command = ("resume", path) if path.exists() else ("run", study, "--out", path)
        process = launch(*command, "--jobs", jobs)
        until(lambda: calls.read_text().count("\n") >= target)  # noqa: B023
        time.sleep(rng.uniform(0, 0.02))
        process.kill()
        assert process.wait() == -signal.SIGKILL
        run = read_run(path)
        ahead += bool(run.pending)
        saved = {design.values for design in run.pending}
    assert ahead
    before = calls.read_text().count("\n")
    pimdse.resume(path, jobs=3)
    later = {tuple(eval(line).values()) for line in calls.read_text().splitlines()[before:]}
    assert not later & saved
    search(tmp_path / "whole.db", population=6, generations=50, overlap=3)
    assert whole(path) == whole(tmp_path / "whole.db")


@pytest.mark.parametrize(
    ("problem", "population", "slow", "total"),
    [
        ('python = "model.py:evaluate"', 60, 40, 180),
        ('python = "model.py:evaluate"\ncases = { trace = ["a", "b"] }', 4, 1, 24),
        ('command = ["{python}", "model.py"]', 3, 1, 9),
    ],
)
def test_no_design_waits_behind_a_slow_one(
    custom_study, tmp_path, problem, population, slow, total
):
    model = f"FOLDER, SLOW, TOTAL = {str(tmp_path)!r}, {slow}, {total}\n{GATED}"
    settings = {"population": population, "generations": 3, "overlap": 3}
    pimdse.run(custom_study(model, problem), out=tmp_path / "r.db", jobs=2, **settings)
    assert not any(read_run(tmp_path / "r.db").history.reasons)
    assert (tmp_path / "calls").stat().st_size == total


def test_idle_workers_are_mentioned_once(custom_study, tmp_path, caplog, monkeypatch):
    monkeypatch.setattr(parallel, "_IDLE_AFTER_S", 0.1)
    study = custom_study(
        "import time\ndef evaluate(d): return time.sleep(0.04) or {'f': d['x'], 'g': d['n']}"
    )
    pimdse.run(study, out=tmp_path / "a.db", jobs=3, population=1, generations=9, overlap=1)
    assert caplog.text.count("[search] overlap") == 1
    pimdse.run(study, out=tmp_path / "b.db", jobs=3, population=1, generations=9, overlap=6)
    assert caplog.text.count("[search] overlap") == 1


def test_a_run_stored_without_the_key_goes_on_one_generation_at_a_time(tmp_path):
    search(tmp_path / "old.db", population=6, generations=2, overlap=1)
    study = read_run(tmp_path / "old.db").meta["study"]
    del study["tables"]["search"]["overlap"]
    with writing(tmp_path / "old.db") as writer:
        writer.record(study=study)
    pimdse.resume(tmp_path / "old.db", evaluate=bowl, evaluations=5000, generations=5)
    search(tmp_path / "new.db", population=6, generations=5, overlap=1)
    assert whole(tmp_path / "old.db") == whole(tmp_path / "new.db")


def test_retrying_keeps_the_results_of_every_open_generation(tmp_path):
    calls = []

    def flaky(d):
        calls.append(tuple(d.values()))
        if len(calls) == 28:
            signal.raise_signal(signal.SIGINT)
        assert len(calls) != 3
        return bowl(d)

    with suppress(KeyboardInterrupt):
        search(tmp_path / "r.db", flaky, population=6, generations=8, overlap=3)
    assert len(read_run(tmp_path / "r.db").pending) == 3
    pimdse.resume(tmp_path / "r.db", evaluate=flaky, retry_failed=True)
    history = read_run(tmp_path / "r.db").history
    assert (len(history.feasible()), len(calls), len(set(calls))) == (48, 50, 48)
