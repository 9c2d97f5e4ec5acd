"""Guard a run on a network file system whose locks hold on one machine only.

Lustre's `localflock`, and NFS's `nolock` and `local_lock`, grant a lock that another machine holds
too. So the holder also writes its machine's name into the lock file.
"""

import contextlib
import os
import socket
from pathlib import Path
from typing import BinaryIO

import psutil

from pimdse_base.errors import InputError

_LOCAL_LOCKS = {"localflock", "nolock", "local_lock=all", "local_lock=flock", "local_lock=posix"}


def local_lock_option(file: Path) -> str:
    """Find the mount option that keeps the file's locks to this machine, or give ""."""
    try:
        mounts = [m for m in psutil.disk_partitions(all=True) if file.is_relative_to(m.mountpoint)]
    except OSError:
        return ""
    if not mounts:
        return ""
    # Of two mounts on one folder, the later hides the earlier.
    mount = max(reversed(mounts), key=lambda mount: len(mount.mountpoint))
    return min(_LOCAL_LOCKS.intersection(mount.opts.split(",")), default="")


def claim(handle: BinaryIO, file: Path, option: str) -> None:
    """Sign the locked `file`, unless another machine has signed it and may still be writing.

    `option` is this machine's `local_lock_option`.
    """
    here = socket.gethostname()
    handle.seek(0)
    holder, _, its_option = handle.read(1000).decode(errors="replace").strip().partition(" ")
    if holder not in ("", here) and (option or its_option):
        cause = (
            f"{holder} may be writing this run, and the mount option {option or its_option} "
            "hides one machine's locks from another"
        )
        raise InputError(file.with_suffix(""), cause, f"If that run has ended, delete {file}")
    with contextlib.suppress(OSError):  # A full disk is reported when the run is written.
        handle.truncate(0)
        handle.write(f"{here} {option}\n".encode())
        if option:
            os.fsync(handle.fileno())
