"""The boxes above the details: go to a design by its number, and compare it with another."""

# PyQt's stubs allow None for child objects that always exist.
# mypy: disable-error-code="union-attr"

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QComboBox, QHBoxLayout, QLineEdit, QWidget

from pimdse_base.errors import InputError
from viz.models.details import design_number
from viz.widgets import style
from viz.widgets.session import Session


class Finder(QWidget):
    judged = pyqtSignal(str)
    """Carries what is wrong with a typed number, or nothing."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self.number, self.other = session, QLineEdit(), QComboBox()
        self._baselines = [baseline.name for baseline in session.data.run.baselines]
        self.number.setPlaceholderText("number")
        self.number.setToolTip("Type a design's number and press Enter (Ctrl+G)")
        self.number.setFixedWidth(64)
        self.other.setEditable(True)
        self.other.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self.other.addItems(self._baselines)
        self.other.setMinimumWidth(60)
        self.other.lineEdit().setPlaceholderText(
            "number or baseline" if self._baselines else "number"
        )
        self.other.setToolTip("Another design's number, or a baseline from the list")
        self.number.returnPressed.connect(self._go)
        self.other.lineEdit().returnPressed.connect(self._go)
        self.other.activated.connect(self._go)
        row = QHBoxLayout(self)
        row.setContentsMargins(8, 3, 4, 3)
        row.setSpacing(4)
        row.addWidget(style.plain_label("Go to design"))
        row.addWidget(self.number)
        row.addWidget(style.plain_label(" Compare with"))
        row.addWidget(self.other, 1)
        session.selected.connect(self._show_selection)
        self._show_selection()

    def _go(self) -> None:
        session, other = self._session, self.other.currentText().strip()
        baseline = self._baselines.index(other) if other in self._baselines else None
        try:
            designs = [design_number(session.data, self.number.text())]
            if other and baseline is None:
                designs.append(design_number(session.data, other))
        except InputError as error:
            self.judged.emit(f"{error.cause[0].upper()}{error.cause[1:]}. {error.remedy}.")
        else:
            session.baseline = baseline
            session.go_to(list(dict.fromkeys(designs)), self)

    def _show_selection(self) -> None:
        session = self._session
        numbers = list(map(str, session.selection)) if len(session.selection) <= 2 else []
        baseline = "" if session.baseline is None else self._baselines[session.baseline]
        self.number.setText(numbers[0] if numbers else "")
        self.other.setCurrentIndex(-1)
        self.other.setEditText(numbers[1] if len(numbers) == 2 else baseline)
        self.judged.emit("")
