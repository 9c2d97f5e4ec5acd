"""The controls that replay the search a generation at a time, and filter its generations."""

import time
from dataclasses import replace

from PyQt5.QtCore import QPointF, QSignalBlocker, QSize, Qt, QTimer
from PyQt5.QtGui import QIcon, QPainter, QPixmap, QPolygonF
from PyQt5.QtWidgets import QSlider, QSpinBox

from viz.widgets import style
from viz.widgets.controls import Bar, action, switch
from viz.widgets.generation_filter import GenerationFilter
from viz.widgets.session import Session

_Shape = list[tuple[float, float]]


def _bar(left: float, right: float) -> _Shape:
    return [(left, 3), (right, 3), (right, 13), (left, 13)]


def _icon(*shapes: _Shape) -> QIcon:
    """Drawn, because not every font has these signs."""
    pixmap = QPixmap(32, 32)
    pixmap.fill(Qt.GlobalColor.transparent)
    with QPainter(pixmap) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(style.INK)
        for shape in shapes:
            painter.drawPolygon(QPolygonF([QPointF(2 * x, 2 * y) for x, y in shape]))
    return QIcon(pixmap)


class ReplayBar(Bar):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._due, self._timer = session, 0.0, QTimer(self)
        self._timer.timeout.connect(self._advance)
        self.previous = action(self, "P&revious generation", ",", lambda: self._step(-1))
        self.play = switch(self, "&Play or pause", "Space", False, self._play)
        self.next = action(self, "&Next generation", ".", lambda: self._step(1))
        self.first = action(self, "&First generation", "Home", lambda: self._go(1))
        self.leave = action(self, "&Whole run", "End", self._leave, "Leave the replay")
        self._icons = _icon([(4, 2), (14, 8), (4, 14)]), _icon(_bar(4, 7), _bar(9, 12))
        self.previous.setIcon(_icon(_bar(3, 5), [(13, 3), (5, 8), (13, 13)]))
        self.next.setIcon(_icon(_bar(11, 13), [(3, 3), (11, 8), (3, 13)]))
        self.play.setIcon(self._icons[0])
        self.play.setIconVisibleInMenu(False)
        self.setIconSize(QSize(16, 16))

        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.generation, self.window_size, self.speed = QSpinBox(), QSpinBox(), QSpinBox()
        for chooser in self.slider, self.generation:
            chooser.valueChanged.connect(self._go)
        self.window_size.setSpecialValueText("all")
        self.window_size.setToolTip("How many generations are shown, ending at the current one")
        self.window_size.valueChanged.connect(self._set_window)
        self.speed.setRange(1, 200)
        self.speed.setValue(2)
        self.speed.setSuffix(" /s")
        self.speed.setToolTip("Generations a second")
        for box in self.generation, self.window_size, self.speed:
            box.setKeyboardTracking(False)
        self.add("Replay")
        self.addActions([self.previous, self.play, self.next])
        self.addWidget(self.slider)
        self.add("Generation", self.generation)
        self.add(" Window", self.window_size)
        self.add(" Speed", self.speed)
        self.addAction(self.leave)
        self.addSeparator()
        self.filter = GenerationFilter(session)
        self.add("Filter", self.filter, self.filter.kind)
        session.changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        total, replay = max(self._session.data.generations, 1), self._session.options.replay
        values = (
            (self.slider, 1, replay.current(total)),
            (self.generation, 1, replay.current(total)),
        )
        for chooser, least, value in (*values, (self.window_size, 0, replay.window)):
            # Setting what is already set would wipe out a number that is half typed.
            with QSignalBlocker(chooser):
                if (chooser.minimum(), chooser.maximum()) != (least, total):
                    chooser.setRange(least, total)
                if chooser.value() != value:
                    chooser.setValue(value)
        self.leave.setEnabled(replay.generation is not None or replay.window > 0)

    def _go(self, generation: int) -> None:
        self._session.choose(replay=replace(self._session.options.replay, generation=generation))

    def _set_window(self, window: int) -> None:
        self._session.choose(replay=replace(self._session.options.replay, window=window))

    def _step(self, steps: int) -> None:
        session = self._session
        session.choose(replay=session.options.replay.stepped(steps, session.data.generations))

    def _leave(self) -> None:
        self._play(False)
        self._session.choose(
            replay=replace(self._session.options.replay, generation=None, window=0)
        )

    def _play(self, on: bool) -> None:
        self.play.setChecked(on)
        self.play.setIcon(self._icons[on])
        self._timer.stop()
        if on:
            if self._session.shown.generation == self._session.data.generations:
                self._go(1)
            self._due = time.monotonic() + 1 / self.speed.value()
            self._timer.start(20)

    def _advance(self) -> None:
        """Keeps to the clock, and skips generations when drawing cannot."""
        late, speed = time.monotonic() - self._due, self.speed.value()
        if late >= 0:
            steps = 1 + int(late * speed)
            self._due += steps / speed
            self._step(steps)
            if self._session.shown.generation == self._session.data.generations:
                self._play(False)
