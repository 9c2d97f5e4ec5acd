"""Real processes that share one ask-and-tell run."""

import json
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import pimdse
from dse.runfile.lock import locked
from dse.runfile.reader import read_run
from pimdse import InputError

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs fork and SIGSTOP")

TERMS = {"space": {"x": {"min": 0.0, "max": 1.0}}, "objectives": ["f"], "population": 6}

ARRAY = """
import multiprocessing, os, sys, time
from dse.runfile.reader import read_run
from pimdse import Search

workers, loop, killed = int(sys.argv[1]), sys.argv[2], sys.argv[3] == "True"
context = multiprocessing.get_context("fork")
start = context.Barrier(workers)

def released_loop(search):
    while designs := search.untold() or search.ask():
        yield from designs

def worker():
    start.wait()
    search = Search(out="r.db", evaluations=24, surrogate=False, **TERMS)
    for design in search.work() if loop == "work" else released_loop(search):
        if killed and first_to_come():
            # Those that use `work` must still be there when all else has been told.
            while loop == "work" and len(read_run(search.run).history) < 23:
                time.sleep(0.2)
            os.kill(os.getpid(), 9)
        with open("calls", "a") as calls:
            calls.write(f"{design['x']}\\n")
        time.sleep(0.02)
        search.tell(design, {"f": design["x"]})

def first_to_come():
    try:
        os.mkdir("victim")
    except FileExistsError:
        return False
    return True

processes = [context.Process(target=worker) for _ in range(workers)]
for process in processes:
    process.start()
for process in processes:
    process.join()
print(sorted(process.exitcode for process in processes))
"""

HOLDER = """
import json, os, sys
import pimdse

search = pimdse.Search(out="r.db")
designs = search.ask(2)
if not os.fork():  # A child, such as one of a pool, that outlives its parent.
    os.read(int(sys.argv[1]), 1)
    os._exit(0)
print(json.dumps(designs), flush=True)
input()
for design in designs:
    search.tell(design, {"f": 7})
"""


@pytest.mark.parametrize("loop, killed", [("released", False), ("released", True), ("work", True)])
def test_workers_that_start_together_evaluate_each_design_once(tmp_path, python, loop, killed):
    done = python().run(["-c", f"TERMS = {TERMS}{ARRAY}", 4, loop, killed], tmp_path, os.environ)
    assert json.loads(done.stdout) == [-9 if killed else 0, 0, 0, 0], done.stderr
    calls = sorted(map(float, (tmp_path / "calls").read_text().split()))
    assert len(set(calls)) == 24 and calls == sorted(pimdse.export(tmp_path / "r.db", all=True).x)
    assert read_run(tmp_path / "r.db").stop == "evaluations"
    assert [file.name for file in tmp_path.glob("r.db*")] == ["r.db"]


@pytest.fixture
def held(tmp_path):
    """A search, another process that holds two of its designs, and those designs."""
    search = pimdse.Search(out=tmp_path / "r.db", **TERMS)
    read, write = os.pipe()
    command, pipe = [sys.executable, "-c", HOLDER, str(read)], subprocess.PIPE
    with subprocess.Popen(command, cwd=tmp_path, stdin=pipe, stdout=pipe, pass_fds=[read]) as other:
        try:
            yield search, other, json.loads(other.stdout.readline())
        finally:
            other.kill()
            os.close(read)
            os.close(write)


def test_a_suspended_worker_keeps_its_designs_and_a_killed_one_loses_them(held):
    search, other, designs = held
    other.send_signal(signal.SIGSTOP)
    assert search.untold() == [] and search.untold(all=True) == designs
    other.kill()
    other.wait()
    (new,) = search.ask()
    assert new not in designs and search.untold() == [*designs, new]


def test_a_late_result_from_a_worker_that_was_thought_lost_does_no_harm(held, tmp_path):
    search, other, designs = held
    (file,) = tmp_path.glob("*.worker")
    file.unlink()
    assert search.untold() == designs
    search.tell(designs[0], {"f": 1})
    other.stdin.write(b"\n")
    other.stdin.flush()
    assert other.wait() == 0
    search.tell(designs[1], {"f": 2})
    pimdse.Search(out=search.run).tell(designs[0], {"f": 3})  # A job that the lost one submitted.
    with pytest.raises(InputError, match="another result"):
        search.tell(designs[0], {"f": 4})
    assert list(pimdse.export(search.run, all=True).f) == [1, 7]


def test_a_worker_waits_for_a_slow_one_that_is_creating_the_file(tmp_path):
    with ThreadPoolExecutor() as pool, locked(tmp_path / "r.db"):
        starting = pool.submit(pimdse.Search, out=tmp_path / "r.db", **TERMS)
        time.sleep(1)
    assert len(starting.result().ask()) == 1
