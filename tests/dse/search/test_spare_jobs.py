import logging

import pytest

from dse.search.settings import SearchSettings
from dse.search.spare_jobs import note_spare_jobs
from dse.study.study import Study
from dse.workers.pool import Workers


@pytest.fixture
def note(caplog):
    def said(jobs, problem=(), **settings):
        study = Study(
            problem={"python": lambda d: {"f": d["x"]}, **dict(problem)},
            space={"x": {"min": 0.0, "max": 1.0}},
            objectives={"f": "min"},
        )
        caplog.clear()
        with caplog.at_level(logging.INFO, "pimdse"):
            note_spare_jobs(SearchSettings(**settings).resolved(), study.build(), Workers(jobs))
        return caplog.text

    return said


def test_the_settings_that_it_names_fill_the_jobs(note):
    said = note(32, evaluations=128)
    assert "At most 8 of the 32 jobs" in said
    assert "--population 32" in said and "--overlap 4" in said
    assert not note(32, evaluations=128, population=32)
    assert not note(32, evaluations=128, overlap=4)


def test_it_asks_for_no_more_designs_than_the_budget_has(note):
    assert "To keep 20 busy, start a run with --population 20" in note(32, evaluations=20)


def test_a_batch_is_not_shared_out_among_jobs(note):
    assert not note(32, {"batch": True}, evaluations=128)


def test_each_repeat_of_each_case_keeps_a_job_busy(note):
    problem = {"cases": {"load": [1, 2]}, "repeats": 2}
    assert not note(32, problem, evaluations=128)
    assert "At most 32 of the 64 jobs" in note(64, problem, evaluations=128)
