import itertools

import pytest
from PyQt5.QtCore import QEvent, QPoint, Qt
from PyQt5.QtGui import QContextMenuEvent
from PyQt5.QtTest import QTest
from PyQt5.QtWidgets import QApplication, QStyle

from dse.space import Choice
from viz.models import colours
from viz.models.tree import Kind
from viz.widgets import style


@pytest.mark.parametrize("size", [(1366, 768), (1920, 1080)])
def test_the_first_screen_is_readable(explore, busy, size):
    user = explore(busy, size=size)
    view, layout = user.view, user.view.state.layout
    assert (user.window.width(), user.window.height()) == size
    assert view.camera.zoom >= 0.9
    # The recommended design has its own card, or lies ringed in an open cluster.
    assert layout.holder(user.selection[0])[0].top >= layout.rows[3][0].y
    assert user.count(view, style.SELECTED)
    nodes = [placed for row in layout.rows for placed in row]
    assert not any(p.text.endswith("…") for p in nodes)
    boxes = {p.box for p in nodes} | {box for _, _, box in layout.cards(layout.bounds)}
    for box in map(view.camera.to_screen, boxes):
        assert view.screen_box.holds(box.left, box.top) and view.screen_box.holds(
            box.right, box.bottom
        )
    for a, b in itertools.combinations(boxes, 2):
        assert a.top != b.top or a.right < b.left or b.right < a.left


def test_a_design_on_a_deep_shelf_is_brought_up_to_its_node(explore, busy):
    user = explore(busy)
    user.press(Qt.Key_E)
    placed = max(user.view.state.layout.shelves, key=lambda each: each.shelf.rows)
    assert placed.shelf.rows > 3
    design = int(placed.shelf.designs[-1])
    user.press(Qt.Key_W)
    user.type_into(user.finder.number, str(design))
    assert user.view.rect().contains(user.node())
    assert user.view.hit(user.card(design)).design == design
    after = user.view.state.layout.find(placed.node.path)
    assert user.view.state.layout.box_of(design).top == after.below
    assert sorted(after.shelf.designs) == sorted(placed.shelf.designs)


def test_a_double_click_folds_into_a_triangle_and_unfolds_again(user):
    user.press(Qt.Key_E)
    width, at, selection = user.view.state.layout.bounds.width, user.node(0), user.selection
    assert user.count(user.view, style.FOLD_BLUE) == 0
    user.double_click(user.view, at)
    larger = user.count(user.view, style.FOLD_BLUE)
    assert user.view.state.layout.bounds.width < width
    assert (user.node(0), user.selection) == (at, selection)
    user.double_click(user.view, at)
    assert user.view.state.layout.bounds.width == width
    user.double_click(user.view, user.node(0, 1))
    assert 0 < user.count(user.view, style.FOLD_BLUE) < larger


def test_keys_and_the_context_menu_fold(user):
    user.press(Qt.Key_F)
    assert len(user.view.state.layout.rows) == 2
    QApplication.sendEvent(user.view, QContextMenuEvent(QContextMenuEvent.Mouse, user.node(0)))
    QTest.keyClick(QApplication.activePopupWidget(), Qt.Key_E)
    assert user.view.state.layout.box_of(7) and not user.view.state.layout.box_of(5)
    user.press(Qt.Key_W)
    assert user.view.state.layout.box_of(5)


def test_zoom_pan_and_fit(user):
    start, at = user.view.camera, user.node(1)
    user.wheel(user.view, at, 2)
    assert user.view.camera.zoom == pytest.approx(start.zoom * 1.44)
    assert (user.node(1) - at).manhattanLength() <= 2
    at = user.node(1)
    user.drag(user.view, QPoint(20, 20), QPoint(90, 50))
    user.press(Qt.Key_Right)
    assert user.node(1) == at + QPoint(70 - 60, 30)
    user.press(Qt.Key_Minus)
    assert user.view.camera.zoom == pytest.approx(start.zoom * 1.44 * 0.8)
    user.press(Qt.Key_0)
    assert user.view.camera == start


