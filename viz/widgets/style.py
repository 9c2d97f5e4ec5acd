"""The explorer's inks and lettering, and the ways it shows a run's text as plain text."""

# PyQt's stubs allow None for child objects that always exist.
# mypy: disable-error-code="union-attr"

import html
from functools import cache, lru_cache

from PyQt5.QtCore import QPoint, QPointF, QSize, Qt
from PyQt5.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPalette, QPen
from PyQt5.QtWidgets import (
    QApplication,
    QComboBox,
    QHeaderView,
    QLabel,
    QTableView,
    QToolTip,
    QWidget,
)

from viz.models.colours import Rgb
from viz.models.labels import TextWidth, shortened

INK = QColor("#1c2433")
MUTED = QColor("#626c7d")
FAINT = QColor("#aab1bc")
RULE = QColor("#dfe3e9")
STRIPE = QColor("#f6f7f9")
PAPER = QColor("#ffffff")
FOLD_BLUE = QColor("#3f7fd4")
NEW_GREEN = QColor("#12b04b")
SELECTED = QColor("#b01fd0")
HIGHLIGHT = QColor("#8fe3f2")
TRACE = QColor("#00798c")
SELECTED_ROW = QColor("#f3ddf8")
LINK = QColor("#2a62b0")
BETTER = QColor("#0b7a3b")
WRONG = QColor("#c4161c")
NOTICE = QColor("#fff3cd")

LEFT, CENTRE, RIGHT = 0.0, 0.5, 1.0

_SHEET = """
QTabWidget::pane { border: 0; border-top: 1px solid #d5dae1; }
QTabBar::tab { padding: 4px 10px; border: 0; border-bottom: 2px solid transparent; color: #525c6d; }
QTabBar::tab:selected { color: #1c2433; border-bottom-color: #3f7fd4; }
QSplitter::handle { background: #d5dae1; }
QHeaderView::section { padding: 2px 3px; border: 0; border-bottom: 1px solid #d5dae1; }
QHeaderView, QHeaderView::section { background: white; color: #525c6d; }
QStatusBar::item { border: 0; }
"""


def dress(window: QWidget) -> None:
    """A light look whatever the desktop's, since the colour ramps are made for white."""
    palette = QPalette(QColor("#f3f4f6"), QColor("#f3f4f6"))
    roles = QPalette.ColorRole
    for role in roles.WindowText, roles.Text, roles.ButtonText:
        palette.setColor(role, INK)
        palette.setColor(QPalette.ColorGroup.Disabled, role, FAINT)
    palette.setColor(roles.Base, PAPER)
    palette.setColor(roles.AlternateBase, STRIPE)
    palette.setColor(roles.Highlight, FOLD_BLUE)
    QApplication.setPalette(palette)
    QApplication.setFont(font(12))
    window.setStyleSheet(_SHEET)


def dress_table(view: QTableView) -> None:
    view.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
    view.setFrameShape(QTableView.Shape.NoFrame)
    view.setShowGrid(False)
    view.setAlternatingRowColors(True)
    view.setWordWrap(False)
    view.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
    view.setIconSize(QSize(10, 10))
    palette = view.palette()
    palette.setColor(QPalette.ColorRole.Highlight, SELECTED_ROW)
    palette.setColor(QPalette.ColorRole.HighlightedText, INK)
    view.setPalette(palette)
    rows, header = view.verticalHeader(), view.horizontalHeader()
    rows.hide()
    rows.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
    rows.setMinimumSectionSize(19)
    rows.setDefaultSectionSize(19)
    header.setHighlightSections(False)
    header.setStretchLastSection(True)
    header.setMaximumSectionSize(420)
    header.setResizeContentsPrecision(30)


def fill_combo(combo: QComboBox, names: list[str]) -> None:
    """Its list is as wide as the longest name, however narrow the box."""
    combo.addItems(names)
    combo.view().setMinimumWidth(round(min(max(map(text_width(12), names)), 700)) + 40)


@cache
def font(pixels: int, bold: bool = False) -> QFont:
    """Unhinted, so that text keeps its width at any zoom."""
    made = QFont(QApplication.font())
    made.setPixelSize(pixels)
    made.setBold(bold)
    made.setHintingPreference(QFont.HintingPreference.PreferVerticalHinting)
    return made


@cache
def text_width(pixels: int, bold: bool = False) -> TextWidth:
    return lru_cache(8192)(QFontMetricsF(font(pixels, bold)).horizontalAdvance)


@cache
def colour(rgb: Rgb) -> QColor:
    return QColor(*rgb)


def faded(ink: QColor, opacity: float) -> QColor:
    return QColor(ink.red(), ink.green(), ink.blue(), round(255 * opacity))


def lightened(ink: QColor, part: float) -> QColor:
    return QColor(*(round(c + (255 - c) * part) for c in (ink.red(), ink.green(), ink.blue())))


def pen(ink: QColor, width: float = 1, dashed: bool = False) -> QPen:
    made = QPen(ink, width, join=Qt.PenJoinStyle.RoundJoin, cap=Qt.PenCapStyle.FlatCap)
    if dashed:
        made.setDashPattern([3, 2.5])
    return made


def write(
    painter: QPainter,
    x: float,
    y: float,
    text: str,
    size: int = 11,
    ink: QColor = INK,
    align: float = LEFT,
    bold: bool = False,
    room: float = 1e9,
) -> float:
    """Draw one line, centred on `y` and no wider than `room`. Returns where it ends."""
    measure = text_width(size, bold)
    text = shortened(text, room, measure)
    left = x - align * measure(text)
    painter.setFont(font(size, bold))
    painter.setPen(ink)
    painter.drawText(QPointF(left, y + 0.36 * size), text)
    return left + measure(text)


def smooth_painter(widget: QWidget) -> QPainter:
    painter = QPainter(widget)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    return painter


def plain_label(text: str = "") -> QLabel:
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    return label


def note_label() -> QLabel:
    label = plain_label()
    label.setFont(font(11))
    label.setWordWrap(True)
    label.setMinimumWidth(1)
    label.setStyleSheet(f"color: {MUTED.name()}")
    return label


def plain_tip(text: str) -> str:
    """Qt reads a tooltip as markup if it looks like it, so make sure, and escape it."""
    return "<p style='white-space:pre-wrap'>" + html.escape(text[:2000]) + "</p>" if text else ""


def show_tip(widget: QWidget, at: QPoint, text: str) -> None:
    wide = max(map(len, text.split("\n"))) > 90
    tip = plain_tip(text) if wide else plain_tip(text).replace("pre-wrap", "pre", 1)
    QToolTip.showText(at, tip, widget)
