"""One writer at a time, by a lock that the system drops when its holder dies."""

import contextlib
import errno
import os
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path

from dse.runfile.local_locks import claim, local_lock_option
from pimdse_base.errors import InputError

_UNSUPPORTED = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.EINVAL)
_held: dict[Path, threading.Lock] = {}  # A record lock does not keep out its own process.


@contextlib.contextmanager
def locked(path: Path, patience_s: float = 0) -> Iterator[None]:
    file, deadline = Path(f"{path.resolve()}.lock"), time.monotonic() + patience_s
    with contextlib.ExitStack() as stack:
        here = _held.setdefault(file, threading.Lock())
        if not here.acquire(timeout=patience_s):
            raise _in_use(path)
        stack.callback(here.release)
        while True:
            try:
                stack.enter_context(_system_lock(file))
                break
            except (BlockingIOError, TimeoutError):
                if time.monotonic() >= deadline:
                    raise _in_use(path) from None
                time.sleep(0.05)
            except OSError as error:
                raise _cannot_lock(path, error) from None
        yield


def _in_use(path: Path) -> InputError:
    remedy = "Wait for it or stop it first; `view` and `export` work meanwhile"
    return InputError(path, "another process is writing this run", remedy)


def _cannot_lock(path: Path, error: OSError) -> InputError:
    if error.errno not in _UNSUPPORTED:
        remedy = "Use a writable folder with free space"
        return InputError(path, f"cannot write here ({error.strerror})", remedy)
    return no_locks(path)


def no_locks(path: Path) -> InputError:
    remedy = "Keep the run on another disk, or mount this one with locks (Lustre: -o flock)"
    return InputError(path, "this file system has no locks", remedy)


if sys.platform == "win32":
    from filelock import FileLock

    def _system_lock(file: Path) -> contextlib.AbstractContextManager[object]:
        return FileLock(file, timeout=0)

else:
    import fcntl

    @contextlib.contextmanager
    def _system_lock(file: Path) -> Iterator[None]:
        """Lock the file. Without `flock`, filelock would leave a marker after a killed run."""
        with file.open("a+b", buffering=0) as handle:
            try:
                _take(handle.fileno())
            except OSError as error:
                if error.errno in _UNSUPPORTED:
                    file.unlink(missing_ok=True)
                raise
            try:
                current = os.path.samestat(os.fstat(handle.fileno()), file.stat())
            except FileNotFoundError:
                current = False
            if not current:  # Its last holder removed the file after we opened it.
                raise BlockingIOError
            claim(handle, file, local_lock_option(file))
            try:
                yield
            finally:
                with contextlib.suppress(OSError):
                    file.unlink()

    def _take(descriptor: int) -> None:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno not in _UNSUPPORTED:
                raise
            try:  # A record lock, the kind that SQLite needs in any case.
                fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except PermissionError:  # POSIX allows either error for a lock that is held.
                raise BlockingIOError from None
