"""What an evaluator starts. Every signal here stays within sessions that the test began."""

import os
import shutil
import signal
import sys

import psutil
import pytest

import pimdse

pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or not all(map(shutil.which, ["bash", "setsid", "timeout"])),
    reason="needs Linux, with bash, setsid and GNU timeout",
)

# It refuses to run in the test's own group, where `kill 0` would hit bystanders.
PRELUDE = """#!/bin/bash
read -r _ _ _ _ group session _ < /proc/$$/stat
[ "$group" != {group} ] || exit 99
cd {folder}
result() {{ echo "{{\\"f\\": ${{1:-1}}, \\"g\\": 1}}"; }}
"""
FUNCTION = """
import json, subprocess
def evaluate(d):
    try:
        done = subprocess.run(["./sim.sh", str(d["n"])], stdout=subprocess.PIPE)
        if not done.stdout:
            done.check_returncode()
        return json.loads(done.stdout)
    finally:
        open("unwound", "w").close()
"""
COMMAND, PYTHON = 'command = ["./sim.sh", "{n}"]', 'python = "model.py:evaluate"'
ESCAPERS = """
if [ $1 = 1 ]; then
  setsid sh -c 'echo $$ >> pids; exec sleep 999' &
  (setsid env -i sh -c 'echo $$ >> pids; exec sleep 999' &)
  timeout 999 sh -c 'echo $$ >> pids; exec sleep 999'
fi
result
"""


@pytest.fixture
def script(custom_study, tmp_path):
    def write(text, problem=COMMAND):
        (tmp_path / "sim.sh").write_text(PRELUDE.format(group=os.getpgrp(), folder=tmp_path) + text)
        (tmp_path / "sim.sh").chmod(0o755)
        return custom_study(FUNCTION, problem)

    return write


def run_over(study, values):
    out = study.with_name("r.db")
    pimdse.run(study, space={"n": values}, out=out, algorithm="exhaustive", jobs=1)
    return pimdse.export(out, all=True)


def pids(folder):
    file = folder / "pids"
    return set(map(int, file.read_text().split())) if file.exists() else set()


@pytest.mark.parametrize("how", [COMMAND, PYTHON])
def test_a_timeout_frees_the_licence_and_ends_every_descendant(script, tmp_path, processes, how):
    wrapper = "trap 'sleep 0.2; touch freed; exit 1' TERM\n" + ESCAPERS
    every = run_over(script(wrapper, f'{how}\ntimeout = "1.5s"'), [0, 1])
    assert every.reason.tolist() == ["", "timed out after 1.5 s"]
    assert len(pids(tmp_path)) == 3
    assert not pids(tmp_path) & processes().keys()
    assert (tmp_path / "freed").exists()


def test_a_timeout_runs_a_functions_finally_block(custom_study, tmp_path):
    model = """
    import time
    def evaluate(d):
        try:
            time.sleep(999 * d["n"])
            return {"f": 1, "g": 1}
        finally:
            open(f"freed{d['n']}", "w").close()
    """
    run_over(custom_study(model, f'{PYTHON}\ntimeout = "0.5s"'), [0, 1])
    assert (tmp_path / "freed1").exists()


def test_what_a_command_leaves_is_killed_even_if_it_ignores_sigterm(script, tmp_path):
    text = """
    [ $1 = 0 ] || { result $(kill -0 $(cat pids) && echo 1 || echo 0); exit; }
    trap '' TERM
    setsid sleep 999 & echo $! > pids
    result 5
    """
    assert run_over(script(text), [0, 1]).f.tolist() == [5, 0]


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_nothing_outlives_the_run(script, launch, until, processes, tmp_path, number):
    study = script("trap 'touch freed; exit 1' TERM\nset 1\n" + ESCAPERS)
    process = launch("run", study, "--jobs", 1, start_new_session=True)
    until(lambda: len(pids(tmp_path)) == 3)
    process.send_signal(number)
    process.wait()
    until(lambda: not pids(tmp_path) & processes().keys() and (tmp_path / "freed").exists())


def test_a_killed_guard_leaves_nothing_and_the_design_is_tried_again(
    script, launch, until, processes, tmp_path
):
    study = script("[ -e pids ] && set 0 || set 1\n" + ESCAPERS)
    process = launch("run", study, "--jobs", 1, "--evaluations", 1, start_new_session=True)
    until(lambda: len(pids(tmp_path)) == 3)
    (guard,) = (c for c in psutil.Process(process.pid).children() if "host.py" in str(c.cmdline()))
    guard.kill()
    assert process.wait() == 0
    until(lambda: not pids(tmp_path) & processes().keys())


@pytest.mark.parametrize("how", [COMMAND, PYTHON])
@pytest.mark.parametrize("text", ["result $1; kill 0", "trap 'kill 0' EXIT; result $1"])
def test_a_script_may_end_with_kill_0(script, tmp_path, how, text):
    every = run_over(script(f"echo $1 >> calls; sleep 999 &\n{text}", how), [1, 2, 3])
    assert every.f.tolist() == [1, 2, 3]
    assert (tmp_path / "calls").read_text().split() == ["1", "2", "3"]


def test_each_evaluation_has_a_session_and_setsid_still_waits(script):
    assert run_over(script("result $session"), [1, 2, 3]).f.nunique() == 3
    study = script("sleep 0.1; result $1", 'command = ["setsid", "./sim.sh", "{n}"]')
    study.with_name("r.db").unlink()
    assert run_over(study, [4]).f.tolist() == [4]


@pytest.mark.parametrize("target", ["{pid}", "-{group}"])
def test_an_early_line_of_a_command_killed_from_outside_is_no_result(
    script, launch, until, tmp_path, target
):
    study = script("[ -e pids ] && { result 2; exit; }\nresult 1; echo $$ > pids; sleep 999")
    process = launch("run", study, "--out", "r.db", "--evaluations", 1, start_new_session=True)
    (pid,) = until(lambda: pids(tmp_path))
    os.kill(int(target.format(pid=pid, group=os.getpgid(pid))), signal.SIGTERM)
    assert process.wait() == 0
    assert pimdse.export(tmp_path / "r.db").f.tolist() == [2]


@pytest.mark.parametrize("how", [COMMAND, PYTHON])
def test_a_simulator_killed_behind_a_wrapper_is_tried_again(script, tmp_path, how):
    text = """
    echo >> tries$1
    if [ $1 = 11 ] || [ $(wc -l < tries$1) -lt 3 ]; then
      ulimit -c 0; env --default-signal sh -c "kill -$1 \\$\\$"; exit $?
    fi
    result
    """
    every = run_over(script(text, how), [1, 2, 9, 11, 15])
    assert every.status.tolist() == ["ok", "ok", "ok", "failed", "ok"]
    tries = [len((tmp_path / f"tries{n}").read_text()) for n in (1, 2, 9, 11, 15)]
    assert tries == [3, 3, 3, 1, 3]


def test_an_idle_hosts_slow_exit_handler_finishes(custom_study, tmp_path):
    model = """
    import atexit, time
    atexit.register(lambda: time.sleep(0.6) or open("freed", "w").close())
    def evaluate(d): return {"f": 1, "g": 1}
    """
    run_over(custom_study(model), [0, 1])
    assert (tmp_path / "freed").exists()
