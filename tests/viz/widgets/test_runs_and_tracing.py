import itertools
from dataclasses import replace

import numpy as np
from PyQt5.QtCore import QPoint, QPointF, Qt

from dse.description import Metric, Objective
from dse.outcome import Outcome
from dse.space import Choice, Design
from viz.models import colours
from viz.widgets import run_marks, style


def test_runs_are_compared_and_take_turns(user, runs):
    other = runs.small(2)
    user.window.open(other.run.path, beside=True)
    user.wait()
    assert user.runs.isVisible() and user.runs.table.item(1, 4).text() == "1 of 1"
    assert user.count(user.runs.plot, run_marks.ink(1))
    designs, x, y = user.scatter.rivals[1]
    at = user.scatter.plot.mapFromScene(user.scatter.field.mapToScene(QPointF(x[0], y[0])))
    assert designs.tolist() == [3]
    assert user.tip(user.scatter.plot.viewport(), at).split("\n")[1].startswith("Design 3")
    user.press(Qt.Key_Home)
    assert user.scatter.rivals[1][0].tolist() == [0, 1]
    user.press(Qt.Key_End)

    runs.extend(other, runs.small_generations)
    user.window.poller.timeout.emit()
    user.wait()
    assert user.scatter.rivals[1][0].tolist() == [3, 4, 5]

    user.choose(user.controls.objective, "energy_j")
    user.click(user.window.run_tabs, user.window.run_tabs.tabRect(1).center())
    assert user.session.data.run.path == other.run.path and list(user.scatter.rivals) == [0]
    assert user.session.shown.column.name == "energy_j"
    table = user.runs.table
    user.double_click(table.viewport(), table.visualItemRect(table.item(0, 0)).center())
    assert user.session.current == 0
    user.press(Qt.Key_N)
    assert user.session.current == 1
    user.press(Qt.Key_W, Qt.ControlModifier)
    assert user.runs is None and user.session.data.run.path != other.run.path


def test_ancestors_are_traced_in_the_tree_and_the_scatter(user):
    def traced():
        near = (abs(user.pixels(w) - np.array(style.TRACE.getRgb()[:3])) for w in views)
        return [bool((each.max(axis=2) < 25).any()) for each in near]

    views = user.view, user.scatter
    user.session.select([5])
    assert traced() == [False, False]
    user.press(Qt.Key_A)
    assert traced() == [True, True] and user.ancestors.isVisible()
    assert [generation for _, generation in user.view.trace.stops] == [1, 2, 4]
    table = user.ancestors.table
    user.click(table.viewport(), table.visualItemRect(table.item(1, 0)).center())
    assert user.selection == [3] and user.session.lineage.line.tolist() == [5, 3, 1]
    user.press(Qt.Key_E)
    cards = [(user.view.state.layout.box_of(design), True) for design in (1, 3, 5)]
    user.pixels(user.view)
    assert [place for place, _ in user.view.trace.stops] == cards
    user.click(user.view, user.card(7))
    assert user.session.lineage.line.tolist() == [7, 4, 1]
    user.press(Qt.Key_A)
    assert traced() == [False, False] and user.report.isVisible()


def test_levels_by_importance(explore, runs):
    grid = itertools.product(range(5), repeat=3)
    parameters = [Choice(name, tuple(range(5))) for name in ("idle", "weak", "strong")]
    user = explore(runs.custom(parameters, [(a, b, c, b + 4.0 * c) for a, b, c in grid]))
    user.press(Qt.Key_I)
    assert user.view.state.tree.level_names[1:4] == ["strong", "weak", "idle"]
    user.press(Qt.Key_I)
    assert user.view.state.order == [0, 1, 2]


def test_too_few_designs_leave_the_levels_alone(user):
    user.press(Qt.Key_I)
    assert "Too few designs" in user.window.statusBar().currentMessage()
    assert not user.controls.by_importance.isChecked() and user.view.state.order == [0, 1]


def test_colours_stay_fixed_unless_they_are_stretched(explore, busy):
    def shades():
        nodes = (placed.node for row in user.view.state.layout.rows for placed in row)
        return [node.shade for node in nodes if node.shade < colours.SHADES]

    user = explore(busy)
    scale = user.session.shown.scale
    assert scale.axis.log and np.ptp(np.diff(np.log(scale.stops))) < 1e-9
    user.type_into(user.controls.limits, "latency_s<=20")
    user.press(Qt.Key_Home)
    user.press(Qt.Key_F)
    assert user.session.shown.scale == scale
    user.press(Qt.Key_End)
    assert np.ptp(shades()) < 4
    legend = user.pixels(user.tree.legend)
    user.press(Qt.Key_S)
    assert (
        np.ptp(shades()) >= colours.SHADES / 2 and (user.pixels(user.tree.legend) != legend).any()
    )


def test_a_card_shows_its_floor_plan_and_keeps_the_text_in_its_tooltip(user):
    box = user.view.camera.to_screen(user.view.state.layout.box_of(5))
    card = user.pixels(user.view)[int(box.top) : int(box.bottom), int(box.left) : int(box.right)]
    compute, tree = ((card == rgb).all(axis=2).sum() for rgb in ((240, 160, 48), (11, 93, 70)))
    assert compute > 3 * tree > 0
    assert user.tip(user.view, user.card(5)).endswith("2x(8,8,32)")


def test_long_names_and_many_axes_fit_a_small_screen(explore, runs):
    names = "run_results_timing_in_milliseconds", "logic_utilisation_percent"
    description = replace(
        runs.chip,
        parameters=tuple(Choice(f"some_parameter_{n}", (0, 1)) for n in range(18)),
        metrics=tuple(map(Metric, names)),
        objectives=tuple(map(Objective, names)),
        mapping="",
    )
    entries = [(Design((n,) * 18), Outcome(dict.fromkeys(names, n + 1))) for n in (0, 1)]
    user = explore(runs.write(description, [entries]))
    for choice in user.scatter.choices:
        assert choice.width() > choice.fontMetrics().horizontalAdvance(choice.currentText()) + 28
    user.press(Qt.Key_1, Qt.ControlModifier)
    pane = user.parallel
    assert pane.visibleRegion().boundingRect() == pane.rect()
    assert user.tip(pane, QPoint(round(pane.axis_x(19)), 50)).startswith("some_parameter_17")
