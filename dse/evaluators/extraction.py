"""Find the text of each metric in what a command wrote.

A host loads this file by its path, so it imports nothing of pimdse. There a slow pattern can be
interrupted, and a long output never has to travel.
"""

import contextlib
import csv
import io
import json
import re
import signal
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

Hit = tuple[str, Any, str, str, str]
"""The fields of a `printed.Printed`, as a plain tuple that can be sent."""

_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_CONTEXT = 200
_PATTERN_S, _PATTERN_S_PER_CHARACTER = 5, 1e-6


class _Missing(Exception):
    pass


class _TooSlow(Exception):
    pass


def find_all(rules: Mapping[str, Mapping[str, Any]], place: Path) -> dict[str, Any]:
    """Give for each metric its `hits`, or why it is `missing`, or when it was `given_up_s`.

    `place` holds `stdout`, `stderr` and the command's folder, `work`.
    """
    texts: dict[Path, str] = {}
    found: dict[str, Any] = {}
    for name, rule in rules.items():
        try:
            path = _file(rule["file"], place / "work") if rule["file"] else place / rule["stream"]
            if path not in texts:
                texts[path] = _COLOUR.sub("", path.read_text("utf-8-sig", "replace"))
            with _within(allowed_s := _PATTERN_S + _PATTERN_S_PER_CHARACTER * len(texts[path])):
                hits = list(_hits(rule, texts[path]))
            kept = {"first": hits[:1], "last": hits[-1:], None: hits[:3]}.get(rule["match"], hits)
            found[name] = {"hits": kept, "count": len(hits)}
        except (_Missing, OSError, csv.Error) as error:
            found[name] = {"missing": getattr(error, "strerror", None) or str(error)}
        except _TooSlow:
            return {name: {"given_up_s": allowed_s}}
    return found


@contextlib.contextmanager
def _within(seconds: float) -> Iterator[None]:
    """Raise _TooSlow after this much processor time, which a busy machine does not use up."""

    def give_up(number: int, frame: object) -> None:
        raise _TooSlow

    signal.signal(signal.SIGPROF, give_up)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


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
            number, *units = sorted(groups, key=lambda n: match[n][0].isalpha())
            start, end = match.span(number)
            before = text[max(start - _CONTEXT, 0) : start].rpartition("\n")[2]
            after = text[end : end + _CONTEXT].partition("\n")[0]
            above = text[max(match.start(), start - 5 * _CONTEXT) : start].rpartition("\n")[0]
            yield before, match[number], after, " ".join(match[n] for n in units), above


def _keyed(rule: Mapping[str, Any], text: str) -> Iterator[Hit]:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        try:  # A log may end in a line of JSON.
            document = json.loads(text.strip().rpartition("\n")[2])
        except (ValueError, RecursionError):
            raise _Missing(f"{rule['file'] or 'the output'} is not JSON ({error})") from None
    yield from _under(document, rule["key"].split("."), "", "")


def _under(node: Any, parts: list[str], path: str, remark: str) -> Iterator[Hit]:
    """Give the values at a dotted path. A key may have dots of its own, and `*` is every item."""
    if not parts:
        value = node if not isinstance(node, dict | list) else f"a {type(node).__name__}"
        yield f"{path[1:]} = ", value, remark, "", ""
    elif isinstance(node, dict | list):
        items = node if isinstance(node, dict) else {str(i): item for i, item in enumerate(node)}
        steps = [(key, 1) for key in items] if parts[0] == "*" else []
        steps += [(".".join(parts[:length]), length) for length in range(1, len(parts) + 1)]
        units = _unit_fields(items)
        for key, length in steps:
            if key in items:
                nearest = _unit_remark(key, units) or remark
                yield from _under(items[key], parts[length:], f"{path}.{key}", nearest)


def _unit_fields(record: Mapping[str, Any]) -> dict[str, Any]:
    """Pick the fields such as `unit` and `time_unit`, by what comes before that word."""
    named = ((re.fullmatch(r"(.*?)[ _]?units?", key.lower()), key) for key in record)
    return {match[1]: record[key] for match, key in named if match}


def _unit_remark(name: str, units: Mapping[str, Any]) -> str:
    """Give the unit that a neighbouring field states for `name`, as a remark after the number."""
    for stem in sorted(units, key=len, reverse=True):
        unit = units[stem].get(name) if isinstance(units[stem], dict) else units[stem]
        if name.lower().endswith(stem) and isinstance(unit, str) and unit:
            return f" # ({unit[:_CONTEXT]})"
    return ""


def _column(rule: Mapping[str, Any], text: str) -> Iterator[Hit]:
    name = rule["column"]
    heading = next((line for line in text.splitlines() if name in line), "")
    position, unit_columns = None, {}
    for row in csv.reader(io.StringIO(text), delimiter=max(",\t;", key=heading.count)):
        cells = [cell.strip() for cell in row]
        if name in cells:
            position = cells.index(name)
            unit_columns = _unit_fields({cell: n for n, cell in enumerate(cells)})
        elif position is not None and any(cells):
            units = {stem: cells[n] for stem, n in unit_columns.items() if n < len(cells)}
            cell = cells[position] if position < len(cells) else ""
            yield f"{name} = ", cell, _unit_remark(name, units), "", ""
