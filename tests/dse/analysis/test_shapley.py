from itertools import permutations

import numpy as np
import pytest

from dse.analysis.shapley import MOST_EXACT, shapley_values


@pytest.mark.parametrize("barred", [[], ["a", "bc", "abd"]])
def test_the_values_are_the_mean_steps_over_the_orders_that_can_run(barred):
    random, table = np.random.RandomState(0), {}

    def value(subset):
        if subset in map(frozenset, barred):
            return None
        return table.setdefault(subset, random.rand(2))

    steps = {name: [] for name in "abcd"}
    for order in permutations("abcd"):
        path = [value(frozenset(order[:size])) for size in range(5)]
        if all(each is not None for each in path):
            for name, step in zip(order, np.diff(path, axis=0), strict=True):
                steps[name].append(step)
    found = shapley_values("abcd", value)
    for name in steps:
        assert found[name] == pytest.approx(np.mean(steps[name], axis=0))


def test_a_sample_of_orders_still_adds_up_and_gives_an_idle_name_nothing():
    names, asked = [f"g{n}" for n in range(MOST_EXACT + 6)], []

    def value(subset):
        asked.append(subset)
        return np.array([3.0 * ("g0" in subset) + 2 * ({"g1", "g2"} <= subset)])

    found = {name: step[0] for name, step in shapley_values(names, value).items()}
    assert found == pytest.approx(dict.fromkeys(names, 0) | {"g0": 3, "g1": 1, "g2": 1}, abs=0.2)
    assert sum(found.values()) == pytest.approx(5) and len(asked) < 1000


def test_names_that_only_work_together_have_no_values():
    assert shapley_values("ab", lambda subset: None if len(subset) == 1 else np.ones(1)) is None
