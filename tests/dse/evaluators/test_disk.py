"""A disk that refuses an evaluator's output stops the run, and is no design's result."""

import errno
import resource
import subprocess

import pytest

import pimdse
from pimdse import InputError

COUNT = "seq -f 'cycles %g' {n}"
SCRIPTS = {
    "output": (f"{COUNT} 2>/dev/null; true", {}),
    "file": (f"{COUNT} > log 2>/dev/null; true", {"file": "log"}),
    "failure": (f"{COUNT} > log 2>/dev/null", {"file": "log"}),
    "freed": (f"{COUNT} > big; grep -x 'cycles [0-9]*' big | tail -1; rm big", {}),
}


@pytest.fixture
def small_disk(tmp_path):
    (disk := tmp_path / "small").mkdir()
    mount = f"mount -t tmpfs -o size=128k tmpfs '{disk}'"
    if subprocess.run(mount, shell=True, capture_output=True).returncode:
        pytest.skip("mounting a small disk needs Linux and root")
    yield disk
    subprocess.run(["umount", "-l", disk], check=True)


def stopped_run(launch, folder, script, rule, sizes, **options):
    """Run designs that count up to their own value, and give the message that stops them."""
    file = f', file = "{rule["file"]}"' if rule else ""
    (folder / "study.toml").write_text(
        f'problem.command = ["sh", "-c", "{script}"]\nspace.n = {sizes}\nobjectives.c = "min"\n'
        f"metrics.c = {{ pattern = 'cycles (\\d+)', match = 'last'{file} }}\n"
    )
    flags = "--out", "r.db", "--algorithm", "exhaustive", "--jobs", 2
    process = launch("run", "study.toml", *flags, **options)
    message = " ".join(process.communicate()[1].split())
    assert process.returncode == 2 and "Traceback" not in message and "pimdse resume" in message
    pimdse.resume(folder / "r.db", jobs=1)
    table = pimdse.export(folder / "r.db", all=True)
    assert list(table.c) == list(table.n) == sizes and set(table.status) == {"ok"}
    return message


@pytest.mark.parametrize("kind", SCRIPTS)
def test_a_full_disk_is_named_and_resume_runs_those_designs(launch, tmp_path, small_disk, kind):
    environment = {"TMPDIR": str(small_disk)}
    message = stopped_run(launch, tmp_path, *SCRIPTS[kind], [20_000, 40_000], env=environment)
    assert f"on the disk {small_disk}" in message and "No space left" in message


@pytest.mark.parametrize("kind", ["output", "file"])
def test_a_limit_on_a_files_size_is_no_result_either(launch, tmp_path, kind):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))

    message = stopped_run(launch, tmp_path, *SCRIPTS[kind], [9, 20_000, 40_000], preexec_fn=limit)
    assert "ulimit -f" in message


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_function_that_meets_a_full_disk_has_not_failed(tmp_path, jobs):
    def evaluate(design):
        raise OSError(errno.EDQUOT, "Disk quota exceeded", str(tmp_path / "trace"))

    out = tmp_path / "r.db"
    with pytest.raises(InputError, match=f"{tmp_path}, on the disk .*quota"):
        pimdse.run(evaluate=evaluate, space={"x": [1, 2]}, objectives="f", out=out, jobs=jobs)
    pimdse.resume(out, evaluate=lambda design: {"f": design["x"]}, accept_changes=True)
    assert list(pimdse.export(out, all=True).status) == ["ok", "ok"]
