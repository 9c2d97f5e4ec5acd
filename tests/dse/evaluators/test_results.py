"""What users' evaluators really return, and what their scripts really pass."""

import json
from collections import namedtuple
from dataclasses import make_dataclass

import numpy as np
import pandas as pd
import pytest

import pimdse
from dse.evaluators.host import call
from dse.evaluators.results import outcome_of
from dse.outcome import Status
from dse.study.study import Study


def outcome(result, named=("f",)):
    return outcome_of(json.loads(json.dumps(call(lambda design: result, {}))), named)


@pytest.mark.parametrize(
    ("result", "metrics"),
    [
        ({"f": (1.5,)}, {"f": 1.5}),
        ({"f": np.array([[2]]), "g": [np.float32(0.5)]}, {"f": 2, "g": 0.5}),
        ({"f": " 1.5e3\n", "id": "007", "note": "fast", "list": [1, 2]}, {"f": 1500}),
        ({"f": 1, "l1": {"hits": 3, "read": {"s": 0.5}}}, {"f": 1, "l1.hits": 3, "l1.read.s": 0.5}),
        ({"a.b": 1, "a": {"b": 2}, "c": {"valid": False}}, {"a.b": 1, "c.valid": 0}),
        ({"f": 1, "Valid": True, "feasible": "yes"}, {"f": 1, "Valid": 1}),
        ({"f": 1, "valid": 37}, {"f": 1, "valid": 37}),
        (namedtuple("Result", "f g")(1, 2), {"f": 1, "g": 2}),
        (make_dataclass("Result", ["f"])(3), {"f": 3}),
    ],
)
def test_what_is_clear_is_accepted(result, metrics):
    assert outcome(result)[:2] == (metrics, Status.OK)


@pytest.mark.parametrize("key", ["feasible", "Feasible", "valid", "Valid", "VALID"])
@pytest.mark.parametrize("value", [False, np.False_, 0, 0.0, "false", "No"])
def test_a_verdict_is_honoured_as_in_tables(key, value):
    assert outcome({"f": 1, key: value}).status == Status.INFEASIBLE


def test_valid_is_only_a_metric_if_the_study_names_it():
    assert outcome({"valid": 0}, ["valid"])[:2] == ({"valid": 0}, Status.OK)


@pytest.mark.parametrize("each", [[2, -1, 0.5], np.array([2, -1, 0.5]), {"a": 2.5, "b": -1}, 2.5])
def test_violations_add_up(each):
    found = outcome({"feasible": False, "violation": each})
    assert (found.metrics, found.violation) == ({}, 2.5)


@pytest.mark.parametrize(
    ("result", "words"),
    [
        ({"f": (1.5, 0.1)}, "no number for f: it is (1.5, 0.1)"),
        ({"f": "12 ns"}, "it is '12 ns'"),
        ({"f": None}, "it is None"),
        ({"f": {"mean": 1}}, "it is {'mean': 1}"),
        ({"f": 1, "Valid": "maybe"}, "Valid must be true or false, and is 'maybe'"),
        ({"f": 1, "feasible": 2}, "feasible must be true or false, and is 2"),
        ((1, 2), "a dictionary of metrics, and is (1, 2)"),
    ],
)
def test_otherwise_the_value_is_named(result, words):
    found = outcome(result)
    assert found.status == Status.FAILED
    assert words in found.reason


def test_numpy_bounds_give_whole_numbers_and_a_nested_metric_can_be_an_objective(tmp_path):
    kinds = set()

    def evaluate(design):
        kinds.update(map(type, design.values()))
        return {"cache": {"misses": 99 - design["ways"]}, "Valid": design["ways"] < 8}

    ways = np.array([1, 8])
    space = {
        "ways": {"min": ways.min(), "max": ways.max()},
        "size": {"min": np.uint8(8), "max": np.int32(16), "step": np.int64(8)},
        "banks": pd.Series([2]),
    }
    settings = {"out": tmp_path / "r.db", "evaluate": evaluate}
    pimdse.run(space=space, objectives="cache.misses", evaluations=np.int64(4), **settings)
    front = pimdse.resume(settings["out"], evaluate=evaluate, evaluations=16)
    assert kinds == {int}
    assert set(front.ways) == {7}


@pytest.mark.parametrize(
    ("time", "note"), [("60", "60 seconds"), ("8:00", "minutes and seconds"), ("60s", ""), (60, "")]
)
def test_a_time_that_could_be_misread_gets_a_note(caplog, time, note):
    Study().searching(time=time)
    assert note in caplog.text
    assert len(caplog.records) == bool(note)
