"""A tiny kernel, with a real cache in a folder of its own."""

import os
import resource
import runpy
import signal
import subprocess
import sys

import numba
import pytest

from pimdse_base import kernel_cache

SOURCE = """
from pimdse_base.compiled import kernel
STEP = {step}

@kernel
def inner(x):
    return x + STEP

@kernel
def outer(x):
    return 2 * inner(x)
"""


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Gives a kernel that has nothing in memory, as in a new process."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "numba"))
    numba.config.reload_config()
    monkeypatch.setattr(kernel_cache, "_warned", set())
    monkeypatch.setattr(kernel_cache.log, "propagate", True)

    def load(step=1):
        if step:
            (tmp_path / "tiny.py").write_text(SOURCE.format(step=step))
        return runpy.run_path(str(tmp_path / "tiny.py"), run_name=__name__)["outer"]

    yield load
    monkeypatch.undo()
    numba.config.reload_config()


def holed(content):
    """As a crash leaves it: the pickle still loads, and the machine code in it is zeros."""
    start = content.index(b"\x7fELF") + 64 if b"\x7fELF" in content else len(content) // 2
    return content[:start] + bytes(200) + content[start + 200 :]


@pytest.mark.parametrize(
    ("suffix", "damage"),
    [("nbi", lambda b: b""), ("nbi", lambda b: b[:-9]), ("nbc", lambda b: b""), ("nbc", holed)],
)
def test_a_damaged_cache_is_compiled_again_and_mended(fresh, tmp_path, caplog, suffix, damage):
    assert fresh()(3) == 8
    files = list(tmp_path.rglob(f"*.{suffix}"))
    assert len(files) == 2
    for file in files:
        file.write_bytes(damage(file.read_bytes()))
    assert fresh(None)(3) == 8
    assert caplog.text.count("is damaged") == 1
    mended = fresh(None)
    assert mended(3) == 8
    assert mended.stats.cache_hits


def test_a_full_quota_costs_only_time_and_never_revives_old_code(fresh, caplog):
    assert fresh(1)(3) == 8
    changed = fresh(100)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    assert signal.getsignal(signal.SIGXFSZ) == signal.SIG_IGN
    resource.setrlimit(resource.RLIMIT_FSIZE, (4000, limits[1]))  # Room for the index alone.
    try:
        result = changed(3)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert result == 206
    assert caplog.text.count("Cannot keep compiled kernels") == 1
    assert fresh(None)(3) == 206


@pytest.mark.parametrize(
    "change",
    [
        "del caching.CompileResultCacheImpl",
        "caching.FunctionCache.load_overload = lambda self, signature, context, more: None",
        "caching.Cache.__init__ = lambda self, function, more: None",
    ],
)
def test_kernels_run_without_a_cache_if_numba_changes_its_own(tmp_path, change):
    script = tmp_path / "tiny.py"
    before = f"from numba.core import caching\n{change}"
    script.write_text(f"{before}{SOURCE.format(step=1)}print(outer(3))")
    env = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "numba")}
    done = subprocess.run([sys.executable, script], env=env, capture_output=True, text=True)
    assert done.stdout == "8\n", done.stderr
    assert done.stderr.count("does not work with Numba") == 1
    assert not list(tmp_path.rglob("*.nb?"))
