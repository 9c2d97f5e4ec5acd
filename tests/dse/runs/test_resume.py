import os
import resource
import shutil
import signal
import sqlite3
import time
from contextlib import closing
from random import Random

import networkx as nx
import pytest

import pimdse
from dse.runfile.reader import read_run
from dse.runfile.writer import writing
from dse.workers.pool import Workers

COUNTED = """
import os, time

def evaluate(d):
    with open("calls", "a") as calls:
        calls.write(f"{d} {os.getpid()}\\n")
    time.sleep(0.03)
    while len(open("calls").readlines()) > 6 and os.path.exists("hold"):
        time.sleep(0.01)
    return {"f": d["x"] ** 2, "g": d["n"] - d["x"]}
"""

# Short traces would otherwise run on threads.
IN_PROCESSES = "from dse.problems import pim_traces; pim_traces.WORKER_START_S = 0"


def lines(path):
    return path.read_text().splitlines() if path.exists() else []


def everything(path):
    return pimdse.export(path, all=True).to_csv()


def lengthen(study, iterations):
    settings = f'iterations = {iterations}\nmodel = "paper"'
    study.write_text(study.read_text().replace("iterations = 10", settings))


def generations(path):
    return read_run(path, generations=0).meta["generations"] if path.exists() else -1


@pytest.mark.parametrize("algorithm", ["nsga2", "nsga3", "spea2", "random", "exhaustive"])
def test_an_extended_run_equals_an_uninterrupted_one(pim_study, tmp_path, algorithm):
    whole, parts = tmp_path / "whole.db", tmp_path / "parts.db"
    pimdse.run(pim_study, out=whole, algorithm=algorithm, jobs=1)
    pimdse.run(pim_study, out=parts, algorithm=algorithm, jobs=1, generations=2)
    for budget in {"evaluations": 70}, {"evaluations": 75}, {}, {"generations": 6}:
        pimdse.resume(parts, jobs=2, **budget)
    assert everything(parts) == everything(whole)
    a, b = read_run(parts).history, read_run(whole).history
    assert [x.tolist() for x in a.offspring + a.survivors] == [
        x.tolist() for x in b.offspring + b.survivors
    ]


def test_a_generation_cut_short_is_completed_without_evaluating_again(tmp_path):
    calls = []

    def evaluate(d):
        calls.append(d["x"])
        return {"f": d["x"], "count": 3}

    study = {"space": {"x": {"min": 0.0, "max": 1.0}}, "objectives": {"f": "min"}}
    pimdse.run(study, evaluate=evaluate, out=tmp_path / "a.db", population=10, evaluations=4)
    with pytest.raises(pimdse.InputError, match=r"resume\(run, evaluate="):
        pimdse.resume(tmp_path / "a.db", evaluations=30)
    pimdse.resume(tmp_path / "a.db", evaluate=evaluate, evaluations=30)
    assert len(calls) == 30
    pimdse.run(study, evaluate=evaluate, out=tmp_path / "b.db", population=10, evaluations=30)
    assert everything(tmp_path / "a.db") == everything(tmp_path / "b.db")


def test_sigkill_at_many_moments_loses_nothing(custom_study, launch, until, cli, tmp_path):
    study = custom_study(more="[search]\npopulation = 8\ngenerations = 1000")
    cli("run", study, "--out", "whole.db")
    rng, path, kills = Random(4), tmp_path / "r.db", 0
    for target in [0, *sorted(rng.sample(range(1, 800), 15))]:
        command = ("resume", path) if path.exists() else ("run", study, "--out", path)
        target = max(target, generations(path) + 1)
        process = launch(*command, "--jobs", rng.choice([1, 2]))
        until(lambda: generations(path) >= target or process.poll() is not None)  # noqa: B023
        time.sleep(rng.uniform(0, 0.01))
        process.kill()
        kills += process.wait() == -signal.SIGKILL
    assert kills >= 10
    cli("resume", path)
    assert cli("export", path, "--all").stdout == cli("export", "whole.db", "--all").stdout


