"""An answer as rich text for the Report tab. A run's own text is always escaped."""

import html
import re

from dse.analysis.levels import value_text
from dse.analysis.report_text import Section
from dse.list_parameters import Items
from pimdse_base.quantities import quantity
from viz.models.questions import Answer

DESIGN, TARGET = "design", "target"
"""The kinds of link. One is written as `design:12`."""

_NAMED_DESIGN = re.compile(r"\b([Dd]esign )([0-9]+)\b")
_LONG_TEXT = 30


def markup(answer: Answer, designs: int) -> str:
    """Link each number of one of so many `designs`, and each row that has a target."""
    first, *rest = answer.sections
    parts = [_section(first, designs, len(answer.targets))]
    return "<p class='gap'>&nbsp;</p>".join(parts + [_section(each, designs, 0) for each in rest])


def _escaped(text: str) -> str:
    return html.escape(text).replace("\n", "<br>")


def _section(section: Section, designs: int, targets: int) -> str:
    def linked(match: re.Match[str]) -> str:
        if int(match[2]) >= designs:
            return match[0]
        return f"{match[1]}<a href='{DESIGN}:{match[2]}'>{match[2]}</a>"

    parts = (
        [f"<p><b>{_NAMED_DESIGN.sub(linked, _escaped(section.title))}</b></p>"]
        if section.title
        else []
    )
    if section.rows:
        parts.append(_table(section, targets))
    if section.remark:
        parts.append(f"<p>{_NAMED_DESIGN.sub(linked, _escaped(section.remark))}</p>")
    if section.command:
        parts.append(f"<pre>{html.escape(section.command)}</pre>")
    return "".join(parts)


def _table(section: Section, targets: int) -> str:
    sides = [
        "left" if isinstance(value, str | bool | Items) else "right" for value in section.rows[0]
    ]
    heads = (
        f"<td align='{side}'>{_escaped(name)}</td>"
        for name, side in zip(section.header, sides, strict=True)
    )
    lines = [f"<tr class='head'>{''.join(heads)}</tr>"]
    for number, row in enumerate(section.rows):
        cells = []
        for name, value, side in zip(section.header, row, sides, strict=True):
            text = _cell_text(value, section.units.get(name, ""))
            wraps = len(text) > _LONG_TEXT and name != "mapping"
            text = _escaped(text)
            if name == "design" and isinstance(value, int):
                text = f"<a href='{DESIGN}:{value}'>{value}</a>"
            elif number < targets:
                text = f"<a class='row' href='{TARGET}:{number}'>{text}</a>"
            cells.append(f"<td align='{side}' class='{'long' if wraps else ''}'>{text}</td>")
        lines.append(f"<tr class='{'even' if number % 2 == 0 else ''}'>{''.join(cells)}</tr>")
    return f"<table cellspacing='0'>{''.join(lines)}</table>"


def _cell_text(value: object, unit: str) -> str:
    if isinstance(value, str | bool | Items):
        return value_text(value)
    assert isinstance(value, int | float)
    return f"{value:,}" if isinstance(value, int) and not unit else quantity(value, unit)
