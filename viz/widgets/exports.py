"""The File menu's exports: designs as CSV, and views as pictures."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from PyQt5.QtWidgets import QFileDialog, QMenu

from dse.exchange.export import best_first, design_table
from pimdse_base.errors import InputError
from pimdse_base.output_files import save_csv
from viz.widgets.controls import action
from viz.widgets.jobs import Jobs
from viz.widgets.session import Pane
from viz.widgets.workspace import Workspace

_KINDS = {"CSV table (*.csv)": "csv", "PNG image (*.png)": "png", "SVG drawing (*.svg)": "svg"}


class Exports(QMenu):
    def __init__(self, workspace: Workspace, jobs: Jobs, say: Callable[[str], None]) -> None:
        """`jobs` are the window's, which it lets finish before it closes."""
        super().__init__("&Export", workspace)
        self._workspace, self._session, self._jobs = workspace, workspace.session, jobs
        self._say = say
        self.addAction(action(self, "&Front as CSV…", "Ctrl+E", partial(self._export, "front")))
        self.addAction(
            action(self, "&Selection as CSV…", "Ctrl+Shift+E", partial(self._export, "selection"))
        )
        self.addSeparator()
        self.addAction(
            action(self, "&Whole tree as PNG or SVG…", "Ctrl+Shift+P", partial(self._save, None))
        )
        for pane in workspace.panes:
            keys = "Ctrl+P" if pane is workspace.tree else ""
            self.addAction(
                action(self, f"{pane.title} as PNG or SVG…", keys, partial(self._save, pane))
            )

    def _ask(self, name: str, *suffixes: str) -> Path | None:
        """The dialog itself asks before a file is replaced."""
        run = self._session.data.run.path
        dialog = QFileDialog(self._workspace, f"Export the {name}", str(run.absolute().parent))
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setNameFilters([kind for kind, suffix in _KINDS.items() if suffix in suffixes])
        dialog.setDefaultSuffix(suffixes[0])
        dialog.filterSelected.connect(lambda kind: dialog.setDefaultSuffix(_KINDS[kind]))
        dialog.selectFile(f"{run.stem}-{name.replace(' ', '-')}")
        path = Path(dialog.selectedFiles()[0]) if dialog.exec() else None
        dialog.deleteLater()
        if path and path.exists() and run.exists() and path.samefile(run):
            self._jobs.failed.emit(
                "export", InputError(path, "this is the run itself", "Choose another name")
            )
            return None
        return path

    def _export(self, name: str) -> None:
        """The front is that of `pimdse export`, with the limits and the replay's generation."""
        data, front = self._session.data, self._session.shown.whole_front
        selection = np.sort(self._session.selection)
        if name == "selection" and not len(selection):
            self._say("No design is selected.")
        elif name == "front" and not len(front) and self._session.options.limits:
            self._say("No feasible design is within the limits, so there is no front to export.")
        elif self._jobs.busy("export"):
            self._say("Another table is still being written.")
        elif path := self._ask(name, "csv"):

            def write(_: object) -> None:
                if name == "front":
                    table = design_table(data.history, best_first(data.history, front))
                else:
                    table = design_table(data.history, selection, front)
                save_csv(path, *table, replace=True)

            self._jobs.start("export", write, lambda _: self._say(f"Saved {path}"))

    def _save(self, pane: Pane | None) -> None:
        """None stands for the whole tree."""
        self._workspace.bring_forward(pane or self._workspace.tree)
        if path := self._ask(pane.title.lower() if pane else "whole tree", "png", "svg"):
            try:
                (pane.picture() if pane else self._workspace.tree.whole_picture()).save(path, True)
            except InputError as error:
                self._jobs.failed.emit("export", error)
            else:
                self._say(f"Saved {path}")
