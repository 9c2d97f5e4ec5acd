"""The strip under the tree that says what its colours mean."""

from PyQt5.QtCore import QRectF
from PyQt5.QtGui import QLinearGradient, QPainter, QPaintEvent

from viz.models import colours
from viz.models.colours import Rgb
from viz.models.layout import Box
from viz.widgets import style, symbols
from viz.widgets.session import Pane, Session

HEIGHT = 56
_COLUMN = 80


class Legend(Pane):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.setFixedHeight(HEIGHT)

    def show_selection(self, source: object) -> None:
        """The legend does not depend on it."""

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with style.smooth_painter(self) as painter:
            self.draw(painter, self.width())

    def draw(self, painter: QPainter, width: float) -> None:
        shown = self.session.shown
        column, scale = shown.column, shown.scale
        steps = "uneven steps" if scale.stretched else "log" if scale.axis.log else "even steps"
        title = f"{column.name} ({shown.aggregate_name} of subtree, {steps})"
        ramp = min(max(width - 490, 235), 440)
        labels = scale.labels(column) if shown.data.feasible.any() else []
        _ramp(painter, 12, ramp, title, shown.palette[: colours.SHADES], labels)
        x = ramp + 34
        if width > x + 110 and shown.data.generations and shown.data.has_history:
            greys = [colours.generation_colour(step / 8) for step in range(9)]
            _ramp(painter, x, 96, "latest generation", greys, ["1", str(shown.data.generations)])
            x += 120
        if width > x + 320:
            _symbols(painter, x, shown.palette)


def _ramp(
    painter: QPainter, x: float, width: float, title: str, shades: list[Rgb], labels: list[str]
) -> None:
    style.write(painter, x, 13, title, 11, room=width + 16)
    gradient = QLinearGradient(x, 0, x + width, 0)
    for step, shade in enumerate(shades):
        gradient.setColorAt(step / (len(shades) - 1), style.colour(shade))
    painter.fillRect(QRectF(x, 23, width, 10), gradient)
    measure, free_from = style.text_width(10), x
    for number, label in enumerate(labels):
        along, last = number / max(len(labels) - 1, 1), number == len(labels) - 1
        at = x + width * along
        left = min(max(at - measure(label) / 2, x - 2), x + width + 2 - measure(label))
        before_last = left + measure(label) + 4 < x + width + 2 - measure(labels[-1])
        if not number or last or (left >= free_from and before_last):
            painter.fillRect(QRectF(at - along, 33, 1, 3), style.MUTED)
            free_from = style.write(painter, left, 44, label, 10, style.MUTED) + 4


def _symbols(painter: QPainter, x: float, palette: list[Rgb]) -> None:
    upper, lower = 19, 39
    symbols.star(painter, x + 3, upper)
    painter.setPen(style.pen(style.INK, 0.7))
    painter.setBrush(style.colour(palette[12]))
    painter.drawEllipse(QRectF(x + 11, upper - 3, 6, 6))
    symbols.triangle(painter, x + 8, lower - 5, 0.3, style.FOLD_BLUE)
    repeated = Box(x + _COLUMN, upper - 3, 12, 9)
    symbols.copies(painter, repeated, palette[12], 2)
    symbols.body(painter, repeated, palette, 12, 2)
    plain = (
        (1, lower, colours.UNVISITED),
        (2, upper, colours.INFEASIBLE),
        (2, lower, colours.FORBIDDEN),
        (3, upper, colours.FAILED),
    )
    for column, y, shade in plain:
        symbols.body(painter, Box(x + _COLUMN * column, y - 5, 17, 10), palette, shade, 3)
    names = (
        ("Pareto", "folded"),
        ("repeats", "unvisited"),
        ("infeasible", "forbidden"),
        ("failed", ""),
    )
    for column, pair in enumerate(names):
        for y, name in zip((upper, lower), pair, strict=True):
            style.write(painter, x + _COLUMN * column + 21, y, name, 10, style.MUTED)
