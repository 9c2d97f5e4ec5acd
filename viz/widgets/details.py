"""The detail pane: one design, two compared, or the ranges of many."""

# PyQt's stubs allow None for events that always exist.
# mypy: disable-error-code="override"

from collections.abc import Sequence
from itertools import accumulate, cycle, zip_longest

from PyQt5.QtCore import QRectF, Qt
from PyQt5.QtGui import (
    QColor,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QTextOption,
)

from dse.runfile.history import Ids
from pimdse_base.quantities import quantity
from viz.models.details import Details, Row, details, stage_seconds
from viz.models.floor_plan import Tile, chip_size, design_plans, holds_copy, roles_in_use
from viz.models.labels import shared_out
from viz.models.layout import Box
from viz.widgets import style
from viz.widgets.floor_plan import draw_copies, draw_plan, draw_roles
from viz.widgets.session import Pane, Session

_MARGIN, _LINE = 12, 16
_BARS = style.FOLD_BLUE, QColor("#f0a030")
_INKS = {None: style.INK, True: style.BETTER, False: style.WRONG}


class _Page:
    """Writes downwards from the top."""

    def __init__(self, painter: QPainter, width: int, fold: int) -> None:
        """Without scrolling, the page shows down to `fold`."""
        self.fold = fold
        self.painter, self.right, self.width = painter, width - _MARGIN, width - 2 * _MARGIN
        self.y = 6.0

    def line(self, height: float = _LINE) -> float:
        """Take a line, and give its middle."""
        self.y += height
        return self.y - height / 2

    def heading(self, text: str) -> None:
        self.y += 6
        y = self.line()
        end = style.write(self.painter, _MARGIN, y, text, 11, bold=True, room=self.width)
        self.painter.fillRect(
            QRectF(end + 8, round(y), max(self.right - end - 8, 0), 1), style.RULE
        )
        self.y += 2

    def paragraph(self, text: str, ink: QColor = style.MUTED) -> None:
        option, room = QTextOption(), QRectF(_MARGIN, self.y, self.width, 4000)
        option.setWrapMode(QTextOption.WrapMode.WrapAtWordBoundaryOrAnywhere)
        self.painter.setFont(style.font(11))
        self.painter.setPen(ink)
        self.painter.drawText(room, text[:4000], option)
        self.y += self.painter.boundingRect(room, text[:4000], option).height() + 2

    def table(self, header: tuple[str, ...], *groups: tuple[Row, ...]) -> None:
        """Each column is as wide as its text. If that is too much, the widest ones give way."""
        lines = [(row.name, *row.cells) for rows in groups for row in rows]
        if not lines:
            return
        needs = [max(map(style.text_width(11), texts)) + 7 for texts in zip(*lines, strict=True)]
        titles = [[title] for title in header]
        if (
            sum(map(max, needs[1:], (style.text_width(10)(t) + 7 for t in header))) + needs[0]
            > self.width
        ):
            titles = [title.split(" ", 1) for title in header]
        for column, words in enumerate(titles, 1):
            needs[column] = max(needs[column], *(style.text_width(10)(word) + 7 for word in words))
        widths = shared_out(needs, self.width)
        rights = [_MARGIN + end for end in accumulate(widths)][1:]

        def cells(texts: Sequence[str], size: int, inks: Sequence[QColor], y: float) -> None:
            for text, right, width, ink in zip(texts, rights, widths[1:], cycle(inks)):
                style.write(self.painter, right, y, text, size, ink, style.RIGHT, room=width - 3)

        for words_across in zip_longest(*titles, fillvalue=""):
            cells(words_across, 10, [style.MUTED], self.line(12))
        for rows in groups:
            for row in rows:
                y, alike = self.line(15), len(row.cells) == 3 and not row.differs
                style.write(self.painter, _MARGIN, y, row.name, 11, room=widths[0] - 3)
                cells(row.cells, 11, [style.MUTED] if alike else [_INKS[row.better], style.INK], y)
            self.y += 4

    def stages(self, seconds: dict[str, list[float]]) -> None:
        longest = max(time for times in seconds.values() for time in times if time == time) or 1
        names = min(max(map(style.text_width(10), seconds)) + 12, 0.56 * self.width)
        for name, times in seconds.items():
            style.write(self.painter, _MARGIN, self.y + 6.5 * len(times), name, 10, room=names - 4)
            for time, ink in zip(times, _BARS, strict=False):
                y = self.line(14 if len(times) == 1 else 11)
                length = max((self.width - names - 54) * time / longest, 1) if time > 0 else 0
                self.painter.fillRect(QRectF(_MARGIN + names, round(y) - 4, length, 9), ink)
                style.write(
                    self.painter,
                    _MARGIN + names + length + 4,
                    y,
                    quantity(time, "s", 3),
                    10,
                    style.MUTED,
                )
            self.y += 4 * (len(times) - 1)


