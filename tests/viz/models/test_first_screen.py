import itertools
import random

import pytest

from dse.analysis.picks import knee
from dse.description import Description, Metric, Objective
from dse.outcome import Outcome
from dse.space import Choice, Design, Range
from viz.models.shown import Options, Shown
from viz.models.tree_state import TreeState


def state_of(data):
    return TreeState(Shown(data, Options()), lambda text: 6 * len(text), lambda text: 5 * len(text))


def cards(state):
    return [design for _, design, _ in state.layout.cards(state.layout.bounds)]


def test_it_opens_on_the_good_end_of_the_front(runs):
    """Each `a` trades time for area, and any `b` but 0 wastes both."""
    description = Description(
        "custom",
        "trade",
        (Choice("a", tuple(range(12))), Choice("b", (0, 1, 2))),
        (Metric("time"), Metric("area")),
        (Objective("time"), Objective("area")),
    )
    entries = [
        (Design((a, b)), Outcome({"time": 1.0 + a + 20 * b, "area": 12.0 - a + 20 * b}))
        for a, b in itertools.product(range(12), range(3))
    ]
    data = runs.write(description, [entries])
    state = state_of(data)
    state.fit(4000, 1000)
    assert cards(state) == list(range(0, knee(data.history, data.front(1)) + 1, 3))


@pytest.mark.parametrize(
    ("ranges", "below"),
    [
        (0, ["design"]),
        (1, ["cluster seed", "designs"]),
        (2, ["cluster seed", "distance\n(parameters)", "designs"]),
    ],
)
def test_a_level_that_says_nothing_is_dropped_and_no_design_with_it(runs, ranges, below):
    rng, names = random.Random(0), ["x", "y"][:ranges]
    parameters = [Choice("fixed", (7,)), Choice("ways", (1, 2)), *(Range(n, 0, 1) for n in names)]
    grid = itertools.product((1, 2), *[(0.01, 0.02, 0.03, 0.9)] * ranges)
    data = runs.custom(parameters, [(7, *values, rng.random()) for values in grid])
    state = state_of(data)
    assert state.tree.level_names == ["", "ways", *names, *below]
    assert len(state.level_heights()) == len(state.tree.level_names)
    state.open_below(state.tree.root)
    assert sorted(cards(state)) == list(range(data.count))
    for design in range(data.count):
        box = state.layout.box_of(design)
        assert state.layout.hit(box.centre, box.top + 5).design == design
