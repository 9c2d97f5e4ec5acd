"""pyqtgraph plots in the explorer's look, with round ticks that carry their unit."""

import html
import math
from collections.abc import Callable

import pyqtgraph as pg
from PyQt5.QtGui import QPainter

from viz.models.columns import Column, Floats
from viz.models.labels import shortened
from viz.widgets import style


class Axis(pg.AxisItem):  # type: ignore[misc]
    """On a logarithmic axis the plot holds base-10 logarithms."""

    def __init__(self, side: str) -> None:
        self._column: Column | None = None
        self._log = False
        self._texts: dict[float, str] = {}
        line, grid = style.pen(style.FAINT), style.pen(style.RULE)
        super().__init__(side, pen=line, textPen=style.MUTED, tickPen=grid)
        self.setStyle(tickFont=style.font(10), tickTextOffset=4, tickAlpha=200, maxTickLevel=0)
        self.setStyle(hideOverlappingLabels=False)
        self.enableAutoSIPrefix(False)
        self.label.setFont(style.font(11))

    def describe(self, column: Column, log: bool = False, titled: bool = True) -> None:
        self._column, self._log = column, log
        if titled:
            title = shortened(column.name, 200, style.text_width(11))
            if log:
                title += " (log)"
            self.setLabel(html.escape(title), color=style.INK.name())
        self.picture = None
        self.update()

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
        if self._column is None:
            return []
        if self._log:
            low, high = (10 ** min(max(end, -300), 300) for end in (low, high))
        upright = self.orientation == "left"
        ticks = self._column.ticks(
            low, high, max(int(size / (18 if upright else 48)), 2), self._log
        )
        room = 90 if upright else max(size / max(len(ticks), 1), 0 if self._column.labels else 90)
        self._texts = {
            math.log10(value) if self._log else value: shortened(text, room, style.text_width(10))
            for value, text in ticks
        }
        return [(1, list(self._texts))]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        return [self._texts.get(value, "") for value in values]


class Layer(pg.GraphicsWidget):  # type: ignore[misc]
    """Paints over a plot in its pixels: no item for each design, and lines that scale in print."""

    def __init__(self, field: pg.ViewBox, draw: Callable[[QPainter], None]) -> None:
        super().__init__(field)
        self._field, self._draw = field, draw
        field.sigResized.connect(lambda: self.resize(field.size()))
        field.sigRangeChanged.connect(lambda: self.update())

    def fractions(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Of the way across and down the plot."""
        (left, right), (bottom, top) = self._field.viewRange()
        return (x - left) / (right - left), (top - y) / (top - bottom)

    def pixels(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        across, down = self.fractions(x, y)
        return across * self._field.width(), down * self._field.height()

    def paint(self, painter: QPainter, *_: object) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        self._draw(painter)


def new_plot(view_box: pg.ViewBox | None = None) -> pg.PlotWidget:
    axes = {side: Axis(side) for side in ("left", "bottom")}
    plot = pg.PlotWidget(background=style.PAPER, axisItems=axes, viewBox=view_box, enableMenu=False)
    item = plot.getPlotItem()
    item.hideButtons()
    item.setContentsMargins(2, 6, 12, 2)
    item.getViewBox().disableAutoRange()
    for axis in axes.values():
        axis.setGrid(255)
        axis.setZValue(-1000)
    return plot
