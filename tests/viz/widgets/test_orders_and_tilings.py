from random import Random

from PyQt5.QtCore import QPoint

from dse.list_parameters import Factors, Permutation
from dse.space import drawn
from viz.models.landscape import parameter_features
from viz.widgets.parallel import Parallel


def test_the_views_draw_a_long_order_and_a_tiling(explore, runs):
    parameters, rng = (
        (Permutation("order", tuple("abcdefghijklmn")), Factors("split", 6, 2)),
        Random(0),
    )
    designs = [[drawn(parameter, rng) for parameter in parameters] for _ in range(20)]
    data = runs.custom(parameters, [(*design, float(n)) for n, design in enumerate(designs)])
    order, split = data.levels
    assert split.labels == ("[1, 6]", "[2, 3]", "[3, 2]", "[6, 1]")
    codes = order.codes(data.history.genes[:, 0])
    assert list(map(order.label, codes)) == [f"[{items[0]}, …]" for items, _ in designs]
    assert data.parameters[0].text(data.history.genes[3, 0]) == f"[{', '.join(designs[3][0])}]"

    user = explore(data)
    for pane in (pane for pane in user.panes if pane.title != "Landscape"):
        user.bring_forward(pane)
        user.wait()
        assert user.pixels(pane).std() > 0
    parallel = user.window.findChild(Parallel)
    tip = user.tip(parallel, QPoint(round(parallel.axis_x(1)), 50)).splitlines()
    assert (tip[0], tip[-1]) == ("order", f"[{', '.join('abcdefghijklmn')}]")


def test_the_landscape_puts_like_orders_together(runs):
    # By their genes, the first is far from the second and next to the third.
    orders = map(tuple, ("adcb", "dacb", "bacd"))
    data = runs.custom([Permutation("order", tuple("abcd"))], [(order, 1.0) for order in orders])
    first, second, third = parameter_features(data, [0, 1, 2])
    assert abs(first - second).sum() < abs(first - third).sum()
