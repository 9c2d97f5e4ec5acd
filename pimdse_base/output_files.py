"""Write results: whole or not at all, never over an existing file, and text as text."""

import contextlib
import csv
import re
import uuid
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TextIO

from pimdse_base.errors import InputError

_FORMULA = re.compile(r"'*\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
OTHER_FORMATS = (".xlsx", ".xls", ".ods", ".tsv", ".json", ".parquet", ".gz", ".zip", ".db")


def check_new(path: Path, replace: bool = False, remedy: str = "") -> None:
    """Refuse a bad destination before the work that would fill it."""
    if path.is_dir():
        raise InputError(path, "this is a folder", "Give the name of a file")
    if path.exists() and not replace:
        remedy = remedy or "Choose another name, or add --force to replace it"
        raise InputError(path, "the file exists", remedy)
    if not path.parent.is_dir():
        raise InputError(path, f"there is no folder {path.parent}", "Create it first")


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = f"cannot make this folder ({error.strerror})"
        raise InputError(folder, cause, "Choose another") from None


@contextlib.contextmanager
def new_file(path: Path, replace: bool = False) -> Iterator[Path]:
    """Give a draft with the same suffix to write to, which becomes `path` if all goes well."""
    check_new(path, replace)
    draft = path.with_name(f".{uuid.uuid4().hex}{path.suffix}")
    try:
        yield draft
        draft.replace(path)
    except OSError as error:
        cause = f"cannot write ({error.strerror or error})"
        raise InputError(path, cause, "Choose a writable folder with free space") from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def _cell(value: object) -> object:
    if isinstance(value, str):
        # A spreadsheet would run such text as a formula; the apostrophe marks it as text.
        return f"'{value}" if _FORMULA.match(value) and not _NUMBER.fullmatch(value) else value
    if isinstance(value, bool):
        return "true" if value else "false"
    return "" if value != value else value


def write_csv(file: TextIO, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write rows of plain Python values. Floats round-trip; None and NaN are empty."""
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(map(_cell, header))
    writer.writerows(map(_cell, row) for row in rows)


def save_csv(
    path: Path, header: Sequence[str], rows: Iterable[Sequence[object]], replace: bool = False
) -> None:
    if path.suffix.lower() in OTHER_FORMATS:
        raise InputError(path, f"the table is CSV, not {path.suffix}", "End the name in .csv")
    with new_file(path, replace) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        write_csv(file, header, rows)
