"""The box that lists the generations to show or to highlight."""

from PyQt5.QtWidgets import QComboBox, QLineEdit

from pimdse_base.errors import InputError
from viz.models.generations import parse_generations
from viz.widgets import style
from viz.widgets.session import Session


class GenerationFilter(QLineEdit):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._listed = session, session.options.listed
        self.setPlaceholderText("1-3,18-20")
        self.setToolTip("The generations to show or to highlight (Ctrl+F)")
        self.setFixedWidth(100)
        self.setClearButtonEnabled(True)
        self.editingFinished.connect(self._read)
        self.textChanged.connect(lambda text: None if text else self._read())
        self.kind = QComboBox()
        self.kind.addItems(["local: hide the rest", "global: highlight"])
        self.kind.currentIndexChanged.connect(lambda i: session.choose(local=i == 0))
        session.changed.connect(self._follow)

    def _read(self) -> None:
        try:
            self._listed = parse_generations(self.text())
        except InputError as error:
            self.setStyleSheet(f"QLineEdit {{ color: {style.WRONG.name()}; }}")
            self._session.said.emit(str(error))
        else:
            self.setStyleSheet("")
            self._session.choose(listed=self._listed)

    def _follow(self) -> None:
        if self._listed and not self._session.options.listed:
            self.clear()
