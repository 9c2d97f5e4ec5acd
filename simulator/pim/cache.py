"""Arrays kept on disk under a hash of all that they depend on. Any number of runs can share it."""

import contextlib
import hashlib
import os
import sys
import uuid
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pimdse_base.errors import log

Arrays = Mapping[str, NDArray[Any]]

SOURCES = (
    "pimdse_base/compiled.py",
    "mapping/ordering*.py",
    "mapping/ordering*/**/*.py",
    "simulator/graphs/graph.py",
    "simulator/layout/**/*.py",
    "simulator/pim/batches.py",
    "simulator/pim/dataflow.py",
    "simulator/pim/samples.py",
    "simulator/pim/storage.py",
    "simulator/pim/workload.py",
    "simulator/workloads/layout/store.py",
    "simulator/workloads/layout/trace.py",
    "simulator/workloads/layout/workload.py",
)
"""The code that a trace depends on."""


def cache_folder() -> Path:
    if chosen := os.environ.get("PIMDSE_CACHE"):
        return Path(chosen).expanduser()
    variable = "LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME"
    return Path(os.environ.get(variable) or os.path.expanduser("~/.cache"), "pimdse")  # noqa: PTH111


@cache
def _code_digest() -> str:
    """Entries are tied to the code that made them, so a changed kernel never meets a stale one."""
    root = Path(__file__).parents[2]
    sources = sorted({source for pattern in SOURCES for source in root.glob(pattern)})
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()


def _path(key: str) -> Path:
    return cache_folder() / f"{hashlib.sha256((_code_digest() + key).encode()).hexdigest()}.npz"


def holds(key: str) -> bool:
    """A quick look, which does not notice damage."""
    return os.path.isfile(_path(key))  # noqa: PTH113 (Path's raises in a closed folder)


def load(key: str, *names: str) -> Arrays | None:
    """The named arrays, or None if the entry is absent or fails its checksums."""
    path = _path(key)
    try:
        with path.open("rb") as file, np.load(file) as entry:
            if entry.zip.testzip() is None and entry["key"] == key:
                return {name: entry[name] for name in names}
    except (FileNotFoundError, NotADirectoryError):
        return None
    except Exception:  # Damage surfaces as almost any error from the zip and array readers.
        pass
    log.warning("Cache entry %s is damaged and will be computed again.", path)
    return None


def save(key: str, arrays: Mapping[str, Any]) -> None:
    """Write an entry whole or not at all. A cache that cannot be written costs only time."""
    path = _path(key)
    draft = path.with_suffix(f".{uuid.uuid4().hex}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            np.savez_compressed(file, key=key, **arrays)
        draft.replace(path)
    except OSError as error:
        _warn_unwritable(path.parent, error.strerror)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


@cache
def _warn_unwritable(folder: Path, cause: str | None) -> None:
    log.warning("Cannot keep traces in %s (%s). Set PIMDSE_CACHE to keep them.", folder, cause)
