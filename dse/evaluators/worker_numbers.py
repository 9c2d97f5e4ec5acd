"""The number for `{worker}`: the lowest that no other job of the run has on this machine.

Locks on files decide it, since a cluster has several processes on one machine. The system drops
them when a process dies.
"""

import fcntl
import os
import time
from itertools import count
from pathlib import Path

from pimdse_base.errors import InputError

_ENDING_S = 5
"""A job whose owner was killed has ended by then."""


class WorkerNumber:
    """Holds a `number` until `release`. The job's host must inherit `descriptor`."""

    def __init__(self, scope: str) -> None:
        # Not under TMPDIR, which a scheduler may set for each process.
        folder = Path("/tmp", f"pimdse-workers-{os.getuid()}-{scope}")
        try:
            folder.mkdir(0o700, exist_ok=True)
            for self.number in count():
                self._owner = _open(folder / f"{self.number}.owner")
                if _lock(self._owner):
                    break
                os.close(self._owner)
            self.descriptor = _open(folder / f"{self.number}.job")
        except OSError as error:
            cause = f"cannot number the jobs ({error.strerror})"
            raise InputError(folder, cause, "Make it writable, or do without {worker}") from None
        deadline = time.monotonic() + _ENDING_S
        while not _lock(self.descriptor) and time.monotonic() < deadline:
            time.sleep(0.02)

    def release(self) -> None:
        for descriptor in self.descriptor, self._owner:
            fcntl.flock(descriptor, fcntl.LOCK_UN)  # Closing would not do if the caller has forked.
            os.close(descriptor)


def _open(path: Path) -> int:
    return os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o600)


def _lock(descriptor: int) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
