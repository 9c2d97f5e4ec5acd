import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dse.analysis.levels import level_of
from dse.space import Choice, Range
from pimdse_base.quantities import quantity, round_values
from viz.models.labels import shortened, two_lines


@pytest.mark.parametrize(
    ("parameter", "labels"),
    [
        (Choice("c", (True, False)), "true false"),
        (Choice("c", tuple(range(0, 140, 10))), "0~20 30~50 60~80 90~110 120~130"),
        (Choice("c", ("models/trained/lru", "models/trained/lfu")), "…lru …lfu"),
        (Range("r", 1, 4, integer=True), "1 2 3 4"),
        (Range("r", 1, 100, integer=True), "1~19 20~39 40~59 60~79 80~100"),
        (Range("r", 0.0, 2.0), "0~0.5 0.5~1 1~1.5 1.5~2"),
        (Range("r", 0.001, 100.0, log=True), "0.001~0.01 0.01~0.1 0.1~1 1~10 10~100"),
        (Range("r", 1.0001, 1.0004), "1.0001~1.00015 1.00015~1.0002"),
        (Range("r", 2.5, 2.5), "2.5"),
    ],
)
def test_labels(parameter, labels):
    assert " ".join(level_of(parameter).labels).replace("\u2013", "~").startswith(labels)


@given(st.integers(1, 10**6), st.integers(0, 10**7), st.booleans(), st.floats(0, 1))
def test_an_integer_falls_in_the_bin_that_names_it(low, width, log, part):
    level, value = level_of(Range("r", low, low + width, True, log)), low + int(part * width)
    ends = level.label(level.codes(np.array([value], float))[0]).split("\u2013")
    assert int(ends[0]) <= value <= int(ends[-1])
    assert len(level.labels) <= 12


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (0.0123456, "s", "12.35 ms"),
        (0.99999, "s", "1 s"),
        (7200, "s", "7,200 s"),
        (2500, "J", "2.5 kJ"),
        (12345.6, "", "12,346"),
        (1500, "ms", "1,500 ms"),
        (-3e-7, "", "-3e-7"),
        (4e12, "", "4e12"),
        (0, "W", "0 W"),
        (np.inf, "s", "inf s"),
        (np.nan, "s", "\u2013"),
    ],
)
def test_quantities(value, unit, text):
    assert quantity(value, unit) == text


def test_round_values():
    assert round_values(0.1, 0.75, 4) == [0.2, 0.4, 0.6]
    assert round_values(0.4, 60, 8, log=True) == [0.5, 1, 2, 5, 10, 20, 50]


def test_long_labels_say_what_they_leave_out():
    assert shortened("abcdef\ngh", 5, len) == "abcd…"
    assert two_lines("aa bb cc dd ee", 5, len) == ["aa bb", "cc +2"]
    assert two_lines("aa bb cc", 5, len) == ["aa bb", "cc"]
