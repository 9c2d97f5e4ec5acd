"""A strip above the views, which says why they do not show what the user asked for."""

import html

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QLabel

from viz.models.hidden import hidden_words
from viz.widgets import style
from viz.widgets.session import Session


class Notice(QLabel):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._complaints: dict[object, str] = {}
        self.setTextFormat(Qt.TextFormat.RichText)
        self.setWordWrap(True)
        self.setMinimumWidth(1)
        self.setStyleSheet(f"QLabel {{ background: {style.NOTICE.name()}; padding: 4px 6px; }}")
        self.linkActivated.connect(lambda _: session.show_everything())
        session.changed.connect(self._refresh)
        session.selected.connect(self._refresh)
        self._refresh()

    def complain(self, box: object, text: str) -> None:
        """Show what is wrong with the text of a box, until the box calls this with nothing."""
        self._complaints[box] = text
        self._refresh()

    def _refresh(self) -> None:
        session = self._session
        lines = list(map(html.escape, [*self._complaints.values(), session.shown.limited.note]))
        if session.sought and (hidden := hidden_words(session.shown, session.selection)):
            lines.append(f"<a href='#all'>Show every design</a>. {html.escape(hidden)}")
        self.setText("<br>".join(filter(None, lines)))
        self.setHidden(not any(lines))
