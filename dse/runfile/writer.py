"""The one writer of a run file. Every change is a transaction, so a crash loses no earlier one."""

import contextlib
import math
import sqlite3
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

from dse.description import Description
from dse.outcome import Measurement, Outcome
from dse.runfile.changes import Backlog, Change, backlog_file
from dse.runfile.format import SCHEMA, connect, measured_key, pack_generation, pack_json
from dse.runfile.history import Generation
from dse.runfile.lock import locked
from dse.runfile.sharing import TURN_S, holder, is_busy, patiently
from dse.space import Design
from pimdse_base.errors import InputError, log
from pimdse_base.output_files import check_new, new_file

Evaluations = Iterable[tuple[Design, Outcome]]

_COMMIT_INTERVAL_S = 0.5  # Waiting for the disk would otherwise slow a quick search.
_RETRY_INTERVAL_S = 1.0


def check_new_run(path: Path) -> None:
    check_new(path, remedy="Choose another --out, or continue that run with `pimdse resume`")


class RunWriter:
    """Commits changes to a run, or to its backlog while another program holds the file."""

    def __init__(self, path: Path, connection: sqlite3.Connection) -> None:
        self.path, self._connection = path, connection
        self._backlog = patiently(path, lambda: Backlog(path, connection))
        waiting = self._backlog.read()
        self._saved = waiting[-1].revision if waiting else self._backlog.committed
        self._held: list[Change] = []
        self._measured: list[Measurement] = []
        self._due = self._retry_due = -math.inf
        self._told = False

    @property
    def revision(self) -> int:
        """How many changes the run has had."""
        return self._held[-1].revision if self._held else self._saved

    def add_measurement(self, measurement: Measurement) -> None:
        """Hold a measurement, which goes with the next change or `flush`."""
        self._measured.append(measurement)

    def record(self, **meta: object) -> None:
        self._hold(meta)
        self.flush()

    def add_generation(
        self, number: int, generation: Generation, left_over: Evaluations = (), **meta: object
    ) -> None:
        """Store a generation in place of its pending evaluations, and of any that it redoes.

        One that follows another closely is held, and goes with the next transaction.
        """
        self._hold({"generations": number, **meta}, left_over, pack_generation(number, generation))
        if time.monotonic() >= self._due:
            self.flush()
            self._due = time.monotonic() + _COMMIT_INTERVAL_S

    def replace_generations(
        self,
        rows: Mapping[int, Generation],
        pending: Sequence[tuple[Design, Outcome]],
        **meta: object,
    ) -> None:
        """Rewrite generations. Each carries all that is pending, as a stop may come between two."""
        for number, generation in rows.items():
            self._hold(meta, pending, pack_generation(number, generation))
        self.flush()

    def add_pending(self, evaluations: Evaluations, **meta: object) -> None:
        self._hold(meta, evaluations)
        self.flush()

    def flush(self) -> None:
        if self._measured:
            self._hold({})
        if self._held:
            # While it waits SQLite keeps new readers out, so a second try does not wait.
            self._save(0 if self._backlog.size else TURN_S)

    def finish(self) -> None:
        self._retry_due = -math.inf
        if self._held or self._backlog.size:
            self._save(TURN_S)
        if self._backlog.size:
            log.warning(
                "The newest results are safe in %s. Keep it beside the run: pimdse reads both, "
                "and joins them when it next finds the run free.",
                self._backlog.file,
            )

    def _hold(
        self, meta: Mapping[str, object], pending: Evaluations = (), row: Sequence[object] = ()
    ) -> None:
        packed = {key: pack_json(value) for key, value in meta.items()}
        if self._measured:
            packed[measured_key(self.revision + 1)] = pack_json(self._measured)
        self._held.append(Change(self.revision + 1, packed, list(map(pack_json, pending)), row))
        self._measured = []

    def _save(self, patience_s: float) -> None:
        """Save the held changes. A stop may come at any line, and saving twice does no harm."""
        try:
            if time.monotonic() < self._retry_due or not self._commit(patience_s):
                self._backlog.append(self._held)
        except (sqlite3.OperationalError, OSError) as error:
            remedy = (
                "What was written before is safe. Free disk space or quota, or move the file "
                "somewhere writable, then continue with `pimdse resume`"
            )
            raise InputError(self.path, f"cannot write the run ({error})", remedy) from None
        self._saved = self.revision
        self._held = []

    def _commit(self, patience_s: float) -> bool:
        self._connection.execute(f"PRAGMA busy_timeout = {round(patience_s * 1000)}")
        try:
            self._backlog.move_into(self._connection, self._held)
        except sqlite3.OperationalError as error:
            if not is_busy(error):
                raise
            self._retry_due = time.monotonic() + _RETRY_INTERVAL_S
            if not self._told:
                self._told = True
                log.warning(
                    "%s is held open by %s. The run goes on, and its results wait in %s until "
                    "that read or transaction ends.",
                    *(self.path, holder(self.path), self._backlog.file.name),
                )
            return False
        return True


def _create(
    path: Path, description: Description, pending: Evaluations, meta: Mapping[str, object]
) -> None:
    """Build the file under another name, so that it never exists without its tables."""
    check_new_run(path)
    for left in Path(f"{path}-journal"), Path(f"{path}-wal"), backlog_file(path):
        left.unlink(missing_ok=True)  # What a deleted run left would be replayed into this one.
    packages = ("pimdse", "deap", "moocore", "numba", "numpy")
    header = {
        "description": description.to_json(),
        "generations": 0,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": {name: metadata.version(name) for name in packages},
    }
    with new_file(path) as draft:
        try:
            with contextlib.closing(sqlite3.connect(draft)) as connection, connection:
                connection.executescript(SCHEMA)
                rows = ((key, *pack_json(value)) for key, value in {**header, **meta}.items())
                connection.executemany("INSERT INTO meta VALUES (?, ?, ?)", rows)
                connection.executemany("INSERT INTO pending VALUES (?, ?)", map(pack_json, pending))
        except sqlite3.OperationalError as error:
            raise OSError(str(error)) from None


@contextlib.contextmanager
def writing(
    path: Path,
    new: Description | None = None,
    patience_s: float = TURN_S,
    pending: Evaluations = (),
    **meta: Any,
) -> Iterator[RunWriter]:
    """Become the run's writer, creating the file with `pending` and `meta` if it is `new`."""
    if new:
        check_new_run(path)
    with locked(path, patience_s):  # A reader may have the lock for a moment, to join a backlog.
        if new:
            _create(path, new, pending, meta)
        with contextlib.closing(connect(path, TURN_S)) as connection:
            writer = RunWriter(path, connection)
            # A rollback journal, because write-ahead logging is unsafe on network file systems.
            # Keeping it between transactions saves creating and deleting a file for each.
            _ask_for_journal(connection, "PERSIST")
            try:
                yield writer
                writer.finish()
            finally:
                _ask_for_journal(connection, "DELETE")


def _ask_for_journal(connection: sqlite3.Connection, mode: str) -> None:
    """Set the journal mode, unless a tool that set write-ahead logging has the file open."""
    with contextlib.suppress(sqlite3.Error):
        connection.execute("PRAGMA busy_timeout = 0")
        connection.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()
        connection.execute(f"PRAGMA journal_mode = {mode}").fetchall()
