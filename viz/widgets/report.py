"""The report of `pimdse report`, a question at a time."""

# PyQt's stubs allow None for child objects that always exist.
# mypy: disable-error-code="union-attr"

from functools import partial

from PyQt5.QtCore import QSize, Qt, QUrl, pyqtSignal
from PyQt5.QtWidgets import QHBoxLayout, QListWidget, QTextBrowser

from dse.analysis.causes import Cause
from viz.models.markup import DESIGN, markup
from viz.models.questions import QUESTIONS, Answer, Question
from viz.widgets import style
from viz.widgets.pictures import Picture
from viz.widgets.session import Pane, Session

_PAGE_STYLE = f"""
p {{ margin: 2px 0 }}
pre {{ margin: 6px 0; background-color: {style.STRIPE.name()} }}
.gap {{ font-size: 3px }}
td {{ padding: 1px 6px; white-space: pre }}
td.long {{ white-space: pre-wrap }}
.head {{ color: {style.MUTED.name()} }}
.even {{ background-color: {style.STRIPE.name()} }}
a {{ color: {style.LINK.name()} }}
a.row {{ text-decoration: none }}
"""
_LIST_STYLE = f"""
QListWidget {{ border: 0; background: {style.STRIPE.name()}; }}
QListWidget::item {{ padding: 4px 3px; color: {style.LINK.name()}; }}
QListWidget::item:selected {{ background: {style.RULE.name()}; color: {style.INK.name()}; }}
"""


class Report(Pane):
    title = "Report"
    region_chosen = pyqtSignal(object)
    """Carries the bins of a region that was never visited."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.questions, self.page = QListWidget(), QTextBrowser()
        self._answers: dict[Question, tuple[object, Answer]] = {}
        """The last answer to each question, with the run and the limits that it is about."""
        self.answer: Answer | None = None
        texts = [question.text for question in QUESTIONS]
        self.questions.addItems(texts)
        self.questions.setCurrentRow(0)
        self.questions.setFont(style.font(11))
        self.questions.setStyleSheet(_LIST_STYLE)
        self.questions.setFixedWidth(round(max(map(style.text_width(11), texts))) + 18)
        self.questions.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.questions.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.questions.currentRowChanged.connect(self._ask)
        self.page.setFrameShape(QTextBrowser.Shape.NoFrame)
        self.page.setOpenLinks(False)
        self.page.setFont(style.font(11))
        self.page.setPlainText("Working…")
        self.page.document().setDefaultStyleSheet(_PAGE_STYLE)
        self.page.anchorClicked.connect(self._follow)
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 2, 0)
        row.setSpacing(4)
        row.addWidget(self.questions)
        row.addWidget(self.page, 1)

    def show_selection(self, source: object) -> None:
        """The report does not depend on it."""

    def picture(self) -> Picture:
        document = self.page.document()
        size = document.size()
        return Picture(QSize(round(size.width()), round(size.height())), document.drawContents)

    def _ask(self) -> None:
        self.answer = None
        self.page.setPlainText("Working…")
        self.refresh()

    def refresh(self) -> None:
        session, question = self.session, QUESTIONS[self.questions.currentRow()]
        data, limits = session.data, session.options.limits if question.follows_limits else ()
        about, answer = self._answers.get(question, (None, None))
        job = f"answer to {question.text!r}"
        # A live run must not keep cancelling the job, or no answer would ever arrive.
        if about != (data.run, limits) and not session.jobs.busy(job):
            take = partial(self._take, question, (data.run, limits))
            session.jobs.start(job, lambda _: question.answer(data, limits), take)
        if answer and answer is not self.answer:
            self.answer, place = answer, self.page.verticalScrollBar().value()
            self.page.setHtml(markup(answer, data.count))
            self.page.verticalScrollBar().setValue(place)

    def _take(self, question: Question, about: object, answer: Answer) -> None:
        self._answers[question] = about, answer
        self.catch_up()

    def _follow(self, link: QUrl) -> None:
        session, number = self.session, int(link.path())
        if link.scheme() == DESIGN:
            session.go_to([number], self)
        elif isinstance(target := self.answer.targets[number], Cause):
            session.go_to(target.designs, self)
        elif session.options.limits or (session.options.listed and session.options.local):
            session.said.emit("To see what was never visited, clear the limits and the filter.")
        else:
            self.region_chosen.emit(target.bins)
