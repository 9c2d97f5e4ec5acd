"""The explorer's window: opening runs, following one live, menus and the status bar."""

# PyQt's stubs allow None for child objects that always exist.
# mypy: disable-error-code="union-attr"

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
from PyQt5.QtCore import QByteArray, QSettings, Qt, QTimer
from PyQt5.QtGui import QCloseEvent
from PyQt5.QtWidgets import QFileDialog, QMainWindow, QMenu, QMessageBox, QTabBar

from dse.analysis.limits import AnyLimit
from dse.runfile.reader import read_run
from pimdse_base.errors import InputError
from pimdse_base.words import counted
from viz.models.comparison import run_names
from viz.models.run_data import RunData, read_runs
from viz.widgets import run_marks, style
from viz.widgets.controls import action
from viz.widgets.exports import Exports
from viz.widgets.jobs import Jobs
from viz.widgets.workspace import Workspace

POLL_MS = 1000
_MOST_RECENT = 8
_ENDINGS = {
    None: "Unfinished: following it live",
    "imported": "Imported",
    "exhausted": "Every design evaluated",
    "time": "Stopped at its time limit",
    "interrupted": "Interrupted",
    "terminated": "Interrupted",
    "error": "Stopped by an error",
}


def _read_again(runs: Sequence[RunData]) -> tuple[list[RunData], InputError | None]:
    """A run that cannot be read stays as it was, and does not hold up the others."""
    found, failure = list(runs), None
    for position, data in enumerate(runs):
        try:
            if (run := read_run(data.run.path, data.run)) is not data.run:
                found[position] = RunData(run, data)
        except InputError as error:
            failure = error
    return found, failure


