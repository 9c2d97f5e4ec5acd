"""Find the text of each metric in what a command wrote.

A host loads this file by its path, so it imports nothing of pimdse. There a slow pattern falls
under the evaluation's timeout, and a long output never has to travel.
"""

import csv
import io
import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

Hit = tuple[str, Any, str]
"""What comes before on the line, the value or its text, and what comes after."""

_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_CONTEXT = 200


class _Missing(Exception):
    pass


def find_all(rules: Mapping[str, Mapping[str, Any]], place: Path) -> dict[str, Any]:
    """Give for each metric its `hits`, or why it is `missing`.

    `place` holds `stdout`, `stderr` and the command's folder, `work`.
    """
    texts: dict[Path, str] = {}
    found: dict[str, Any] = {}
    for name, rule in rules.items():
        try:
            path = _file(rule["file"], place / "work") if rule["file"] else place / rule["stream"]
            if path not in texts:
                texts[path] = _COLOUR.sub("", path.read_text("utf-8-sig", "replace"))
            hits = list(_hits(rule, texts[path]))
            kept = {"first": hits[:1], "last": hits[-1:], None: hits[:3]}.get(rule["match"], hits)
            found[name] = {"hits": kept, "count": len(hits)}
        except (_Missing, OSError, csv.Error) as error:
            found[name] = {"missing": getattr(error, "strerror", None) or str(error)}
    return found


def _hits(rule: Mapping[str, Any], text: str) -> Iterator[Hit]:
    if rule["pattern"]:
        return _matches(rule, text)
    return _keyed(rule, text) if rule["key"] else _column(rule, text)


def _file(name: str, folder: Path) -> Path:
    paths = [folder / name] if (folder / name).exists() else sorted(folder.glob(name))
    if len(paths) > 1:
        raise _Missing(f"{len(paths)} files fit {name}, and it must name one")
    if not paths:
        raise _Missing(f"the command wrote no {name}")
    return paths[0]


def _matches(rule: Mapping[str, Any], text: str) -> Iterator[Hit]:
    for match in re.finditer(rule["pattern"], text, re.MULTILINE):
        # Of alternatives, only one takes part. A second group that does is the unit.
        groups = [n for n in range(1, match.re.groups + 1) if match[n]]
        if groups:
            start, end = match.span(groups[0])
            before = text[max(start - _CONTEXT, 0) : start].rpartition("\n")[2]
            after = text[end : end + _CONTEXT].partition("\n")[0]
            parts = sorted((match[n] for n in groups), key=lambda part: part[0].isalpha())
            yield (before, parts[0], after) if len(parts) == 1 else ("", " ".join(parts), "")


def _keyed(rule: Mapping[str, Any], text: str) -> Iterator[Hit]:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        try:  # A log may end in a line of JSON.
            document = json.loads(text.strip().rpartition("\n")[2])
        except (ValueError, RecursionError):
            raise _Missing(f"{rule['file'] or 'the output'} is not JSON ({error})") from None
    for value in _under(document, rule["key"].split(".")):
        yield rule["key"], value, ""


def _under(node: Any, parts: list[str]) -> Iterator[Any]:
    """Give the values at a dotted path. A key may have dots of its own, and `*` is every item."""
    if not parts:
        yield node if not isinstance(node, dict | list) else f"a {type(node).__name__}"
    elif isinstance(node, dict | list):
        items = node if isinstance(node, dict) else {str(i): item for i, item in enumerate(node)}
        if parts[0] == "*":
            for item in items.values():
                yield from _under(item, parts[1:])
        for length in range(1, len(parts) + 1):
            if (key := ".".join(parts[:length])) in items:
                yield from _under(items[key], parts[length:])


def _column(rule: Mapping[str, Any], text: str) -> Iterator[Hit]:
    name = rule["column"]
    heading = next((line for line in text.splitlines() if name in line), "")
    position = None
    for row in csv.reader(io.StringIO(text), delimiter=max(",\t;", key=heading.count)):
        cells = [cell.strip() for cell in row]
        if name in cells:
            position = cells.index(name)
        elif position is not None and any(cells):
            yield name, cells[position] if position < len(cells) else "", ""
