"""The margin that names the tree's levels. Dragging a parameter's name changes their order."""

# PyQt's stubs allow None for events that always exist.
# mypy: disable-error-code="override"

from collections.abc import Mapping, Sequence
from functools import partial

from PyQt5.QtCore import QPointF, Qt, pyqtSignal
from PyQt5.QtGui import QContextMenuEvent, QMouseEvent, QPainter, QPaintEvent
from PyQt5.QtWidgets import QMenu, QWidget

from viz.models.camera import Camera
from viz.models.importance import level_shares
from viz.models.layout import Box
from viz.widgets import style
from viz.widgets.tree_view import TreeView

_GRIP = 18


class LevelNames(QWidget):
    rearranged = pyqtSignal()
    """The levels are no longer in order of importance."""

    def __init__(self, view: TreeView) -> None:
        super().__init__()
        self._view = view
        self._held: int | None = None
        self._pointer_y = 0
        self.shares: list[float] = []
        """Each parameter's importance for the chosen objective, while the levels follow it."""
        self._ranking = False
        self._ranked_for: int | None = None
        view.session.changed.connect(self._rank)
        lines = [line for name in view.state.tree.level_names for line in name.split("\n")]
        self.setFixedWidth(round(min(max(map(style.text_width(11), lines)), 150)) + _GRIP + 8)
        self.setToolTip("Drag a parameter up or down to reorder the levels")
        view.moved.connect(self.update)

    def order_by_importance(self, on: bool) -> None:
        """Switching it off brings back the study's order."""
        self._stop_ranking()
        self._ranking = on
        if on:
            self._rank()
        else:
            self._reorder(sorted(self._view.state.order))

    def _stop_ranking(self) -> None:
        self._ranking, self._ranked_for, self.shares = False, None, []
        self._view.session.jobs.cancel("importance")

    def _rank(self) -> None:
        """Once for each choice of objective: a live run must not keep shuffling the tree."""
        session = self._view.session
        data, objective = session.data, session.options.objective
        if self._ranking and objective != self._ranked_for:
            self._ranked_for = objective
            session.said.emit("Working out which parameters matter…")
            session.jobs.start("importance", lambda _: level_shares(data, objective), self._take)

    def _take(self, found: tuple[list[float], str]) -> None:
        self.shares, remark = found
        self._view.session.said.emit(remark)
        if self.shares:
            self._reorder(sorted(self._view.state.order, key=lambda p: (-self.shares[p], p)))
        else:
            self._stop_ranking()
            self.rearranged.emit()
            self.update()

    def _reorder(self, order: list[int]) -> None:
        self._view.state.reorder(order)
        self._view.reset()

    def _move(self, position: int, target: int) -> None:
        self._stop_ranking()
        self.rearranged.emit()
        self._view.state.move_level(position, target)
        self._view.reset()

    def show_region(self, bins: Mapping[int, Sequence[int]]) -> None:
        """Bring the parameters that a region names to the top, and unfold the tree to it."""
        self._stop_ranking()
        self.rearranged.emit()
        self._view.show_region(bins)

    def centres(self, camera: Camera) -> list[float]:
        """The screen height of each level, from the root's."""
        levels = self._view.state.level_heights()
        return [camera.y + camera.upright_zoom * (top + height / 2) for top, height in levels]

    def _parameter_near(self, y: float) -> tuple[int, float]:
        centres = self.centres(self._view.camera)[1 : len(self._view.state.order) + 1]
        nearness = ((position, abs(centre - y)) for position, centre in enumerate(centres))
        return min(nearness, key=lambda pair: pair[1], default=(0, 1e9))

    def draw(self, painter: QPainter, camera: Camera, height: float) -> None:
        view, room = self._view, self.width() - _GRIP - 4
        view.draw_stripes(painter, camera, Box(0, 0, self.width(), height))
        names, free_from = view.state.tree.level_names, 0.0
        for depth, (name, y) in enumerate(zip(names, self.centres(camera), strict=True)):
            movable = depth <= len(view.state.order)
            lines = [name] if movable else name.split("\n")
            top, bottom = y - 7 * len(lines), y + 7 * len(lines)
            if not name or top < free_from or bottom > height:
                continue
            free_from = bottom
            ink = style.INK if movable else style.MUTED
            for number, line in enumerate(lines):
                style.write(painter, _GRIP, top + 7 + 13 * number, line, 11, ink, room=room)
            if movable and self.shares:
                share = f"{self.shares[view.state.order[depth - 1]]:.0%}"
                style.write(painter, _GRIP, y + 12, share, 9, style.MUTED)
            if movable:
                painter.setPen(style.pen(style.FAINT))
                for offset in -3, 0, 3:
                    painter.drawLine(
                        QPointF(6, int(y) + offset + 0.5), QPointF(13, int(y) + offset + 0.5)
                    )

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with style.smooth_painter(self) as painter:
            painter.fillRect(self.rect(), style.PAPER)
            self.draw(painter, self._view.camera, self.height())
            if self._held is not None:
                name = self._view.state.tree.level_names[self._held + 1]
                painter.fillRect(2, self._pointer_y - 10, self.width() - 4, 20, style.FOLD_BLUE)
                style.write(painter, _GRIP, self._pointer_y, name, 11, style.PAPER)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        position, away = self._parameter_near(event.y())
        if event.button() == Qt.MouseButton.LeftButton and away < 16:
            self._held = position
            self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._pointer_y = event.y()
        self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        held, self._held = self._held, None
        target, _ = self._parameter_near(event.y())
        if held is not None and held != target:
            self._move(held, target)
        self.update()

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        """Reaches the parameters whose levels are off the screen."""
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        target, _ = self._parameter_near(event.y())
        state = self._view.state
        for position, name in enumerate(state.tree.level_names[1 : len(state.order) + 1]):
            text = f"Put {name} here".replace("&", "&&")
            menu.addAction(text, partial(self._move, position, target))
        menu.popup(event.globalPos())