class Window(QMainWindow):
    def __init__(self, settings: QSettings | None = None) -> None:
        """Without `settings`, nothing is recalled or remembered."""
        super().__init__()
        style.dress(self)
        self.setAutoFillBackground(True)
        self._settings, self.jobs = settings, Jobs(self)
        self.workspace: Workspace | None = None
        self.jobs.failed.connect(self._report_failure)
        self.poller = QTimer(self)
        self.poller.timeout.connect(self._poll)

        self._file_menu, self.recent = self.menuBar().addMenu("&File"), QMenu("Open &recent", self)
        self._file_menu.addAction(
            action(self, "&Open…", "Ctrl+O", partial(self._ask_for_runs, False))
        )
        self._file_menu.addAction(
            action(self, "&Add runs to compare…", "Ctrl+Shift+O", partial(self._ask_for_runs, True))
        )
        self._next_run = action(self, "&Next run", "N", self._show_next_run)
        self._close_run = action(self, "&Close this run", "Ctrl+W", self._close_current_run)
        for each in self._next_run, self._close_run:
            each.setEnabled(False)
            self._file_menu.addAction(each)
        self._file_menu.addMenu(self.recent)
        self._before_quit = self._file_menu.addSeparator()
        self._file_menu.addAction(action(self, "&Quit", "Ctrl+Q", self.close))
        self._list_recent()
        self.status = style.plain_label()
        self.status.setIndent(6)
        self.status.setMinimumWidth(1)
        self.statusBar().addWidget(self.status, 1)
        self.run_tabs = QTabBar(self)
        self.run_tabs.setDrawBase(False)
        self.run_tabs.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.run_tabs.setToolTip("The run that the views show (N)")
        self.run_tabs.tabBarClicked.connect(self._choose_run)
        self.run_tabs.hide()
        self.statusBar().setSizeGripEnabled(False)
        welcome = style.plain_label(
            "Open a run from the File menu.\n\nMake one with `pimdse run` or `pimdse import`."
        )
        welcome.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.setCentralWidget(welcome)
        self.setWindowTitle("pimdse")
        room = self.screen().availableSize()
        self.resize(min(room.width(), 1920), min(room.height(), 1080))
        if settings and isinstance(geometry := settings.value("geometry"), QByteArray):
            self.restoreGeometry(geometry)

    @property
    def busy(self) -> bool:
        return self.jobs.busy() or bool(self.workspace and self.workspace.session.jobs.busy())

    def say(self, text: str) -> None:
        self.statusBar().showMessage(text, 8000)

    @property
    def runs(self) -> tuple[RunData, ...]:
        return self.workspace.session.runs if self.workspace else ()

    def open(self, *paths: Path, beside: bool = False) -> None:
        """In place of the open runs, or `beside` them."""
        self.say(f"Opening {', '.join(map(str, paths))}…")
        kept = self.runs if beside else ()
        current = self.workspace.session.current if self.workspace and beside else 0
        self.jobs.start(
            "open", lambda _: read_runs(paths, kept), lambda runs: self.show_runs(runs, current)
        )

    def _choose_run(self, position: int) -> None:
        if self.workspace and position not in (-1, self.workspace.session.current):
            self.show_runs(self.runs, position)

    def _show_next_run(self) -> None:
        self._choose_run((self.workspace.session.current + 1) % len(self.runs))

    def _close_current_run(self) -> None:
        self.show_runs([data for data in self.runs if data is not self.workspace.session.data])

    def _list_runs(self, current: int) -> None:
        while self.run_tabs.count():
            self.run_tabs.removeTab(0)
        for position, name in enumerate(run_names(self.runs)):
            self.run_tabs.addTab(run_marks.icon(position), name.replace("&", "&&"))
        self.run_tabs.setCurrentIndex(current)
        self.statusBar().removeWidget(self.run_tabs)  # Even hidden, it would make the bar taller.
        if several := len(self.runs) > 1:
            self.statusBar().addPermanentWidget(self.run_tabs)
            self.run_tabs.show()
        self._next_run.setEnabled(several)
        self._close_run.setEnabled(several)

    def show_runs(
        self, runs: Sequence[RunData], current: int = 0, limits: Sequence[AnyLimit] = ()
    ) -> None:
        data = runs[current]
        self.jobs.cancel("follow")
        if self.workspace:
            self.workspace.close_down()
            for menu in self.workspace.findChildren(QMenu):
                self.menuBar().removeAction(menu.menuAction())
                self._file_menu.removeAction(menu.menuAction())
        workspace = Workspace(runs, current, tuple(limits), self._settings)
        if self.workspace and data in self.runs:
            workspace.look_like(self.workspace)
        self.workspace = workspace
        self.setCentralWidget(workspace)
        self._file_menu.insertMenu(self._before_quit, Exports(workspace, self.jobs, self.say))
        for menu in workspace.menus:
            self.menuBar().addMenu(menu)
        self._list_runs(current)
        # Queued, since the view that asks is about to be replaced.
        workspace.session.run_chosen.connect(self._choose_run, Qt.ConnectionType.QueuedConnection)  # type: ignore[call-arg]
        workspace.session.said.connect(self.say)
        workspace.session.jobs.failed.connect(self._report_failure)
        workspace.session.changed.connect(self._describe)
        self.setWindowTitle(f"{data.run.path.name} \N{EN DASH} pimdse".replace("[*]", "[*][*]"))
        self.statusBar().clearMessage()
        self._describe()
        self._list_recent(str(data.run.path.absolute()))
        self.poller.start(POLL_MS)

    def _describe(self) -> None:
        assert self.workspace
        shown = self.workspace.session.shown
        data, count = shown.data, np.count_nonzero(shown.visible & shown.limited.passing)
        designs = counted(data.count, "design")
        parts = [
            f"{count:,} of {designs}" if count < data.count else designs,
            f"{len(shown.front):,} on the front"
            + (" within the limits" if shown.options.limits else ""),
        ]
        if data.has_history:
            parts.append(counted(data.generations, "generation"))
        parts.append(_ENDINGS.get(data.run.stop, "Finished"))
        if "workloads" in (facts := data.description.facts):
            parts.append(f"{' + '.join(facts['workloads'])}, {facts['model']} model")
        self.status.setText("  ·  ".join(parts))

    def _poll(self) -> None:
        """A finished run is watched too, since it may be resumed."""
        if self.workspace and not self.jobs.busy("follow") and not self.jobs.busy("open"):
            runs = self.runs
            self.jobs.start("follow", lambda _: _read_again(runs), lambda read: self._follow(*read))

    def _follow(self, runs: list[RunData], failure: InputError | None) -> None:
        assert self.workspace
        session = self.workspace.session
        if failure:
            self._report_failure("follow", failure)
        if tuple(runs) == session.runs:
            return
        if runs[session.current].continues(session.data):
            session.follow(runs)
        else:
            self.show_runs(runs, session.current)

    def _report_failure(self, job: str, error: Exception) -> None:
        text = str(error) if isinstance(error, InputError) else f"The {job} failed: {error!r}"
        if job == "follow":
            self.say(f"Showing the run as last read. {text}")
            return
        self.statusBar().clearMessage()
        box = QMessageBox(QMessageBox.Icon.Warning, "pimdse", text, parent=self)
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        box.open()

    def _ask_for_runs(self, beside: bool) -> None:
        folder = self.workspace.session.data.run.path.parent if self.workspace else Path()
        names, _ = QFileDialog.getOpenFileNames(
            self, "Open runs", str(folder.absolute()), "Runs (*.db);;All files (*)"
        )
        if names:
            self.open(*map(Path, names), beside=beside)

    def _list_recent(self, *opened: str) -> None:
        earlier = self._settings.value("recent", [], list) if self._settings else []
        names = list(dict.fromkeys([*opened, *map(str, earlier)]))[:_MOST_RECENT]
        if self._settings:
            self._settings.setValue("recent", names)
        self.recent.clear()
        self.recent.setEnabled(bool(names))
        for name in names:
            self.recent.addAction(name.replace("&", "&&"), partial(self.open, Path(name)))

    def closeEvent(self, event: QCloseEvent | None) -> None:
        self.poller.stop()
        self.jobs.cancel()
        self.jobs.finish("export")
        if self.workspace:
            self.workspace.close_down()
        if self._settings:
            self._settings.setValue("geometry", self.saveGeometry())
            self._settings.sync()