def test_far_out_a_design_is_still_drawn_in_its_colour(user):
    user.press(Qt.Key_E)
    user.wheel(user.view, user.node(), -8)
    at = user.card(0)
    assert (
        tuple(user.pixels(user.view)[at.y(), at.x()]) == colours.YELLOW_TO_RED[colours.SHADES - 1]
    )


def test_the_bird_view_magnifies_under_the_pointer(user):
    user.press(Qt.Key_F)
    yellow = colours.YELLOW_TO_RED[0]
    plain = user.count(user.view, yellow)
    user.click_button(user.controls, user.controls.bird_view)
    user.move(user.view, user.node())
    magnified = user.count(user.view, yellow)
    user.type_into(user.controls.bird_factor, "4")
    assert 2 * plain < magnified < user.count(user.view, yellow)
    QApplication.sendEvent(user.view, QEvent(QEvent.Leave))
    assert user.count(user.view, yellow) == plain


def test_dragging_the_satellites_frame_moves_the_view(user):
    user.wheel(user.view, user.node(), 6)
    satellite, at = user.tree.satellite, user.node()
    centre = satellite.frame().center()
    user.drag(satellite, centre.toPoint(), centre.toPoint() + QPoint(20, 8))
    assert (satellite.frame().center() - centre).toPoint() == QPoint(20, 8)
    assert user.node().x() < at.x() and user.node().y() < at.y()


def test_levels_are_reordered_by_dragging_or_from_a_menu(user):
    levels = user.tree.levels
    first, second = (QPoint(30, round(y)) for y in levels.centres(user.view.camera)[1:3])
    user.drag(levels, first, second)
    assert [p.text for p in user.view.state.layout.rows[1]] == ["big", "small"]
    QApplication.sendEvent(levels, QContextMenuEvent(QContextMenuEvent.Mouse, first))
    menu = QApplication.activePopupWidget()
    user.click(menu, menu.actionGeometry(menu.actions()[1]).center())
    assert user.view.state.tree.level_names[1:3] == ["lanes", "cache"]


def test_clicks_select(user):
    user.press(Qt.Key_E)
    user.click(user.view, user.card(0))
    user.click(user.view, user.card(3), Qt.ControlModifier)
    assert user.selection == [0, 3] and user.count(user.view, style.SELECTED)
    user.click(user.view, user.card(0), Qt.ControlModifier)
    assert user.selection == [3]
    user.click(user.view, user.node(1))
    assert user.selection == [3, 5, 6]
    user.click(user.view, QPoint(3, 3))
    assert user.selection == [] and not user.count(user.view, style.SELECTED)


def test_tooltips_give_reasons_as_plain_text_and_the_generations_of_repeats(user):
    user.press(Qt.Key_E)
    view = user.view
    assert "Infeasible: no <b>tree</b>" in user.tip(view, user.card(2))
    assert "Failed: exit code 3" in user.tip(view, user.card(6))
    assert "Minimum latency_s: 4 s" in user.tip(view, user.node(0))
    box = view.state.layout.box_of(1)
    edges = [view.camera.to_screen(box.copy_behind(layer)) for layer in (1, 3)]
    nearest, last = (QPoint(int(edge.right) - 1, round(edge.top) + 12) for edge in edges)
    assert user.tip(view, nearest) == "Design 1 in generation 3"
    assert user.tip(view, last) == "Design 1 in generation 1"
    user.click_button(user.controls, user.controls.repeats)
    assert view.hit(last) is None


def test_unvisited_subtrees_can_be_hidden(user):
    assert user.view.state.layout.find((2,))
    user.press(Qt.Key_U)
    assert user.view.state.layout.find((2,)) is None


def test_colour_follows_the_objective_the_aggregate_and_the_palette(user):
    def fill():
        box = user.view.camera.to_screen(user.view.state.layout.find((1,)).box)
        return tuple(user.pixels(user.view)[round(box.top + box.height / 2), round(box.left) + 5])

    assert fill() == colours.YELLOW_TO_RED[0]
    user.choose(user.controls.objective, "energy_j")
    user.choose(user.controls.aggregate, "maximum")
    assert fill() == colours.YELLOW_TO_RED[colours.SHADES - 1]
    user.press(Qt.Key_C)
    assert fill() == colours.YELLOW_TO_BLUE[colours.SHADES - 1]


