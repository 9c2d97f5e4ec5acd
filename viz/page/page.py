"""Put the page together. Jinja escapes every text, and the script only ever sets text."""

import base64
import hashlib
import re
from collections.abc import Sequence
from importlib.resources import files
from typing import Any

import jinja2

from dse.analysis.answers_text import coverage_words
from dse.analysis.limits import why_none_within
from dse.analysis.report import RunComparison, RunReport
from dse.analysis.report_text import (
    CONVERGENCE,
    COVERAGE,
    EXCLUDED,
    IMPORTANCE,
    Section,
    comparison_section,
    recommendation_words,
    sections,
    summary_words,
)
from dse.exchange.export import why_no_front
from pimdse_base.quantities import quantity
from viz.page.designs import page_data, script_json
from viz.page.key import key_of
from viz.page.provenance import provenance

_DATA_BYTES = 4_000_000
_MOST_COLUMNS = 10
_SCRIPTS = (
    "numbers.js",
    "scatter.js",
    "tree.js",
    "limits.js",
    "picks.js",
    "comparison.js",
    "page.js",
)


def report_page(
    reports: Sequence[RunReport], comparisons: Sequence[RunComparison], version: str
) -> str:
    """Write the page on one run or several. `version` is that of the pimdse that writes it."""
    script = '"use strict";\n' + "\n".join(map(_asset, _SCRIPTS))
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    return environment.from_string(_asset("page.html")).render(
        runs=[_run(report, _DATA_BYTES // len(reports), bool(comparisons)) for report in reports],
        comparison=comparison_section(comparisons) if comparisons else None,
        style=_asset("page.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        version=version,
        cell=_cell,
        with_links=_with_links,
    )


def _asset(name: str) -> str:
    return (files("viz.page") / name).read_text("utf-8")


def _cell(value: object, unit: str) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int) and not unit:
        return str(value)
    return quantity(value, unit) if isinstance(value, int | float) else str(value)


def _fitted(picks: Section) -> Section:
    """Turn a table of a few designs with many columns, so that it fits the page."""
    if len(picks.header) <= _MOST_COLUMNS:
        return picks
    labels, *columns = zip(*picks.rows, strict=True)
    rows = [
        [name, *(_cell(value, picks.units.get(name, "")) for value in column)]
        for name, column in zip(picks.header[1:], columns, strict=True)
    ]
    return Section(picks.title, ["", *map(str, labels)], rows, picks.remark)


def _with_links(text: str) -> list[str]:
    """Cut a sentence of ours into text and design numbers, in turn."""
    return re.split(r"(?<=\b[Dd]esign )(\d+)\b", text)


def _run(report: RunReport, most_bytes: int, compared: bool) -> dict[str, Any]:
    run, (_, *rest) = report.run, sections(report)
    titled = {section.title: section for section in rest}
    own_parts = EXCLUDED, COVERAGE, IMPORTANCE, CONVERGENCE
    return {
        "title": run.description.title,
        "file": run.path.name,
        "summary": summary_words(report),
        "choice": _choice_words(report),
        "baselines": run.baselines,
        "causes": report.causes,
        "excluded": sum(cause.count for cause in report.causes),
        "tried": coverage_words(report.coverage),
        "regions": report.coverage.regions,
        "verdict": report.verdict,
        "key": key_of(report, compared),
        "picks": [_fitted(section) for section in rest if section.title not in own_parts],
        "coverage": titled.get(COVERAGE),
        "importance": titled.get(IMPORTANCE),
        "convergence": titled.get(CONVERGENCE),
        "checkpoints": report.convergence,
        "provenance": provenance(run),
        "data": script_json(page_data(report, most_bytes)) if report.picks else None,
    }


def _choice_words(report: RunReport) -> str:
    if not report.picks:
        return why_no_front(report.run.history)
    return recommendation_words(report) or why_none_within(report.run.history, report.limits)
