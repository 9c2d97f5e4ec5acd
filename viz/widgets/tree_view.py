"""The tree on screen: zoom, pan, folding, selection, the bird view and the level names."""

# PyQt's stubs allow None for events that always exist.
# mypy: disable-error-code="override"

from collections.abc import Mapping, Sequence
from functools import partial

from PyQt5.QtCore import QEvent, QPoint, QRectF, QSize, Qt, QTimer, pyqtSignal
from PyQt5.QtGui import (
    QContextMenuEvent,
    QHelpEvent,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QWheelEvent,
)
from PyQt5.QtWidgets import QMenu

from viz.models.camera import SQUEEZE_BELOW, Camera
from viz.models.clusters import Measured, measure
from viz.models.forbidden import Bins, ForbiddenNodes
from viz.models.labels import design_tip, node_tip, repeat_tip
from viz.models.layout import BELOW_NODE, MOST_STACKED, Box, Hit
from viz.models.tree import Node, Path
from viz.models.tree_state import TreeState
from viz.widgets import style
from viz.widgets.session import Pane, Session
from viz.widgets.tree_painter import CARD_TEXT, NODE_TEXT, TreePainter
from viz.widgets.tree_trace import TreeTrace

BLINK_MS = 450
_MARGIN = 10
_FIT_ZOOMS = 0.9, 1.35
"""The least and the most zoom of a first screen."""
_LEAST_READABLE = 0.7
_LEAST_FOR_A_PATH, _AROUND_PATH = 0.5, 16
_LENS = 340, 220
_ARROWS = {
    Qt.Key.Key_Left: (60, 0),
    Qt.Key.Key_Right: (-60, 0),
    Qt.Key.Key_Up: (0, 60),
    Qt.Key.Key_Down: (0, -60),
}


def _zoom_to_fit(box: Box, room: Box) -> float:
    across, down = room.width - 2 * _AROUND_PATH, room.height - _AROUND_PATH
    return max(min(across / box.width, down / box.height), SQUEEZE_BELOW)


