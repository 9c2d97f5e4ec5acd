"""The drawing that the selected design makes, beside the exact one. It is made on request."""

from pathlib import Path

from PyQt5.QtCore import QRectF, Qt
from PyQt5.QtGui import QImage, QPainter, QPaintEvent
from PyQt5.QtWidgets import QComboBox, QFileDialog, QHBoxLayout, QPushButton, QVBoxLayout, QWidget

from pimdse_base.errors import InputError
from viz.models.drawings import MOST_EDGES, Drawings, Pixels, drawings, graphs_drawn
from viz.widgets import style
from viz.widgets.pictures import Picture
from viz.widgets.session import Pane, Session

_CAPTION = 16


class _Pair(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.images: dict[str, QImage] = {}
        """By caption."""

    def paintEvent(self, event: QPaintEvent | None) -> None:
        half = self.width() / 2
        side = max(min(half - 4, self.height() - _CAPTION), 1)
        with style.smooth_painter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            for number, (caption, image) in enumerate(self.images.items()):
                centre = (number + 0.5) * half
                style.write(painter, centre, 8, caption, 11, align=style.CENTRE, room=half - 4)
                # The painter's own scaling drops thin lines.
                pixels = round(side * max(abs(painter.deviceTransform().m11()), 1))
                room = QRectF(centre - side / 2, _CAPTION, side, side)
                smooth = Qt.TransformationMode.SmoothTransformation
                painter.drawImage(room, image.scaledToWidth(pixels, smooth))


def _image(pixels: Pixels) -> QImage:
    height, width, _ = pixels.shape
    return QImage(pixels.tobytes(), width, height, QImage.Format.Format_RGBA8888).copy()


class DrawingPane(Pane):
    title = "Drawing"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._graphs = graphs_drawn(session.data)
        self._files: dict[int, Path] = {}
        self._told = "Drawing needs the graph, and takes from seconds to minutes."
        self.pair, self.note, self.graph = _Pair(), style.note_label(), QComboBox()
        self.draw, self.find_graph = QPushButton(), QPushButton("Find the graph…")
        self.graph.addItems([Path(str(graph["name"])).name for graph in self._graphs])
        self.graph.setMinimumWidth(60)
        self.draw.clicked.connect(self._start)
        self.find_graph.clicked.connect(self._ask_for_graph)
        session.jobs.failed.connect(self.catch_up)
        bar, box = QHBoxLayout(), QVBoxLayout(self)
        for widget in self.draw, self.graph, self.find_graph:
            bar.addWidget(widget)
        bar.addStretch()
        box.setContentsMargins(6, 4, 6, 2)
        box.setSpacing(2)
        box.addLayout(bar)
        box.addWidget(self.note)
        box.addWidget(self.pair, 1)
        self.graph.setVisible(len(self._graphs) > 1)
        self.find_graph.hide()

    def picture(self) -> Picture:
        return Picture.of(self.pair)

    @property
    def _design(self) -> int | None:
        selection = self.session.selection
        one = len(selection) == 1 and self.session.data.feasible[selection[0]]
        return int(selection[0]) if one else None

    def refresh(self) -> None:
        design, busy = self._design, self.session.jobs.busy("drawing")
        self.draw.setText("Select a feasible design" if design is None else f"Draw design {design}")
        for button in self.draw, self.find_graph:
            button.setEnabled(design is not None and not busy)
        self.note.setText("Laying out the graph…" if busy else self._told)
        self.note.setVisible(bool(self.note.text()))

    def _ask_for_graph(self) -> None:
        folder = self.session.data.run.path.absolute().parent
        name, _ = QFileDialog.getOpenFileName(self, f"Find {self.graph.currentText()}", str(folder))
        if name:
            self._files[self.graph.currentIndex()] = Path(name)
            self._start()

    def _start(self) -> None:
        data, design, graph = self.session.data, self._design, self.graph.currentIndex()
        if design is None:
            return
        file = self._files.get(graph)

        def work(_: object) -> Drawings | str:
            try:
                return drawings(data, design, graph, file)
            except InputError as error:
                return f"The run's graph or chip is not at hand. {error.place}: {error.cause}."

        self.session.jobs.start("drawing", work, self._take)
        self.refresh()

    def _take(self, made: Drawings | str) -> None:
        self.find_graph.setVisible(isinstance(made, str))
        if isinstance(made, str):
            self._told, self.pair.images = made, {}
        else:
            graph = self._graphs[made.graph]
            exact = "exact" if graph.get("reference", "exact") == "exact" else "Barnes-Hut"
            captions = f"{exact} layout", f"design {made.design}"
            images = map(_image, (made.exact, made.drawn))
            self.pair.images = dict(zip(captions, images, strict=True))
            told = [self.graph.itemText(made.graph)] if len(self._graphs) > 1 else []
            if (edges := int(str(graph["edges"]))) > MOST_EDGES:
                told.append(f"{MOST_EDGES:,} of {edges:,} edges are drawn")
            self._told = ". ".join([*told, "Each drawing is scaled to fill its square."])
        self.pair.update()
        self.refresh()
