"""The key to the symbols and the mouse."""

# PyQt's stubs allow None for events that always exist.
# mypy: disable-error-code="override"

from collections.abc import Callable

from PyQt5.QtCore import QLineF, QPointF, Qt
from PyQt5.QtGui import QColor, QKeyEvent, QPainter, QPaintEvent

from mapping.blocks import Roles
from viz.models import colours
from viz.models.colours import Rgb
from viz.models.layout import Box
from viz.widgets import style, symbols
from viz.widgets.floor_plan import draw_small_plan
from viz.widgets.session import Pane, Session

_ROW = 30
_NODE, _CARD = Box(-17, -9, 34, 18), Box(-17, -8, 30, 18)
_PLAN = Box(-24, -12, 50, 24)

_MOUSE = (
    ("Click", "Select a design, or all the designs below a node"),
    ("Ctrl-click", "Add a design; two are compared in the detail pane"),
    ("Double-click", "Fold or unfold a node; reset a plot; enlarge a tab, and go back"),
    ("Drag, wheel", "Pan and zoom. The 3D landscape turns, and pans with Shift"),
    ("Shift-drag", "Select a box of designs in the scatter"),
    ("Drag a level", "Reorder the parameters by their names, left of the tree"),
)


def _symbols(painter: QPainter, palette: list[Rgb]) -> dict[str, Callable[[], None]]:
    """Each draws about the origin."""

    def node(shade: int, ring: QColor | None = None) -> None:
        if ring:
            symbols.halo(painter, _NODE, ring, 9)
        symbols.body(painter, _NODE, palette, shade, 9)

    def card(shade: int, copies: int = 0) -> None:
        symbols.copies(painter, _CARD, palette[shade], copies)
        symbols.body(painter, _CARD, palette, shade, symbols.CARD_ROUNDING)

    def edges() -> None:
        for y, lateness in (-6, 0.1), (0, 0.5), (7, 1.0):
            painter.setPen(symbols.edge_pen(lateness))
            painter.drawLine(QLineF(-17, y, 17, y))

    return {
        "A parameter's value, coloured by the designs below it": lambda: node(10),
        "A value that the search has not visited": lambda: node(colours.UNVISITED),
        "A value that the study's constraints forbid here": lambda: node(colours.FORBIDDEN),
        "A design. A seed is the best of its cluster, and the rest hang by distance": lambda: card(
            22
        ),
        "Repeats of a design; the nearest is the latest": lambda: card(4, 3),
        "Infeasible: point at it for the reason": lambda: card(colours.INFEASIBLE),
        "Failed: point at it for the reason": lambda: card(colours.FAILED),
        "On the Pareto front, or above a design that is. In plots, an outlined dot": lambda: (
            symbols.star(painter, 0, 0)
        ),
        "The latest generation to produce a design; darker is later": lambda: symbols.pentagon(
            painter, 0, 0, 12, 0.7
        ),
        "Edges are darker and thicker for a later generation below them": edges,
        "A folded subtree, sized by its designs": lambda: symbols.triangle(
            painter, 0, -7, 0.7, style.FOLD_BLUE
        ),
        "A step from an ancestor to its child; a badge gives their generations": lambda: (
            symbols.arrow(painter, QPointF(-17, 0), QPointF(17, 0))
        ),
        "Tiles that are on, of the chip's: storage blue, tree green, compute orange": lambda: (
            draw_small_plan(painter, [(Roles(2, 2, 3), 1), (Roles(0, 0, 6), 1)], 8, 8, _PLAN)
        ),
        "Selected, or folded over a selected design": lambda: node(10, style.SELECTED),
        "In a generation that the filter highlights, or a region chosen in the report": lambda: (
            node(10, style.HIGHLIGHT)
        ),
        "Blinking: new in the generation being replayed": lambda: node(10, style.NEW_GREEN),
    }


class Key(Pane):
    title = "Key to the symbols"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.setWindowTitle(self.title)
        self.setFixedSize(560, 652)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with style.smooth_painter(self) as painter:
            y = 26
            for meaning, draw in _symbols(painter, self.session.shown.palette).items():
                painter.save()
                painter.translate(38, y)
                draw()
                painter.restore()
                style.write(painter, 74, y, meaning, 12)
                y += _ROW
            painter.fillRect(18, y - 8, self.width() - 36, 1, style.RULE)
            for number, (gesture, effect) in enumerate(_MOUSE):
                style.write(painter, 20, y + 12 + 21 * number, gesture, 12, bold=True)
                style.write(painter, 124, y + 12 + 21 * number, effect, 12)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Escape, Qt.Key.Key_F1):
            self.close()
