"""A real scheduler and two real workers, on the loopback interface."""

import json
import os
import socket
from contextlib import closing

import numpy as np
import pytest

import pimdse
from dse.runfile.reader import read_run
from dse.space import Design

pytest.importorskip("distributed")

MODEL = """
import os, time
from gains import GAIN

def evaluate(d):
    if "WORKER" in os.environ:
        assert not os.path.exists("study.toml"), "it is reading the search's own folder"
        with open(os.environ["WORKER"], "a") as log:
            log.write(f"{os.getpid()}\\n")
        time.sleep(999 if open("data.txt").read() == "hang" else 0.02)
    return {"f": GAIN * d["x"] ** 2 + len(open("data.txt").read()), "g": d["n"] - d["x"]}
"""


class Cluster:
    def __init__(self, folder, python):
        self.folder, self.python, self.processes = folder, python, []

    def start(self, *arguments, before="", **env):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        main = f"{before}\nfrom dask.__main__ import main; main()"
        process = self.python.start(
            ["-c", main, *arguments, *local, "--scheduler-file", "scheduler.json"],
            self.folder,
            {**os.environ, "PIMDSE_CACHE": str(self.folder / "cache"), **env},
            piped=False,
        )
        self.processes.append(process)
        return process

    def worker(self, name, before=""):
        log = str(self.folder / name)
        return self.start("worker", "--nthreads", "1", "--no-nanny", before=before, WORKER=log)


@pytest.fixture
def empty_cluster(tmp_path_factory, until, python):
    made = Cluster(tmp_path_factory.mktemp("cluster"), python())
    made.scheduler = made.start("scheduler", "--port", "0")
    file = made.folder / "scheduler.json"
    try:
        until(lambda: file.exists() and file.read_text().endswith("}"))
        made.address = json.loads(file.read_text())["address"]
        yield made
    finally:
        for process in made.processes:
            process.kill()
            process.wait()


@pytest.fixture
def cluster(empty_cluster):
    empty_cluster.workers = [empty_cluster.worker("a"), empty_cluster.worker("b")]
    return empty_cluster


@pytest.fixture
def study(custom_study, tmp_path):
    (tmp_path / "gains.py").write_text("GAIN = 2")
    (tmp_path / "data.txt").write_text("data")
    problem = 'python = "model.py:evaluate"\nfiles = ["data.txt"]'
    return custom_study(MODEL, problem, more="[search]\npopulation = 16\ngenerations = 8")


def test_a_run_that_loses_a_worker_equals_the_local_one(cluster, study, launch, until, cli):
    process = launch("run", study, "--out", "dask.db", "--scheduler", cluster.address)
    until(lambda: all((cluster.folder / name).exists() for name in "ab"))
    cluster.workers[0].kill()
    assert process.poll() is None
    assert process.wait() == 0, process.stderr.read()
    cli("run", study, "--out", "local.db")
    assert cli("export", "dask.db", "--all").stdout == cli("export", "local.db", "--all").stdout


def test_a_slow_design_holds_up_no_other_that_is_open(cluster, custom_study, tmp_path):
    model = f"""
    import os, time

    def evaluate(d):
        with open({str(tmp_path / "calls")!r}, "ab", buffering=0) as calls:
            calls.write(b".")
            first, deadline = calls.tell() == 1, time.time() + 30
        while first and os.path.getsize(calls.name) < 12:
            assert time.time() < deadline, "the others waited"
            time.sleep(0.01)
        return {{"f": d["x"], "g": d["n"] - d["x"]}}
    """
    study = custom_study(model, more="[search]\npopulation = 4\ngenerations = 6\noverlap = 3")
    dask, local = tmp_path / "dask.db", tmp_path / "local.db"
    pimdse.run(study, out=dask, scheduler=cluster.address)
    pimdse.run(study, out=local, jobs=1)
    assert pimdse.export(dask, all=True).equals(pimdse.export(local, all=True))


