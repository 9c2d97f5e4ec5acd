"""The state that the views of one run share, and the base of those views."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from PyQt5.QtCore import QObject, Qt, pyqtSignal
from PyQt5.QtGui import QPalette, QShowEvent
from PyQt5.QtWidgets import QWidget

from dse.runfile.history import Ids
from viz.models.generations import Replay
from viz.models.limited import SetLimits
from viz.models.lineage import Lineage
from viz.models.run_data import RunData
from viz.models.shown import Options, Shown
from viz.widgets.jobs import Jobs
from viz.widgets.pictures import Picture


class Session(QObject):
    changed = pyqtSignal()
    selected = pyqtSignal(object)
    """Carries the view that made the selection, the session itself for new limits, or None."""
    said = pyqtSignal(str)
    """A line for the status bar."""
    recoloured = pyqtSignal()
    """The tree has stretched the colour scale anew."""
    traced = pyqtSignal()
    run_chosen = pyqtSignal(int)

    def __init__(
        self, parent: QObject, runs: Sequence[RunData], current: int, options: Options
    ) -> None:
        """The views show the `current` run, and compare the others with it."""
        super().__init__(parent)
        self.jobs, self.runs, self.current = Jobs(self), tuple(runs), current
        self.shown = Shown(runs[current], options)
        self.tracing = False
        self.lineage: Lineage | None = None
        self.baseline: int | None = None
        """The position of the baseline that a selected design is compared with."""
        self.sought = False
        """Whether the user asked for the selection by name, and so expects to see it."""
        self._set_selection(self.shown.first_choice())

    @property
    def data(self) -> RunData:
        return self.shown.data

    @property
    def options(self) -> Options:
        return self.shown.options

    def choose(self, **changes: Any) -> None:
        """Change fields of the options."""
        if (options := replace(self.options, **changes)) != self.options:
            self.shown = Shown(self.data, options)
            self.changed.emit()

    def set_limits(self, limits: SetLimits) -> None:
        """Apply limits, and select the recommended design within them."""
        if limits != self.options.limits:
            self.shown = Shown(self.data, replace(self.options, limits=limits))
            self.sought = False
            self._set_selection(self.shown.first_choice())
            self.changed.emit()
            self.selected.emit(self)

    def show_everything(self) -> None:
        """Lift the limits, the filter and the replay, and go to the selection again."""
        self.choose(limits=(), listed=(), replay=Replay())
        self.go_to(self.selection)

    def show_lineage(self, lineage: Lineage | None) -> None:
        self.lineage = lineage
        self.traced.emit()

    def follow(self, runs: Sequence[RunData]) -> None:
        """Take a later reading of the same runs."""
        self.runs = tuple(runs)
        self.shown = Shown(runs[self.current], self.options)
        self._set_selection(self.selection)
        self.changed.emit()

    def _set_selection(self, designs: ArrayLike) -> None:
        self.selection: Ids = np.asarray(designs, np.intp)
        self.is_selected = np.zeros(self.data.count, bool)
        self.is_selected[self.selection] = True

    def select(self, designs: ArrayLike, source: object = None) -> None:
        self.sought = False
        self._set_selection(designs)
        self.selected.emit(source)

    def go_to(self, designs: ArrayLike, source: object = None) -> None:
        """Select designs that were named and not pointed at, so that they may be hidden."""
        self.sought = True
        self._set_selection(designs)
        self.selected.emit(source)

    def pick(self, design: int | None, modifiers: Qt.KeyboardModifiers, source: object) -> None:
        """A click on a design, or on nothing. Ctrl adds to the selection or takes from it."""
        if not modifiers & Qt.KeyboardModifier.ControlModifier:
            self.select([] if design is None else [design], source)
        elif design is not None and self.is_selected[design]:
            self.select(self.selection[self.selection != design], source)
        elif design is not None:
            self.select(np.append(self.selection, design), source)


class Pane(QWidget):
    """A view of the session. While it is hidden it does no work."""

    title = ""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session, self._stale = session, True
        self.setBackgroundRole(QPalette.ColorRole.Base)
        self.setAutoFillBackground(True)
        session.changed.connect(self.catch_up)
        session.selected.connect(self.show_selection)
        session.recoloured.connect(self.recolour)
        session.traced.connect(self.recolour)

    def refresh(self) -> None:
        """Catch up with the session."""
        self.update()

    def show_selection(self, source: object) -> None:
        self.catch_up()

    def recolour(self) -> None:
        """The same designs are on show, in other colours."""
        self.update()

    def picture(self) -> Picture:
        return Picture.of(self)

    def catch_up(self) -> None:
        self._stale = not self.isVisible()
        if not self._stale:
            self.refresh()

    def showEvent(self, event: QShowEvent | None) -> None:
        if self._stale:
            self._stale = False
            self.refresh()
