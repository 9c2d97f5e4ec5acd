import re

import numpy as np
import pytest

import pimdse
from dse.analysis.causes import causes_of
from dse.description import Description, Limit, Metric, Objective
from dse.runfile.history import Generation, History
from dse.space import Choice, Range

PARAMETERS = (
    Choice("ways", (1, 2, 4, 8)),
    Choice("policy", ("lru", "fifo", "rr")),
    Range("v", 0, 1),
)


def history_of(reasons, genes=None):
    metrics = Metric("f"), Metric("l1_misses"), Metric("l2_misses")
    goals, limits = (Objective("f"),), (Limit("f", max=2.5),)
    history = History(Description("custom", "", PARAMETERS, metrics, goals, limits=limits))
    count, none = len(reasons), np.empty(0, np.int32)
    genes = np.zeros((count, 3)) if genes is None else genes
    status, zeros = 2 * np.array(list(map(bool, reasons))), np.zeros((count, 3))
    history.append(Generation(genes, [""] * count, zeros, status, zeros[:, 0], reasons, none, none))
    return history


def random_genes(rng, count=400):
    return np.column_stack(
        [rng.integers(4, size=count), rng.integers(3, size=count), rng.random(count)]
    )


@pytest.mark.parametrize(
    ("messages", "cause"),
    [
        (["slack -0.5 ns", "slack 1e-3 ns", "slack -12 ns"], "slack -12 to 1e-3 ns"),
        (["needs 1 block", "needs 1,200 blocks"], "needs 1 or 1,200 blocks"),
        (["needs 8, has 2", "needs 4, has 3"], "needs 8, has 2 (the numbers vary by design)"),
        (["needs 8; has 2", "needs 4; has 3"], "needs 4 or 8; has 2 or 3"),
        (["3 breaks f <= 2.5", "9 breaks f <= 2.5"], "f is 3 or 9, over its limit of 2.5"),
        (["cannot open /tmp/ab_x/out.txt.", "cannot open ../y/z.log."], "cannot open …."),
        ([r"no C:\sim\a.cfg here", "no runs/qq/b here", "no qx.cfg here"], "no … here"),
        (["segfault at 0x7ffe in bank3", "segfault at 0xab in bank3"], "segfault at … in bank3"),
        (["job 3fa9c01d died", "job 99ab12ef died"], "job … died"),
    ],
)
def test_messages_that_differ_in_numbers_or_paths_are_one_cause(messages, cause):
    assert [(c.cause, c.count) for c in causes_of(history_of(messages))] == [(cause, len(messages))]


def test_messages_that_differ_in_words_or_in_the_runs_names_stay_apart():
    messages = ["3 breaks l1_misses <= 2", "3 breaks l2_misses <= 2", "bad I/O", "bad read/write"]
    causes = causes_of(history_of(["", *messages, messages[-1]]))
    assert [c.cause for c in causes] == [messages[-1], *messages[:-1]]
    assert causes[0].designs.tolist() == [4, 5]


def test_a_place_is_named_where_there_is_one():
    rng = np.random.default_rng(0)
    genes = random_genes(rng)
    corner = (genes[:, 0] >= 2) & (genes[:, 1] == 1)
    (cause,) = causes_of(history_of(["crash" if hit else "" for hit in corner], genes))
    assert (
        cause.where == f"Only where policy is fifo and ways >= 4: all {corner.sum()} designs there."
    )
    flaky = rng.random(400) < np.where(genes[:, 1] == 2, 0.5, 0.05)
    (cause,) = causes_of(history_of(["crash" if hit else "" for hit in flaky], genes))
    assert cause.where.startswith("More often where policy is rr")


def test_failures_at_random_seldom_get_a_place():
    rng, placed = np.random.default_rng(1), 0
    for share in [0.01, 0.03, 0.1, 0.4] * 50:
        reasons = ["crash" if hit else "" for hit in rng.random(400) < share]
        placed += any(cause.where for cause in causes_of(history_of(reasons, random_genes(rng))))
    assert placed <= 4


def test_the_counts_equal_those_of_an_export(troubled_run):
    every = pimdse.export(troubled_run, all=True)
    excluded = every[every.status != "ok"]
    kinds = excluded.reason.map(lambda reason: re.search("assert|timing|area", reason)[0])
    wanted = sorted(group.design.tolist() for _, group in excluded.groupby(kinds))
    found = pimdse.report(troubled_run)["excluded"]
    assert len(wanted) == 3
    assert sorted(found.designs) == wanted
    assert found["count"].tolist() == sorted(map(len, wanted), reverse=True)
