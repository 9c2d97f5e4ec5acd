import shutil
from pathlib import Path

import pytest

from tests.release.conftest import command  # noqa: F401

HERE = Path(__file__).parent
SHARED_INPUTS = (
    *("web.csv", "grid.csv", "results.csv", "model.py"),
    *("application.toml", "mpsoc.toml", "python.toml"),
)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder: a copy of the released runs, away from where they were made."""
    copy = shutil.copytree(HERE / "runs", tmp_path / "moved")
    for name in SHARED_INPUTS:
        shutil.copy(HERE.with_name("release") / "runs" / name, copy)
    monkeypatch.chdir(copy)
    return copy
