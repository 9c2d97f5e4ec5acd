"""A problem that rejects designs, merges them or lists them."""

from itertools import product

import pytest

from dse.description import Description, Metric, Objective
from dse.outcome import Outcome
from dse.problem import Problem
from dse.runfile.history import History
from dse.runfile.writer import writing
from dse.search.algorithms import ALGORITHMS
from dse.search.loop import SearchLoop
from dse.search.settings import SearchSettings
from dse.space import Design, Range
from dse.workers.pool import Workers
from pimdse_base.errors import InputError


class Grid(Problem):
    def __init__(self, rule, side=12, listed=None, integer=True):
        parameters = tuple(Range(name, 0, side - 1, integer) for name in "abc")
        metrics, objectives = (Metric("f"), Metric("g")), (Objective("f"), Objective("g"))
        self.description = Description("custom", "grid", parameters, metrics, objectives)
        self.rule, self.listed, self.calls = rule, listed, []

    def canonical(self, design):
        values = self.rule(*design.values)
        return Design(values) if values else None

    def evaluate(self, designs, workers):
        for position, ((a, b, c), _) in enumerate(designs):
            self.calls.append((a, b, c))
            yield position, Outcome({"f": a + c, "g": b - a})


@pytest.fixture
def searched(tmp_path):
    def search(problem, steps=1000, known=(), **settings):
        with writing(tmp_path / "run.db", problem.description) as writer:
            settings, history = SearchSettings(**settings), History(problem.description)
            search = SearchLoop(problem, settings, Workers(1), writer, history, {}, known)
            all(search.step() for _ in range(steps))
        return problem.calls

    return search


def rule(a, b, c):
    """`c` matters only where `a` is odd."""
    return (a, b, c if a % 2 else 0) if a + b == 9 else None


ALLOWED = sorted({rule(*values) for values in product(range(12), repeat=3)} - {None})


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("listed", [None, list(map(Design, ALLOWED))])
def test_each_allowed_design_is_evaluated_once_and_no_other(searched, algorithm, listed):
    assert sorted(searched(Grid(rule, listed=listed), algorithm=algorithm, population=9)) == ALLOWED


@pytest.mark.parametrize("algorithm", ["nsga2", "random"])
def test_generations_are_full_where_one_design_in_a_thousand_exists(searched, algorithm):
    problem = Grid(lambda a, b, c: (a, b, c) if a == b else None, side=1000)
    assert len(searched(problem, steps=3, algorithm=algorithm, population=5)) == 15


@pytest.mark.parametrize("space", [{}, {"side": 10**6}, {"integer": False}])
def test_a_space_with_no_allowed_design_is_refused(searched, space, monkeypatch):
    monkeypatch.setattr("dse.search.proposals.MOST_REJECTED", 2000)
    with pytest.raises(InputError, match="is allowed"):
        searched(Grid(lambda *values: None, **space))


def test_known_designs_are_made_canonical_or_left_out(searched, caplog):
    known = [Design((1, 1, 1)), Design((4, 5, 7))]
    assert searched(Grid(rule), steps=1, known=known, population=1) == [(4, 5, 0)]
    assert "1 of the known designs" in caplog.text
