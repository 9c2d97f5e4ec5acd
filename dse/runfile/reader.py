"""Read a run file, finished or in progress, without its graph or its evaluator."""

import shutil
import sqlite3
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dse.description import Description
from dse.outcome import Measurement, Outcome
from dse.runfile.changes import Backlog, backlog_file
from dse.runfile.format import (
    MEASURED,
    MEASUREMENTS,
    SMALL_META,
    check_format,
    connect,
    not_a_run,
    unpack_evaluation,
    unpack_generation,
    unpack_json,
    unpack_measurements,
)
from dse.runfile.history import History
from dse.runfile.lock import locked, no_locks
from dse.runfile.sharing import PATIENCE_S, TURN_S, patiently
from dse.runfile.upgrades import upgrade
from dse.space import Design
from pimdse_base.errors import InputError

_GENERATIONS_A_READ = 64  # The writer waits for a read to end, so each one is kept short.
_NEEDS_A_COPY = ("SQLITE_READONLY", "SQLITE_CANTOPEN", "SQLITE_IOERR")
"""To undo a dead writer's transaction, or read a write-ahead log, SQLite must write and lock."""


@dataclass(frozen=True)
class Baseline:
    """A design to compare the front with. The search never saw it."""

    name: str
    design: Design
    outcome: Outcome


@dataclass(frozen=True, eq=False)
class Run:
    """A run as it stood when it was read."""

    path: Path
    history: History
    meta: Mapping[str, Any]
    pending: Mapping[Design, Outcome]
    """Finished evaluations of the unfinished generations."""
    last_checksum: int | None = None
    measurements: Sequence[Measurement] = ()
    """Those that are stored apart from the designs, oldest first, if they were asked for."""

    @property
    def description(self) -> Description:
        return self.history.description

    @property
    def stop(self) -> str | None:
        """Why the search ended; None while it runs, or if it was killed."""
        stop: str | None = self.meta.get("stop")
        return stop

    @property
    def known(self) -> list[Design]:
        """The designs that the user gave for the first population."""
        return [Design.from_json(values, mapping) for values, mapping in self.meta["known"]]

    @property
    def baseline(self) -> Baseline | None:
        return next(iter(self.baselines), None)

    @property
    def baselines(self) -> list[Baseline]:
        stored = [self.meta.get("baseline"), *self.meta.get("other_baselines", ())]
        return [Baseline(name, *unpack_evaluation(scored)) for name, scored in filter(None, stored)]


def read_run(
    path: Path,
    earlier: Run | None = None,
    generations: int | None = None,
    patience_s: float = PATIENCE_S,
    measurements: bool = False,
) -> Run:
    """Read the first `generations`, or all. Only what is new is read if `earlier` is given.

    `earlier` stays valid, and is itself returned when nothing has changed.
    """
    if not path.is_file():
        cause = "this is a folder" if path.is_dir() else "there is no such file"
        raise InputError(path, cause, "Give the run file that `pimdse run` named")

    def read(source: Path) -> Run:
        return _read(path, source, earlier, generations, measurements)

    try:
        _join_backlog(path)
        try:
            return patiently(path, lambda: read(path), patience_s)
        except sqlite3.OperationalError as error:
            if not error.sqlite_errorname.startswith(_NEEDS_A_COPY):
                raise
            with tempfile.TemporaryDirectory() as folder:
                for suffix in "-journal", "-wal", "":
                    with suppress(FileNotFoundError):  # They lie beside the file, not a link to it.
                        shutil.copyfile(f"{path.resolve()}{suffix}", Path(folder, f"run{suffix}"))
                return read(Path(folder, "run"))
    except (sqlite3.OperationalError, OSError) as error:
        if getattr(error, "sqlite_errorname", "").endswith("LOCK"):
            raise no_locks(path) from None
        remedy = "Check that you may read it and that no other program holds it"
        raise InputError(path, f"cannot read the run ({error})", remedy) from None
    except InputError:
        raise
    except (sqlite3.Error, ValueError, KeyError, TypeError, AttributeError) as error:
        if getattr(error, "sqlite_errorname", "") == "SQLITE_NOTADB":
            raise not_a_run(path) from None
        remedy = "Copy it again from the original, or repeat the run with the same seed"
        raise InputError(path, f"the run file is damaged ({error})", remedy) from None


def read_settled(path: Path, measurements: bool = False) -> Run:
    """Read a run to go on with it, so without a last generation of pending results."""
    meta = read_run(path, generations=0).meta
    settled = meta["generations"] - bool(meta.get("provisional"))
    return read_run(path, generations=settled, measurements=measurements)


def _join_backlog(path: Path) -> None:
    """Make the run one file again, if its writer has gone and nobody else holds it."""
    if backlog_file(path).exists():
        with (
            suppress(InputError, sqlite3.OperationalError),
            locked(path),
            closing(connect(path, 0)) as connection,
        ):
            check_format(connection, path)
            if (backlog := Backlog(path, connection)).read():
                backlog.move_into(connection)


def _read(
    path: Path, source: Path, earlier: Run | None, generations: int | None, measurements: bool
) -> Run:
    with closing(connect(source, TURN_S)) as connection:
        check_format(connection, path)
        connection.execute("BEGIN")
        entries = connection.execute(SMALL_META).fetchall()
        measured_entries = connection.execute(MEASUREMENTS).fetchall() if measurements else []
        waiting = connection.execute("SELECT value, checksum FROM pending").fetchall()
        known = earlier.history.generations if earlier else 0
        query = "SELECT checksum FROM generations WHERE number = ?"
        (checksum,) = connection.execute(query, (known,)).fetchone() or (None,)
        changes = Backlog(path, connection).read()  # Now, while nobody can move it into the file.
        connection.execute("COMMIT")

        packed = {key: stored for key, *stored in entries}
        late = {change.generation[0]: change.generation for change in changes if change.generation}
        for change in changes:
            packed |= change.meta
            if change.generation:
                waiting = []
            waiting += change.pending
        measured = {key: stored for key, *stored in measured_entries}
        measured |= {key: packed.pop(key) for key in list(packed) if key.startswith(MEASURED)}
        packed.pop("revision", None)  # It counts writes, and says nothing of the run.
        meta = {key: unpack_json(*stored) for key, stored in packed.items()}
        upgrade(meta)
        checksum = late[known][1] if known in late else checksum
        pending = dict(unpack_evaluation(unpack_json(*stored)) for stored in waiting)
        description = Description.from_json(meta["description"])
        last = meta["generations"] if generations is None else generations
        if earlier and earlier.meta.get("amendments") != meta.get("amendments"):
            earlier = None  # Any generation may have been rewritten.
        if earlier and (description, checksum) == (earlier.description, earlier.last_checksum):
            if meta == earlier.meta and pending.keys() == earlier.pending.keys():
                return earlier
            history = earlier.history.fork()
        else:
            history, checksum = History(description, meta.get("carried", 0)), None
        while (known := history.generations) < last:
            query = "SELECT * FROM generations WHERE number > ? AND number <= ? ORDER BY number"
            stop = min(known + _GENERATIONS_A_READ, last)
            found = {row[0]: row for row in connection.execute(query, (known, stop)).fetchall()}
            rows = [late.get(n) or found.get(n, ()) for n in range(known + 1, stop + 1)]
            if not all(rows):
                raise ValueError(f"a generation after {known} is missing")
            for row in rows:
                history.append(unpack_generation(row, description))
            checksum = rows[-1][1]
    made = list(unpack_measurements(measured)) if measurements else []
    return Run(path, history, meta, pending, checksum, made)
