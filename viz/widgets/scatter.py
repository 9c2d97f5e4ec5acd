"""The objective scatter, with the front."""

from itertools import pairwise
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt5.QtCore import QEvent, QObject, QPointF, QRectF, Qt, pyqtSignal
from PyQt5.QtGui import QHelpEvent, QPainter
from PyQt5.QtWidgets import QVBoxLayout

from dse.runfile.history import Ids
from viz.models.columns import Floats
from viz.models.comparison import front_after, run_names, shares_limits
from viz.models.labels import design_tip
from viz.models.sampling import Cells, nearest, sampled
from viz.models.scatter import Coordinate, axis_choices, first_axes, staircase, worst_corner
from viz.models.shown import Options, Shown
from viz.widgets import run_marks, style, symbols
from viz.widgets.axis_pickers import AxisPickers
from viz.widgets.dots import draw_designs, standing_out
from viz.widgets.pictures import Picture
from viz.widgets.plots import Layer, new_plot
from viz.widgets.scatter_marks import draw_baselines, draw_key, draw_staircase, key_box
from viz.widgets.session import Pane, Session

_CELL_PIXELS = 3
_UNTHINNED = 3000
_MOST_MARKS = 600


class _Field(pg.ViewBox):  # type: ignore[misc]
    """Pans and zooms like any plot, and reports clicks and boxes dragged with Shift."""

    clicked = pyqtSignal(object)
    boxed = pyqtSignal(QRectF)

    def mouseClickEvent(self, event: Any) -> None:
        event.accept()
        self.clicked.emit(event)

    def mouseDragEvent(self, event: Any, axis: int | None = None) -> None:
        if not (
            event.modifiers() & Qt.KeyboardModifier.ShiftModifier or self.rbScaleBox.isVisible()
        ):
            super().mouseDragEvent(event, axis)
            return
        event.accept()
        self.updateScaleBox(event.buttonDownPos(), event.pos())
        if event.isFinish():
            self.rbScaleBox.hide()
            corners = self.mapToView(event.buttonDownPos()), self.mapToView(event.pos())
            self.boxed.emit(QRectF(*corners).normalized())


