"""Print results on standard output."""

import codecs
import io
import json
import os
import shutil
import sys
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from pimdse.terminal.notes import printable
from pimdse_base.quantities import quantity

_SPELLINGS = dict(zip("µμ²³\u00d7\u2212\u2013—·\u2018\u2019“”", "uu23x---.''\"\"", strict=True))
_SPELLINGS |= {"≤": "<=", "≥": ">=", "±": "+/-", "…": "...", "→": "->", "°": "deg", "Ω": "ohm"}


def _spell(error: UnicodeError) -> tuple[str | bytes, int]:
    """Spell a character that the terminal's encoding lacks."""
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    if "\udc80" <= character <= "\udcff":  # A byte of a file's name, which goes out as it came in.
        return character.encode(errors="surrogateescape"), error.start + 1
    return _SPELLINGS.get(character) or ascii(character)[1:-1], error.start + 1


codecs.register_error("pimdse-spell", _spell)


def print_on_any_terminal() -> None:
    """Make the streams spell what their encoding lacks in ASCII, as `um2`, or else escape it."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="pimdse-spell")


def _as_printed(text: str) -> str:
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, "pimdse-spell").decode(encoding, "surrogateescape")


def print_json(result: Mapping[str, Any]) -> None:
    print(json.dumps(result, indent=2, allow_nan=False))


def cell(value: object) -> str:
    """Write a value for a table or a sentence, with floats to four digits."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        if value != value:
            return "-"
        return f"{value:.0f}" if 1e3 <= abs(value) < 1e9 else f"{value:.4g}"
    return printable(str(value))


def _width() -> int:
    """Give the width to wrap at. A file or a pipe gets whole lines, unless COLUMNS is set."""
    limited = sys.stdout.isatty() or os.environ.get("COLUMNS", "").isdigit()
    return max(shutil.get_terminal_size().columns, 20) if limited else 100_000


def print_text(text: str) -> None:
    """Print sentences, wrapped between words."""
    for line in _as_printed(printable(text)).splitlines():
        print(textwrap.fill(line, _width(), break_long_words=False, break_on_hyphens=False))


def print_table(
    header: Sequence[str] | None,
    rows: Iterable[Sequence[object]],
    units: Mapping[str, str] | None = None,
) -> None:
    """Print a table, with numbers to four digits and in the `units` of their columns."""
    from pimdse.commands.columns import Column, table_lines

    def text(value: object, unit: str) -> str:
        if unit and isinstance(value, int | float) and value == value:
            value = quantity(value, unit)
        return _as_printed(cell(value))  # Spelt out first, so that the columns line up.

    rows, columns = list(rows), []
    for i, name in enumerate(header or [""] * len(rows[0])):
        numeric = bool(header) and all(isinstance(row[i], int | float) for row in rows)
        cells = [text(row[i], (units or {}).get(name, "")) for row in rows]
        columns.append(Column(text(name, ""), cells, numeric))
    rule = "─" if _as_printed("─") == "─" else "-"
    print(*table_lines(columns, _width(), rule if header else ""), sep="\n")
