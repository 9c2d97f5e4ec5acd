import os
import shutil
import signal
import struct
import subprocess
import sys
import time

import numpy as np
import pytest

from experiments.benchmarks.explorer import synthetic_run, timing
from pimdse.api.view import view
from pimdse_base.errors import InputError

NO_DISPLAY = {"DISPLAY": "", "WAYLAND_DISPLAY": "", "QT_QPA_PLATFORM": ""}
linux = pytest.mark.skipif(sys.platform != "linux", reason="about X11")


def png_size(path):
    return struct.unpack(">II", path.read_bytes()[16:24])


def test_a_screenshot_needs_no_display(qt, cli, small, tmp_path):
    arguments = "view", small.run.path, "--screenshot", "a.png", "--size", "1366x768"
    assert cli(*arguments, env=NO_DISPLAY).stderr == "Saved a.png\n"
    assert png_size(tmp_path / "a.png") == (1366, 768)
    assert "--force" in cli(*arguments, code=2).stderr
    assert "energy_j" in cli("view", small.run.path, "--limit", "energy<=3", code=2).stderr


def test_from_python(qt, small, tmp_path):
    limits = {"energy_j": {"max": np.float32(3.5)}}
    view(small.run.path, screenshot=tmp_path / "a.svg", size=(1000, 700), limits=limits)
    picture = (tmp_path / "a.svg").read_text()
    assert 'viewBox="0 0 1000 700"' in picture and "2 on the front within the limits" in picture
    with pytest.raises(InputError) as raised:
        view(tmp_path / "absent.db")
    assert (raised.value.place, raised.value.cause) == (
        str(tmp_path / "absent.db"),
        "there is no such file",
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--screenshot", "a.png"], "Name a run file"),
        (["run.db", "--screenshot", "a.gif"], ".png or .svg"),
        (["run.db", "--size", "big"], "WIDTHxHEIGHT"),
        (["--limit", "energy_j<=3"], "Name a run file"),
        (["run.db"], "damaged"),
    ],
)
def test_bad_input(cli, small, tmp_path, arguments, message):
    (tmp_path / "run.db").write_bytes(
        small.run.path.read_bytes().replace(b"1x(8,8,16)", b"1x(8,8,17)")
    )
    assert message in cli("view", *arguments, code=2).stderr


@linux
def test_no_display_names_the_remedy(cli):
    pytest.importorskip("PyQt5")
    assert "--screenshot" in cli("view", code=2, env=NO_DISPLAY).stderr


@linux
def test_an_unusable_display_is_named(x_libraries, cli):
    unusable = {**NO_DISPLAY, "DISPLAY": "nonsense", "QT_QPA_PLATFORM": "xcb"}
    assert "cannot open the display (DISPLAY=nonsense" in cli("view", code=2, env=unusable).stderr


@linux
@pytest.mark.parametrize("library", ["libxcb-icccm.so.4", "libGL.so.1"])
def test_an_unusable_system_library_names_the_remedy(cli, tmp_path, library):
    pytest.importorskip("PyQt5")
    (tmp_path / library).touch()
    broken = {**NO_DISPLAY, "DISPLAY": "nonsense", "LD_LIBRARY_PATH": str(tmp_path)}
    message = cli("view", code=2, env=broken).stderr
    # The loader may stop first at a library that this machine really lacks.
    assert library in message or "No such file or directory" in message
    assert "apt-get install" in message


@pytest.mark.skipif(not shutil.which("Xvfb"), reason="needs Xvfb")
def test_a_real_window_opens_and_ctrl_c_ends_it(x_libraries, small, tmp_path):
    xvfb = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "1366x768x24"]
    server = subprocess.Popen(xvfb, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
    try:
        display = {"DISPLAY": f":{server.stdout.readline().strip()}", "QT_QPA_PLATFORM": "xcb"}
        environment = {**os.environ, **display, "XDG_CONFIG_HOME": str(tmp_path)}
        command = [sys.executable, "-m", "pimdse", "view", small.run.path]
        explorer = subprocess.Popen(command, env=environment, stderr=subprocess.PIPE, text=True)
        # Qt writes the list of recent files once its event loop is running.
        settings, deadline = tmp_path / "pimdse" / "explorer.ini", time.monotonic() + 120
        while not settings.exists() and explorer.poll() is None and time.monotonic() < deadline:
            time.sleep(0.05)
        explorer.send_signal(signal.SIGINT)
        assert "Traceback" not in explorer.communicate(timeout=60)[1]
        assert explorer.returncode == -signal.SIGINT and "recent" in settings.read_text()
    finally:
        server.terminate()
        server.communicate()


def test_the_benchmark_runs(qt, tmp_path):
    (seconds,) = timing("--rounds", 1, "--limited", synthetic_run(tmp_path / "run.db", 200, 20))
    assert set(seconds) == {"first_paint", "pan", "zoom", "step", "step_back", "limit"}
    assert min(seconds.values()) > 0


def test_several_runs_from_python(qt, small, busy, tmp_path):
    view(small.run.path, busy.run.path, screenshot=tmp_path / "a.svg")
    assert "unbeaten" in (tmp_path / "a.svg").read_text()


@linux
def test_no_font_names_the_remedy(qt, cli, small, tmp_path):
    (tmp_path / "fonts.conf").write_text("<fontconfig></fontconfig>")
    bare = {"FONTCONFIG_FILE": str(tmp_path / "fonts.conf"), "QT_QPA_FONTDIR": str(tmp_path)}
    message = cli("view", small.run.path, "--screenshot", "a.png", code=2, env=bare).stderr
    assert "no font is installed" in message and "apt-get install" in message
