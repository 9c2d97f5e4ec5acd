"""The tree's symbols. The tree, its legend and the key all draw them with these functions."""

import math

from PyQt5.QtCore import QPointF, QRectF, Qt
from PyQt5.QtGui import QColor, QPainter, QPainterPath, QPen, QPolygonF

from viz.models import colours
from viz.models.colours import Rgb
from viz.models.layout import Box
from viz.widgets import style

CARD_ROUNDING, NODE_ROUNDING = 2.5, 10.5
DIMMED = 0.28
"""The opacity of what a highlighting filter leaves out."""


def _ring(radii: list[float]) -> QPolygonF:
    turn = 2 * math.pi / len(radii)
    corners = (
        QPointF(r * math.sin(i * turn), -r * math.cos(i * turn)) for i, r in enumerate(radii)
    )
    return QPolygonF(list(corners))


_STAR = _ring([5.6, 2.4] * 5)


def ink_on(fill: Rgb) -> QColor:
    return style.PAPER if colours.is_dark(fill) else style.INK


def body(painter: QPainter, box: Box, palette: list[Rgb], shade: int, rounding: float) -> None:
    """A node without its text. What has no value differs in outline as well as in colour."""
    fill = style.colour(palette[shade])
    if shade == colours.UNVISITED:
        painter.setPen(style.pen(style.FAINT))
    else:
        painter.setPen(style.pen(fill.darker(165), 1, dashed=shade == colours.INFEASIBLE))
    painter.setBrush(fill)
    painter.drawRoundedRect(QRectF(*box), rounding, rounding)
    if shade == colours.FORBIDDEN:
        inset = 0.3 * rounding
        painter.drawLine(
            QPointF(box.left + inset, box.bottom - inset),
            QPointF(box.right - inset, box.top + inset),
        )


def copies(painter: QPainter, box: Box, fill: Rgb, count: int) -> None:
    ink = style.colour(fill)
    for layer in range(count, 0, -1):
        painter.setPen(style.pen(style.lightened(ink.darker(165), 0.12 * layer), 0.8))
        painter.setBrush(style.lightened(ink, 0.16 * layer))
        painter.drawRoundedRect(QRectF(*box.copy_behind(layer)), CARD_ROUNDING, CARD_ROUNDING)


def halo(painter: QPainter, box: Box, ink: QColor, rounding: float, width: float = 2) -> None:
    reach = 1.5 + width / 2
    painter.setPen(style.pen(ink, width))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    around = QRectF(*box).adjusted(-reach, -reach, reach, reach)
    painter.drawRoundedRect(around, rounding + reach, rounding + reach)


def star(painter: QPainter, x: float, y: float) -> None:
    shape = _STAR.translated(x, y)
    painter.setBrush(style.INK)
    for outline in style.pen(style.PAPER, 2), QPen(Qt.PenStyle.NoPen):
        painter.setPen(outline)
        painter.drawPolygon(shape)


def pentagon(painter: QPainter, x: float, y: float, generation: int, lateness: float) -> None:
    fill, text = colours.generation_colour(lateness), str(generation)
    size = 9 if len(text) < 3 else 8
    radius = max(10, style.text_width(size)(text) / 2 + 4.5)
    painter.setPen(style.pen(style.PAPER, 0.8))
    painter.setBrush(style.colour(fill))
    painter.drawPolygon(_ring([radius] * 5).translated(x, y))
    style.write(painter, x, y, text, size, ink_on(fill), style.CENTRE)


def triangle(painter: QPainter, x: float, top: float, share: float, fill: QColor | None) -> None:
    """`share` runs from 0 for the least content to 1 for the most. No fill means none at all."""
    half, height = 3.5 + 11 * share, 6 + 11 * share
    painter.setPen(style.pen(fill.darker(115) if fill else style.FAINT, 0.8))
    painter.setBrush(fill or style.PAPER)
    corners = [QPointF(x, top), QPointF(x + half, top + height), QPointF(x - half, top + height)]
    painter.drawPolygon(QPolygonF(corners))


def arrow(painter: QPainter, start: QPointF, end: QPointF, bow: float = 0) -> None:
    """A step from an ancestor to its child, bent sideways by `bow` pixels."""
    step = end - start
    if not (length := math.hypot(step.x(), step.y())):
        return
    bend = (start + end) / 2 + QPointF(step.y(), -step.x()) * (bow / length)
    path = QPainterPath(start)
    path.quadTo(bend, end)
    painter.strokePath(path, style.pen(style.faded(style.PAPER, 0.7), 3))
    painter.strokePath(path, style.pen(style.TRACE, 1.4))
    if length > 12:
        back = (bend - end) * (8 / math.hypot((bend - end).x(), (bend - end).y()))
        side = QPointF(back.y(), -back.x()) * 0.42
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(style.TRACE)
        painter.drawPolygon(QPolygonF([end, end + back + side, end + back - side]))


def edge_pen(lateness: float | None) -> QPen:
    """None for an edge with no design below it."""
    if lateness is None:
        return style.pen(style.FAINT, 1, dashed=True)
    return style.pen(style.colour(colours.generation_colour(lateness)), 0.9 + 1.4 * lateness)
