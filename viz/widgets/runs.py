"""The open runs compared: a row for each, and their hypervolume on one scale."""

# PyQt's stubs allow None for child objects that always exist.
# mypy: disable-error-code="union-attr"

import numpy as np
import pyqtgraph as pg
from PyQt5.QtCore import QPointF
from PyQt5.QtGui import QPainter
from PyQt5.QtWidgets import QHBoxLayout, QVBoxLayout

from viz.models.columns import Column
from viz.models.comparison import Comparison, compare
from viz.widgets import run_marks, style
from viz.widgets.plots import Layer, new_plot
from viz.widgets.session import Pane, Session
from viz.widgets.text_table import TextTable


class Runs(Pane):
    title = "Runs"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.comparison: Comparison | None = None
        self._compared: object = None
        self.table, self.note, self.plot = TextTable(), style.note_label(), new_plot()
        self.table.cellDoubleClicked.connect(lambda row, _: session.run_chosen.emit(row))
        self.plot.setMouseEnabled(False, False)
        self.plot.getAxis("left").describe(Column("hypervolume", np.empty(0)))
        self.plot.getAxis("bottom").describe(Column("designs evaluated", np.empty(0), whole=True))
        self._layer = Layer(self.plot.getViewBox(), self._draw)
        row, left = QHBoxLayout(self), QVBoxLayout()
        row.setContentsMargins(6, 2, 0, 2)
        left.addWidget(self.table, 1)
        left.addWidget(self.note)
        row.addLayout(left, 3)
        row.addWidget(self.plot, 1)

    def show_selection(self, source: object) -> None:
        """The comparison does not depend on it."""

    def refresh(self) -> None:
        runs, current, jobs = self.session.runs, self.session.current, self.session.jobs
        limits = self.session.options.limits
        # A live run must not keep cancelling the job, or no result would ever arrive.
        if (runs, limits) != self._compared and not jobs.busy("comparison"):
            self._compared = runs, limits
            jobs.start("comparison", lambda _: compare(runs, current, limits), self._take)

    def _take(self, found: Comparison) -> None:
        self.comparison = found
        self.table.fill(found.header, found.rows)
        for position in range(len(found.rows)):
            name = self.table.item(position, 0)
            name.setIcon(run_marks.icon(position))
            name.setFont(style.font(11, position == self.session.current))
        self.table.resizeColumnToContents(0)
        meaning = (
            "Unbeaten: designs of the front that no run dominates. Each objective shows its best."
        )
        self.note.setText(" ".join([*found.notes, meaning]))
        if found.curves:
            counts, volumes = np.concatenate(list(found.curves.values()), axis=1)
            margin = 0.08 * np.ptp(volumes) or 0.1
            heights = max(volumes.min() - margin, 0), volumes.max() + margin
            self.plot.setRange(xRange=(0, 1.12 * counts.max()), yRange=heights, padding=0)
        self._layer.update()
        self.catch_up()

    def _draw(self, painter: QPainter) -> None:
        if not self.comparison:
            return
        for position, curve in self.comparison.curves.items():
            x, y = self._layer.pixels(*curve)
            painter.setPen(style.pen(run_marks.ink(position), 1.6))
            painter.drawPolyline(pg.functions.arrayToQPolygonF(x, y))
            run_marks.draw(painter, position, [QPointF(x[-1], y[-1])], 4)
