"""What the scatter draws besides the run's designs: baselines, staircases and the key to them."""

import numpy as np
import pyqtgraph as pg
from PyQt5.QtCore import QPointF, QRectF, QSizeF
from PyQt5.QtGui import QPainter, QPen, QPolygonF

from viz.models.columns import Floats
from viz.widgets import run_marks, style

_LINE = 14


def draw_staircase(painter: QPainter, x: Floats, y: Floats, pen: QPen) -> None:
    placed = np.isfinite(x + y)
    across, down = (p[placed].clip(-1e4, 1e4).repeat(2) for p in (x, y))
    painter.setPen(pen)
    painter.drawPolyline(pg.functions.arrayToQPolygonF(across[1:], down[:-1]))


def _diamond(painter: QPainter, baseline: int, x: float, y: float) -> None:
    """The first is solid and the next larger and hollow, since they can share a place."""
    reach = 6.5 if baseline else 5.5
    painter.setPen(style.pen(style.FOLD_BLUE, 1.6) if baseline else style.pen(style.PAPER))
    painter.setBrush(style.PAPER if baseline else style.FOLD_BLUE)
    corners = (0, -reach), (reach, 0), (0, reach), (-reach, 0)
    painter.drawPolygon(QPolygonF([QPointF(x + a, y + b) for a, b in corners]))


def draw_baselines(painter: QPainter, xs: Floats, ys: Floats, field: QSizeF) -> list[int]:
    """Draw those that lie within the field, and list them."""
    inside = (xs >= 0) & (xs <= field.width()) & (ys >= 0) & (ys <= field.height())
    drawn: list[int] = np.flatnonzero(inside).tolist()
    for baseline in reversed(drawn):
        _diamond(painter, baseline, xs[baseline], ys[baseline])
    return drawn


def key_box(names: list[str], field: QSizeF, right: bool, top: bool) -> QRectF:
    """Place a key with these names in a corner of the field."""
    width = min(max(map(style.text_width(10), names), default=0), field.width() / 2) + 22
    height = _LINE * len(names)
    left, above = field.width() - width if right else 2, 0 if top else field.height() - height - 2
    return QRectF(left, above, width, height)


def draw_key(
    painter: QPainter, box: QRectF, baselines: dict[int, str], runs: dict[int, str], current: int
) -> None:
    """The current run's designs keep their colours, so only its staircase has its ink."""
    painter.fillRect(box, style.faded(style.PAPER, 0.8))
    left, y = box.left(), box.top() - _LINE / 2
    for baseline, name in baselines.items():
        y += _LINE
        _diamond(painter, baseline, left + 9, y)
        style.write(painter, left + 19, y, name, 10, room=box.width() - 21)
    for run, name in runs.items():
        y += _LINE
        painter.fillRect(QRectF(left + 2, y - 0.6, 14, 1.2), run_marks.ink(run))
        if run != current:
            run_marks.draw(painter, run, [QPointF(left + 9, y)], 3)
        style.write(painter, left + 19, y, name, 10, room=box.width() - 21)
