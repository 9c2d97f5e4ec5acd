import math
from collections import Counter

import numpy as np
import pytest

from dse.description import Description, Metric, Objective
from dse.outcome import Outcome
from dse.runfile.history import Generation, History
from dse.search.candidates import Candidates, genes_in, key_of
from dse.search.value_scores import ValueScores
from dse.space import Choice, Design, Range

PARAMETERS = Range("n", -3, 6, integer=True), Range("x", 0, 1), Choice("k", ("a", "b", "c"))


@pytest.mark.parametrize("mappings", [["", "", ""], ["", "µP{1}", "µP{2}"]])
def test_designs_survive_the_matrix_and_have_one_key_each(mappings):
    values = [(0, 0.0, "a"), (-3, 0.1, "c"), (-3, 0.1, "c")]
    designs = list(map(Design, values, mappings))
    candidates = Candidates.of(PARAMETERS, designs)
    assert repr(candidates.designs(PARAMETERS)) == repr(designs)
    keys = candidates.keys()
    assert keys == [key_of(PARAMETERS, design) for design in designs]
    assert len(set(keys)) == len(set(designs))
    assert genes_in(PARAMETERS, keys).tolist() == [[0, 0, 0], [-3, 0.1, 2], [-3, 0.1, 2]]


def test_value_scores_equal_a_count_of_each_value():
    rng = np.random.default_rng(0)
    designs = [
        Design((int(rng.integers(-3, 5)), rng.random(), "abc"[rng.integers(3)])) for _ in range(60)
    ]
    description = Description("custom", "", PARAMETERS, (Metric("f"),), (Objective("f"),))
    outcomes = [Outcome({"f": abs(design.values[0])}) for design in designs]
    history = History(description)
    history.append(Generation.of(description, designs, outcomes, ()))
    history.survivors[-1] = np.arange(60)
    front = [design for design in designs if design.values[0] == 0]

    def score(position, value):
        good, tried = (
            Counter(d.values[position] for d in some)[value] for some in (front, designs)
        )
        return math.log((good * 60 / len(front) + 1) / (tried + 1))

    asked = [Design((n, 0.5, k)) for n in range(-3, 7) for k in "abc"]
    expected = [score(0, design.values[0]) + score(2, design.values[2]) for design in asked]
    assert ValueScores(history)(Candidates.of(PARAMETERS, asked).genes) == pytest.approx(expected)
