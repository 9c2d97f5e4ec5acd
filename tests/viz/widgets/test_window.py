import csv
import threading
from xml.etree import ElementTree

import numpy as np
import pytest
from PyQt5.QtCore import QPoint, QSettings, Qt
from PyQt5.QtGui import QImage
from PyQt5.QtTest import QTest
from PyQt5.QtWidgets import QMessageBox

from dse.description import Description, Metric, Objective
from dse.outcome import Outcome
from dse.space import Choice, Design, Range
from viz.widgets.exports import Exports
from viz.widgets.jobs import Jobs


def export(user, start, path):
    menu = user.findChild(Exports)
    user.answer_dialog(path)
    next(a for a in menu.actions() if a.text().replace("&", "").startswith(start)).trigger()
    user.wait()


def svg_texts(path):
    return [text.text for text in ElementTree.parse(path).findall(".//{*}text")]


def warning(user):
    box = user.window.findChild(QMessageBox)
    assert box.textFormat() == Qt.PlainText
    return box.text()


def test_the_front_is_exported_as_the_command_exports_it(user, tmp_path, cli, small):
    user.press(Qt.Key_Comma)
    user.answer_dialog(tmp_path / "front")
    user.press(Qt.Key_E, Qt.ControlModifier)
    expected = cli("export", small.run.path, "--generation", 3).stdout
    assert (tmp_path / "front.csv").read_text() == expected


def test_the_selection_is_exported_with_its_status(user, tmp_path):
    user.click(user.view, user.node(1))
    export(user, "Selection", tmp_path / "some.csv")
    rows = csv.DictReader((tmp_path / "some.csv").read_text().splitlines())
    assert [(row["design"], row["status"]) for row in rows] == [
        ("3", "ok"),
        ("5", "ok"),
        ("6", "failed"),
    ]


def test_every_view_is_saved_as_png_and_as_vectors(user, tmp_path):
    for pane in user.panes:
        user.bring_forward(pane)
        user.wait()
        png, svg = (tmp_path / f"{pane.title}.{kind}" for kind in ("png", "svg"))
        export(user, pane.title, png)
        pane.picture().save(svg, False)
        image = QImage(str(png))
        assert image.size() == pane.picture().size * 3
        assert (
            len(
                {
                    image.pixel(x, y)
                    for x in range(0, image.width(), 5)
                    for y in range(0, image.height(), 15)
                }
            )
            > 3
        )
        assert pane is user.landscape or any("2" in text for text in svg_texts(svg)), pane.title
    assert len(ElementTree.parse(tmp_path / "Landscape.svg").findall(".//{*}circle")) >= 8


def test_the_whole_tree_is_saved_whatever_is_on_screen(user, tmp_path):
    user.press(Qt.Key_E)
    user.wheel(user.view, QPoint(0, 0), 9)
    export(user, "Whole tree", tmp_path / "tree.svg")
    texts = svg_texts(tmp_path / "tree.svg")
    assert (texts.count("1/4"), texts.count("2/4")) == (7, 1)  # Each design's tiles.


def test_a_picture_of_an_unknown_kind_is_refused(user, tmp_path):
    export(user, "Tree", tmp_path / "tree.doc")
    assert ".png or .svg" in warning(user) and not (tmp_path / "tree.doc").exists()


def test_a_run_is_followed_live_from_before_its_first_generation(explore, runs, qtbot):
    early = runs.small(0)
    user = explore(early)
    for number in "2346":
        user.press(number, Qt.ControlModifier)
    assert "live" in user.window.status.text()
    user.window.poller.setInterval(30)
    runs.extend(early, runs.small_generations[:2])
    qtbot.waitUntil(lambda: user.on_show == [0, 1, 2, 3])
    user.window.poller.stop()
    user.wait()
    user.click(user.view, user.card(3))
    runs.extend(user.session.data, runs.small_generations)
    user.window.poller.start()
    qtbot.waitUntil(lambda: len(user.on_show) == 8)
    assert user.selection == [3] and user.replay.slider.maximum() == 4

    early.run.path.unlink()
    qtbot.waitUntil(lambda: "as last read" in user.window.statusBar().currentMessage())
    user.window.poller.stop()
    user.click(user.landscape.again)
    assert len(user.landscape.map.landscape.designs) == 8
    assert "least latency_s\n5\n" in user.report.page.toPlainText()


def test_another_run_in_the_same_file_replaces_the_first(explore, runs, qtbot):
    user = explore(runs.small())
    other = runs.custom([Choice("x", (1, 2))], [(1, 5.0)])
    other.run.path.replace(user.session.data.run.path)
    user.window.poller.setInterval(30)
    qtbot.waitUntil(lambda: user.on_show == [0])
    assert [action.text() for action in user.window.menuBar().actions()].count("&Tree") == 1


