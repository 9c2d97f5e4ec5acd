"""Limits on the size of users' files, checked before the memory or the time is spent."""

import contextlib
from collections.abc import Iterator

from pimdse_base.errors import InputError

MAX_BYTES = 1 << 30
MAX_LINES = 50_000_000
MAX_ROW_LENGTH = 32 << 20
MAX_CELLS = 200_000_000

# What any packed file may hold, what it may hold for each of its bytes, and the most.
_UNPACKED = {
    "bytes": (256 << 20, 100, MAX_BYTES),
    "lines": (5_000_000, 4, MAX_LINES),
    "words": (30_000_000, 20, MAX_BYTES),
    "bytes of cells": (32 << 20, 100, MAX_BYTES),
    "cells": (10_000_000, 8, MAX_CELLS),
}
_REMEDY = "Check that it is the right file, or use a part of it"


def check_count(count: int, limit: int, what: str, place: object) -> None:
    if count > limit:
        raise InputError(place, f"there are more {what} than the limit of {limit:,}", _REMEDY)


def check_cell_count(count: int, place: object) -> None:
    check_count(count, MAX_CELLS, "cells", place)


def check_bytes(size: int, limit: int, subject: str, place: object) -> None:
    if size > limit:
        cause = f"{subject} larger than the limit of {limit / 2**20:,.0f} MiB"
        raise InputError(place, cause, _REMEDY)


def check_unpacked(count: int, what: str, packed_bytes: int, place: object) -> None:
    """Refuse a small file that unpacks to far more than real data of its size does.

    `what` is a key of `_UNPACKED`.
    """
    always, for_each_byte, most = _UNPACKED[what]
    limit = min(max(always, for_each_byte * packed_bytes), most)
    if count > limit:
        cause = f"unpacked, the file has more {what} than the limit of {limit:,}"
        remedy = "If it is the right file, save it as plain text"
        raise InputError(place, cause, _REMEDY if limit == most else remedy)


def check_row_lengths(text: str, place: object) -> None:
    """Refuse a line that is too long to be a row, without splitting the text."""
    start = 0
    while len(text) - start > MAX_ROW_LENGTH:
        end = text.rfind("\n", start, start + MAX_ROW_LENGTH + 1)
        if end < 0:
            line = text.count("\n", 0, start) + 1
            check_bytes(len(text) - start, MAX_ROW_LENGTH, "this row is", f"{place}, line {line}")
        start = end + 1


@contextlib.contextmanager
def reporting_lack_of_memory(place: object) -> Iterator[None]:
    """Name the file that is within the limits, but too large for this process."""
    try:
        yield
    except MemoryError:
        remedy = "Use a part of it, or allow pimdse more memory"
        raise InputError(place, "there is not enough memory to read this file", remedy) from None