def test_workers_on_one_machine_share_no_number_and_repeat_no_measurement(cluster, tmp_path):
    script = """mkdir "$GPU" || exit 1; sleep 0.1; rmdir "$GPU"
    echo {n} {load} {repeat} >> "$LOG"; echo '{"f": {n}{load}{repeat}, "gpu": {worker} }'"""
    env = {"GPU": f"{tmp_path}/gpu{{worker}}", "LOG": str(tmp_path / "log")}
    problem = {"command": ["sh", "-c", script], "env": env, "cases": {"load": [1]}, "repeats": 2}
    study = {"problem": problem, "space": {"n": [1, 2]}, "objectives": {"f": "min"}}
    pimdse.run(study, out=tmp_path / "old.db", scheduler=cluster.address)
    problem |= {"cases": {"load": [1, 3]}, "repeats": 3}
    study["space"]["n"].append(3)
    new = tmp_path / "new.db"
    pimdse.run(study, out=new, from_run=tmp_path / "old.db", scheduler=cluster.address)
    calls, table = (tmp_path / "log").read_text().splitlines(), pimdse.export(new, all=True)
    assert len(calls) == len(set(calls)) == 18
    assert sorted(table.f) == [121, 221, 321] and 0 < table.gpu.mean() < 1


def test_templates_cases_and_kept_folders_need_no_shared_disk(cluster, tmp_path):
    files = {"in.j2": "{{ x }} {{ study }}\n", "a.trc": "3\n", "b.trc": "5\n"}
    files["sim.sh"] = """
        read -r x study < in; read -r n < "$1"
        [ -n "$WORKER" ] && [ -e "$study/study.toml" ] && exit 1
        [ "$x" = 2 ] && { echo "no room" >&2; exit 1; }
        echo "time = $((x * n))ns"
    """
    files["study.toml"] = """
        space.x = [1, 2, 3]
        metrics.time_s.pattern = 'time = (.*)'
        objectives.time_s = "min"
        search.algorithm = "exhaustive"
        [problem]
        command = ["sh", "sim.sh", "{trace}"]
        templates.in = "in.j2"
        cases.trace = ["a.trc", "b.trc"]
        keep = "failed"
    """
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    dask, local = tmp_path / "dask.db", tmp_path / "local.db"
    pimdse.run(tmp_path / "study.toml", out=dask, scheduler=cluster.address)
    assert list(pimdse.run(tmp_path / "study.toml", out=local).time_s) == [4e-9]
    assert pimdse.export(dask, all=True).equals(pimdse.export(local, all=True))
    assert "no room" in pimdse.show(dask, 1)["error_output"]


def test_traces_on_a_cluster_equal_local_ones(cluster, pim_study, cli, tmp_path):
    env = {"PIMDSE_CACHE": str(tmp_path / "cache")}
    cli("run", pim_study, "--out", "dask.db", "--scheduler", cluster.address, env=env)
    cli("run", pim_study, "--out", "local.db", "--jobs", 1)
    assert cli("export", "dask.db", "--all").stdout == cli("export", "local.db", "--all").stdout


def test_a_users_workload_on_two_graphs_needs_no_shared_disk(cluster, cli, tmp_path):
    cli("init", "workload")
    study = tmp_path / "study.toml"
    study.write_text(study.read_text().replace('"generated"', '["ring.txt", "star.txt"]'))
    (tmp_path / "ring.txt").write_text("".join(f"{n} {(n + 1) % 30}\n" for n in range(30)))
    (tmp_path / "star.txt").write_text("".join(f"0 {n}\n" for n in range(1, 40)))
    budget = "--population", 20, "--generations", 2
    env = {"PIMDSE_CACHE": str(tmp_path / "cache")}
    cli("run", study, *budget, "--out", "dask.db", "--scheduler", cluster.address, env=env)
    cli("run", study, *budget, "--out", "local.db", "--jobs", 1)
    assert read_run(tmp_path / "dask.db").history.front().size
    assert cli("export", "dask.db", "--all").stdout == cli("export", "local.db", "--all").stdout


def test_shared_data_reaches_a_worker_once_and_errors_come_back(cluster, until):
    from dse.workers.cluster import ClusterWorkers

    def count(shared, item):
        shared.append(1 / item)
        return os.getpid(), len(shared)

    with closing(ClusterWorkers(cluster.address)) as workers:
        shared = []
        seen = [result for _ in range(3) for _, result in workers.map(count, shared, [1] * 10)]
        assert len(set(seen)) == 30  # A fresh copy would have counted from 1 again.
        with pytest.raises(ZeroDivisionError):
            list(workers.map(count, shared, [0]))


