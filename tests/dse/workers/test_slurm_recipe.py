"""The manual's job script, with a stand-in `srun` and a real Dask on the loopback interface."""

import contextlib
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import pimdse

pytest.importorskip("distributed")

PAGE = Path(__file__).parents[3] / "docs" / "overnight.md"
PROGRAMS = {
    "srun": 'shift; exec "$@" --no-nanny',
    "dask": f'exec {sys.executable} -m dask "$@" --host 127.0.0.1 --dashboard-address 127.0.0.1:0',
    "pimdse": f'exec {sys.executable} -m pimdse "$@"',
    "python": f'exec {sys.executable} "$@"',
}


@pytest.fixture
def sbatch(tmp_path, until, processes):
    def run(**programs):
        (tmp_path / "bin").mkdir()
        for name, text in {**PROGRAMS, **programs}.items():
            (tmp_path / "bin" / name).write_text(f"#!/bin/sh\necho $$ >> pids\n{text}\n")
            (tmp_path / "bin" / name).chmod(0o755)
        (script,) = re.findall(r"^```bash\n(.*?)^```", PAGE.read_text(), re.M | re.S)
        env = {**os.environ, "SLURM_JOB_ID": "7", "PATH": f"{tmp_path}/bin:{os.environ['PATH']}"}
        with (tmp_path / "log").open("w") as log:
            options = {"stdout": log, "stderr": log, "start_new_session": True}
            job = subprocess.Popen(["bash", "-c", script], cwd=tmp_path, env=env, **options)
        try:
            job.wait(180)
            started = set(map(int, (tmp_path / "pids").read_text().split()))
            until(lambda: not started & processes().keys())
        except BaseException:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(job.pid, signal.SIGKILL)
            raise
        return job.returncode, (tmp_path / "log").read_text()

    return run


def test_the_job_runs_the_study(sbatch, custom_study, tmp_path):
    custom_study(more="[search]\npopulation = 4\ngenerations = 2")
    code, log = sbatch()
    assert code == 0, log
    assert len(pimdse.export(tmp_path / "night.db", all=True)) == 8


def test_the_job_fails_when_the_run_does(sbatch):
    code, log = sbatch(srun="exec sleep 999")
    assert code == 2
    assert "Error: study.toml" in log


def test_the_job_fails_when_the_workers_cannot_start(sbatch):
    scheduler = """echo '{"address": "unused"}' > scheduler-7.json; exec sleep 999"""
    assert sbatch(dask=scheduler, srun="exit 9", pimdse="exec sleep 999")[0] == 9


def test_the_job_gives_up_on_a_scheduler_that_never_starts(sbatch):
    code, log = sbatch(dask="exec /bin/sleep 999", sleep="")
    assert code == 1
    assert "scheduler did not start" in log
