import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pimdse
from dse.analysis.convergence import has_history, verdict_on
from dse.analysis.report import run_report
from dse.analysis.report_text import CONVERGENCE, sections
from dse.description import Description, Metric, Objective
from dse.runfile.history import Generation, History
from dse.runfile.reader import Run, read_run


def run_of(generations, stop="generations"):
    """Each generation is a list of its designs' costs."""
    history = History(Description("custom", "", (), (Metric("f"),), (Objective("f"),)))
    for costs in generations:
        blank, zeros, none = [""] * len(costs), np.zeros(len(costs)), np.empty(0, np.int32)
        genes, metrics = np.empty((len(costs), 0)), np.array(costs, float)[:, None]
        history.append(Generation(genes, blank, metrics, zeros, zeros, blank, none, none))
    return Run(Path("-it's.db"), history, {"stop": stop}, {})


IMPROVING = [[100 - 5 * g] * 10 for g in range(16)]


def test_the_verdict_follows_the_last_quarter_of_the_search():
    assert verdict_on(run_of(IMPROVING)).converged is False
    stalled = verdict_on(run_of(IMPROVING + [[25] * 10] * 6))
    assert (stalled.converged, stalled.command) == (True, "")
    assert "found no better f than 25" in stalled.sentence
    assert verdict_on(run_of(IMPROVING[:4])).converged is None
    assert verdict_on(run_of(IMPROVING[:1], "exhausted")).converged is True


def test_an_earlier_run_in_the_first_generation_is_no_part_of_the_search():
    assert verdict_on(run_of([[100] * 5000, *IMPROVING, *[[25] * 10] * 6])).converged is True
    assert verdict_on(run_of([[100] * 5000, *[[100]] * 9])).converged is None


def test_too_early_says_what_is_lacking():
    assert "has 4 generations, and 5 are needed" in verdict_on(run_of(IMPROVING[:4])).sentence
    run = run_of([[100] * 174, *[[90] * 4] * 6])
    assert "added 24 designs to its first generation, and 30 are needed" in verdict_on(run).sentence
    run.history.carried = 174
    assert "24 designs to the 174 that it took from an earlier run" in verdict_on(run).sentence


@pytest.mark.parametrize(
    ("stop", "flags"),
    [
        ("generations", ["--generations", "32"]),
        ("evaluations", ["--evaluations", "320"]),
        (None, []),
    ],
)
def test_the_command_is_one_that_a_shell_reads(stop, flags):
    words = shlex.split(verdict_on(run_of(IMPROVING, stop)).command)
    assert words == ["pimdse", "resume", "./-it's.db", *flags]


def test_an_imported_table_has_a_history_only_if_it_brings_one(tmp_path):
    table = pd.DataFrame({"x": range(50), "f": range(50, 0, -1)})

    def imported(name, frame, **options):
        pimdse.import_table(frame, tmp_path / name, minimize=["f"], **options)
        return read_run(tmp_path / name)

    plain, own = imported("a.db", table), imported("b.db", table.assign(gen=table.x // 5))
    # Releases stored no mark, and cut 50 rows into tens of 5.
    released = replace(own, meta={"stop": "imported"})
    other = replace(imported("c.db", table, population=7), meta={"stop": "imported"})
    for run, wanted in (plain, False), (own, True), (released, False), (other, True):
        report = run_report(run)
        assert has_history(run) == bool(report.convergence) == wanted
        assert (CONVERGENCE in [section.title for section in sections(report)]) == wanted
        assert report.to_json()["converged"] is None
