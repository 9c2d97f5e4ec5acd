"""Hypervolume and diversity by generation. A click moves the replay there."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt5.QtCore import QPointF
from PyQt5.QtGui import QPainter
from PyQt5.QtWidgets import QHBoxLayout

from viz.models.columns import Column
from viz.models.progress import Curve, curve_titles, curves
from viz.widgets import style
from viz.widgets.plots import Layer, new_plot
from viz.widgets.session import Pane, Session


class _Chart:
    def __init__(self, title: str) -> None:
        self.plot, self._rising = new_plot(), title == "hypervolume"
        self.plot.setMouseEnabled(False, False)
        self.plot.setTitle(title, color=style.INK.name(), size="11px")
        self.plot.getPlotItem().titleLabel.setMaximumHeight(18)
        self.plot.getPlotItem().layout.setRowFixedHeight(0, 18)
        self.plot.getAxis("left").describe(Column("", np.empty(0)), titled=False)
        self.plot.getAxis("bottom").describe(Column("generation", np.empty(0), whole=True))
        self._layer = Layer(self.plot.getViewBox(), self._draw)
        self._x, self._y, self.reached = np.empty(0), np.empty(0), 0

    def show(self, curve: Curve, generation: int) -> None:
        self.plot.getPlotItem().titleLabel.setText(curve.title)
        known = np.isfinite(curve.values)
        self._x, self._y = curve.generations[known].astype(float), curve.values[known]
        self.reached = int(np.searchsorted(self._x, generation, "right"))
        low, high = (self._y.min(), self._y.max()) if known.any() else (0, 1)
        low = low if self._rising and low < high else 0
        margin, last = 0.08 * (high - low) or 1, curve.generations.max(initial=1)
        heights = max(low - margin, 0), high + margin
        self.plot.setRange(xRange=(0, 1.03 * last), yRange=heights, padding=0)
        self._layer.update()

    def _draw(self, painter: QPainter) -> None:
        """Grey beyond the generation being replayed."""
        x, y = self._layer.pixels(self._x, self._y)
        for stop, pen in (
            (len(x), style.pen(style.FAINT)),
            (self.reached, style.pen(style.FOLD_BLUE, 2)),
        ):
            painter.setPen(pen)
            painter.drawPolyline(pg.functions.arrayToQPolygonF(x[:stop], y[:stop]))
        if self.reached:
            painter.setBrush(style.FOLD_BLUE)
            painter.drawEllipse(QPointF(x[self.reached - 1], y[self.reached - 1]), 2.5, 2.5)


class Progress(Pane):
    title = "Progress"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.curves: list[Curve] = []
        self.charts = list(map(_Chart, curve_titles(session.data)))
        self._measured: object = None
        row = QHBoxLayout(self)
        row.setContentsMargins(4, 0, 4, 0)
        for chart in self.charts:
            row.addWidget(chart.plot, 1)
            chart.plot.scene().sigMouseClicked.connect(partial(self._click, chart))

    def show_selection(self, source: object) -> None:
        """The curves do not depend on it."""

    def refresh(self) -> None:
        data, limits, jobs = self.session.data, self.session.options.limits, self.session.jobs
        # A live run must not keep cancelling the job, or no curve would ever arrive.
        if (data, limits) != self._measured and not jobs.busy("progress"):
            self._measured = data, limits
            jobs.start("progress", partial(curves, data, limits), self._take)
        for chart, curve in zip(self.charts, self.curves, strict=False):
            chart.show(curve, self.session.shown.generation)

    def _take(self, found: list[Curve]) -> None:
        self.curves = found
        self.catch_up()

    def _click(self, chart: _Chart, event: Any) -> None:
        at = chart.plot.getViewBox().mapSceneToView(event.scenePos()).x()
        generation = max(min(round(at), self.session.data.generations), 1)
        self.session.choose(replay=replace(self.session.options.replay, generation=generation))
