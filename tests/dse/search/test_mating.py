import numpy as np

from dse.description import Description, Metric, Objective
from dse.outcome import Outcome
from dse.runfile.history import NO_PARENT, Generation, History
from dse.search.mating import matings
from dse.space import Design, Range

DESCRIPTION = Description("custom", "line", (Range("x", 0, 99),), (Metric("f"),), (Objective("f"),))


def mothers_after(repeats_of_the_best, space_size=100):
    """Ten designs, of which the best then has one new child and some repeats."""
    history = History(DESCRIPTION)
    orphans = [(number, NO_PARENT, NO_PARENT) for number in range(10)]
    children = [(10, 0, 1), *[(2, 0, 1)] * repeats_of_the_best]
    for numbers, offspring in (range(10), orphans), ([10], children):
        designs, outcomes = [Design((x,)) for x in numbers], [Outcome({"f": x}) for x in numbers]
        history.append(Generation.of(DESCRIPTION, designs, outcomes, offspring))
        history.survivors[-1] = np.arange(10, dtype=np.int32)
    return matings(history, 500, 0, np.random.default_rng(1), space_size).mothers


def test_a_mother_whose_repeats_cannot_be_replaced_gives_way_to_the_others():
    assert np.bincount(mothers_after(1)).argmax() == 0
    assert set(mothers_after(2)) == set(range(1, 10))


def test_she_goes_on_while_little_of_the_space_has_been_tried():
    assert np.bincount(mothers_after(2, space_size=10**6)).argmax() == 0