class TreeView(Pane):
    moved = pyqtSignal()
    """The camera, the layout or the colours have changed."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        widths = style.text_width(NODE_TEXT), style.text_width(CARD_TEXT)
        self.state, self.camera = TreeState(session.shown, *widths), Camera()
        self.bird_view, self.bird_factor, self.blink = False, 2.5, True
        self._folds_itself = self._fits_itself = True
        """Until the user folds or moves the tree, it keeps arranging itself to suit the window."""
        self._user_has_folded, self._folds_to_trace = False, True
        self._arranged_for: QSize | None = None
        self._pointer: QPoint | None = None
        self._pressed: QPoint | None = None
        self._dragged = False
        self._selection_before_click = session.selection
        self._to_reveal: int | None = None
        self._limits = session.options.limits
        self._blinker = QTimer(self)
        self._blinker.timeout.connect(self._flip_blink)
        self._scale, self.trace = session.shown.scale, TreeTrace(session)
        self.moved.connect(self._share_colours)
        session.traced.connect(self._follow_trace)
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

    @property
    def screen_box(self) -> Box:
        return Box(0, 0, self.width(), self.height())

    @property
    def _room(self) -> Box:
        return Box(_MARGIN, _MARGIN, self.width() - 2 * _MARGIN, self.height() - _MARGIN - 2)

    def refresh(self) -> None:
        shown = self.session.shown
        if self._limits != shown.options.limits:  # Other designs are now the ones to choose among.
            self._limits, self._user_has_folded = shown.options.limits, False
            self._folds_itself = self._fits_itself = True
        self.state.show(shown)
        replaying = shown.options.replay.generation is not None
        self.blink = True
        if replaying:
            self._blinker.start(BLINK_MS)
        else:
            self._blinker.stop()
        self._arrange(not replaying and self._arranged_for is not None, steady=replaying)

    def _share_colours(self) -> None:
        if self._scale != self.session.shown.scale:
            self._scale = self.session.shown.scale
            self.session.recoloured.emit()

    def _follow_trace(self) -> None:
        if self.session.lineage and self._folds_to_trace:
            self.reset()

    def _flip_blink(self) -> None:
        self.blink = not self.blink
        self.update()

    def _arrange(self, refold: bool = False, steady: bool = False) -> None:
        """A `steady` camera moves only if the tree has outgrown the view."""
        room, (least, most) = self._room, _FIT_ZOOMS
        zoom = min(max(room.height / (sum(self.state.level_heights()[-1]) + 20), least), most)
        if refold and self._folds_itself:
            traced = self.session.lineage.line.tolist() if self.session.lineage else []
            self.state.fit(room.width / zoom, room.height / zoom, traced)
        bounds = self.state.layout.bounds
        if self._fits_itself and not (steady and self._shows(bounds)):
            self.camera = Camera.fitting(bounds, room, zoom)
            if refold and self._folds_itself and self.camera.zoom < _LEAST_READABLE:
                deepest = self.state.layout.rows[-1]  # The first level alone is too wide.
                middle = (deepest[0].x + deepest[-1].x) / 2
                self.camera = Camera(zoom, room.centre - zoom * middle, room.top)
        self._measure()
        self.update()
        self.moved.emit()

    def _shows(self, box: Box) -> bool:
        seen = self.camera.seen(self.screen_box)
        return seen.holds(box.left, box.top) and seen.holds(box.right, box.bottom)

    def _measure(self) -> None:
        """Fetch the distances that open seeds wait for, in instalments so that none waits long.

        Also find out which of the empty nodes are forbidden.
        """
        tree, jobs = self.state.tree, self.session.jobs
        if tree.unmeasured and not jobs.busy("distances"):
            history, wanted = tree.data.history, dict(tree.unmeasured)
            jobs.start("distances", lambda _: measure(history, wanted, 1.5), self._take_distances)
        if tree.unjudged and not jobs.busy("forbidden"):
            forbidden, nodes = tree.data.forbidden, list(tree.unjudged)
            jobs.start(
                "forbidden",
                lambda _: forbidden.judge(nodes),
                partial(self._take_forbidden, forbidden),
            )

    def _take_forbidden(self, forbidden: ForbiddenNodes, found: dict[Bins, bool]) -> None:
        forbidden.known |= found
        self.state.show(self.session.shown)
        self._arrange(steady=True)

    def _take_distances(self, found: dict[int, Measured]) -> None:
        self.state.distances.add(found)
        self.state.show(self.session.shown)
        replaying = self.session.options.replay.generation is not None
        self._arrange(refold=not replaying, steady=replaying)
        if self._to_reveal is not None:
            self.reveal(self._to_reveal)

    def look(self, camera: Camera) -> None:
        self.camera, self._fits_itself, self._folds_itself = camera, False, False
        self.update()
        self.moved.emit()

    def zoom_by(self, factor: float) -> None:
        self.look(self.camera.zoomed(factor, self.width() / 2, self.height() / 2))

    def fit(self) -> None:
        self._fits_itself = True
        self._arrange()

    def _keep_folds(self) -> None:
        self._folds_itself = self._folds_to_trace = False
        self._user_has_folded = True

    def reset(self) -> None:
        self._user_has_folded = False
        self._folds_itself = self._fits_itself = True
        self._arrange(refold=True)

    def fold_all(self) -> None:
        self._keep_folds()
        self.state.fold_all()
        self.fit()

    def open_below(self, node: Node | None = None) -> None:
        self._keep_folds()
        if not self.state.open_below(node or self.state.tree.root):
            self.session.said.emit("The subtree is too large to unfold in full.")
        self.fit()

    def show_region(self, bins: Mapping[int, Sequence[int]]) -> None:
        self._keep_folds()
        self._user_has_folded = False
        self.state.open_region(bins)
        self.fit()
        if self.state.marked and (first := self.state.layout.find(min(self.state.marked))):
            self._bring_into_view(first.box, first.node.path)
        else:
            self.session.said.emit("The tree has no node for that region.")

    def toggle(self, hit: Hit) -> None:
        """The node stays under the pointer while the rest makes way."""
        self._keep_folds()
        self.state.toggle(hit.placed.node)
        after = self.state.layout.find(hit.placed.node.path) or hit.placed
        self.look(self.camera.moved((hit.placed.x - after.x) * self.camera.zoom, 0))
        self._measure()

    def reveal(self, design: int) -> None:
        self._to_reveal = None
        if not self.session.shown.visible[design]:
            return
        box = self.state.layout.box_of(design)
        if box is None or not self._shows(box):
            if box is None and not self._user_has_folded:
                self.state.fold_all()
                self._fits_itself = True
            self._folds_itself = False
            self._to_reveal = None if self.state.reveal(design) else design
            self._arrange()
        if box := self.state.layout.box_of(design):
            self._bring_into_view(box, self.state.tree.ancestors(design)[-1].path)

    def _bring_into_view(self, box: Box, path: Path) -> None:
        """Show a box with the nodes along `path`, or with as many as can be read at once."""
        nodes = (self.state.layout.find(path[:length]) for length in range(len(path) + 1))
        boxes, room = [*(placed.box for placed in nodes if placed), box], self._room
        while len(boxes) > 1 and _zoom_to_fit(Box.around(boxes), room) < _LEAST_FOR_A_PATH:
            del boxes[0]
        way = Box.around(boxes)
        if not self._shows(way) or self.camera.zoom < _LEAST_READABLE:
            zoom = min(max(self.camera.zoom, _FIT_ZOOMS[0]), _zoom_to_fit(way, room))
            lowest = room.bottom - _AROUND_PATH - way.bottom * zoom
            self.look(Camera(zoom, room.centre - zoom * way.centre, min(lowest, _MARGIN)))

    def show_selection(self, source: object) -> None:
        self._to_reveal = None
        # The tree must not refold under the pointer, nor undo the user's own folds.
        self._folds_to_trace = source is not self and not self._user_has_folded
        shows_line = self.session.tracing and self._folds_to_trace
        selection = self.session.selection
        one = len(selection) == 1 or (len(selection) == 2 and self.session.sought)
        # For new limits the tree has just folded itself round the designs to choose among.
        if source not in (self, self.session) and one and not shows_line:
            self.reveal(int(selection[0]))
        self.update()

    def draw(self, painter: QPainter, camera: Camera, screen: Box) -> None:
        painter.save()
        painter.setClipRect(QRectF(*screen), Qt.ClipOperation.IntersectClip)
        painter.fillRect(QRectF(*screen), style.PAPER)
        self.draw_stripes(painter, camera, screen)
        painter.save()
        layout = self.state.layout
        TreePainter(painter, layout, self.session.is_selected, self.blink, self.state.marked).paint(
            camera, screen
        )
        painter.restore()
        self.trace.paint(painter, layout, camera)
        painter.restore()

    def draw_stripes(self, painter: QPainter, camera: Camera, screen: Box) -> None:
        for top, height in self.state.level_heights()[1::2]:
            stripe = camera.to_screen(Box(0, top - 14, 0, height + BELOW_NODE))
            painter.fillRect(
                QRectF(screen.left, stripe.top, screen.width, stripe.height), style.STRIPE
            )

    def paintEvent(self, event: QPaintEvent | None) -> None:
        if self._arranged_for != self.size():  # Once, however many resizes came before.
            self._arranged_for = self.size()
            self._arrange(refold=True)
        with style.smooth_painter(self) as painter:
            self.draw(painter, self.camera, self.screen_box)
            if not self.session.data.count:
                note = "The run has no finished generation yet."
                style.write(
                    painter,
                    self.width() / 2,
                    self.height() - 20,
                    note,
                    12,
                    style.MUTED,
                    style.CENTRE,
                )
            if self.bird_view and self._pointer is not None:
                x, y, (width, height) = self._pointer.x(), self._pointer.y(), _LENS
                lens = Box(x - width / 2, y - height / 2, width, height)
                painter.fillRect(QRectF(*lens).translated(3, 3), style.faded(style.INK, 0.18))
                self.draw(painter, self.camera.magnified(self.bird_factor, x, y), lens)
                painter.setPen(style.pen(style.MUTED, 1.5))
                painter.setBrush(Qt.BrushStyle.NoBrush)
                painter.drawRect(QRectF(*lens))

    def hit(self, at: QPoint) -> Hit | None:
        camera = self.camera
        reach = 14 / camera.zoom if camera.zoom < SQUEEZE_BELOW else 0
        return self.state.layout.hit(*camera.to_scene(at.x(), at.y()), reach)

    def tip(self, at: QPoint) -> str:
        hit, shown = self.hit(at), self.session.shown
        if hit is None:
            return ""
        if hit.design is None:
            return node_tip(self.state.tree, hit.placed.node)
        if hit.layer and shown.data.has_history:
            rest = shown.repeats(hit.design)[hit.layer - 1 :]
            return repeat_tip(hit.design, rest if hit.layer == MOST_STACKED else rest[:1])
        return design_tip(shown, hit.design)

    def event(self, event: QEvent | None) -> bool:
        if isinstance(event, QHelpEvent):
            style.show_tip(self, event.globalPos(), self.tip(event.pos()))
            return True
        return super().event(event)

    def wheelEvent(self, event: QWheelEvent) -> None:
        turn, at = event.angleDelta(), event.position()
        self.look(self.camera.zoomed(1.2 ** (turn.y() / 120), at.x(), at.y()).moved(turn.x(), 0))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if step := _ARROWS.get(Qt.Key(event.key())):
            self.look(self.camera.moved(*step))
        else:
            super().keyPressEvent(event)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() != Qt.MouseButton.RightButton:
            self._pressed, self._dragged = event.pos(), False
            self._selection_before_click = self.session.selection

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._pointer = event.pos()
        if self._pressed is not None:
            step = event.pos() - self._pressed
            if self._dragged or step.manhattanLength() > 3:
                self._pressed, self._dragged = event.pos(), True
                self.setCursor(Qt.CursorShape.ClosedHandCursor)
                self.look(self.camera.moved(step.x(), step.y()))
        elif self.bird_view:
            self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        clicked, self._pressed = self._pressed is not None and not self._dragged, None
        self.unsetCursor()
        self._folds_itself = False  # A live run must not fold away what was clicked.
        if clicked and (hit := self.hit(event.pos())) and hit.design is None:
            self.session.select(hit.placed.node.designs, self)
        elif clicked:
            self.session.pick(hit.design if hit else None, event.modifiers(), self)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        hit = self.hit(event.pos())
        if hit and hit.placed.node.can_open and hit.design in (None, hit.placed.node.seed):
            self.session.select(self._selection_before_click, self)
            self.toggle(hit)

    def leaveEvent(self, event: QEvent | None) -> None:
        self._pointer = None
        if self.bird_view:
            self.update()

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        hit = self.hit(event.pos())
        if hit and hit.placed.node.can_open:
            menu = QMenu(self)
            menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
            menu.addAction("&Unfold" if hit.placed.folded else "&Fold", partial(self.toggle, hit))
            menu.addAction("Unfold &everything below", partial(self.open_below, hit.placed.node))
            menu.popup(event.globalPos())