def test_sigkill_among_the_traces_keeps_them_and_leaves_no_worker(
    pim_study, launch, until, cli, processes, tmp_path
):
    lengthen(pim_study, 100)
    env, cache = {"PIMDSE_CACHE": str(tmp_path / "cache")}, tmp_path / "cache"
    process = launch("run", pim_study, "--out", "r.db", "--jobs", 2, env=env, before=IN_PROCESSES)
    until(lambda: len(list(cache.glob("*.npz"))) >= 4)
    children = {pid for pid, (parent, _) in processes().items() if parent == process.pid}
    process.kill()
    assert len(children) >= 2
    until(lambda: not children & processes().keys())
    kept = {path: path.stat().st_mtime_ns for path in cache.glob("*.npz")}
    cli("resume", "r.db", "--jobs", 1, env=env)
    assert len(list(cache.glob("*.npz"))) > len(kept)
    assert kept == {path: path.stat().st_mtime_ns for path in kept}
    cli("run", pim_study, "--out", "whole.db", "--jobs", 1)
    assert everything(tmp_path / "r.db") == everything(tmp_path / "whole.db")


def test_a_killed_worker_is_replaced(pim_study, launch, until, cli, processes, tmp_path):
    lengthen(pim_study, 10)
    env = {"PIMDSE_CACHE": str(tmp_path / "cache")}
    process = launch("run", pim_study, "--out", "r.db", "--jobs", 2, env=env, before=IN_PROCESSES)
    workers = until(
        lambda: [
            pid
            for pid, (parent, command) in processes().items()
            if parent == process.pid and "popen_loky" in command
        ]
    )
    os.kill(workers[0], signal.SIGKILL)
    assert "being retried" in process.communicate()[1]
    assert process.returncode == 0
    cli("run", pim_study, "--out", "whole.db", "--jobs", 1)
    assert everything(tmp_path / "r.db") == everything(tmp_path / "whole.db")


def test_workers_that_keep_dying_end_in_a_clear_error():
    with closing(Workers(2)) as workers, pytest.raises(pimdse.InputError, match="died 3 times"):
        list(workers.map(lambda shared, item: os._exit(1), None, [1, 2]))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_keeps_the_finished_evaluations_of_an_unfinished_generation(
    custom_study, launch, until, cli, processes, tmp_path, number
):
    study = custom_study(COUNTED, more="[search]\npopulation = 12\ngenerations = 1")
    (tmp_path / "hold").touch()
    process = launch("run", study, "--out", "r.db", "--jobs", 1)
    until(lambda: len(lines(tmp_path / "calls")) == 7)
    process.send_signal(number)
    notes = process.communicate()[1]
    if number != signal.SIGKILL:
        assert process.returncode == 128 + number
        assert "pimdse resume r.db" in notes
        assert "Traceback" not in notes
        assert read_run(tmp_path / "r.db").stop in ("interrupted", "terminated")
    host = int(lines(tmp_path / "calls")[0].split()[-1])
    until(lambda: host not in processes())
    (tmp_path / "hold").unlink()
    cli("resume", "r.db")
    assert len(lines(tmp_path / "calls")) == 13  # Only the one in hand was evaluated again.


@pytest.mark.parametrize("jobs", [1, 2])
def test_ctrl_c_stops_in_the_middle_of_a_long_trace(launch, tmp_path, jobs):
    (tmp_path / "s.toml").write_text("[problem]\niterations = 100000\n")
    process = launch("run", "s.toml", "--jobs", jobs)
    next(line for line in process.stderr if "Reference layout" in line and ": 0 of" not in line)
    process.send_signal(signal.SIGINT)
    assert "pimdse resume s.db" in process.communicate()[1]
    assert process.returncode == 130
    assert generations(tmp_path / "s.db") == 0


