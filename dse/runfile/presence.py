"""Show that a process is alive, to every machine that shares a run.

The process locks an empty file beside the run, and the system drops the lock when it dies. Unlike
a heartbeat this needs no clock and no thread, so a busy or suspended process still counts as alive.
It is a record lock, since a forked child would inherit an `flock` and keep it after its parent.

Call these only as the run's writer, so that no two happen at once.
"""

import atexit
import contextlib
import os
import sys
from pathlib import Path
from typing import BinaryIO

from pimdse_base.errors import InputError

_own: dict[Path, tuple[str, BinaryIO]] = {}
"""This process's name and locked file, by the resolved path of the run."""


def own_name(run: Path) -> str | None:
    """Give the name under which this process is present, if it is."""
    return _own[run][0] if run in _own else None


def enter(run: Path, name: str) -> None:
    """Be present under `name`, until `leave` or the end of this process."""
    if run in _own:  # Its file may have been deleted since.
        _own.pop(run)[1].close()
    try:
        _own[run] = name, _file(run, name).open("ab")
        _lock(_own[run][1])
    except OSError as error:
        leave(run)
        remedy = "Use a writable folder with free space, on a file system with locks"
        raise InputError(run, f"cannot lock a file beside it ({error.strerror})", remedy) from None


def leave(run: Path) -> None:
    """Stop being present, if this process is."""
    if run in _own:
        name, handle = _own.pop(run)
        with contextlib.suppress(OSError):
            handle.close()
            _file(run, name).unlink()


def is_present(run: Path, name: str) -> bool:
    """Find whether a process is still there, and remove its file if it is not."""
    if name == own_name(run):  # To open and close our own file would drop its lock.
        return True
    try:
        _remove_unless_locked(_file(run, name))
    except OSError as error:
        return not isinstance(error, FileNotFoundError)
    return False


def _file(run: Path, name: str) -> Path:
    return run.with_name(f"{run.name}.{name}.worker")


@atexit.register
def _leave_all() -> None:
    for run in list(_own):
        leave(run)


if sys.platform == "win32":

    def _lock(handle: BinaryIO) -> None:
        """Do nothing, since Windows lets nobody remove a file that is open."""

    def _remove_unless_locked(file: Path) -> None:
        file.unlink()

else:
    import fcntl

    def _lock(handle: BinaryIO) -> None:
        fcntl.lockf(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)

    def _remove_unless_locked(file: Path) -> None:
        with file.open("rb") as handle:
            fcntl.lockf(handle, fcntl.LOCK_SH | fcntl.LOCK_NB)
        with contextlib.suppress(OSError):  # It may be another user's.
            file.unlink()

    def _forget_parent() -> None:
        while _own:
            _, (_, handle) = _own.popitem()
            handle.close()

    os.register_at_fork(after_in_child=_forget_parent)
