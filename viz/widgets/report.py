"""The report of `pimdse report`, as the run stands."""

# PyQt's stubs allow None for child objects that always exist.
# mypy: disable-error-code="union-attr"

import html

from PyQt5.QtCore import QSize, QUrl
from PyQt5.QtWidgets import QTextBrowser, QVBoxLayout

from dse.analysis.report import run_report
from dse.analysis.report_text import Section, sections
from pimdse_base.quantities import quantity
from viz.models.columns import value_text
from viz.widgets import style
from viz.widgets.pictures import Picture
from viz.widgets.session import Pane, Session

_STRIPES = style.STRIPE.name(), style.PAPER.name()


def _escaped(text: str) -> str:
    return html.escape(text).replace("\n", "<br>")


def _cell(name: str, value: object, unit: str, links: bool) -> str:
    if isinstance(value, str | bool):
        return f"<td>{_escaped(value_text(value))}</td>"
    assert isinstance(value, int | float)
    text = f"{value:,}" if isinstance(value, int) and not unit else _escaped(quantity(value, unit))
    if links and name == "design" and isinstance(value, int):
        text = f"<a href='#{value}'>{value}</a>"
    return f"<td align='right'>{text}</td>"


def _markup(section: Section, units: dict[str, str]) -> str:
    """Only tables of designs hold metrics; elsewhere a metric's name heads a share."""
    of_designs = "design" in section.header
    units = units if of_designs else {}
    parts = [f"<p style='margin-top:10px; margin-bottom:2px'><b>{_escaped(section.title)}</b></p>"]
    if section.rows:
        sides = ("left" if isinstance(value, str | bool) else "right" for value in section.rows[0])
        heads = (
            f"<td align='{side}'>{_escaped(name)}</td>"
            for name, side in zip(section.header, sides, strict=True)
        )
        parts.append(f"<table cellspacing='0'><tr class='aside'>{''.join(heads)}</tr>")
        for number, row in enumerate(section.rows):
            cells = (
                _cell(n, v, units.get(n, ""), of_designs)
                for n, v in zip(section.header, row, strict=True)
            )
            parts.append(f"<tr bgcolor='{_STRIPES[number % 2]}'>{''.join(cells)}</tr>")
        parts.append("</table>")
    if section.remark:
        parts.append(f"<p class='aside' style='margin:2px 0'>{_escaped(section.remark)}</p>")
    return "".join(parts)


class Report(Pane):
    title = "Report"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.page = QTextBrowser()
        self._reported: object = None
        self.page.setFrameShape(QTextBrowser.Shape.NoFrame)
        self.page.setOpenLinks(False)
        self.page.setFont(style.font(11))
        self.page.setPlainText("Working…")
        self.page.document().setDefaultStyleSheet(
            f"td {{padding: 1px 7px; white-space: pre}} .aside {{color: {style.MUTED.name()}}}"
        )
        self.page.anchorClicked.connect(self._follow)
        box = QVBoxLayout(self)
        box.setContentsMargins(6, 0, 2, 0)
        box.addWidget(self.page)

    def show_selection(self, source: object) -> None:
        """The report does not depend on it."""

    def picture(self) -> Picture:
        document = self.page.document()
        size = document.size()
        return Picture(QSize(round(size.width()), round(size.height())), document.drawContents)

    def refresh(self) -> None:
        run, limits, jobs = self.session.data.run, self.session.options.limits, self.session.jobs
        if (run, limits) != self._reported and not jobs.busy("report"):
            self._reported = run, limits
            jobs.start("report", lambda _: sections(run_report(run, limits)), self._take)

    def _take(self, found: list[Section]) -> None:
        units = {metric.name: metric.unit for metric in self.session.data.description.metrics}
        place = self.page.verticalScrollBar().value()
        self.page.setHtml("".join(_markup(section, units) for section in found))
        self.page.verticalScrollBar().setValue(place)
        self.catch_up()

    def _follow(self, link: QUrl) -> None:
        self.session.go_to([int(link.fragment())], self)
