import numpy as np
import pytest
from PyQt5.QtCore import QPoint, QPointF, Qt
from PyQt5.QtWidgets import QTabBar

from viz.widgets import style


def dot(user, design):
    x, y = user.scatter.pixels(np.array([design]))
    return user.scatter.plot.mapFromScene(user.scatter.field.mapToScene(QPointF(x[0], y[0])))


def cell(user, row, name):
    table = user.table
    return table.model.index(row, table.model.cells.header.index(name))


def test_a_click_in_the_scatter_selects_in_every_view(user):
    user.press(Qt.Key_F)
    plot = user.scatter.plot.viewport()
    user.click(plot, dot(user, 7))
    assert user.selection == [7] and user.details.details.title == "Design 7"
    assert user.view.rect().contains(user.card(7))
    assert all(
        user.count(pane, style.SELECTED) for pane in (user.scatter, user.parallel, user.view)
    )
    assert user.tip(plot, dot(user, 3)).startswith("Design 3")
    user.click(plot, dot(user, 3), Qt.ControlModifier)
    assert (
        user.details.details.title == "Design 7 against design 3" and len(user.details.plans) == 2
    )


def test_a_box_selects_and_a_drag_pans(user):
    plot, margin = user.scatter.plot.viewport(), QPoint(6, 6)
    user.drag(plot, dot(user, 3) - margin, dot(user, 4) + margin, Qt.ShiftModifier)
    assert user.selection == [3, 4]
    at = dot(user, 3)
    user.drag(plot, at, at + QPoint(30, 0))
    assert dot(user, 3).x() - at.x() == pytest.approx(30, abs=3)
    user.double_click(plot, at)
    assert dot(user, 3) == at


def test_scatter_axes_and_log_scales(user):
    def midway():
        return (dot(user, 4).x() - dot(user, 5).x()) / (dot(user, 0).x() - dot(user, 5).x())

    assert midway() == pytest.approx(3 / 7, abs=0.02)
    user.click(user.scatter.logs[0], QPoint(8, user.scatter.logs[0].height() // 2))
    assert midway() == pytest.approx(2 / 3, abs=0.02)
    axis = user.scatter.plot.getAxis("bottom")
    assert axis.tickStrings(axis.tickValues(0, 1, 300)[0][1], 1, 1) == ["1 s", "2 s", "5 s", "10 s"]
    user.choose(user.scatter.choices[0], "generation")
    assert dot(user, 0).x() == dot(user, 1).x() < dot(user, 3).x()


def test_the_scatter_and_the_table_follow_the_replay(user):
    user.press(Qt.Key_3, Qt.ControlModifier)
    assert sorted(user.scatter.drawn) == [0, 1, 3, 4, 5, 7]
    user.press(Qt.Key_Home)
    assert sorted(user.scatter.drawn) == [0, 1]
    assert [cell(user, row, "status").data() for row in range(4)] == [
        "Pareto",
        "Pareto",
        "infeasible",
        None,
    ]


def test_brushing(user):
    pane = user.parallel

    def at(axis, fraction):
        return QPoint(round(pane.axis_x(axis)), round(pane.axis_y(fraction)))

    user.drag(pane, at(0, 0.5), at(0, -0.1))
    assert user.selection == [3, 4, 5]
    user.drag(pane, at(2, 0.4), at(2, 0.6))
    assert user.selection == [3, 5]
    user.click(pane, at(0, 0.9))
    assert user.selection == [3, 5, 6]
    user.press(Qt.Key_Escape)
    assert user.selection == [] and not pane.brushes


def test_the_table_sorts_and_selects(user):
    user.press(Qt.Key_3, Qt.ControlModifier)
    table, column = user.table, cell(user, 0, "energy_j").column()
    heading = QPoint(table.header.sectionViewportPosition(column) + 20, 8)
    user.click(table.header.viewport(), heading)
    assert [cell(user, row, "energy_j").data() for row in range(3)] == ["1 J", "3 J", "4 J"]
    user.click(table.header.viewport(), heading)
    assert table.model.designs.tolist() == [5, 7, 1, 0, 3, 4, 2, 6]

    def click(row, modifier=Qt.NoModifier):
        user.click(
            table.view.viewport(),
            table.view.visualRect(cell(user, row, "design")).center(),
            modifier,
        )

    click(1)
    click(3, Qt.ShiftModifier)
    assert user.selection == [7, 1, 0]
    user.session.select([4])
    click(4, Qt.ControlModifier)
    assert user.selection == [4, 3]
    assert cell(user, 5, "design").data(Qt.BackgroundRole) is not None


def test_a_click_on_the_progress_curve_replays_that_generation(user):
    user.press(Qt.Key_2, Qt.ControlModifier)
    chart = user.progress.charts[0]
    whole = user.count(chart.plot, style.FOLD_BLUE)
    at = chart.plot.getViewBox().mapViewToScene(QPointF(2, user.progress.curves[0].values[1]))
    user.click(chart.plot.viewport(), chart.plot.mapFromScene(at))
    assert user.session.shown.generation == 2
    assert 0 < user.count(chart.plot, style.FOLD_BLUE) < 0.7 * whole


def test_a_parent_is_a_link(user):
    user.session.select([5])
    user.wait()
    assert user.selection == [5] and set(user.details.links) == {3, 4}
    link = user.details.links[4]
    user.click(user.details, QPoint(round(link.centre), round(link.top) + 8))
    assert user.selection == [4] and list(user.details.links) == [1]


def test_the_landscape_is_linked_and_turns(user):
    pane = user.landscape
    assert pane.map.landscape is None
    user.press(Qt.Key_6, Qt.ControlModifier)
    designs, x, y = pane.map.placed()
    assert sorted(designs) == list(range(8)) and "all 8 designs" in pane.note.text()
    at = QPoint(round(x[-1]), round(y[-1]))
    user.click(pane.map, at)
    assert user.selection == [designs[-1]] and user.count(pane.map, style.SELECTED)
    assert user.tip(pane.map, at).startswith(f"Design {designs[-1]}")
    user.press(Qt.Key_Home)
    assert sorted(pane.map.placed()[0]) == [0, 1, 2]

    user.choose(pane.dimensions, "3D")
    before = user.pixels(pane.map)
    user.drag(pane.map, QPoint(20, 20), QPoint(70, 20))
    user.wheel(pane.map, QPoint(50, 50), 1)
    assert pane.map.yaw == pytest.approx(1.05) and (user.pixels(pane.map) != before).any()
    user.double_click(pane.map, QPoint(2, 2))
    assert (pane.map.yaw, pane.map.camera.zoom) == (0.55, 1)


def test_a_part_can_have_the_whole_window(user):
    user.press(Qt.Key_T)
    assert user.tree.width() == 1366 and not user.scatter.isVisible()
    user.press(Qt.Key_5, Qt.ControlModifier)
    tabs = user.scatter.parent().parent().findChild(QTabBar)
    user.double_click(tabs, tabs.tabRect(0).center())
    assert user.scatter.width() == 1366 and not user.tree.isVisible()
    user.double_click(tabs, tabs.tabRect(0).center())
    assert user.tree.isVisible() and user.details.isVisible()
