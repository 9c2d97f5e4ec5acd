"""The tables of a run file, and how a generation becomes a row.

Beside the keys that docs/overnight.md names, `meta` may hold:

    inputs, versions, created   hashes of the input files, and what wrote the run and when
    stop, revision              why the search ended, and how many changes the file has had
    baseline, other_baselines   the designs that a front is compared with
    known, carried              the user's known designs, and how many came from earlier runs
    open, cut_short             unfinished generations, and whether the budget cut the last one
    provisional                 whether the last generation only shows what is pending
    asked, holders, reissued    what `pimdse.Search` has handed out, to whom, and what twice
"""

import json
import sqlite3
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date, time
from pathlib import Path
from typing import Any

import numpy as np

from dse.description import Description
from dse.outcome import COMBINED, Measurement, Outcome, Status
from dse.runfile.history import Generation
from dse.space import Design
from pimdse_base.errors import InputError

APPLICATION_ID = int.from_bytes(b"PIMD")
FORMAT_VERSION = 1

MEASURED = "measured/"
"""The start of each key in `meta` that holds measurements. The rest of it gives their order."""
_REUSABLE = "reusable"
"""Where version 0.2 kept the results that `--reuse` took in."""
_MEASUREMENT_KEYS = f"key = '{_REUSABLE}' OR key GLOB '{MEASURED}*'"

SMALL_META = f"SELECT key, value, checksum FROM meta WHERE NOT ({_MEASUREMENT_KEYS})"
MEASUREMENTS = f"SELECT key, value, checksum FROM meta WHERE {_MEASUREMENT_KEYS}"
"""They can be many, and are read only to go on with a run or to start another from it."""

SCHEMA = f"""
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL, checksum INTEGER NOT NULL);
CREATE TABLE generations (
    number INTEGER PRIMARY KEY, checksum INTEGER NOT NULL,
    genes BLOB NOT NULL, metrics BLOB NOT NULL, status BLOB NOT NULL, violation BLOB NOT NULL,
    offspring BLOB NOT NULL, survivors BLOB NOT NULL, texts BLOB NOT NULL
);
CREATE TABLE pending (value TEXT NOT NULL, checksum INTEGER NOT NULL);
"""

_ARRAYS = {
    "genes": "<f8",
    "metrics": "<f8",
    "status": "u1",
    "violation": "<f8",
    "offspring": "<i4",
    "survivors": "<i4",
}


def _checksum(parts: Sequence[bytes]) -> int:
    """A CRC of the parts, since SQLite notices a broken structure but not a changed value."""
    return zlib.crc32(b"".join(parts))


def _plain(value: Any) -> object:
    """Make a JSON value of a path, a date, a range, or one of NumPy's arrays and numbers."""
    return str(value) if isinstance(value, Path | date | time) else np.asarray(value).tolist()


def pack_json(value: object) -> tuple[str, int]:
    text = json.dumps(value, default=_plain)
    return text, _checksum([text.encode()])


def unpack_json(text: str, checksum: int) -> Any:
    if _checksum([text.encode()]) != checksum:
        raise ValueError("an entry fails its checksum")
    return json.loads(text)


def unpack_evaluation(stored: Sequence[Any]) -> tuple[Design, Outcome]:
    (values, mapping), (metrics, status, reason, violation) = stored
    return Design.from_json(values, mapping), Outcome(metrics, Status(status), reason, violation)


def measured_key(revision: int) -> str:
    return f"{MEASURED}{revision:012}"


def unpack_measurements(entries: Mapping[str, Sequence[Any]]) -> Iterator[Measurement]:
    """Give the measurements among packed entries of `meta`, oldest first."""
    if _REUSABLE in entries:
        for design, outcome in map(unpack_evaluation, unpack_json(*entries[_REUSABLE])):
            yield Measurement(design, COMBINED, 0, outcome)
    for key in sorted(key for key in entries if key.startswith(MEASURED)):
        for stored_design, case, repeat, stored_outcome in unpack_json(*entries[key]):
            design, outcome = unpack_evaluation((stored_design, stored_outcome))
            yield Measurement(design, case, repeat, outcome)


def pack_generation(number: int, generation: Generation) -> tuple[object, ...]:
    blobs = [vars(generation)[name].astype(kind).tobytes() for name, kind in _ARRAYS.items()]
    texts = [column if any(column) else [] for column in (generation.mappings, generation.reasons)]
    blobs.append(json.dumps(texts).encode())
    return number, _checksum(blobs), *blobs


def unpack_generation(row: Sequence[Any], description: Description) -> Generation:
    number, checksum, *blobs = row
    if _checksum(blobs) != checksum:
        raise ValueError(f"generation {number} fails its checksum")
    genes, metrics, status, violation, offspring, survivors = map(
        np.frombuffer, blobs, _ARRAYS.values()
    )
    count = len(status)
    mappings, reasons = (column or [""] * count for column in json.loads(blobs[-1]))
    return Generation(
        genes.reshape(count, len(description.parameters)),
        mappings,
        metrics.reshape(count, len(description.metrics)),
        status,
        violation,
        reasons,
        offspring.reshape(-1, 3),
        survivors,
    )


def is_database(path: Path) -> bool:
    """Whether a file starts as SQLite's do. A pipe is not looked into, which would use it up."""
    with suppress(OSError):  # Whoever reads the file reports that.
        if path.is_file():
            with path.open("rb") as file:
                return file.read(16) == b"SQLite format 3\0"
    return False


def connect(path: Path, timeout_s: float) -> sqlite3.Connection:
    """Open an existing file. SQLite falls back to reading if it may not write."""
    uri = f"{path.absolute().as_uri()}?mode=rw"
    return sqlite3.connect(uri, uri=True, timeout=timeout_s, isolation_level=None)


def check_format(connection: sqlite3.Connection, path: Path) -> None:
    if connection.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
        raise not_a_run(path)
    version = connection.execute("PRAGMA user_version").fetchone()[0]
    if version > FORMAT_VERSION:
        cause = f"this run has format version {version}, and this pimdse reads {FORMAT_VERSION}"
        raise InputError(path, cause, "Upgrade pimdse to open it")


def not_a_run(path: Path) -> InputError:
    remedy = "Give a file made by `pimdse run`, or convert a table with `pimdse import`"
    return InputError(path, "this is not a pimdse run file", remedy)
