import subprocess
import sys

import numpy as np
import pytest

from dse.space import Choice, Range
from mapping.blocks import BlockMapping, block_distance
from viz.models import colours
from viz.models.clusters import SeedDistances, bands, measure
from viz.models.generations import Replay
from viz.models.shown import Aggregate, Options, Shown
from viz.models.tree import Branch, Kind, Tree
from viz.models.tree_levels import TreeLevels


def tree_of(data, order=None, known=None, **options):
    trunk = Branch.root(data, order or list(range(len(data.levels))))
    return Tree(
        Shown(data, Options(**options)), trunk, TreeLevels.of(data), known or SeedDistances()
    )


def outline(tree, node=None):
    """Nested dicts by label; a seed goes by its number, and a distance node lists its designs."""
    node = node or tree.root
    if node.kind is Kind.DISTANCE:
        return node.by_generation.tolist()
    return {child.label or child.seed: outline(tree, child) for child in tree.children(node)}


UNVISITED = {"big": {}, "small": {}}


def test_levels_then_seed_then_distances_then_designs_by_generation(small):
    assert outline(tree_of(small)) == {
        "1": {"big": {4: {"8": [1, 7], "16": [0]}}, "small": {2: {}}},
        "2": {"big": {5: {"48": [3]}}, "small": {6: {}}},
        "4": UNVISITED,
    }


def test_a_repeat_moves_a_design_to_its_latest_generation(runs):
    data = runs.write(runs.chip, [*runs.small_generations, [1]])
    assert outline(tree_of(data))["1"]["big"][4]["8"] == [7, 1]


def test_the_seed_follows_the_objective(small):
    assert outline(tree_of(small, objective=1))["2"]["big"] == {3: {"48": [5]}}


def test_levels_can_be_reordered(small):
    found = outline(tree_of(small, [1, 0], unvisited=False))
    assert found["small"] == {"1": {2: {}}, "2": {6: {}}}


def test_a_replay_shows_the_tree_as_it_stood(small):
    assert outline(tree_of(small, replay=Replay(1))) == {
        "1": {"big": {1: {"8": [0]}}, "small": {2: {}}},
        "2": UNVISITED,
        "4": UNVISITED,
    }


def test_a_local_filter_drops_empty_nodes_and_a_global_one_only_highlights(small):
    assert outline(tree_of(small, listed=((2, 2),))) == {
        "1": {"big": {1: {}}},
        "2": {"big": {3: {}}},
    }
    tree = tree_of(small, listed=((3, 3),), local=False)
    assert outline(tree) == outline(tree_of(small))
    assert [n.summary.highlighted for n in tree.children(tree.root)] == [True, False, False]


@pytest.mark.parametrize(
    ("aggregate", "value"), [(Aggregate.BEST, 4), (Aggregate.MEAN, 6.25), (Aggregate.WORST, 8)]
)
def test_a_node_sums_up_its_feasible_designs(small, aggregate, value):
    tree = tree_of(small, aggregate=aggregate)
    summary = tree.children(tree.root)[0].summary
    assert (summary.count, summary.feasible, summary.pareto, summary.latest) == (5, 4, 1, 4)
    assert summary.value == value
    assert tree.shown.shade(summary) == round((value - 1) / 7 * (colours.SHADES - 1))


def test_nodes_without_a_value_are_told_apart(small):
    tree = tree_of(small)
    shades = [tree.children(lanes)[1].shade for lanes in tree.children(tree.root)]
    assert shades == [colours.INFEASIBLE, colours.FAILED, colours.UNVISITED]


def test_what_is_new_in_a_replayed_generation(small):
    def news(replay):
        tree = tree_of(small, replay=replay)
        return [(n.newly_reached, n.summary.has_new) for n in tree.children(tree.root)[:2]]

    assert news(Replay(2)) == [(False, False), (True, True)]  # A repeat is not new.
    assert news(Replay(3)) == [(False, True), (False, False)]
    assert news(Replay()) == [(False, False)] * 2


def test_a_maximised_objective_makes_the_largest_yellow_and_the_seed(runs):
    parameters = Range("x", 0.0, 1.0), Range("y", 0.0, 1.0)
    rows = (0.11, 0.11, 1.0), (0.12, 0.12, 3.0), (0.12, 0.13, 2.0)
    tree = tree_of(runs.custom(parameters, rows, maximize=True), unvisited=False)
    assert outline(tree) == {"0\u20130.2": {"0\u20130.2": {1: {"1": [2], "2": [0]}}}}
    assert tree.shown.shades(np.arange(2)).tolist() == [colours.SHADES - 1, 0]
    assert (tree.root.summary.value, tree.shown.aggregate_name) == (3, "maximum")


def test_an_empty_cell_has_a_node_only_where_it_occurs(runs):
    parameters = Choice("a", ("p", "q")), Range("b", 1, 2, integer=True)
    data = runs.custom(parameters, [("p", np.nan, 1.0), ("q", 2, 2.0)])
    assert outline(tree_of(data)) == {
        "p": {"1": {}, "2": {}, "(empty)": {0: {}}},
        "q": {"1": {}, "2": {1: {}}},
    }


def test_only_branches_that_exist_are_drawn(runs):
    parameters = Choice("count", (1, 2)), Choice("types", ("A", "A B", "B"))
    facts = {"branches": [[1, "A"], [1, "B"], [2, "A B"]]}
    data = runs.custom(parameters, [(1, "A", 1.0)], facts=facts)
    assert outline(tree_of(data)) == {"1": {"A": {0: {}}, "B": {}}, "2": {"A B": {}}}
    assert list(outline(tree_of(data, [1, 0]))["A B"]) == ["2"]


def test_distances_are_exact_when_few_and_banded_when_many():
    def labels(away):
        found = bands(np.arange(len(away)), np.array(away))
        return {band.label.replace("\u2013", "-"): len(band.designs) for band in found}

    assert labels([3, 40, 3]) == {"3": 2, "40": 1}
    many = labels([0, 1, 8, 9, 16, 17, 32, 33, 256])
    assert many == {"0": 1, "1-8": 2, "9-16": 2, "17-32": 2, "33-64": 1, "129-256": 1}


def test_a_large_cluster_waits_for_its_distances_and_then_holds_each_design_once(busy):
    known = SeedDistances()
    tree = tree_of(busy, known=known)
    last = tree.children(tree.children(tree.root)[1])[0]
    (seed,) = tree.children(last)
    assert [node.kind for node in tree.children(seed)] == [Kind.WAITING]
    known.add(measure(busy.history, tree.unmeasured))

    tree = tree_of(busy, known=known)
    ((number, found),) = outline(tree)["2"]["big"].items()
    parsed = list(map(BlockMapping.parse, busy.history.mappings))
    members = [d for d in range(busy.count) if busy.history.design(d).values == (2, "big")]
    assert number == members[np.nanargmin(busy.history.metrics[members, 0])]
    assert sorted([number, *(d for designs in found.values() for d in designs)]) == members
    for label, designs in found.items():
        low, high = map(int, label.split("\u2013"))
        assert all(low <= block_distance(parsed[number], parsed[d]) <= high for d in designs)


def test_the_models_need_neither_qt_nor_numba():
    script = (
        "import importlib, pkgutil, sys, viz.models as m\n"
        "for f in pkgutil.iter_modules(m.__path__):\n"
        "    importlib.import_module('viz.models.' + f.name)\n"
        "print(sorted({'PyQt5', 'pyqtgraph', 'numba'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"
