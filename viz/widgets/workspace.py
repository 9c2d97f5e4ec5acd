"""All the views of one run, and how they share the window."""

from collections.abc import Mapping, Sequence
from functools import partial

from PyQt5.QtCore import QByteArray, QSettings, Qt
from PyQt5.QtGui import QShowEvent
from PyQt5.QtWidgets import (
    QLineEdit,
    QMenu,
    QScrollArea,
    QSplitter,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from viz.models.drawings import graphs_drawn
from viz.models.limited import SetLimits
from viz.models.run_data import RunData
from viz.models.shown import Options
from viz.widgets.ancestors import Ancestors
from viz.widgets.controls import Controls, action, switch
from viz.widgets.details import DetailPane
from viz.widgets.drawing import DrawingPane
from viz.widgets.finder import Finder
from viz.widgets.key import Key
from viz.widgets.landscape import LandscapePane
from viz.widgets.notice import Notice
from viz.widgets.parallel import Parallel
from viz.widgets.progress import Progress
from viz.widgets.replay_bar import ReplayBar
from viz.widgets.report import Report
from viz.widgets.runs import Runs
from viz.widgets.scatter import Scatter
from viz.widgets.session import Pane, Session
from viz.widgets.table import Table
from viz.widgets.tree_pane import TreePane

_SWITCHES = {
    "colour_blind": "colour_blind",
    "stretched": "stretch_colours",  # Earlier releases saved their default under "stretched".
    "repeats": "repeats",
    "unvisited": "unvisited",
}
"""The options that are remembered, and the key of each in the settings."""


def _splitter(orientation: Qt.Orientation, first: QWidget, second: QWidget) -> QSplitter:
    splitter = QSplitter(orientation)
    splitter.setHandleWidth(1)
    splitter.addWidget(first)
    splitter.addWidget(second)
    return splitter


def _stacked(*parts: QWidget) -> QWidget:
    """The last part takes the room that is left."""
    stack = QWidget()
    box = QVBoxLayout(stack)
    box.setContentsMargins(0, 0, 0, 0)
    box.setSpacing(0)
    for part in parts:
        box.addWidget(part, int(part is parts[-1]))
    return stack


class Workspace(QWidget):
    def __init__(
        self,
        runs: Sequence[RunData],
        current: int,
        limits: SetLimits,
        settings: QSettings | None,
    ) -> None:
        """Without `settings`, nothing is recalled or remembered."""
        super().__init__()
        self._settings, self._arranged = settings, False
        recalled = {
            name: self._recalled(key) == "true"
            for name, key in _SWITCHES.items()
            if self._recalled(key)
        }
        self.session = session = Session(self, runs, current, Options(limits=limits, **recalled))  # type: ignore[arg-type]
        self.tree, self.details = TreePane(session), DetailPane(session)
        self.scatter, self.landscape = Scatter(session), LandscapePane(session)
        searched = session.data.has_history
        self.progress, self.parallel = Progress(session) if searched else None, Parallel(session)
        self.table, self.report, self.key = Table(session), Report(session), Key(session)
        self.key.setParent(self, Qt.WindowType.Dialog)
        self.ancestors = Ancestors(session) if searched else None
        self.runs = Runs(session) if len(runs) > 1 else None
        self.drawing = DrawingPane(session) if graphs_drawn(session.data) else None
        self.controls, self.replay = Controls(session, self.tree), ReplayBar(session)
        self.finder, self.notice = Finder(session), Notice(session)
        for box in self.controls.limits, self.finder:
            box.judged.connect(partial(self.notice.complain, box))
        for typed in self.controls.limits, self.replay.filter, self.finder.number:
            typed.returnPressed.connect(self.tree.view.setFocus)  # So that the keys work again.
        self.report.region_chosen.connect(self._show_region)
        tip = "Trace the selected design's ancestors"
        self.tracing = switch(self, "&Ancestors", "A", False, self._trace, tip)
        self.tracing.setVisible(searched)
        session.traced.connect(lambda: self.tracing.setChecked(session.tracing))
        self.controls.insertAction(self.controls.fit, self.tracing)
        self.controls.addAction(action(self, "&Key", "F1", self.key.show, "What the symbols mean"))

        self._alone: QWidget | None = None
        self._homes: dict[Pane, tuple[QTabWidget, int]] = {}
        self._below = self._tabs(
            self.runs, self.report, self.parallel, self.progress, self.table, self.ancestors
        )
        self._plots = self._tabs(self.scatter, self.landscape, self.drawing)
        left = _splitter(Qt.Orientation.Vertical, self.tree, self._below)
        details = _stacked(self.finder, self._tabs(self.details))
        self._right = _splitter(Qt.Orientation.Vertical, self._plots, details)
        whole = _splitter(Qt.Orientation.Horizontal, left, self._right)
        self.splitters = {"whole": whole, "left": left, "right": self._right}
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(_stacked(self.controls, self.notice, whole), 1)
        column.addWidget(self.replay)
        column.setSpacing(0)
        self.replay.setVisible(searched)
        self._tree_alone = switch(
            self, "&Tree alone", "T", False, lambda _: self._enlarge(self.tree)
        )
        self.menus = [self._view_menu(), self._tree_menu()]
        if searched:
            self.menus.append(self._replay_menu())

    @property
    def panes(self) -> list[Pane]:
        return [self.tree, *self._homes]

    def _tabs(self, *panes: Pane | None) -> QTabWidget:
        tabs = QTabWidget()
        tabs.setTabBarAutoHide(True)
        tabs.setMinimumHeight(110)
        tabs.tabBarDoubleClicked.connect(lambda _: self._enlarge(tabs))
        for pane in filter(None, panes):
            page: QWidget = pane
            if pane in (self.details, self.parallel):
                page = QScrollArea()
                page.setFrameShape(QScrollArea.Shape.NoFrame)
                page.setWidgetResizable(True)
                page.setWidget(pane)
            self._homes[pane] = tabs, tabs.addTab(page, pane.title)
        return tabs

    def bring_forward(self, pane: Pane) -> None:
        if pane in self._homes:
            tabs, position = self._homes[pane]
            tabs.setCurrentIndex(position)
        if not pane.isVisible():
            self._enlarge(None)
        elif pane.visibleRegion().isEmpty():
            self._share_window()

    def look_like(self, earlier: "Workspace") -> None:
        """Keep the colour, axes and limits chosen for another run, where this one has them."""
        combos = ((each.controls.objective, *each.scatter.choices) for each in (self, earlier))
        for own, theirs in zip(*combos, strict=True):
            own.setCurrentText(theirs.currentText())
        self.controls.limits.setText(earlier.controls.limits.text())
        self.controls.limits.apply()

    def _type_into(self, box: QLineEdit) -> None:
        if not box.isVisible():
            self._enlarge(None)
        box.setFocus()
        box.selectAll()

    def _show_region(self, bins: Mapping[int, Sequence[int]]) -> None:
        if not self.controls.unvisited.isChecked():
            self.controls.unvisited.trigger()
        self.session.select([])
        self.bring_forward(self.tree)
        self.tree.levels.show_region(bins)

    def _trace(self, on: bool) -> None:
        assert self.ancestors
        self.ancestors.trace(on)
        tabs, position = self._homes[self.ancestors]
        if on or tabs.currentIndex() == position:
            tabs.setCurrentIndex(position if on else 0)

    def _enlarge(self, part: QWidget | None) -> None:
        """Give one part the whole window. None, or the same part again, brings the others back."""
        self._alone = alone = None if part is self._alone else part
        self._tree_alone.setChecked(alone is self.tree)
        for splitter in self.splitters.values():
            for child in filter(None, map(splitter.widget, range(2))):
                child.setVisible(alone is None or child is alone or child.isAncestorOf(alone))

    def _view_menu(self) -> QMenu:
        menu, session = QMenu("&View", self), self.session
        numbered = (
            *(self.parallel, self.progress, self.table, self.report, self.scatter),
            *(self.landscape, self.details, self.ancestors, self.drawing),
        )
        for pane in self._homes:
            keys = f"Ctrl+{numbered.index(pane) + 1}" if pane in numbered else ""
            menu.addAction(action(self, pane.title, keys, partial(self.bring_forward, pane)))
        menu.addAction(self._tree_alone)
        menu.addAction(action(self, "Reset the &layout", "", self._share_window))
        menu.addSeparator()
        menu.addAction(
            action(self, "Colour by the next &objective", "O", self.controls.next_objective)
        )
        menu.addActions([self.controls.stretched, self.controls.colour_blind])
        menu.addSeparator()
        boxes = [
            ("Set li&mits", "Ctrl+L", self.controls.limits),
            ("Go to a &design", "Ctrl+G", self.finder.number),
        ]
        if session.data.has_history:
            boxes.append(("Filter &generations", "Ctrl+F", self.replay.filter))
        for text, keys, box in boxes:
            menu.addAction(action(self, text, keys, partial(self._type_into, box)))
        menu.addSeparator()
        menu.addAction(
            action(self, "Select the &front", "P", lambda: session.select(session.shown.front))
        )
        menu.addAction(action(self, "Select &nothing", "Esc", lambda: session.select([])))
        menu.addSeparator()
        menu.addAction(self.controls.actions()[-1])
        return menu

    def _tree_menu(self) -> QMenu:
        menu, view, controls = QMenu("&Tree", self), self.tree.view, self.controls
        menu.addAction(action(self, "Zoom &in", "+ = Ctrl++", lambda: view.zoom_by(1.25)))
        menu.addAction(action(self, "Zoom &out", "- Ctrl+-", lambda: view.zoom_by(0.8)))
        menu.addActions([controls.fit, controls.bird_view])
        menu.addSeparator()
        menu.addAction(action(self, "Unfold &everything", "E", view.open_below))
        menu.addAction(action(self, "Fold everythin&g", "F", view.fold_all))
        menu.addAction(action(self, "Fold to suit the &window", "W", view.reset))
        menu.addSeparator()
        menu.addActions(
            [controls.repeats, controls.unvisited, controls.by_importance, self.tracing]
        )
        return menu

    def _replay_menu(self) -> QMenu:
        menu, bar = QMenu("&Replay", self), self.replay
        menu.addActions([bar.play, bar.previous, bar.next, bar.first, bar.leave])
        return menu

    def _share_window(self) -> None:
        self._enlarge(None)
        width, height = self.width(), self.splitters["whole"].height()
        right, below = max(round(0.32 * width), 350), round(max(0.4 * height - 40, 110))
        self.splitters["whole"].setSizes([width - right, right])
        self.splitters["left"].setSizes([height - below, below])
        self.splitters["right"].setSizes([round(0.5 * height), round(0.5 * height)])

    def _recalled(self, name: str) -> object:
        return self._settings.value(f"workspace/{name}") if self._settings else None

    def showEvent(self, event: QShowEvent | None) -> None:
        if not self._arranged:
            self._arranged = True
            self._share_window()
            for name, splitter in self.splitters.items():
                if isinstance(state := self._recalled(f"{name}_split"), QByteArray):
                    splitter.restoreState(state)
            if not self.runs:
                for pane in filter(None, (self.parallel, self.progress, self.table)):
                    tabs, position = self._homes[pane]
                    if pane.title == self._recalled("tab"):
                        tabs.setCurrentIndex(position)
            self.tree.view.setFocus()

    def close_down(self) -> None:
        """Remember the layout, and stop the work in the background."""
        self.session.jobs.cancel()
        self.key.close()
        if self._settings:
            kept: dict[str, object] = {
                key: str(getattr(self.session.options, name)).lower()
                for name, key in _SWITCHES.items()
            }
            kept["tab"] = self._below.tabText(self._below.currentIndex())
            if self._alone is None:
                kept |= {f"{name}_split": each.saveState() for name, each in self.splitters.items()}
            for name, value in kept.items():
                self._settings.setValue(f"workspace/{name}", value)