def test_open_recent_and_the_remembered_layout(explore, small, tmp_path):
    settings = QSettings(str(tmp_path / "explorer.ini"), QSettings.IniFormat)
    user = explore(None, settings, (790, 560))
    user.answer_dialog(small.run.path)
    QTest.keyClick(user.window, Qt.Key_O, Qt.ControlModifier)
    user.wait()
    user.window.activateWindow()
    user.wait()
    handle = user.splitters["left"].handle(1)
    before = user.tree.height()
    QTest.mousePress(handle, Qt.LeftButton, pos=QPoint(50, 0))
    user.move(handle, QPoint(50, -40), Qt.LeftButton)
    QTest.mouseRelease(handle, Qt.LeftButton)
    user.press(Qt.Key_C)
    user.press(Qt.Key_3, Qt.ControlModifier)
    height = user.tree.height()
    user.press(Qt.Key_Q, Qt.ControlModifier)
    assert height == pytest.approx(before - 40, abs=3) and not user.window.isVisible()

    again = explore(None, QSettings(settings.fileName(), QSettings.IniFormat), None)
    (recent,) = again.window.recent.actions()
    recent.trigger()
    again.wait()
    assert (again.window.size(), again.tree.height()) == (user.window.size(), height)
    assert again.session.options.colour_blind and again.table.isVisible()


def test_a_foreign_file_gets_a_message_and_the_run_stays(user, tmp_path):
    (tmp_path / "notes.db").write_text("not a database, though long enough to be taken for one")
    user.answer_dialog(tmp_path / "notes.db")
    user.press(Qt.Key_O, Qt.ControlModifier)
    assert "not a pimdse run file" in warning(user) and len(user.on_show) == 8


def test_the_key(user):
    user.press(Qt.Key_F1)
    assert user.key.isVisible() and user.count(user.key, user.session.shown.palette[10])
    QTest.keyClick(user.key, Qt.Key_Escape)
    assert not user.key.isVisible()


def test_labels_stay_text(explore, runs, tmp_path):
    marked = "<b>a</b>&amp;"
    metrics = Metric("<i>m</i>"), Metric("n")
    description = Description(
        "custom",
        "<h1>t",
        (Choice("<u>p</u>", (marked, "z")),),
        metrics,
        (Objective("<i>m</i>"), Objective("n")),
    )
    user = explore(
        runs.write(description, [[(Design((marked,)), Outcome({"<i>m</i>": 1.0, "n": 2.0}))]])
    )
    user.press(Qt.Key_4, Qt.ControlModifier)
    assert marked in user.report.page.toPlainText() and "<h1>t" in user.ask("whole")
    assert user.scatter.plot.getAxis("bottom").label.toPlainText().strip() == "<i>m</i>"
    assert f"<u>p</u>: {marked}" in user.tip(user.view, user.node(0))
    user.tree.picture().save(tmp_path / "tree.svg", False)
    assert {marked, "<h1>t", "<u>p</u>"} <= set(svg_texts(tmp_path / "tree.svg"))


def awkward_runs(runs):
    many = [Range(f"x{i}", 1e-3, 1e3, log=True) for i in range(40)]
    rows = np.random.default_rng(0).uniform(1, 100, (30, 41))
    rows[::3, :5] = np.nan
    failures = [[(design, Outcome.failed("crashed")) for design, *_ in runs.small_generations[0]]]
    return {
        "forty parameters": lambda: runs.custom(many, rows.tolist(), maximize=True),
        "one design": lambda: runs.custom([Choice("x", (1,))], [(1, 0.0)]),
        "no parameter": lambda: runs.custom([], [(1.0,), (-2.0,)]),
        "extreme values": lambda: runs.custom(many[:1], [(1, 1e-300), (2, 1e300), (3, 1.0)]),
        "all failed": lambda: runs.write(runs.chip, failures),
    }


@pytest.mark.parametrize(
    "kind", ["forty parameters", "one design", "no parameter", "extreme values", "all failed"]
)
def test_every_view_copes_with_awkward_runs(explore, runs, kind):
    """pytest-qt fails a test on any exception while painting."""
    user = explore(awkward_runs(runs)[kind]())
    count = user.session.data.count
    for number, selection in zip("1234", ([0], [0, count - 1], range(count), []), strict=True):
        user.session.select(np.unique(selection))
        user.press(number, Qt.ControlModifier)
    for question in "build", "fail", "never", "longer":
        assert "Working" not in user.ask(question)
    user.press(Qt.Key_6, Qt.ControlModifier)
    user.press(Qt.Key_Home)
    assert len(user.table.model.designs) == len(user.landscape.map.placed()[0]) == count
    assert not user.window.findChild(QMessageBox)


def test_the_window_answers_while_a_job_runs_and_only_the_newest_reports(user, qtbot):
    jobs, release, results = Jobs(user.window), threading.Event(), []
    jobs.start("slow", lambda cancelled: release.wait(30) and "old", results.append)
    jobs.start("slow", lambda cancelled: "new", results.append)
    user.press(Qt.Key_Home)
    assert user.on_show == [0, 1, 2] and jobs.busy("slow")
    release.set()
    qtbot.waitUntil(lambda: not jobs.busy())
    assert results == ["new"]
