"""The one box for limits, which every view follows."""

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QLineEdit

from dse.analysis.limits import limit_words, parse_limits
from pimdse_base.errors import InputError
from viz.models.limited import example_limits
from viz.widgets import style
from viz.widgets.session import Session


class LimitsBox(QLineEdit):
    judged = pyqtSignal(str)
    """Carries what is wrong with the text, or nothing."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, data, description = session, session.data, session.data.description
        names = (column.name for column in (*data.metrics, *data.parameters))
        self._limits = session.options.limits
        self._read_text = limit_words(self._limits, description)
        self.setText(self._read_text)
        self.setPlaceholderText(
            f"such as {example_limits(data.history, data.front(data.generations))}"
        )
        self.setToolTip(
            style.plain_tip(
                "Keep only the designs within these limits, in every view and export (Ctrl+L).\n"
                f"The run has: {', '.join(names)}"
            )
        )
        self.setClearButtonEnabled(True)
        self.setMinimumWidth(150)
        self.editingFinished.connect(self.apply)
        self.textChanged.connect(lambda text: None if text else self.apply())
        session.changed.connect(self._follow)

    def apply(self) -> None:
        """Text that cannot be read leaves the limits as they were."""
        if self.text() == self._read_text:
            return
        self._read_text, description = self.text(), self._session.data.description
        try:
            self._limits = tuple(parse_limits(self.text(), description))
        except InputError as error:
            in_force = limit_words(self._limits, description)
            self.setStyleSheet(f"QLineEdit {{ color: {style.WRONG.name()}; }}")
            self.judged.emit(
                f"Limits: {error.cause}. {error.remedy.rstrip('.')}. "
                + (f"The views still keep to {in_force}." if in_force else "No limit applies.")
            )
        else:
            self.setStyleSheet("")
            self.judged.emit("")
            self._session.set_limits(self._limits)

    def _follow(self) -> None:
        if self._limits != self._session.options.limits:
            self.setText(limit_words(self._session.options.limits, self._session.data.description))
