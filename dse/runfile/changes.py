"""A change to a run, and the backlog where changes wait while another program holds the file.

SQLite cannot commit while anybody has a read open, and a notebook may keep one open all night.
"""

import base64
import contextlib
import json
import os
import sqlite3
import zlib
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from dse.runfile.format import pack_json, unpack_json
from pimdse_base.errors import log

Packed = tuple[str, int]


class Change(NamedTuple):
    """Rows for the three tables. A `generation` takes the place of all that was pending."""

    revision: int
    meta: Mapping[str, Packed]
    pending: Sequence[Packed] = ()
    generation: Sequence[Any] = ()


def commit(connection: sqlite3.Connection, changes: Iterable[Change]) -> None:
    """Commit all the changes or none. `changes` is consumed only once the file is ours."""
    with connection:
        connection.execute("BEGIN EXCLUSIVE")
        meta: dict[str, Packed] = {}
        for change in changes:
            if row := change.generation:
                marks = ", ".join("?" * len(row))
                connection.execute(f"INSERT OR REPLACE INTO generations VALUES ({marks})", row)
                connection.execute("DELETE FROM pending WHERE 1")
            connection.executemany("INSERT INTO pending VALUES (?, ?)", change.pending)
            meta |= {**change.meta, "revision": pack_json(change.revision)}
        rows = ((key, *packed) for key, packed in meta.items())
        connection.executemany("INSERT OR REPLACE INTO meta VALUES (?, ?, ?)", rows)


def backlog_file(path: Path) -> Path:
    return Path(f"{path.resolve()}-backlog")


class Backlog:
    """A line for each change: a CRC-32, then a JSON list.

    The list has the run's `created` time, the revision, and the rows for `meta`, `pending` and
    `generations`, with blobs in Base64. Only lines that follow the run's own revision count.
    """

    def __init__(self, path: Path, connection: sqlite3.Connection) -> None:
        self.file = backlog_file(path)
        query = "SELECT key, value, checksum FROM meta WHERE key IN ('created', 'revision')"
        meta = {key: unpack_json(*packed) for key, *packed in connection.execute(query).fetchall()}
        self._created = meta.get("created")
        self.committed: int = meta.get("revision", 0)
        """The last change that is in the run file itself."""
        self.size = 0
        """Bytes of whole lines that count; a kill or a full disk may have left more."""

    def read(self) -> list[Change]:
        """The changes that the run file lacks. A backlog of some other file has none."""
        try:
            *lines, _ = self.file.read_bytes().split(b"\n")
        except FileNotFoundError:
            lines = []
        changes: list[Change] = []
        size = 0
        for line in lines:
            checksum, _, text = line.partition(b" ")
            if checksum != b"%d" % zlib.crc32(text):
                log.warning("%s is damaged, so its last results are left out.", self.file)
                break
            size += len(line) + 1
            created, revision, meta, pending, row = json.loads(text)
            if created == self._created and revision == self.committed + len(changes) + 1:
                row[2:] = map(base64.b64decode, row[2:])
                changes.append(Change(revision, meta, pending, row))
        self.size = size if changes else 0
        return changes

    def append(self, changes: Iterable[Change]) -> None:
        lines = b""
        for *fields, row in changes:
            blobs = [base64.b64encode(blob).decode() for blob in row[2:]]
            text = json.dumps([self._created, *fields, [*row[:2], *blobs]]).encode()
            lines += b"%d %b\n" % (zlib.crc32(text), text)
        with self.file.open("ab") as file:
            file.truncate(self.size)
            file.write(lines)
            file.flush()
            os.fsync(file.fileno())
        self.size += len(lines)

    def move_into(self, connection: sqlite3.Connection, newer: Sequence[Change] = ()) -> None:
        """Commit the backlog, then `newer`. Only the holder of the run's lock may."""
        moved: list[Change] = []

        def changes() -> Iterable[Change]:
            moved.extend([*(self.read() if self.size else ()), *newer])
            yield from moved

        commit(connection, changes())
        self.committed = moved[-1].revision if moved else self.committed
        if self.size:
            self.size = 0
            with contextlib.suppress(OSError):
                self.file.unlink()
