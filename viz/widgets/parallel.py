"""Parallel coordinates. Dragging along an axis brushes it, and selects the designs within."""

# PyQt's stubs allow None for events that always exist.
# mypy: disable-error-code="override"

import numpy as np
import pyqtgraph as pg
from PyQt5.QtCore import QEvent, QLineF, QRectF, Qt
from PyQt5.QtGui import QColor, QHelpEvent, QMouseEvent, QPainter, QPaintEvent, QResizeEvent

from dse.runfile.history import Ids
from viz.models.brushing import brushed, parallel_axes
from viz.models.columns import Column
from viz.models.sampling import sampled
from viz.widgets import style
from viz.widgets.dots import standing_out
from viz.widgets.session import Pane, Session

_BOTTOM, _LEFT, _RIGHT = 20, 62, 44
_LEAST_SPACING, _NAME_LINE, _MOST_NAME_LINES = 26, 13, 4
_MOST_LINES = 120
"""Of each kind: faded designs, other designs, and those on the front."""
_MOST_IN_TIP = 40


class Parallel(Pane):
    title = "Parallel coordinates"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.brushes: dict[int, tuple[float, float]] = {}
        self._held: tuple[int, float] | None = None
        self._names = [style.text_width(11, True)(a.name) for a in parallel_axes(session.data)]
        self.setMinimumSize(_LEFT + _RIGHT + _LEAST_SPACING * (len(self._names) - 1), 100)
        self._name_lines, self._top = 1, 30
        self.setCursor(Qt.CursorShape.CrossCursor)

    def show_selection(self, source: object) -> None:
        if source is not self:
            self.brushes.clear()
        self.update()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        """Names that would run into their neighbours take turns on several lines."""
        for lines in range(1, _MOST_NAME_LINES + 1):
            spans = [self.name_span(axis) for axis in range(len(self._names))]
            if all(a[1] + 6 <= b[0] for a, b in zip(spans, spans[lines:], strict=False)):
                break
        self._name_lines, self._top = lines, 15 + _NAME_LINE * lines

    def name_span(self, axis: int) -> tuple[float, float]:
        """Centred over its axis, unless the pane's edge is in the way."""
        width = self._names[axis]
        left = max(min(self.axis_x(axis) - width / 2, self.width() - 3 - width), 3)
        return left, left + width

    def event(self, event: QEvent | None) -> bool:
        if isinstance(event, QHelpEvent):
            column = parallel_axes(self.session.data)[self._axis_near(event.x())]
            count = len(column.labels)
            ticks = column.ticks(0, count, _MOST_IN_TIP, log=False) if count else []
            labels = [text for _, text in reversed(ticks)]
            style.show_tip(self, event.globalPos(), "\n".join([column.name, *labels]))
            return True
        return super().event(event)

    def _axis_near(self, x: float) -> int:
        return min(range(len(self._names)), key=lambda axis: abs(self.axis_x(axis) - x))

    def axis_x(self, axis: int) -> float:
        gaps = max(len(self._names) - 1, 1)
        return round(_LEFT + axis * (self.width() - _LEFT - _RIGHT) / gaps) + 0.5

    @property
    def _length(self) -> int:
        return self.height() - self._top - _BOTTOM

    def axis_y(self, fraction: float) -> float:
        return self._top + (1 - fraction) * self._length

    def paintEvent(self, event: QPaintEvent | None) -> None:
        session, shown = self.session, self.session.shown
        feasible = shown.designs[shown.data.feasible[shown.designs]]
        designs = feasible if len(feasible) else shown.designs
        out = standing_out(session, designs)
        lit, faded = designs[out], sampled(designs[~out], _MOST_LINES)
        rest = sampled(lit[~shown.on_front[lit]], _MOST_LINES)
        front = sampled(lit[shown.on_front[lit]], _MOST_LINES)
        with style.smooth_painter(self) as painter:
            self._lines(painter, faded, 0.3, style.RULE.darker(110))
            self._lines(painter, rest, 0.3)
            self._lines(painter, front, 0.7)
            if len(session.selection) <= 2:
                picked = session.selection[shown.visible[session.selection]]
                self._lines(painter, picked, 1, style.SELECTED, 2)
            for axis, column in enumerate(parallel_axes(shown.data)):
                self._axis(painter, axis, column)
            note = "Drag along an axis to select."
            if (drawn := len(faded) + len(rest) + len(front)) < len(shown.designs):
                kind = "feasible designs" if len(feasible) else "designs"
                note = f"Showing {drawn:,} of {len(designs):,} {kind}. {note}"
            style.write(
                painter, self.width() - 6, self.height() - 7, note, 9, style.MUTED, style.RIGHT
            )

    def _lines(
        self,
        painter: QPainter,
        designs: Ids,
        opacity: float,
        ink: QColor | None = None,
        width: int = 1,
    ) -> None:
        """Worst first, so that the best lie on top. A missing value leaves a gap."""
        shown, axes = self.session.shown, parallel_axes(self.session.data)
        shades = shown.shades(designs)
        x = np.array([self.axis_x(axis) for axis in range(len(axes))])
        fractions = np.stack([a.axis_range.fractions(a.source[designs]) for a in axes], axis=1)
        heights = self._top + (1 - fractions.clip(0, 1)) * self._length
        complete = np.isfinite(heights).all(axis=1)
        for row in np.argsort(shades, kind="stable")[::-1].tolist():
            fill = ink or style.colour(shown.palette[shades[row]])
            painter.setPen(style.pen(style.faded(fill, opacity), width))
            if complete[row]:
                painter.drawPolyline(pg.functions.arrayToQPolygonF(x, heights[row]))
            else:
                y = heights[row]
                for i in np.flatnonzero(np.isfinite(y[:-1] + y[1:])):
                    painter.drawLine(QLineF(x[i], y[i], x[i + 1], y[i + 1]))

    def _axis(self, painter: QPainter, axis: int, column: Column) -> None:
        x, axis_range = self.axis_x(axis), column.axis_range
        room = self.axis_x(1) - self.axis_x(0) - 8
        is_objective = axis < len(self.session.data.objectives)
        y: float = 12 + _NAME_LINE * (axis % self._name_lines)
        left, right = self.name_span(axis)
        centre, name_room = (left + right) / 2, right - left + 1
        if self._name_lines == _MOST_NAME_LINES and name_room > _MOST_NAME_LINES * (room + 6):
            centre, name_room = x, _MOST_NAME_LINES * (room + 6)
        style.write(
            painter, centre, y, column.name, 11, style.INK, style.CENTRE, is_objective, name_room
        )
        painter.setPen(style.pen(style.MUTED))
        painter.drawLine(QLineF(x, self._top, x, self._top + self._length))
        label_room = min(room, x - 8)
        most = max(self._length // (13 if column.labels else 22), 2)
        for value, text in column.ticks(axis_range.low, axis_range.high, most, axis_range.log):
            y = self.axis_y(float(axis_range.fractions(value)))
            width = min(style.text_width(9)(text), label_room)
            painter.fillRect(
                QRectF(x - 7 - width, y - 5.5, width + 3, 11), style.faded(style.PAPER, 0.8)
            )
            style.write(painter, x - 5, y, text, 9, style.INK, style.RIGHT, room=label_room)
            painter.drawLine(QLineF(x - 3, y, x, y))
        if axis in self.brushes:
            low, high = self.brushes[axis]
            painter.setPen(style.pen(style.SELECTED))
            painter.setBrush(style.faded(style.SELECTED, 0.2))
            painter.drawRect(QRectF(x - 5, self.axis_y(high), 10, (high - low) * self._length))

    def _fraction(self, event: QMouseEvent) -> float:
        return min(max(1 - (event.y() - self._top) / self._length, 0), 1)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        """A click on an axis clears its brush, and one between axes clears them all."""
        axis = self._axis_near(event.x())
        if abs(self.axis_x(axis) - event.x()) <= 18:
            self._held = axis, self._fraction(event)
            self.brushes.pop(axis, None)
        else:
            self.brushes.clear()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._held:
            axis, start = self._held
            low, high = sorted([start, self._fraction(event)])
            self.brushes[axis] = low, high
            self.update()

    def mouseReleaseEvent(self, event: QMouseEvent | None) -> None:
        self._held = None
        self.session.select(brushed(self.session.shown, self.brushes) if self.brushes else [], self)