def test_a_full_disk_stops_the_run_and_leaves_it_resumable(custom_study, launch, cli, tmp_path):
    study = custom_study(more="[search]\npopulation = 50\ngenerations = 40")

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (70_000, 70_000))

    process = launch("run", study, "--out", "r.db", preexec_fn=small_disk)
    notes = process.communicate()[1]
    assert process.returncode == 2
    assert "Free disk space" in notes
    assert "Traceback" not in notes
    assert 0 < generations(tmp_path / "r.db") < 40
    cli("resume", "r.db")
    cli("run", study, "--out", "whole.db")
    assert everything(tmp_path / "r.db") == everything(tmp_path / "whole.db")


def test_a_second_writer_is_refused_and_a_reader_is_not(custom_study, cli, tmp_path):
    pimdse.run(custom_study(), out=tmp_path / "r.db", generations=1)
    before = (tmp_path / "r.db").read_bytes()
    with writing(tmp_path / "r.db"):
        assert "another process is writing" in cli("resume", "r.db", code=2).stderr
        assert cli("export", "r.db").stdout.startswith("design,generation,x,n,f,g\n")
    assert "the file exists" in cli("run", "study.toml", "--out", "r.db", code=2).stderr
    assert (tmp_path / "r.db").read_bytes() == before


def test_a_changed_graph_or_chip_is_noticed_and_a_resaved_one_is_not(pim_study, tmp_path):
    chip, edges, run = tmp_path / "chip.toml", tmp_path / "edges.csv", tmp_path / "r.db"
    chip.write_text("tiles = 16")
    pim_study.write_text(
        pim_study.read_text().replace("[problem]", '[problem]\nchip = "chip.toml"')
    )
    pimdse.run(pim_study, out=run, generations=1, jobs=1)
    for file, name, changed in (chip, "chip", "tiles = 17"), (edges, "graph", "1,2\n2,3\n"):
        original = file.read_text()
        file.write_text(changed)
        with pytest.raises(pimdse.InputError, match=f"the {name} has changed"):
            pimdse.resume(run, generations=2)
        file.write_text("\r\n".join(reversed(original.splitlines())))
    pimdse.resume(run, generations=2, jobs=1)
    assert generations(run) == 2


def test_a_change_to_a_module_that_the_evaluator_imports_is_noticed(custom_study, tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts/gain.py").write_text("GAIN = 1")
    study = custom_study(
        "from parts.gain import GAIN\nevaluate = lambda d: {'f': GAIN, 'g': d['x']}"
    )
    pimdse.run(study, out=tmp_path / "r.db", generations=1, population=4)
    (tmp_path / "parts/gain.py").write_text("GAIN = 2")
    with pytest.raises(pimdse.InputError, match=r"parts/gain.py has changed"):
        pimdse.resume(tmp_path / "r.db", generations=2)


def test_a_model_that_gives_other_results_is_noticed(pim_study, tmp_path):
    pimdse.run(pim_study, out=tmp_path / "r.db", generations=1, jobs=1)
    study = read_run(tmp_path / "r.db").meta["study"]
    study["tables"]["problem"]["iterations"] += 1
    with writing(tmp_path / "r.db") as writer:
        writer.record(study=study)
    with pytest.raises(pimdse.InputError, match="other results for design"):
        pimdse.resume(tmp_path / "r.db", generations=2, jobs=1)


def test_a_run_resumes_after_its_folder_has_moved(pim_study, tmp_path, tmp_path_factory):
    pimdse.run(pim_study, out=tmp_path / "r.db", generations=1, jobs=1)
    moved = shutil.copytree(tmp_path, tmp_path_factory.mktemp("new") / "place")
    graph = nx.read_edgelist(tmp_path / "edges.csv", delimiter=",")
    (tmp_path / "edges.csv").unlink()
    pimdse.resume(moved / "r.db", generations=2, jobs=1)
    pimdse.resume(tmp_path / "r.db", generations=2, jobs=1, graph=graph)
    assert everything(moved / "r.db") == everything(tmp_path / "r.db")
    with closing(sqlite3.connect(moved / "r.db")) as connection:
        assert connection.execute("PRAGMA journal_mode").fetchone() == ("delete",)
