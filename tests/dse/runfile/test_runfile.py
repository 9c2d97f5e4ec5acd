import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path
from random import Random

import pytest

import pimdse
from dse.runfile.reader import read_run

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture
def run(tmp_path):
    return Path(shutil.copy(FIXTURES / "pim-v1.db", tmp_path))


@pytest.mark.parametrize("name", ["pim-v1", "custom-v1"])
def test_a_run_of_format_version_1_opens_whole(cli, name):
    """Never make these files again: they stand for the runs that users have saved."""
    export = cli("export", FIXTURES / f"{name}.db", "--all").stdout
    assert export == (FIXTURES / f"{name}.csv").read_text()
    assert "Extremes and knee" in cli("report", FIXTURES / f"{name}.db").stdout


def test_a_run_of_format_version_1_resumes(tmp_path):
    shutil.copytree(FIXTURES, tmp_path, dirs_exist_ok=True)
    before = pimdse.export(tmp_path / "custom-v1.db", all=True, generation=3)
    pimdse.resume(tmp_path / "custom-v1.db", generations=5)
    assert pimdse.export(tmp_path / "custom-v1.db", all=True, generation=3).equals(before)
    assert len(pimdse.export(tmp_path / "custom-v1.db", all=True)) == 50


def test_a_newer_format_is_refused_by_name(run):
    with closing(sqlite3.connect(run)) as connection:
        connection.execute("PRAGMA user_version = 7")
    for command in pimdse.export, pimdse.resume:
        with pytest.raises(pimdse.InputError, match=r"format version 7.*Upgrade"):
            command(run)


def test_foreign_files_are_refused(tmp_path):
    (tmp_path / "empty").touch()
    (tmp_path / "text").write_text("a,b\n" * 500)
    with closing(sqlite3.connect(tmp_path / "other")) as connection:
        connection.execute("CREATE TABLE trials (x)")
    for name in "empty", "text", "other":
        with pytest.raises(pimdse.InputError, match="not a pimdse run file"):
            read_run(tmp_path / name)


def test_damage_is_reported_and_never_misread(run):
    whole, expected, rng, noticed = run.read_bytes(), pimdse.export(run, all=True), Random(0), 0
    for trial in range(300):
        position = rng.randrange(len(whole))
        damaged = bytearray(whole[:position] if trial % 10 == 0 else whole)
        if trial % 10:
            damaged[position] ^= 1 << rng.randrange(8)
        run.write_bytes(damaged)
        try:
            assert pimdse.export(run, all=True).equals(expected)
        except pimdse.InputError:
            noticed += 1
    assert noticed > 50


@pytest.mark.parametrize("state", ["whole", "crashed", "crashed, linked", "wal"])
def test_a_run_opens_from_a_read_only_folder(state):
    with tempfile.TemporaryDirectory() as folder:
        run = shutil.copy(FIXTURES / "pim-v1.db", folder)
        if state == "wal":
            with closing(sqlite3.connect(run)) as connection:
                connection.execute("PRAGMA journal_mode = WAL")
        if "crashed" in state:
            crash = (
                "import os, sqlite3, sys; c = sqlite3.connect(sys.argv[1]);"
                "c.execute('PRAGMA cache_size = 1'); c.execute('DELETE FROM generations WHERE 1');"
                "c.execute('INSERT INTO pending VALUES (zeroblob(9999999), 0)'); os._exit(0)"
            )
            subprocess.run([sys.executable, "-c", crash, run], check=True)
            assert Path(f"{run}-journal").stat().st_size
        if "linked" in state:
            Path(folder, "latest.db").symlink_to(run)
            run = Path(folder, "latest.db")
        for path in [*Path(folder).iterdir(), Path(folder)]:
            path.chmod(0o555)
        # Permissions do not bind root, so the reader gives that up once its code is loaded.
        reader = (
            "import os, sys, pathlib; from dse.runfile.reader import read_run;"
            "os.getuid() or os.setuid(65534);"
            "print(len(read_run(pathlib.Path(sys.argv[1])).history))"
        )
        env = {k: v for k, v in os.environ.items() if k != "TMPDIR"}
        done = subprocess.run([sys.executable, "-c", reader, run], capture_output=True, env=env)
        Path(folder).chmod(0o755)
    assert done.stdout == b"60\n", done.stderr


def test_a_reader_follows_a_run_by_reading_only_what_is_new(custom_study, tmp_path):
    path = tmp_path / "r.db"
    pimdse.run(custom_study(), out=path, population=5, evaluations=7)
    earlier = read_run(path)
    assert read_run(path, earlier) is earlier
    for budget in 15, 25:
        pimdse.resume(path, evaluations=budget)
        before, later = len(earlier.history), read_run(path, earlier)
        assert (len(earlier.history), len(later.history)) == (before, budget)
        assert (later.history.genes == read_run(path).history.genes).all()
        earlier = later


def test_export_refuses_to_overwrite(cli, run, tmp_path):
    (tmp_path / "front.csv").write_text("mine")
    assert "--force" in cli("export", run, "--out", "front.csv", code=2).stderr
    assert (tmp_path / "front.csv").read_text() == "mine"
    assert "run file itself" in cli("export", run, "--out", run, "--force", code=2).stderr
    assert "no generation 99" in cli("export", run, "--generation", 99, code=2).stderr
    cli("export", run, "--out", "front.csv", "--force")
    assert (tmp_path / "front.csv").read_text() == cli("export", run).stdout