class DetailPane(Pane):
    title = "Details"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.details = Details("")
        self.plans: list[list[Tile]] = []
        self._overlaid = False
        self.links: dict[int, Box] = {}
        """Where each parent's number stands."""
        self.setMinimumWidth(270)
        self.setMouseTracking(True)

    @property
    def _designs(self) -> Ids:
        selection = self.session.selection
        return selection if len(selection) <= 2 else selection[:0]

    def refresh(self) -> None:
        session, data = self.session, self.session.data
        baseline = None if session.baseline is None else data.run.baselines[session.baseline]
        self.details, self.plans = details(session.shown, session.selection, baseline), []
        if len(self._designs) and data.description.mapping == "blocks":
            self.plans, self._overlaid = design_plans(data, self._designs.tolist())
        self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with style.smooth_painter(self) as painter:
            height = self._draw(
                _Page(painter, self.width(), (self.parentWidget() or self).height())
            )
        self.setMinimumHeight(height)

    def _draw(self, page: _Page) -> int:
        told, designs, painter = self.details, self._designs, page.painter
        y = page.line(22)
        style.write(painter, _MARGIN, y, told.title, 13, bold=True, room=page.width)
        self.links = {}
        if len(designs) == 1 and self.session.data.has_history and not told.verdict:
            self._draw_parents(page, y, self.session.data.parents(int(designs[0])))
        if told.verdict:
            page.table(told.header, told.objectives, told.parameters)
            page.paragraph(told.verdict, style.INK)
        for note in told.notes:
            page.paragraph(note)
        if not told.verdict:
            page.table(told.header, told.objectives, told.parameters)
        stages = stage_seconds(self.session.shown, designs)
        if self.plans:
            self._draw_plans(page, 46 + 14 * len(stages))
        if stages:
            page.heading(
                "Time by stage"
                + (" (blue {}, orange {})".format(*designs) if len(designs) > 1 else "")
            )
            page.stages(stages)
        if len(designs) and self.session.data.description.mapping:
            if 0 < page.fold - page.y < 40:  # Rather out of sight than cut in half.
                page.y = page.fold
            page.heading("Mapping")
            for design in designs.tolist():
                mapping = self.session.data.history.mappings[design]
                page.paragraph(f"{design}: {mapping}" if len(designs) > 1 else mapping)
        if told.metrics:
            page.heading("Other metrics")
            page.table((), told.metrics)
        return round(page.y) + 8

    def _draw_parents(self, page: _Page, y: float, parents: list[int]) -> None:
        x: float = page.right
        for parent in parents[::-1]:
            width = style.text_width(11)(str(parent))
            style.write(
                page.painter, x, y, str(parent), 11, style.FOLD_BLUE.darker(120), style.RIGHT
            )
            page.painter.fillRect(QRectF(x - width, y + 6, width, 1), style.FOLD_BLUE)
            self.links[parent] = Box(x - width, y - 8, width, 16)
            x -= width + 8
        label = ("no parents", "parent", "parents")[len(parents)]
        style.write(page.painter, x, y, label, 11, style.MUTED, style.RIGHT)

    def _draw_plans(self, page: _Page, following: int) -> None:
        """One plan shrinks so that the `following` pixels of the page need no scrolling."""
        comparing, width = len(self.plans) > 1, page.width / len(self.plans)
        data, overlaid = self.session.data, self._overlaid
        chips = [
            "{} tiles of {} blocks".format(*chip_size(data, d)) for d in self._designs.tolist()
        ]
        if comparing:
            page.heading("Floor plans (pale blocks are alike)" if overlaid else "Floor plans")
            y = page.line()
            for side, design in enumerate(self._designs):
                style.write(
                    page.painter,
                    _MARGIN + (side + 0.5) * width,
                    y,
                    str(design) if overlaid else f"{design}: {chips[side]}",
                    10,
                    style.MUTED,
                    style.CENTRE,
                    room=width,
                )
        else:
            page.heading(f"Floor plan: {chips[0]}")
        spare = page.fold - page.y - following
        height = 0.5 * page.width if comparing else min(max(spare, 42), 0.5 * page.width)
        rooms = [
            Box(_MARGIN + side * width, round(page.y), width - 6 * comparing, height)
            for side in (0, 1)
        ]
        page.y += max(
            draw_plan(page.painter, plan, room, overlaid)
            for plan, room in zip(self.plans, rooms, strict=False)
        )
        roles = [*roles_in_use(data), "off"] if overlaid else roles_in_use(data)
        draw_roles(page.painter, _MARGIN, page.line(), roles, None if comparing else self.plans[0])
        if any(holds_copy(tile) for plan in self.plans for tile in plan):
            draw_copies(page.painter, _MARGIN, page.line(), self.plans)

    def _link_at(self, event: QMouseEvent) -> int | None:
        return next((p for p, box in self.links.items() if box.holds(event.x(), event.y())), None)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        plain = self._link_at(event) is None
        self.setCursor(Qt.CursorShape.ArrowCursor if plain else Qt.CursorShape.PointingHandCursor)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if (parent := self._link_at(event)) is not None:
            self.session.pick(parent, event.modifiers(), self)
