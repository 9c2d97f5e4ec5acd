"""Notice that the scratch disk has cut a command's output short, which few commands report.

A host loads this file by its path, so it imports nothing of pimdse.
"""

import contextlib
import errno
import os
import resource
import select
import signal
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT)
_FULL_BYTES, _FULL_SHARE = 2**20, 0.01
"""With less free than both of these a disk is full, since some refuse to fill their last blocks."""
_LOOK_EVERY_S = 0.02
_BLOCK = 4096


def lack_of_room(folder: str | Path) -> str:
    """Say why nothing more can be written in a folder, or give nothing."""
    if _is_full(folder):
        return os.strerror(errno.ENOSPC)
    try:  # A quota shows only in writing.
        with tempfile.TemporaryFile(dir=folder) as probe:
            probe.write(bytes(_BLOCK))
    except OSError as error:
        if error.errno in _NO_ROOM:
            return os.strerror(error.errno)
    return ""


def _is_full(folder: str | Path) -> bool:
    try:
        disk = os.statvfs(folder)
    except OSError:
        return False
    free = disk.f_bavail if os.geteuid() else disk.f_bfree
    little = free * disk.f_frsize < _FULL_BYTES and free < _FULL_SHARE * disk.f_blocks
    return little or (disk.f_files > 0 and disk.f_ffree == 0)


class Recorder:
    """Copies a command's output from pipes to files, and so sees each write that fails.

    It watches the disk meanwhile, for the files that the command writes by itself.
    """

    def __init__(self, files: Sequence[IO[bytes]], folder: Path) -> None:
        self._files, self._folder = files, folder
        self._targets: dict[int, int] = {}
        self._fault = ""

    @contextlib.contextmanager
    def pipes(self) -> Iterator[list[IO[bytes]]]:
        """Lend a pipe for each file. What is still in them at the end is copied too."""
        with contextlib.ExitStack() as stack:
            ends: list[IO[bytes]] = []
            for file in self._files:
                reading, writing = os.pipe()
                stack.callback(os.close, reading)
                ends.append(stack.enter_context(os.fdopen(writing, "wb")))
                os.set_blocking(reading, False)
                self._targets[reading] = file.fileno()
            try:
                yield ends
            finally:
                for reading in self._targets:
                    self._copy(reading)

    def copy_until(self, ended: int) -> None:
        """Copy what comes, until the descriptor `ended` can be read."""
        while True:
            ready = select.select([ended, *self._targets], [], [], _LOOK_EVERY_S)[0]
            for reading in self._targets.keys() & ready:
                self._copy(reading)
            if _is_full(self._folder):
                self._fault = os.strerror(errno.ENOSPC)
            if ended in ready:
                return

    def fault(self, code: int, complaints: Sequence[str]) -> str:
        """Say why the command, which has ended, may not have written all, or give nothing."""
        for number in _NO_ROOM:  # It may have freed the room again, or have filled another disk.
            if any(os.strerror(number) in line for line in complaints):
                return os.strerror(number)
        return self._fault or lack_of_room(self._folder) or self._size_limit_met(code)

    def _size_limit_met(self, code: int) -> str:
        limit = resource.getrlimit(resource.RLIMIT_FSIZE)[0]
        if limit == resource.RLIM_INFINITY:
            return ""
        files = (path for path in self._folder.rglob("*") if not path.is_symlink())
        signalled = signal.SIGXFSZ in (-code, code - 128)
        if signalled or any(path.is_file() and path.stat().st_size >= limit for path in files):
            return os.strerror(errno.EFBIG)
        return ""

    def _copy(self, reading: int) -> None:
        try:
            data = os.read(reading, 2**20)  # No pipe holds more.
            while data and not self._fault:
                data = data[os.write(self._targets[reading], data) :]
        except BlockingIOError:
            pass
        except OSError as error:
            self._fault = error.strerror or str(error)
