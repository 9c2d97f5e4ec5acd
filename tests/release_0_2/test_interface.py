"""A script for the release still runs, and finds all that it found then."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.release import test_interface as first

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "results" / "interface.json").read_text())


def arguments(interface):
    """The named arguments of each function, and of `Search`."""
    return {
        f"pimdse.{function}": [name for name, kind, _ in parameters if "VAR" not in kind]
        for function, parameters in interface["signatures"].items()
        if "." not in function
    }


def test_the_script_runs_and_the_interface_has_only_grown(folder):
    for extra in "distributed", "openpyxl", "pyarrow":
        pytest.importorskip(extra)
    done = subprocess.run(
        [sys.executable, "-P", HERE / "script.py"], cwd=folder, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    now = json.loads((folder / "interface.json").read_text())

    for function, released in RELEASED["signatures"].items():
        first.assert_takes_the_same_calls(function, released, now["signatures"][function])
    for part in "flags", "keys", "fields":
        assert first.missing(RELEASED[part], now[part]) == {}
    # The script leaves out nothing that is new since the first release.
    new_flags = first.missing(RELEASED["flags"], first.RELEASED["flags"])
    new_arguments = first.missing(arguments(RELEASED), arguments(first.RELEASED))
    assert first.missing(new_flags | new_arguments, now["used"]) == {}