def test_the_generation_filter(user):
    user.type_into(user.replay.filter, "2-3")
    assert user.on_show == [1, 3, 4] and not user.count(user.view, style.HIGHLIGHT)
    user.type_into(user.replay.filter, "3-x")
    assert user.on_show == list(range(8))
    assert "cannot read '3-x'" in user.window.statusBar().currentMessage()
    user.type_into(user.replay.filter, "2-3")
    user.choose(user.replay.filter.kind, "global: highlight")
    assert user.on_show == list(range(8)) and user.count(user.view, style.HIGHLIGHT)


def test_replay_by_buttons_keys_boxes_and_slider(user):
    bar = user.replay
    user.click_button(bar, bar.previous)
    assert user.on_show == [0, 1, 2, 3, 4]
    user.press(Qt.Key_Home)
    user.press(Qt.Key_Period)
    assert user.on_show == [0, 1, 2, 3]
    user.type_into(bar.window_size, "1")
    assert user.on_show == [1, 3]
    user.type_into(bar.generation, "4")
    assert user.on_show == [1, 5, 6, 7]
    half = bar.slider.style().pixelMetric(QStyle.PM_SliderLength) // 2
    y = bar.slider.height() // 2
    user.drag(bar.slider, QPoint(bar.slider.width() - half, y), QPoint(half, y))
    assert (user.on_show, bar.generation.value()) == ([0, 1, 2], 1)
    user.click_button(bar, bar.leave)
    assert user.on_show == list(range(8))


def test_play_runs_from_the_start_to_the_end(user, qtbot):
    seen = []
    user.session.changed.connect(lambda: seen.append(user.session.shown.generation))
    user.type_into(user.replay.speed, "30")
    user.click_button(user.replay, user.replay.play)
    qtbot.waitUntil(lambda: not user.replay.play.isChecked())
    assert (seen[0], seen[-1]) == (1, 4) and seen == sorted(seen)


def test_what_is_new_blinks_green(user, qtbot):
    user.press(Qt.Key_F)
    assert not user.count(user.view, style.NEW_GREEN)
    user.press(Qt.Key_Comma)
    qtbot.waitUntil(lambda: user.count(user.view, style.NEW_GREEN) == 0)
    qtbot.waitUntil(lambda: user.count(user.view, style.NEW_GREEN) > 0)


def test_a_design_in_a_large_cluster_is_revealed_once_it_is_measured(explore, busy):
    user = explore(busy)
    user.choose(user.controls.objective, "energy_j")
    design = next(d for d in range(599, 0, -1) if busy.history.design(d).values == (2, "big"))
    user.session.select([design])
    user.wait()
    assert user.view.rect().contains(user.card(design))
    assert user.view.hit(user.card(design)).placed.node.kind is Kind.DISTANCE


def test_unfolding_everything_opens_clusters_that_were_still_being_measured(explore, busy):
    user = explore(busy)
    user.choose(user.controls.objective, "energy_j")
    user.press(Qt.Key_E)
    layout = user.view.state.layout
    assert len(list(layout.cards(layout.bounds))) == busy.count


def test_a_first_level_too_wide_to_fit_stays_readable(explore, runs):
    names = tuple(f"kernel{number}" for number in range(200))
    rows = [(name, abs(number - 150.0)) for number, name in enumerate(names)]
    user = explore(runs.custom([Choice("kernel", names)], rows))
    assert user.view.camera.zoom >= 0.9 and user.view.rect().contains(user.node(150))


def test_a_squeezed_tree_keeps_its_height_and_still_folds(explore, busy):
    user = explore(busy)
    user.press(Qt.Key_E)
    camera, bounds = user.view.camera, user.view.state.layout.bounds
    assert camera.zoom < 0.2 and camera.to_screen(bounds).width <= user.view.width()
    assert user.node(1, 0).y() - user.node(1).y() > 20
    user.double_click(user.view, user.node(1) + QPoint(9, 0))
    assert user.view.state.layout.find((1,)).folded
