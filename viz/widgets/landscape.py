"""The Landscape: the designs on a t-SNE map, flat or in three dimensions that turn."""

# PyQt's stubs allow None for events that always exist.
# mypy: disable-error-code="override"

import itertools
from concurrent.futures import CancelledError
from dataclasses import dataclass

import numpy as np
from PyQt5.QtCore import QEvent, QLineF, QPoint, Qt, QTimer
from PyQt5.QtGui import QHelpEvent, QMouseEvent, QPainter, QPaintEvent, QWheelEvent
from PyQt5.QtWidgets import QComboBox, QHBoxLayout, QPushButton, QVBoxLayout, QWidget

from dse.runfile.history import Ids
from viz.models.camera import Camera
from viz.models.columns import Floats
from viz.models.labels import design_tip
from viz.models.landscape import Landscape, landscape, turned
from viz.models.sampling import nearest
from viz.widgets import style
from viz.widgets.dots import draw_designs, standing_out
from viz.widgets.jobs import Cancelled
from viz.widgets.pictures import Picture
from viz.widgets.session import Pane, Session

_FIRST_ANGLES = 0.55, 0.35


class Map(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.landscape: Landscape | None = None
        self.camera, (self.yaw, self.pitch) = Camera(), _FIRST_ANGLES
        self._pressed: QPoint | None = None
        self._dragged = False

    @property
    def _solid(self) -> bool:
        return self.landscape is not None and self.landscape.points.shape[1] == 3

    def _pixels(self, projected: Floats) -> tuple[Floats, Floats]:
        assert self.landscape
        reach = (1.15, 1.15) if self._solid else np.abs(self.landscape.points).max(axis=0) + 0.05
        scale = self.camera.zoom * min(self.width() / reach[0], self.height() / reach[1]) / 2
        x, y = self.camera.x + self.width() / 2, self.camera.y + self.height() / 2
        return x + scale * projected[:, 0], y - scale * projected[:, 1]

    def placed(self) -> tuple[Ids, Floats, Floats]:
        """The designs on show, back to front, and where they are."""
        if self.landscape is None:
            return np.empty(0, np.intp), np.empty(0), np.empty(0)
        shown = self._session.shown
        visible = shown.visible[self.landscape.designs]
        designs = self.landscape.designs[visible]
        projected = self.landscape.projected(self.yaw, self.pitch)[visible]
        order = np.lexsort(
            [shown.on_front[designs], projected[:, 2], standing_out(self._session, designs)]
        )
        return designs[order], *self._pixels(projected[order])

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with style.smooth_painter(self) as painter:
            if self._solid:
                self._draw_box(painter)
            draw_designs(painter, self._session, *self.placed())

    def _draw_box(self, painter: QPainter) -> None:
        """Without a frame, a projection gives no sense of how it is turned."""
        assert self.landscape
        sides = np.array(list(itertools.product((-1, 1), repeat=3)))
        x, y = self._pixels(
            turned(sides * np.abs(self.landscape.points).max(axis=0), self.yaw, self.pitch)
        )
        painter.setPen(style.pen(style.RULE.darker(108)))
        for a, b in itertools.combinations(range(8), 2):
            if (a ^ b).bit_count() == 1:
                painter.drawLine(QLineF(x[a], y[a], x[b], y[b]))

    def _design_at(self, at: QPoint) -> int | None:
        designs, x, y = self.placed()
        position = nearest(x, y, (at.x(), at.y()), 7)
        return None if position is None else int(designs[position])

    def event(self, event: QEvent | None) -> bool:
        if isinstance(event, QHelpEvent):
            design = self._design_at(event.pos())
            tip = "" if design is None else design_tip(self._session.shown, design)
            style.show_tip(self, event.globalPos(), tip)
            return True
        return super().event(event)

    def wheelEvent(self, event: QWheelEvent) -> None:
        x, y = event.position().x() - self.width() / 2, event.position().y() - self.height() / 2
        factor = max(1.2 ** (event.angleDelta().y() / 120), 0.5 / self.camera.zoom)
        self.camera = self.camera.zoomed(factor, x, y)
        self.update()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pressed, self._dragged = event.pos(), False

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._pressed is None:
            return
        step = event.pos() - self._pressed
        if self._dragged or step.manhattanLength() > 3:
            self._pressed, self._dragged = event.pos(), True
            if self._solid and not event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
                self.yaw, self.pitch = self.yaw + step.x() / 100, self.pitch + step.y() / 100
            else:
                self.camera = self.camera.moved(step.x(), step.y())
            self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._pressed is not None and not self._dragged:
            self._session.pick(self._design_at(event.pos()), event.modifiers(), self)
        self._pressed = None

    def mouseDoubleClickEvent(self, event: QMouseEvent | None) -> None:
        self.camera, (self.yaw, self.pitch) = Camera(), _FIRST_ANGLES
        self.update()


@dataclass
class _Done:
    share: float = 0


class LandscapePane(Pane):
    title = "Landscape"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.map, self.dimensions, self.again = Map(session), QComboBox(), QPushButton("Update")
        self.note = style.plain_label()
        self._made: dict[int, Landscape] = {}
        self._making, self._done = 0, _Done()
        self._ticker = QTimer(self)
        self._ticker.timeout.connect(self._describe)
        self.dimensions.addItems(["2D", "3D"])
        self.dimensions.currentIndexChanged.connect(self.catch_up)
        self.again.setToolTip("Map the designs found since")
        self.again.clicked.connect(self._forget)
        self.note.setMinimumWidth(1)
        self.note.setFont(style.font(11))
        bar, box = QHBoxLayout(), QVBoxLayout(self)
        bar.setContentsMargins(6, 4, 6, 0)
        bar.addWidget(self.dimensions)
        bar.addWidget(self.note, 1)
        bar.addWidget(self.again)
        box.setContentsMargins(0, 0, 0, 0)
        box.addLayout(bar)
        box.addWidget(self.map, 1)

    def picture(self) -> Picture:
        return Picture.of(self.map)

    def _forget(self) -> None:
        self._made.clear()
        self.refresh()

    def refresh(self) -> None:
        wanted = self.dimensions.currentIndex() + 2
        self.map.landscape = self._made.get(wanted)
        if wanted not in self._made and wanted != self._making and self.session.data.count:
            self._start(wanted)
        self._describe()
        self.map.update()

    def _start(self, dimensions: int) -> None:
        data, done = self.session.data, _Done()

        def work(cancelled: Cancelled) -> Landscape:
            def heard(share: float) -> None:
                done.share = share
                if cancelled():
                    raise CancelledError

            return landscape(data, dimensions, heard)

        self._making, self._done = dimensions, done
        self._ticker.start(200)
        self.session.jobs.start("landscape", work, self._take)

    def _take(self, made: Landscape) -> None:
        self._made[made.points.shape[1]], self._making = made, 0
        self._ticker.stop()
        self.catch_up()

    def _describe(self) -> None:
        made, count = self.map.landscape, self.session.data.count
        self.again.setVisible(made is not None and made.count < count)
        if made is None:
            busy = self.session.jobs.busy("landscape")
            self.note.setText(f"Mapping the designs… {self._done.share:.0%}" if busy else "No map.")
        elif len(made.designs) < count:
            self.note.setText(f"t-SNE of {len(made.designs):,} of {count:,} designs")
        else:
            self.note.setText(f"t-SNE of all {count:,} designs")
