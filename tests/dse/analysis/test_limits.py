import pytest

import pimdse
from dse.analysis.limits import closest, limit_words, parse_limits, within_mask
from dse.analysis.report import run_report
from dse.analysis.report_text import sections
from dse.description import Description, Metric, Objective
from dse.list_parameters import Permutation
from dse.runfile.reader import read_run


@pytest.mark.parametrize(
    ("text", "query"),
    [
        ("policy==lru", "policy == 'lru'"),
        ("policy = 'lru' | fifo; ways<4", "policy != 'random' and ways < 4"),
        (
            "energy_j<=0,0002, prefetch==true and ways!=2,",
            "energy_j <= 2e-4 and prefetch and ways != 2",
        ),
        ("latency_s > 5 ms size==8|32", "latency_s > 5e-3 and size in (8, 32)"),
        ("degree!=2", "degree in (1, 4)"),
    ],
)
def test_limits_keep_what_a_query_on_the_export_keeps(troubled_run, text, query):
    history = read_run(troubled_run).history
    limits = parse_limits(text, history.description)
    wanted = pimdse.export(troubled_run, all=True).query(query).design.tolist()
    assert within_mask(history, limits).nonzero()[0].tolist() == wanted
    assert 0 < len(wanted) < len(history)
    assert parse_limits(limit_words(limits, history.description), history.description) == limits


@pytest.mark.parametrize(
    "text", ["policy==lr", "policy<=2", "ways<=2, wais>=1", "1<=ways<=4", "ways<=2 4", "ways", ""]
)
def test_a_limit_that_cannot_be_read_is_refused(troubled_run, text):
    with pytest.raises(pimdse.InputError, match="--limit"):
        pimdse.export(troubled_run, limits=[text])


def test_the_closest_designs_miss_by_least(troubled_run):
    history, every = read_run(troubled_run).history, pimdse.export(troubled_run, all=True)
    every = every[every.status == "ok"].set_index("design")
    miss = (every.energy_j / 1e-5 - 1) + (every.policy != "fifo")
    found = closest(history, parse_limits("energy_j<=10uJ, policy==fifo", history.description))
    assert miss[found].tolist() == pytest.approx(sorted(miss)[:3])


def test_a_limit_on_an_order_is_read_as_it_is_written():
    order = Permutation("order", ("k", "c", "x"))
    description = Description("custom", "", (order,), (Metric("f"),), (Objective("f"),))
    limits = parse_limits('order==["x", "k", "c"], f<2', description)
    assert limits[0].values == (("x", "k", "c"),)
    assert parse_limits(limit_words(limits, description), description) == limits


def test_the_table_within_the_limits_comes_first(troubled_run):
    run = read_run(troubled_run)
    report = run_report(run, parse_limits("ways<4", run.description))
    titles = [section.title for section in sections(report)[1:3]]
    assert titles == ["Best with ways < 4", "Extremes and knee, without the limits"]
