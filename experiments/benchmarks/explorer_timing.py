"""Run as a module on some run files, this prints as JSON how long the explorer takes on each.

The runs take turns, so a busy spell on the machine hits them all. Every time ends when the window
is painted. With `--limited`, limits are set throughout, and typing new ones is timed too.
With `--memory`, it opens one run and every view, and prints its peak memory.
"""

import argparse
import json
import statistics
import sys
import time
from pathlib import Path

from PyQt5.QtCore import QEvent, QPoint, QPointF, Qt
from PyQt5.QtGui import QKeyEvent, QMouseEvent, QWheelEvent
from PyQt5.QtWidgets import QApplication

from dse.analysis.limits import parse_limits
from dse.runfile.reader import read_run
from viz.app import application, settle
from viz.models.generations import Replay
from viz.models.run_data import RunData
from viz.widgets.window import Window
from viz.widgets.workspace import Workspace

_REPEATS = 9
_LIMITS = "energy_j <= {} J; compute_blocks >= 300"
"""Most synthetic designs pass. The second is on no objective, so the front must be found anew."""
_LEFT, _PLAIN = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier


def _opened(path: Path, limits: str = "") -> tuple[Window, Workspace]:
    window, data = Window(), RunData(read_run(path))
    window.resize(1920, 1080)
    window.show_runs([data], limits=parse_limits(limits, data.description))
    window.poller.stop()
    window.show()
    QApplication.processEvents()
    assert window.workspace
    return window, window.workspace


def _pan(workspace: Workspace, turn: int) -> None:
    end = 300 + 40 * (-1) ** turn
    steps = QEvent.Type.MouseButtonPress, QEvent.Type.MouseMove, QEvent.Type.MouseButtonRelease
    for kind, x in zip(steps, (300, end, end), strict=True):
        event = QMouseEvent(kind, QPointF(x, 5), _LEFT, _LEFT, _PLAIN)
        QApplication.sendEvent(workspace.tree.view, event)


def _zoom(workspace: Workspace, turn: int) -> None:
    at, notch = QPointF(500, 200), QPoint(0, 120 * (-1) ** turn)
    still = Qt.MouseButton.NoButton, _PLAIN, Qt.ScrollPhase.NoScrollPhase, False
    QApplication.sendEvent(workspace.tree.view, QWheelEvent(at, at, QPoint(), notch, *still))


def _step(workspace: Workspace, turn: int) -> None:
    workspace.replay.next.trigger()


def _step_back(workspace: Workspace, turn: int) -> None:
    workspace.replay.previous.trigger()


def _limit(workspace: Workspace, turn: int) -> None:
    box = workspace.controls.limits
    box.setText(_LIMITS.format(3 + turn))
    QApplication.sendEvent(box, QKeyEvent(QEvent.Type.KeyPress, Qt.Key.Key_Return, _PLAIN))


def _seconds(path: Path, limited: bool) -> dict[str, float]:
    limits = _LIMITS.format(2) if limited else ""
    began = time.perf_counter()
    window, workspace = _opened(path, limits)
    seconds = {"first_paint": time.perf_counter() - began}
    settle(window)
    last = workspace.session.data.generations
    acts = [(_pan, 0), (_zoom, 0), (_step_back, last), (_step, last - _REPEATS)]
    if limited:
        acts.insert(2, (_limit, 0))
    for act, generation in acts:
        if generation:  # The last steps of a replay have the most on show.
            window.close()  # A fresh reading, which has not worked out these steps' fronts.
            window, workspace = _opened(path, limits)
            workspace.session.choose(replay=Replay(generation))
        times = []
        for turn in range(_REPEATS):
            settle(window)
            began = time.perf_counter()
            act(workspace, turn)
            QApplication.processEvents()
            times.append(time.perf_counter() - began)
        seconds[act.__name__.lstrip("_")] = statistics.median(times)
    window.close()
    return seconds


def _peak_bytes(path: Path) -> int:
    import resource

    window, workspace = _opened(path)
    for pane in workspace.panes:
        workspace.bring_forward(pane)
        settle(window)
    window.close()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else peak * 1024


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("runs", nargs="+", type=Path)
    parser.add_argument("--memory", action="store_true")
    parser.add_argument("--limited", action="store_true")
    parser.add_argument("--rounds", type=int, default=4)
    arguments = parser.parse_args()
    running = application()
    if arguments.memory:
        print(json.dumps(_peak_bytes(arguments.runs[0])))
    else:
        rounds = [
            [_seconds(path, arguments.limited) for path in arguments.runs]
            for _ in range(arguments.rounds)
        ]
        by_run = zip(*rounds, strict=True)
        print(json.dumps([{name: min(r[name] for r in run) for name in run[0]} for run in by_run]))
    running.quit()


if __name__ == "__main__":
    main()
