"""Start the explorer, or render it to a picture. `viz.display.prepare_qt` must come first."""

import signal
import sys
import time
import traceback
from pathlib import Path

from PyQt5.QtCore import QMessageLogContext, QSettings, Qt, QtMsgType, qInstallMessageHandler
from PyQt5.QtWidgets import QApplication

from dse.analysis.limits import AnyLimit
from viz.models.run_data import RunData
from viz.widgets.pictures import Picture
from viz.widgets.window import Window

_HARMLESS = "This plugin does not support", "XDG_RUNTIME_DIR"


def _pass_on(kind: QtMsgType, context: QMessageLogContext, message: str | None) -> None:
    if message and not any(part in message for part in _HARMLESS):
        print(message, file=sys.stderr)


def application() -> QApplication:
    qInstallMessageHandler(_pass_on)
    QApplication.setAttribute(Qt.ApplicationAttribute.AA_EnableHighDpiScaling)
    QApplication.setAttribute(Qt.ApplicationAttribute.AA_UseHighDpiPixmaps)
    made = QApplication(["pimdse"])
    QApplication.setStyle("Fusion")
    # Painting gives up the interpreter's lock often. By default it would wait 5 ms each time
    # for work in the background to hand it back.
    sys.setswitchinterval(0.0002)
    # PyQt aborts on an exception in an event handler, unless a hook takes it.
    sys.excepthook = traceback.print_exception
    return made


def settle(window: Window) -> None:
    """Wait until no work is left in the background and all is drawn."""
    idle = 0
    while idle < 3:  # What one round of events shows may start more work in the next.
        QApplication.processEvents()
        idle = 0 if window.busy else idle + 1
        if window.busy:
            time.sleep(0.002)


def explore(runs: list[RunData], limits: list[AnyLimit]) -> None:
    running = application()
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Qt's loop would not let Python see Ctrl-C.
    window = Window(
        QSettings(QSettings.Format.IniFormat, QSettings.Scope.UserScope, "pimdse", "explorer")
    )
    if runs:
        window.show_runs(runs, limits=limits)
    window.show()
    running.exec()


def screenshot(
    runs: list[RunData], limits: list[AnyLimit], path: Path, size: tuple[int, int], replace: bool
) -> None:
    """Of the first screen, whatever layout the user last left."""
    running = application()
    window = Window()
    window.setAttribute(Qt.WidgetAttribute.WA_DontShowOnScreen)
    window.resize(*size)
    window.show_runs(runs, limits=limits)
    window.poller.stop()
    window.show()
    settle(window)
    Picture.of(window).save(path, replace, scale=1)
    window.close()
    running.quit()