def test_a_result_comes_back_with_its_own_types(cluster):
    from dse.workers.cluster import ClusterWorkers

    with closing(ClusterWorkers(cluster.address)) as workers:
        ((_, result),) = workers.map(lambda shared, item: {Design(item): np.ones(2)}, None, [(1,)])
    assert list(map(type, result)) == [Design]


def test_a_killed_search_leaves_no_evaluation_running(
    cluster, study, launch, until, processes, tmp_path
):
    (tmp_path / "data.txt").write_text("hang")
    process = launch("run", study, "--out", "r.db", "--scheduler", cluster.address)
    hosts = until(
        lambda: {int(x) for log in cluster.folder.glob("[ab]") for x in log.read_text().split()}
    )
    process.kill()
    until(lambda: not hosts & processes().keys())


def test_a_scheduler_that_dies_leaves_the_run_resumable(cluster, study, launch, until, tmp_path):
    path = tmp_path / "r.db"
    process = launch(
        "run", study, "--out", path, "--generations", 10**5, "--scheduler", cluster.address
    )
    until(lambda: path.exists() and read_run(path).history.generations)
    cluster.scheduler.kill()
    notes = process.communicate(timeout=180)[1]
    assert process.returncode == 2
    assert "no Dask scheduler answers" in notes
    assert "Traceback" not in notes
    wanted = read_run(path).history.generations + 1
    assert pimdse.resume(path, generations=wanted).attrs["stop"] == "generations"


def test_an_unreachable_scheduler_is_a_clear_error(study, cli, tmp_path):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        notes = cli("run", study, "--out", "r.db", "--scheduler", address, code=2).stderr
    assert f"{address}: no Dask scheduler answers" in notes
    assert not (tmp_path / "r.db").exists()


WITHOUT_PIMDSE = "import sys; sys.modules.update(dse=None, pimdse=None, pimdse_base=None)"
OTHER_VERSION = "import sys; sys.path.insert(0, 'old')"


def said(process, words):
    return next(line for line in process.stderr if words in line)


def test_a_late_worker_without_pimdse_is_named_and_ends_the_wait(empty_cluster, study, launch):
    process = launch("run", study, "--out", "r.db", "--scheduler", empty_cluster.address)
    said(process, "no workers; waiting")
    empty_cluster.worker("bare", WITHOUT_PIMDSE)
    error = said(process, "Error: --scheduler")
    assert "worker tcp://127.0.0.1" in error
    assert "cannot import pimdse" in error
    assert process.wait() == 2


def test_a_late_worker_of_another_version_does_no_work_and_the_run_goes_on(
    empty_cluster, custom_study, launch, until, tmp_path
):
    """The good worker has Dask's thread count, and a user's `dse.py` ahead of ours on its path."""
    folder = empty_cluster.folder
    (folder / "old/pimdse-0.0.1.dist-info").mkdir(parents=True)
    (folder / "old/pimdse-0.0.1.dist-info/METADATA").write_text("Name: pimdse\nVersion: 0.0.1\n")
    model = f"""
    import os, time
    def evaluate(d):
        open(os.environ["WORKER"], "w").close()
        while not os.path.exists("{tmp_path}/go"):
            time.sleep(0.01)
        return {{"f": int(os.environ["OMP_NUM_THREADS"]), "g": "MKL_NUM_THREADS" in os.environ}}
    """
    study = custom_study(model, more="[search]\npopulation = 8\ngenerations = 2")
    (folder / "mine").mkdir()
    (folder / "mine/dse.py").write_text("")
    setup = "import os, sys; sys.path.insert(0, 'mine')\n"
    empty_cluster.worker(
        "good", f"{setup}os.environ.update(OMP_NUM_THREADS='1', MKL_NUM_THREADS='1')"
    )
    arguments = "run", study, "--out", "r.db", "--scheduler", empty_cluster.address
    process = launch(*arguments, env={"OMP_NUM_THREADS": "3"})
    until(lambda: (folder / "good").exists() or process.poll() is not None)
    empty_cluster.worker("other", OTHER_VERSION)
    assert "sent away" in said(process, "has pimdse 0.0.1")
    (tmp_path / "go").touch()
    assert process.wait() == 0, process.stderr.read()
    assert not (folder / "other").exists()
    every = pimdse.export(tmp_path / "r.db", all=True)
    assert every[["f", "g"]].values.tolist() == [[3, "MKL_NUM_THREADS" in os.environ]] * 16
