"""Tables made of records: JSON Lines, a JSON list of objects, or Parquet's rows."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

from pimdse_base.errors import InputError
from pimdse_base.json_text import parse_json
from pimdse_base.size_limits import check_cell_count, check_count
from pimdse_base.table_cells import Table
from pimdse_base.xml_tree import MAX_DEPTH

RECORDS = re.compile(r'\s*(\[\s*)?\{\s*"')

_MAX_KEY_LENGTH = 1000

# Keys that only gather others, so that `config.lanes` can be called `lanes`.
_GROUP = re.compile(
    r"(config|(hyper)?param(eter)?s|inputs|design|metrics|results?|objectives|outputs|summary)\."
)


def parse_records(text: str, source: str) -> Table:
    if text.lstrip().startswith("["):
        return table_of_records(enumerate(parse_json(text, source), 1), source, "record")
    lines = ((number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip())
    if text.lstrip().partition("\n")[0].rstrip().endswith(("{", ",", "[")):
        remedy = "Write one object a line, or a list of objects"
        raise InputError(source, "this JSON is one object, not a table", remedy)
    return table_of_records(((n, parse_json(line, source, n)) for n, line in lines), source, "line")


def table_of_records(records: Iterable[tuple[int, Any]], source: str, unit: str) -> Table:
    """Build a table of numbered records. A key that a record lacks is an empty cell."""
    columns: dict[str, list[str]] = {}
    numbers: list[int] = []
    for number, record in records:
        place = f"{source}, {unit} {number}"
        if not isinstance(record, dict):
            raise InputError(place, "this is not an object", "Write one object for each design")
        cells = dict(_flattened(record, "", place, 0))
        width = len(columns) + sum(key not in columns for key in cells)
        check_cell_count((len(numbers) + 1) * width, place)
        for key, cell in cells.items():
            column = columns.setdefault(key, [])
            column += [""] * (len(numbers) - len(column))
            column.append(cell)
        numbers.append(number)
    for column in columns.values():
        column += [""] * (len(numbers) - len(column))
    short = {key: _GROUP.sub("", key, 1) if _GROUP.match(key) else key for key in columns}
    uses = Counter(short.values())
    names = tuple(name if uses[name] == 1 else key for key, name in short.items())
    cells_of = list(columns.values())
    return Table(source, names, True, False, (), cells_of, numbers, ".", "", tuple(columns), unit)


def _flattened(
    record: dict[Any, Any], prefix: str, place: str, depth: int
) -> Iterator[tuple[str, str]]:
    if depth > MAX_DEPTH:
        cause = f"objects are nested deeper than the limit of {MAX_DEPTH}"
        raise InputError(place, cause, "Check that it is the right file")
    check_count(len(prefix), _MAX_KEY_LENGTH, "characters in a nested key", place)
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.", place, depth + 1)
        else:
            text = json.dumps(value, default=str) if isinstance(value, list | bool) else str(value)
            yield (
                _valid_unicode(f"{prefix}{key}"),
                "" if value is None else _valid_unicode(text).strip(),
            )


def _valid_unicode(text: str) -> str:
    """Replace half a character, which JSON can spell but no file could store."""
    return text.encode(errors="replace").decode()