class Scatter(Pane):
    title = "Objectives"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.field = _Field(enableMenu=False)
        self.plot = new_plot(self.field)
        self._layer = Layer(self.field, self._draw)
        columns = axis_choices(session.data)
        pickers = AxisPickers([column.name for column in columns])
        self.choices, self.logs = pickers.choices, pickers.logs
        self.rivals: dict[int, tuple[Ids, Floats, Floats]] = {}
        """For each other run, the designs of its front that are drawn, and where."""
        self._coordinates: list[Coordinate] = []
        self._cells: tuple[object, Cells] | None = None
        self._moved = False
        self._framed: object = None
        self.drawn: Ids = np.empty(0, np.intp)
        self.key = QRectF()

        for axis, first in enumerate(first_axes(session.data)):
            choice, log = self.choices[axis], self.logs[axis]
            choice.setCurrentIndex(first)
            log.setChecked(columns[first].axis_range.log)
            choice.currentIndexChanged.connect(lambda _, axis=axis: self._choose(axis))
            log.clicked.connect(self.show_all)
        box = QVBoxLayout(self)
        box.setContentsMargins(0, 0, 0, 0)
        box.setSpacing(0)
        box.addWidget(pickers)
        box.addWidget(self.plot, 1)
        self.field.clicked.connect(self._click)
        self.field.boxed.connect(self._select_box)
        self.field.sigRangeChangedManually.connect(lambda: setattr(self, "_moved", True))
        self.plot.viewport().installEventFilter(self)

    def picture(self) -> Picture:
        return Picture.of(self.plot)

    def recolour(self) -> None:
        self._layer.update()

    def _choose(self, axis: int) -> None:
        column = axis_choices(self.session.data)[self.choices[axis].currentIndex()]
        self.logs[axis].setChecked(column.axis_range.log)
        self.show_all()

    def show_all(self) -> None:
        self._moved, self._coordinates = False, []
        self.refresh()

    def refresh(self) -> None:
        data = self.session.data
        columns = [axis_choices(data)[choice.currentIndex()] for choice in self.choices]
        if columns != [coordinate.column for coordinate in self._coordinates]:
            self._coordinates, self._cells = [], None
            for column, log, side in zip(columns, self.logs, ("bottom", "left"), strict=True):
                log.setEnabled(column.axis_range.high > 0 and not column.labels)
                logged = log.isChecked() and log.isEnabled()
                self._coordinates.append(Coordinate(column, logged))
                self.plot.getAxis(side).describe(column, logged)
        shown, runs = self.session.shown, self.session.runs
        framed = runs, self._coordinates, shown.options.limits
        if not self._moved and self._framed != framed:
            self._framed = framed
            x, y = (coordinate.extent(shown, runs) for coordinate in self._coordinates)
            self.field.setRange(xRange=x, yRange=y, padding=0)
        self._layer.update()

    def pixels(self, designs: Ids) -> tuple[Floats, Floats]:
        """Within the field."""
        x, y = self._coordinates
        return self._layer.pixels(x.positions[designs], y.positions[designs])

    def _thinned(self) -> Ids:
        """Back to front: the rest, the front, then whatever stands out."""
        session, shown, (x, y) = self.session, self.session.shown, self._coordinates
        grid = [
            max(int(side / _CELL_PIXELS), 1) for side in (self.field.width(), self.field.height())
        ]
        key = grid, self.field.viewRange()
        if self._cells is None or self._cells[0] != key:
            self._cells = key, Cells(*self._layer.fractions(x.positions, y.positions), *grid)
        layers = [shown.designs, shown.front]
        if len(session.selection) > 2 or shown.highlighted is not None or session.lineage:
            layers += [designs[standing_out(session, designs)] for designs in layers]
        layers.append(session.selection[:2][shown.visible[session.selection[:2]]])
        stacked = np.concatenate([self._cells[1].thinned(layer, _UNTHINNED) for layer in layers])
        _, last = np.unique(stacked[::-1], return_index=True)
        return stacked[np.sort(len(stacked) - 1 - last)]

    def _draw(self, painter: QPainter) -> None:
        if not self._coordinates:
            return
        session, data, (x, y) = self.session, self.session.data, self._coordinates
        several = len(session.runs) > 1
        steps = self.pixels(staircase(data, session.shown.front, x.column, y.column))
        ink = run_marks.ink(session.current) if several else style.MUTED
        draw_staircase(painter, *steps, style.pen(ink))
        self.drawn = self._thinned()
        draw_designs(painter, session, self.drawn, *self.pixels(self.drawn), front_alone=several)
        if several:
            self._draw_rivals(painter)
        if session.lineage:
            self._draw_line(painter, session.lineage.line[::-1])
        chosen = session.selection
        if len(chosen) and np.isnan(x.positions[chosen] + y.positions[chosen]).all():
            note, field = "The selection has no values on these axes.", self.field.size()
            style.write(painter, field.width() / 2, field.height() / 2, note, align=style.CENTRE)
        places = self._layer.pixels(x.baselines(data), y.baselines(data))
        self._draw_key(painter, draw_baselines(painter, *places, self.field.size()))

    def _draw_key(self, painter: QPainter, drawn_baselines: list[int]) -> None:
        session, data, (x, y) = self.session, self.session.data, self._coordinates
        baselines = {number: data.run.baselines[number].name for number in drawn_baselines}
        runs = {}
        if len(session.runs) > 1:
            names = run_names(session.runs)
            runs = {run: names[run] for run in sorted([session.current, *self.rivals])}
        corner = worst_corner(data, x.column, y.column)
        self.key = key_box([*baselines.values(), *runs.values()], self.field.size(), *corner)
        draw_key(painter, self.key, baselines, runs, session.current)

    def _draw_rivals(self, painter: QPainter) -> None:
        """In a replay, each as it stood after as many designs as the current run."""
        session, limits = self.session, self.session.options.limits
        replaying = session.options.replay.generation is not None
        spent = session.data.history.count(session.shown.generation) if replaying else None
        self.rivals = {}
        for position, other in enumerate(session.runs):
            x, y = (coordinate.of_run(other) for coordinate in self._coordinates)
            if position == session.current or x is None or y is None:
                continue
            if not shares_limits(other, session.data, limits):
                continue
            front = front_after(other, spent, limits)
            steps, marked = staircase(other, front, x.column, y.column), sampled(front, _MOST_MARKS)
            marked = np.union1d(marked, sampled(steps, _MOST_MARKS))
            stairs, marks = (
                self._layer.pixels(x.place(x.column.source[d]), y.place(y.column.source[d]))
                for d in (steps, marked)
            )
            draw_staircase(painter, *stairs, style.pen(run_marks.ink(position), 1.2))
            places = (QPointF(a, b) for a, b in zip(*marks, strict=True) if abs(a) + abs(b) < 1e4)
            run_marks.draw(painter, position, places, 2.3)
            self.rivals[position] = marked, *marks

    def _draw_line(self, painter: QPainter, line: Ids) -> None:
        """From the earliest ancestor, past any that have no place on these axes."""
        x, y = self.pixels(line[self.session.shown.visible[line]])
        points = [QPointF(a, b) for a, b in zip(x, y, strict=True) if abs(a) + abs(b) < 1e5]
        for start, end in pairwise(points):
            symbols.arrow(painter, start, end)

    def _tip(self, at: QPointF) -> str:
        """Other runs' marks lie over the designs."""
        session = self.session
        for position, (designs, x, y) in reversed(self.rivals.items()):
            if (near := nearest(x, y, (at.x(), at.y()), 4)) is not None:
                tip = design_tip(
                    Shown(session.runs[position], Options(limits=session.options.limits)),
                    int(designs[near]),
                )
                return f"{run_names(session.runs)[position]}\n{tip}"
        design = self._design_at(at)
        return "" if design is None else design_tip(session.shown, design)

    def _design_at(self, at: QPointF) -> int | None:
        position = nearest(*self.pixels(self.drawn), (at.x(), at.y()), 7)
        return None if position is None else int(self.drawn[position])

    def _click(self, event: Any) -> None:
        if event.double():
            self.show_all()
        elif event.button() == Qt.MouseButton.LeftButton:
            self.session.pick(self._design_at(event.pos()), event.modifiers(), self)

    def _select_box(self, box: QRectF) -> None:
        x, y = (coordinate.positions for coordinate in self._coordinates)
        inside = (x >= box.left()) & (x <= box.right()) & (y >= box.top()) & (y <= box.bottom())
        self.session.select(np.flatnonzero(inside & self.session.shown.visible), self)

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        if not isinstance(event, QHelpEvent):
            return False
        tip = self._tip(self.field.mapFromScene(self.plot.mapToScene(event.pos())))
        style.show_tip(self, event.globalPos(), tip)
        return True
