import itertools
import math
from pathlib import Path

import numpy as np
import pytest

import pimdse
from dse.analysis.allowed import AllowedCells
from dse.analysis.answers_text import coverage_words
from dse.analysis.coverage import coverage_of
from dse.description import Description, Metric, Objective
from dse.runfile.history import Generation, History
from dse.runfile.reader import Run, read_run
from dse.space import Choice, Range

NAMES = ["ways", "size", "policy", "prefetch", "degree"]
VALUES = [[1, 2, 4, 8], [8, 16, 32, 64], ["lru", "fifo", "random"], [False, True], [1, 2, 4, ""]]
ALLOWED = {
    design
    for design in itertools.product(*VALUES)
    if design[1] // design[0] >= 4 and design[3] == (design[4] != "")
}


def run_of(parameters, genes, constraints=()):
    history = History(Description("custom", "", parameters, (Metric("f"),), (Objective("f"),)))
    blank, zeros, none = [""] * len(genes), np.zeros(len(genes)), np.empty(0, np.int32)
    genes = np.array(genes, float)
    history.append(Generation(genes, blank, zeros[:, None], zeros, zeros, blank, none, none))
    study = {"tables": {"problem": {"constraints": constraints}}}
    return Run(Path("r.db"), history, {"study": study}, {})


def test_the_counts_and_regions_equal_those_of_an_export(troubled_run):
    visited = set(pimdse.export(troubled_run, all=True)[NAMES].itertuples(False, None))
    coverage = coverage_of(read_run(troubled_run))
    assert visited < ALLOWED
    assert (coverage.visited, coverage.combinations) == (len(visited), len(ALLOWED))
    with_values = sum(design[4] != "" for design in ALLOWED)
    assert (coverage.forbidden, coverage.exact) == (4 * 4 * 3 * 2 * 3 - with_values, True)
    assert len(coverage.regions) > 1
    for region in coverage.regions:
        bins = region.bins.items()
        inside = {d for d in ALLOWED if all(VALUES[at].index(d[at]) in own for at, own in bins)}
        assert len(inside) == region.combinations
        assert not inside & visited


def test_a_node_is_forbidden_if_no_allowed_design_lies_below_it(troubled_run):
    allowed = AllowedCells(read_run(troubled_run))
    for positions in itertools.combinations(range(5), 3):
        for codes in itertools.product(*(range(len(VALUES[at])) for at in positions)):
            fixed = dict(zip(positions, codes, strict=True))
            below = any(all(d[at] == VALUES[at][c] for at, c in fixed.items()) for d in ALLOWED)
            assert allowed.forbids(fixed) != below


def test_a_hole_in_a_grid_is_found_whole():
    parameters = tuple(Choice(name, (1, 2, 3, 4, 5, 6)) for name in "abc")
    genes = [g for g in itertools.product(range(6), repeat=3) if not (g[0] >= 3 and 1 <= g[2] <= 2)]
    (region,) = coverage_of(run_of(parameters, genes)).regions
    assert (region.where, region.combinations) == ("a = 4\u20136, c = 2\u20133", 36)


def test_a_bin_is_forbidden_only_if_all_of_it_is():
    parameters = Range("x", 0.0, 1.0), Range("y", 0.0, 1.0)
    allowed = AllowedCells(run_of(parameters, [[0.1, 0.1]], ["x + y <= 0.81"]))
    for x, y in itertools.product(range(5), repeat=2):
        assert allowed.forbids({0: x, 1: y}) == (x + y > 4)


def test_a_vast_space_is_counted_exactly_where_few_parameters_are_tied():
    parameters = tuple(Choice(f"p{i}", tuple(range(10))) for i in range(40))
    coverage = coverage_of(run_of(parameters, [[0] * 40], ["p0 <= p1", "p2 <= p3"]))
    assert (coverage.combinations, coverage.exact) == (55 * 55 * 10**36, True)
    assert "1 of about 3.0e39 allowed" in coverage_words(coverage)


def test_many_tied_parameters_are_estimated_and_each_rule_still_forbids():
    parameters = tuple(Choice(f"p{i}", tuple(range(10))) for i in range(5))
    run = run_of(parameters, [[0] * 5], ["p0 <= p1", "p1 + p2 + p3 + p4 <= 20"])
    grid = np.indices([10] * 5).reshape(5, -1)
    truth = ((grid[0] <= grid[1]) & (grid[1:].sum(axis=0) <= 20)).sum()
    allowed = AllowedCells(run)
    coverage = coverage_of(run, allowed)
    assert not coverage.exact
    assert coverage.combinations == pytest.approx(truth, rel=0.1)
    assert coverage.combinations + coverage.forbidden == math.prod([10] * 5)
    assert allowed.forbids({0: 5, 1: 4})
    assert not allowed.forbids({0: 4, 1: 4})
