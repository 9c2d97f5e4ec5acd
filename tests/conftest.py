import compileall
import gc
import itertools
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from pimdse_base.own_packages import PACKAGES
from tests.warm_start import WarmPython

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT.parent / "shared" / "data"

os.environ["QT_QPA_PLATFORM"] = "offscreen"
os.environ["PYTEST_QT_API"] = "pyqt5"
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

# Apart from the explorer's own check, so that a fault in that fails tests instead of skipping them.
DRAW = """
from PyQt5 import QtGui, QtSvg, QtTest, QtWidgets
application = QtWidgets.QApplication(["probe"])
assert QtGui.QFontMetrics(application.font()).inFont("a"), "no font is installed"
"""
LOAD_X11 = """
import ctypes
from PyQt5.QtCore import QLibraryInfo
ctypes.CDLL(QLibraryInfo.location(QLibraryInfo.PluginsPath) + "/platforms/libqxcb.so")
"""


def why_qt_fails(code):
    """The reason to skip, or None. Qt may abort, so the code gets a process of its own."""
    done = subprocess.run([sys.executable, "-P", "-c", code], capture_output=True, text=True)
    if not done.returncode:
        return None
    cause = done.stderr.strip().rpartition("\n")[2]
    return f"Qt lacks a system package that .ci/run installs ({cause})"


NO_QT = why_qt_fails(DRAW)
pytest_plugins = [] if NO_QT else ["pytestqt.plugin"]


def pytest_configure(config):
    gc.set_threshold(50_000)  # By default, collecting takes a tenth of the time spent compiling.
    if not hasattr(config, "workerinput"):
        # As an install does. Under PYTHONDONTWRITEBYTECODE every process would compile them anew.
        for package in "pimdse", "pimdse_base", *PACKAGES:
            compileall.compile_dir(ROOT / package, quiet=2, rx=re.compile("templates"))


class SkippedWidgets(pytest.Collector):
    def collect(self):
        pytest.skip(NO_QT)


def pytest_collect_directory(path, parent):
    """The widgets' tests import Qt, so without it they cannot even be collected."""
    if NO_QT and path.name == "widgets":
        return SkippedWidgets.from_parent(parent, name=path.name, path=path)
    return None


@pytest.fixture
def qt():
    """The test skips where Qt cannot draw, even off screen."""
    if NO_QT:
        pytest.skip(NO_QT)


@pytest.fixture
def x_libraries(qt):
    """The test skips where Qt could not use an X display."""
    if reason := why_qt_fails(LOAD_X11):
        pytest.skip(reason)


@pytest.fixture(scope="session", autouse=True)
def private_folders(tmp_path_factory):
    """No test touches the user's trace cache or settings."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PIMDSE_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("XDG_CONFIG_HOME", str(tmp_path_factory.mktemp("config")))
        yield


@pytest.fixture(scope="session")
def data():
    """The path of a public data file; the test skips where it is absent."""

    def find(name):
        if not (DATA / name).exists():
            pytest.skip(f"the public data file {name} is not in ../shared/data")
        return DATA / name

    return find


@pytest.fixture(scope="session")
def warm_pythons(private_folders):
    # Not under pytest's own folder, whose path may be too long for a socket.
    with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as other:
        both = WarmPython(one), WarmPython(other)
        yield itertools.cycle(both)
        for each in both:
            each.close()


@pytest.fixture
def python(warm_pythons):
    """Gives a `WarmPython`. Two take turns, so that two processes in a row hash differently."""
    return lambda: next(warm_pythons)


@pytest.fixture
def cli(tmp_path, python):
    """Run the real command in an empty folder, and check its exit code."""

    def run(*arguments, code=0, env=None):
        env = {**os.environ, **(env or {})}
        done = python().run(["-P", "-m", "pimdse", *arguments], tmp_path, env)
        assert done.returncode == code, done.stderr
        assert "Traceback" not in done.stderr, done.stderr
        return done

    return run
