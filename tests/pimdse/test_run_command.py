import os
import pty
import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

RUN = Path(__file__).parents[1] / "dse" / "fixtures" / "pim-v1.db"


@pytest.mark.parametrize(
    ("arguments", "absent"),
    [
        (["--help"], {"numpy", "pandas", "pydantic"}),
        (["export", RUN], {"numba", "PyQt5", "pandas"}),
        (["import", "t.csv", "--out", "t.db", "--minimize", "y"], {"numba", "pandas", "scipy"}),
    ],
)
def test_light_commands_import_nothing_heavy(cli, tmp_path, arguments, absent):
    (tmp_path / "t.csv").write_text("x,y\n1,4\n2,3\n")
    notes = cli(*arguments, env={"PYTHONPROFILEIMPORTTIME": "1"}).stderr
    imported = set(re.findall(r"\| +(\w+)", notes))
    assert "typer" in imported
    assert not imported & absent


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--graph", "absent.csv"], "absent.csv"),
        (["--graph", "empty.csv"], "empty.csv: the file is empty"),
        (["--graph", "torn.csv"], "torn.csv, line 3"),
        (["torn.csv"], "Give a graph with --graph"),
        (["--out", "empty.csv"], "the file exists"),
        (["--out", "absent/r.db"], "there is no folder absent"),
        (["--algorithm", "nsga4"], "--algorithm: 'nsga4' is not allowed"),
        (["--population", "0"], "--population: 0 is not allowed"),
        (["--time", "tonight"], "--time: 'tonight' is not allowed"),
        (["--jobs", "0"], "--jobs: 0 is not allowed"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_no_file(cli, tmp_path, arguments, message):
    (tmp_path / "empty.csv").touch()
    (tmp_path / "torn.csv").write_text("1,2\n2,3\n4\n4,5\n")
    done = cli("run", *arguments, code=2)
    assert message in done.stderr
    assert done.stderr.count("Error") == 1
    assert done.stdout == ""
    assert sorted(path.name for path in tmp_path.iterdir()) == ["empty.csv", "torn.csv"]


def test_the_built_in_study_says_it_is_generated_and_never_overwrites(cli, tmp_path):
    (tmp_path / "run.db").write_text("mine")
    done = cli("run", "--generations", 1, "--population", 2)
    assert "generated" in done.stderr
    assert "pimdse export run-2.db" in done.stdout
    assert (tmp_path / "run.db").read_text() == "mine"


def test_a_terminal_gets_a_live_bar(cli, tmp_path):
    cli("init", "custom")
    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "pimdse", "run", "study.toml", "--generations", "5"]
    command += ["--population", "40"]
    env = {**os.environ, "TERM": "xterm", "COLUMNS": "120"}
    shown = b""
    with subprocess.Popen(command, cwd=tmp_path, env=env, stdout=terminal, stderr=terminal):
        os.close(terminal)
        with suppress(OSError):
            while chunk := os.read(screen, 4096):
                shown += chunk
    os.close(screen)
    assert re.search(r"Generation 5 .*━.* 200 designs, front \d+, hypervolume \+", shown.decode())
