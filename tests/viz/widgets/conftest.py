import numpy as np
import pytest
from PyQt5.QtCore import QEvent, QPoint, QPointF, Qt, QTimer
from PyQt5.QtGui import QHelpEvent, QImage, QMouseEvent, QTextDocument, QWheelEvent
from PyQt5.QtTest import QTest
from PyQt5.QtWidgets import QApplication, QLineEdit, QToolTip

from viz.app import settle
from viz.widgets.window import Window


class User:
    """Works a window through mouse and key events."""

    def __init__(self, window):
        self.window = window

    def __getattr__(self, name):
        return getattr(self.window.workspace, name)

    @property
    def view(self):
        return self.tree.view

    @property
    def selection(self):
        return self.session.selection.tolist()

    @property
    def on_show(self):
        return self.session.shown.designs.tolist()

    def wait(self):
        settle(self.window)

    def press(self, key, modifier=Qt.NoModifier):
        QTest.keyClick(QApplication.focusWidget(), key, modifier)
        self.wait()

    def type_into(self, widget, text):
        widget.setFocus()
        QTest.keyClick(widget, Qt.Key_A, Qt.ControlModifier)
        QTest.keyClick(widget, Qt.Key_Delete)
        QTest.keyClicks(widget, text)
        QTest.keyClick(widget, Qt.Key_Return)
        self.wait()

    def choose(self, combo, text):
        key = Qt.Key_Down if combo.findText(text) > combo.currentIndex() else Qt.Key_Up
        for _ in range(abs(combo.findText(text) - combo.currentIndex())):
            QTest.keyClick(combo, key)
        assert combo.currentText() == text
        self.wait()

    def click(self, widget, at=None, modifier=Qt.NoModifier):
        QTest.mouseClick(widget, Qt.LeftButton, modifier, at or widget.rect().center())
        self.wait()

    def click_button(self, bar, action):
        self.click(bar.widgetForAction(action))

    def ask(self, words):
        """Click a question in the Report tab, and read the answer."""
        questions = self.report.questions
        (item,) = questions.findItems(words, Qt.MatchContains)
        self.click(questions.viewport(), questions.visualItemRect(item).center())
        return self.report.page.toPlainText()

    def double_click(self, widget, at):
        QTest.mouseClick(widget, Qt.LeftButton, pos=at)
        QTest.mouseDClick(widget, Qt.LeftButton, pos=at)
        QTest.mouseRelease(widget, Qt.LeftButton, pos=at)
        self.wait()

    def move(self, widget, at, held=Qt.NoButton, modifier=Qt.NoModifier):
        on_screen = QPointF(widget.mapToGlobal(at))
        event = QMouseEvent(QEvent.MouseMove, QPointF(at), on_screen, Qt.NoButton, held, modifier)
        QApplication.sendEvent(widget, event)

    def drag(self, widget, start, end, modifier=Qt.NoModifier):
        self.move(widget, start)
        QTest.mousePress(widget, Qt.LeftButton, modifier, start)
        for at in (start + end) / 2, end:
            QTest.qWait(15)  # pyqtgraph drops moves that come faster than 100 a second.
            self.move(widget, at, Qt.LeftButton, modifier)
        QTest.mouseRelease(widget, Qt.LeftButton, modifier, end)
        self.wait()

    def wheel(self, widget, at, notches):
        places = QPointF(at), QPointF(widget.mapToGlobal(at)), QPoint(), QPoint(0, 120 * notches)
        still = Qt.NoButton, Qt.NoModifier, Qt.NoScrollPhase, False
        QApplication.sendEvent(widget, QWheelEvent(*places, *still))
        self.wait()

    @staticmethod
    def answer_dialog(path):
        """Type a name into the file dialog that is about to open."""

        def answer():
            box = QApplication.activeModalWidget().findChild(QLineEdit, "fileNameEdit")
            box.setText(str(path))
            QTest.keyClick(box, Qt.Key_Return)

        QTimer.singleShot(0, answer)

    def tip(self, widget, at):
        """The tooltip's text as it is displayed."""
        QApplication.sendEvent(widget, QHelpEvent(QEvent.ToolTip, at, widget.mapToGlobal(at)))
        document = QTextDocument()
        document.setHtml(QToolTip.text())
        return document.toPlainText()

    def node(self, *path):
        box = self.view.camera.to_screen(self.view.state.layout.find(path).box)
        return QPoint(round(box.centre), round(box.top + box.height / 2))

    def card(self, design):
        box = self.view.camera.to_screen(self.view.state.layout.box_of(design))
        return QPoint(round(box.centre), round(box.top + box.height / 2))

    @staticmethod
    def pixels(widget):
        image = widget.grab().toImage().convertToFormat(QImage.Format_RGBA8888)
        data = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint8)
        return data.reshape(image.height(), image.width(), 4)[..., :3]

    def count(self, widget, colour):
        """How many pixels have a colour."""
        rgb = colour if isinstance(colour, tuple) else colour.getRgb()[:3]
        return int((self.pixels(widget) == rgb).all(axis=2).sum())


@pytest.fixture
def explore(qtbot):
    def start(data, settings=None, size=(1366, 768)):
        window = Window(settings)
        qtbot.addWidget(window)
        if size:
            window.resize(*size)
        if data:
            window.show_runs([data])
        window.show()
        window.activateWindow()
        qtbot.waitUntil(window.isActiveWindow)
        settle(window)
        return User(window)

    return start


@pytest.fixture
def user(explore, small):
    return explore(small)
