"""A lock file that another machine has signed. No test can mount Lustre, so its table is made."""

import socket
from types import SimpleNamespace

import psutil
import pytest

from dse.runfile.lock import locked
from pimdse_base.errors import InputError

pytest.importorskip("fcntl")


@pytest.mark.parametrize(
    ("options", "signature", "refused"),
    [
        ("rw,localflock", "node7 localflock", True),
        ("rw,vers=3,nolock", "node7 ", True),
        ("rw,local_lock=all", "node7 ", True),
        ("rw,flock", "node7 localflock", True),
        ("rw,local_lock=none", "node7 ", False),
        ("rw,localflock", f"{socket.gethostname()} localflock", False),
        ("rw,localflock", "", False),
    ],
)
def test_a_second_machine_is_kept_out(tmp_path, monkeypatch, options, signature, refused):
    mounts = [("/", "rw,nolock"), (str(tmp_path), options), (f"{tmp_path}/r", "nolock")]
    table = [SimpleNamespace(mountpoint=folder, opts=opts) for folder, opts in mounts]
    monkeypatch.setattr(psutil, "disk_partitions", lambda all: table)
    (file := tmp_path / "r.db.lock").write_text(signature)
    if refused:
        with pytest.raises(InputError, match="node7 may be writing"), locked(tmp_path / "r.db"):
            pass
        assert file.read_text() == signature
        file.unlink()
    with locked(tmp_path / "r.db"):
        assert file.read_text().split()[0] == socket.gethostname()
