"""What stands behind a run's numbers: its study, the versions, and the chip's constants."""

import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from dse.analysis.report_text import Rows, Section
from dse.list_parameters import ListParameter
from dse.runfile.reader import Run
from dse.space import Choice, Parameter
from pimdse_base.schema import read_toml

_LONGEST = 1000
_SOURCE = re.compile(r"^(?:# )?(\w+) = \S+ +# (.*)$", re.M)


def provenance(run: Run) -> list[Section]:
    description, meta = run.description, run.meta
    space: Rows = [[p.name, _values(p)] for p in description.parameters]
    goals: Rows = [
        [o.name, "maximise" if o.maximize else "minimise"] for o in description.objectives
    ]
    goals += [[limit.name, str(limit)] for limit in description.limits]
    facts = {key: description.facts.get(key) for key in ("model", "workloads", "graphs")}
    study = {**(meta.get("study") or {}).get("tables", {}), **facts}
    made = {"created": meta.get("created"), **meta.get("versions", {})}
    made |= {f"hash of {name}": digest for name, digest in meta.get("inputs", {}).items()}
    found = [
        Section("Objectives and limits", ["metric", "goal"], goals),
        Section("Space", ["parameter", "values"], space),
        Section("Study", ["key", "value"], list(_flat(study))),
        Section("Versions and inputs", ["what", "which"], list(_flat(made))),
        *([_assumptions(run)] if description.facts.get("chip") else []),
    ]
    return [section for section in found if section.rows]


def _text(value: object) -> str:
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)
    more = len(text) - _LONGEST
    return f"{text[:_LONGEST]}… ({more:,} more characters)" if more > 0 else text


def _values(parameter: Parameter) -> str:
    if isinstance(parameter, ListParameter):
        return _text(parameter.summary())
    if isinstance(parameter, Choice):
        return _text(", ".join(map(_text, parameter.values)))
    words = f"{parameter.low:.12g} to {parameter.high:.12g}"
    if parameter.integer:
        words += ", whole numbers"
    if parameter.log:
        words += ", on a logarithmic scale"
    return words


def _flat(table: Mapping[str, Any], above: str = "") -> Iterator[list[object]]:
    for key, value in table.items():
        if isinstance(value, Mapping) and not above:
            yield from _flat(value, f"{key}.")
        elif value not in (None, [], {}):
            yield [above + key, _text(value)]


def _sources(file: Path) -> dict[str, tuple[object, str]]:
    """Each key's value in a chip file, and the comment beside it."""
    values, text = read_toml(file), file.read_text("utf-8")
    return {key: (values.get(key), comment) for key, comment in _SOURCE.findall(text)}


def _assumptions(run: Run) -> Section:
    """A constant keeps its source only while it has the value that the source gives."""
    from simulator.pim.chip import PAPER_CHIP_FILE
    from simulator.pim.technologies import TECHNOLOGIES, TECHNOLOGY_KEYS, technology_file

    chip, sources = run.description.facts["chip"], _sources(PAPER_CHIP_FILE)
    if chip.get("technology") in TECHNOLOGIES:
        sources |= _sources(technology_file(chip["technology"]))
    searched = {p.name.removeprefix("chip."): p for p in run.description.parameters}
    if "technology" in searched:
        searched = dict.fromkeys(TECHNOLOGY_KEYS, searched["technology"]) | searched
    rows: Rows = []
    for key in sorted(chip, key=lambda key: [*sources, key].index(key)):
        value, (default, comment) = chip[key], sources.get(key, (chip[key], ""))
        shown = f"{value:.6g}" if isinstance(value, float) else _text(value)
        if key in searched:
            parameter = searched[key]
            rows.append([key, _values(parameter), "searched", f"as {parameter.name}"])
        elif key.startswith("count_"):
            rows.append([key, shown, "counted" if value else "not counted", comment])
        elif value != default:
            rows.append([key, shown, "set by the study", f"in place of {_text(default)}"])
        else:
            mark, remark = re.findall(r"(\w*)[:; ]*(.*)", comment)[0]
            rows.append([key, shown, mark, remark])
    remark = (
        "Published: by Li, Song, Wu and John (HiPC 2020), section VI-A. Derived: worked out from "
        "another source. Assumed: our own choice. The command pimdse check tests how far the "
        "conclusions depend on the assumed ones."
    )
    return Section("The chip's constants", ["constant", "value", "source", "note"], rows, remark)
