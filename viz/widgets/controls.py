"""The bar above the views: the limits, the colouring and the tree's switches."""

from collections.abc import Callable

from PyQt5.QtGui import QKeySequence
from PyQt5.QtWidgets import QAction, QComboBox, QDoubleSpinBox, QToolBar, QWidget

from viz.models.shown import Aggregate, aggregate_name
from viz.widgets import style
from viz.widgets.limits_box import LimitsBox
from viz.widgets.session import Session
from viz.widgets.tree_pane import TreePane


def action(
    owner: QWidget, text: str, keys: str, effect: Callable[[], object], tip: str = ""
) -> QAction:
    """`keys` lists shortcuts, with a space between them."""

    def trigger() -> None:
        effect()

    made = QAction(text, owner)
    made.setShortcuts([QKeySequence(key) for key in keys.split()])
    made.triggered.connect(trigger)
    made.setToolTip(f"{tip or made.iconText()} ({keys.split()[0]})" if keys else tip)
    return made


def switch(
    owner: QWidget, text: str, keys: str, on: bool, effect: Callable[[bool], object], tip: str = ""
) -> QAction:
    made: QAction = action(owner, text, keys, lambda: effect(made.isChecked()), tip)
    made.setCheckable(True)
    made.setChecked(on)
    return made


class Bar(QToolBar):
    def __init__(self) -> None:
        super().__init__()
        self.setStyleSheet("QToolBar { border: 0; spacing: 5px; padding: 1px 4px; }")

    def add(self, label: str, *widgets: QWidget) -> None:
        self.addWidget(style.plain_label(label))
        for widget in widgets:
            self.addWidget(widget)


class Controls(Bar):
    def __init__(self, session: Session, pane: TreePane) -> None:
        super().__init__()
        tree = pane.view
        self._session, self._tree = session, tree
        self.objective, self.aggregate = QComboBox(), QComboBox()
        self.limits, self.bird_factor = LimitsBox(session), QDoubleSpinBox()
        self.add("Limits", self.limits)
        self.addSeparator()

        style.fill_combo(self.objective, [column.name for column in session.data.objectives])
        self.objective.setMaximumWidth(255)
        self.objective.currentIndexChanged.connect(self._choose_objective)
        self.aggregate.addItems(
            [aggregate_name(kind, session.shown.maximize) for kind in Aggregate]
        )
        self.aggregate.setToolTip("What colours a node that stands for many designs")
        self.aggregate.currentIndexChanged.connect(
            lambda i: session.choose(aggregate=list(Aggregate)[i])
        )
        self.add("Colour by", self.objective, self.aggregate)
        self.addSeparator()

        self.repeats = self._option("repeats", "&Repeats", "R", "Stack repeats behind their design")
        self.unvisited = self._option("unvisited", "&Unvisited", "U", "Show unvisited subtrees")
        self.bird_view = switch(
            self,
            "&Bird view",
            "B",
            False,
            self._show_bird_view,
            "A magnifier that follows the pointer",
        )
        self.colour_blind = self._option("colour_blind", "&Colour-blind-safe colours", "C")
        self.stretched = self._option("stretched", "&Stretch the colours over the tree", "S")
        self.by_importance = switch(
            self,
            "By i&mportance",
            "I",
            False,
            pane.levels.order_by_importance,
            "Put the parameters that matter most for the chosen objective at the top",
        )
        pane.levels.rearranged.connect(lambda: self.by_importance.setChecked(False))
        self.fit = action(self, "&Fit", "0 Ctrl+0", tree.fit, "Fit the tree to the window")
        self.bird_factor.setRange(1.5, 10)
        self.bird_factor.setDecimals(1)
        self.bird_factor.setSingleStep(0.5)
        self.bird_factor.setSuffix("\N{MULTIPLICATION SIGN}")
        self.bird_factor.setValue(tree.bird_factor)
        self.bird_factor.setToolTip("The bird view's magnification")
        self.bird_factor.valueChanged.connect(lambda factor: setattr(tree, "bird_factor", factor))
        self.addActions([self.repeats, self.unvisited, self.by_importance])
        self.addSeparator()
        self.addAction(self.bird_view)
        self.addWidget(self.bird_factor)
        self.addSeparator()
        self.addAction(self.fit)

    def _option(self, name: str, text: str, keys: str, tip: str = "") -> QAction:
        """Make the switch of one of the session's options."""
        start = getattr(self._session.options, name)
        return switch(self, text, keys, start, lambda on: self._session.choose(**{name: on}), tip)

    def next_objective(self) -> None:
        self.objective.setCurrentIndex((self.objective.currentIndex() + 1) % self.objective.count())

    def _choose_objective(self, objective: int) -> None:
        self._session.choose(objective=objective)
        for position, kind in enumerate(Aggregate):
            self.aggregate.setItemText(position, aggregate_name(kind, self._session.shown.maximize))

    def _show_bird_view(self, on: bool) -> None:
        self._tree.bird_view = on
        self._tree.update()
