"""A run file that other programs have open, or that lies where locks are missing."""

import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

import pimdse
from dse.runfile.reader import read_run

SLOW = """
import time
def evaluate(d):
    time.sleep(0.025)
    with open("calls", "a") as calls:
        calls.write(f"{d}\\n")
    return {"f": d["x"] ** 2, "g": d["n"] - d["x"]}
"""
NO_LOCKS = """
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdlib.h>
int flock(int file, int how) { errno = ENOSYS; return -1; }
int fcntl64(int file, int what, ...) {
    va_list rest; va_start(rest, what); void *argument = va_arg(rest, void *); va_end(rest);
    if (getenv("NO_RECORD_LOCKS") && (what == F_SETLK || what == F_SETLKW || what == F_GETLK)) {
        errno = ENOSYS; return -1;
    }
    return ((int (*)(int, int, ...)) dlsym(RTLD_NEXT, "fcntl64"))(file, what, argument);
}
"""
STUDY = {"space": {"x": {"min": 0.0, "max": 1.0}}, "objectives": "f", "population": 4}


def notebook(path, statement="BEGIN"):
    connection = sqlite3.connect(path, isolation_level=None, timeout=60)
    connection.execute(statement)
    connection.execute("SELECT * FROM meta").fetchall()
    return connection


def designs(path):
    return len(read_run(path).history) if path.exists() else 0


def said(process, words):
    return next(line for line in process.stderr if words in line)


@pytest.fixture
def live(custom_study, launch, until, tmp_path):
    def start(*flags, env=None):
        study = custom_study(SLOW, more="[search]\npopulation = 4\ngenerations = 100000")
        arguments = "run", study, "--out", "r.db", "--jobs", 1, *flags
        process = launch(*arguments, env=env, start_new_session=True)
        until(lambda: designs(tmp_path / "r.db"))
        return process, tmp_path / "r.db"

    return start


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_an_open_read_holds_up_nothing_and_a_stop_loses_nothing(live, until, tmp_path, number):
    process, path = live()
    with closing(notebook(path)):
        note = said(process, "is held open by")
        assert "(process" in note or sys.platform != "linux"
        before = len(pimdse.export(path, all=True))
        until(lambda: designs(path) >= before + 8)
        process.send_signal(number)
        assert process.wait(60) in (128 + number, -signal.SIGKILL)
        run = read_run(path)
        calls = (tmp_path / "calls").read_text().splitlines()
        # One may have been in hand, and after SIGKILL one more on its way to the disk.
        assert len(run.history) + len(run.pending) >= len(calls) - 2
        assert run.stop == ("terminated" if number == signal.SIGTERM else None)
        wanted = run.history.generations + 1
        pimdse.resume(path, generations=wanted)
    resumed = pimdse.export(path, all=True)
    assert not (tmp_path / "r.db-backlog").exists()
    pimdse.run(tmp_path / "study.toml", out=tmp_path / "whole.db", generations=wanted)
    assert resumed.equals(pimdse.export(tmp_path / "whole.db", all=True))


def test_the_backlog_joins_a_live_run_when_the_read_ends(live, until, tmp_path):
    process, path = live()
    with closing(notebook(path)):
        until((tmp_path / "r.db-backlog").exists)
        followed = read_run(path)
    until(lambda: not (tmp_path / "r.db-backlog").exists())
    assert process.poll() is None
    assert len(read_run(path, followed).history) >= len(followed.history)


def test_time_is_kept_under_an_exclusive_lock_and_a_reader_says_why_it_waits(live, launch):
    process, path = live("--time", "3s")
    with closing(notebook(path, "BEGIN EXCLUSIVE")):
        export = launch("export", path)
        assert "locked by" in said(export, "Waiting for")
        assert process.wait(50) == 0
        assert "its time was up" in process.stderr.read()
    assert export.communicate()[0].startswith("design,")
    assert read_run(path).stop == "time"


def test_a_torn_or_foreign_backlog_is_never_misread(tmp_path):
    def evaluate(design):
        return {"f": design["x"]}

    path, backlog = tmp_path / "r.db", tmp_path / "r.db-backlog"
    pimdse.run(evaluate=evaluate, out=path, generations=1, **STUDY)
    with closing(notebook(path)):
        pimdse.resume(path, evaluate=evaluate, generations=4)
        whole, expected = backlog.read_bytes(), pimdse.export(path, all=True).x.tolist()
        seen = set()
        for end in range(0, len(whole), 37):
            for damaged in whole[:end], whole[:end] + b"#" + whole[end + 1 :]:
                backlog.write_bytes(damaged)
                found = read_run(path).history.genes[:, 0].tolist()
                assert found == expected[: len(found)]
                seen.add(len(found))
        assert seen == {4, 8, 12, 16}
        backlog.write_bytes(whole)
    pimdse.resume(path, evaluate=evaluate, generations=6)
    backlog.write_bytes(whole)  # As if the writer had died between its commit and the removal.
    assert designs(path) == 24


def test_resume_works_while_a_tool_has_set_wal(custom_study, tmp_path):
    path = tmp_path / "r.db"
    pimdse.run(custom_study(), out=path, generations=1, population=4)
    with closing(notebook(path, "PRAGMA journal_mode = WAL")):
        pimdse.resume(path, generations=2)
        assert designs(path) == 8
    pimdse.resume(path, generations=3)
    with closing(sqlite3.connect(path)) as connection:
        assert connection.execute("PRAGMA journal_mode").fetchone() == ("delete",)


@pytest.fixture
def without_flock(tmp_path):
    if sys.platform != "linux" or not shutil.which("cc"):
        pytest.skip("taking flock away needs Linux and a C compiler")
    build = ["cc", "-shared", "-fPIC", "-xc", "-", "-o", tmp_path / "no_locks.so", "-ldl"]
    subprocess.run(build, input=NO_LOCKS, text=True, check=True)
    return {"LD_PRELOAD": str(tmp_path / "no_locks.so")}


def test_without_flock_a_live_run_is_guarded_and_a_dead_one_resumes(live, cli, without_flock):
    process, path = live(env=without_flock)
    assert "another process" in cli("resume", path, code=2, env=without_flock).stderr
    process.kill()
    process.wait()
    wanted = designs(path) + 4
    cli("resume", path, "--evaluations", wanted, env=without_flock)
    assert designs(path) == wanted

    none = {**without_flock, "NO_RECORD_LOCKS": "1"}
    assert "has no locks" in cli("resume", path, code=2, env=none).stderr
    assert not path.with_suffix(".db.lock").exists()
