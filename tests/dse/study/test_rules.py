"""Constraints, conditional parameters, derived values, and the formulas that state them."""

import math
import re
from fractions import Fraction
from itertools import product

import pytest

import pimdse
from dse.evaluators.formulas import Formula, NoValue
from dse.space import Choice
from dse.study.space_syntax import parse_parameter, with_steps_of
from pimdse import InputError

SPACE = {
    "size": [2, 4, 8],
    "ways": {"min": 0, "max": 4},
    "prefetch": [False, True],
    "depth": {"min": 1, "max": 3, "when": "prefetch"},
    "kind": {"values": ["a", "b"], "when": "depth > 2", "otherwise": "off"},
}
STUDY = {
    "problem": {"constraints": ["ways > 0", "sets >= 1", "depth <= sets"]},
    "space": SPACE,
    "derived": {"sets": "size // ways"},
    "objectives": {"f": "min", "sets": "max"},
}
ALLOWED = {
    (size, ways, on, depth if on else None, kind if on and depth > 2 else "off", size // ways)
    for size, ways, on, depth, kind in product(
        [2, 4, 8], [1, 2, 3, 4], [False, True], [1, 2, 3], "ab"
    )
    if size >= ways and (not on or depth <= size // ways)
}


def score(design):
    return {"f": design["size"] / design["ways"] - (design["depth"] or 0)}


@pytest.mark.parametrize("algorithm", ["nsga2", "random", "exhaustive"])
def test_each_allowed_design_is_run_once_and_inactive_cells_are_empty(tmp_path, algorithm):
    calls, out = [], tmp_path / "run.db"

    def evaluate(design):
        calls.append(tuple(design.values()))
        return score(design)

    pimdse.run(STUDY, evaluate=evaluate, out=out, algorithm=algorithm, population=5, evaluations=12)
    assert len(calls) == 12
    front = pimdse.resume(out, evaluate=evaluate, evaluations=1000)
    assert front.attrs["stop"] == "exhausted"
    assert len(calls) == len(ALLOWED) and set(calls) == ALLOWED
    table = pimdse.export(out, tmp_path / "all.csv", all=True)
    assert list(table.depth == "") == list(~table.prefetch)
    assert set(table.kind) == {"", "a", "b"}
    assert pimdse.report(out)["picks"] is not None
    again = pimdse.run(
        STUDY, evaluate=score, out=tmp_path / "b.db", known_designs=tmp_path / "all.csv"
    )
    assert len(again) == len(front)


def test_a_conditional_run_resumes_to_the_same_end(tmp_path):
    study = {**STUDY, "space": {**SPACE, "x": {"min": 0.1, "max": 1.0, "when": "not prefetch"}}}
    for name, generations in ("a", 6), ("b", 2):
        pimdse.run(
            study, evaluate=score, out=tmp_path / name, population=6, generations=generations
        )
    pimdse.resume(tmp_path / "b", evaluate=score, generations=6)
    assert pimdse.export(tmp_path / "a", all=True).equals(pimdse.export(tmp_path / "b", all=True))


def test_a_dry_run_counts_the_space_and_writes_nothing(tmp_path, capsys):
    row = pimdse.run(STUDY, evaluate=score, out=tmp_path / "run.db", dry_run=True)
    assert f"180 combinations of values, which make {len(ALLOWED)} " in capsys.readouterr().out
    assert list(row.status) == ["ok"] and not list(tmp_path.iterdir())
    wide = {**STUDY, "space": {**SPACE, "n": {"min": 1, "max": 10_000}}}
    pimdse.run(wide, evaluate=score, dry_run=True)
    estimate = capsys.readouterr().out.partition("make about ")[2].split()[0].replace(",", "")
    assert int(estimate) == pytest.approx(10_000 * len(ALLOWED), rel=0.05)


def test_a_table_may_have_constraints(tmp_path):
    (tmp_path / "t.csv").write_text("a,f\n1,1\n2,2\n3,3\n")
    problem = {"table": str(tmp_path / "t.csv"), "parameters": ["a"], "constraints": ["a > 1"]}
    front = pimdse.run({"problem": problem}, objectives="f", out=tmp_path / "run.db")
    assert list(front.a) == [2]


def test_a_parameter_called_valid_is_no_verdict_when_it_is_echoed(tmp_path):
    def evaluate(design):
        return {**design, "f": 1}

    space = {"valid": [False, True]}
    assert len(pimdse.run(evaluate=evaluate, space=space, objectives="f", out=tmp_path / "r")) == 2


NAMES = {"a": 6, "b": 4, "policy": "lru", "off": None}


@pytest.mark.parametrize(
    "text",
    [
        "a // b + a % b * -b ** 2",
        "1 < b <= a and not a & 1",
        "max(a, b) << 2 if policy in ['lru', 'fifo'] else 0",
        "{'lru': 2}[policy] * ceil(log2(a)) + round(a / 7, 2)",
    ],
)
def test_a_formula_means_what_it_does_in_python(text):
    assert Formula.parse(text, "", NAMES)(NAMES) == eval(text, {**vars(math), **NAMES})


def test_an_inactive_name_matters_only_where_it_decides():
    assert Formula.parse("off > 1 or a > 1", "", NAMES)(NAMES) is True
    with pytest.raises(NoValue):
        Formula.parse("off > 1 and a > 1", "", NAMES)(NAMES)


@pytest.mark.parametrize(
    "text",
    [
        *("9 ** 9 ** 9", "1 << 10 ** 9", "round(a, -10 ** 9)", "(-1) ** 0.5", "policy * 10 ** 9"),
        *("'%9999999999d' % 1", "[x for x in [1]]", "open('f')", "policy.upper()", "f'{a}'"),
        *("(1).real", "a ^ 2", "a = 2", "-" * 1900 + "1", "1,5", "", "1+" * 2000 + "1"),
    ],
    ids=lambda text: text[:20],
)
def test_a_formula_cannot_grow_or_do_more_than_compute(text):
    with pytest.raises((InputError, NoValue)):
        Formula.parse(text, "", NAMES)(NAMES)


@pytest.mark.parametrize(
    "text",
    [
        *("max(0, d - 1)", "min(1, d)", "max([0, d])", "1 if d > 1 else 0", "0 if d else 1"),
        *("d < 1", "not d", "d or 1", "d in [1]", "d ** 0", "max(0, big - big)"),
        "max(0, float('nan'))",
    ],
)
def test_nan_never_vanishes(text):
    names = {"d": math.nan, "big": math.inf}
    assert math.isnan(Formula.parse(text, "", names)(names))


def test_a_design_whose_delay_is_nan_does_not_win(tmp_path):
    front = pimdse.run(
        {"metrics": {"late": {"formula": "max(0, delay - 1)"}}},
        evaluate=lambda d: {"delay": d["x"] or math.nan},
        space={"x": [0, 2]},
        objectives="late",
        out=tmp_path / "r.db",
    )
    assert list(front.x) == [2]


TENTHS = {"min": 0.0, "max": 1.0, "step": 0.1}


@pytest.mark.parametrize(
    "text",
    [
        *("a + b + c == 1", "a + b <= 0.3", "1 - a - b - c >= 0", "3 * a == b", "a / 3 >= b"),
        *("a % 0.2 == 0", "a // 0.1 == 3", "floor(a / 0.1) == 7", "ceil(3 * a * 10) == 3"),
        *("a + b in [0.3, 0.6]", "a * b > c", "a ** 2 + b ** 2 <= 0.25", "a + b - 0.3 != 0"),
    ],
)
def test_decimal_steps_compare_as_exact_fractions_do(text):
    tenths, formula = parse_parameter("a", TENTHS, "").values, Formula.parse(text, "", "abc")
    exact = compile(re.sub(r"\d\.\d+", r"Fraction('\g<0>')", text), "", "eval")
    for steps in product(range(11), repeat=3):
        floats = {name: tenths[n] for name, n in zip("abc", steps, strict=True)}
        fractions = {name: Fraction(n, 10) for name, n in zip("abc", steps, strict=True)}
        assert formula(floats) == eval(exact, {**vars(math), "Fraction": Fraction}, fractions)


def test_a_limit_admits_a_decimal_at_its_bound(tmp_path):
    study = {"derived": {"rest": "1 - a - 0.7", "thrice": "3 * a"}, "space": {"a": TENTHS}}
    study["metrics"] = {"g": {"formula": "f + 0.2"}}
    study["limits"] = {"thrice": {"max": 0.3}, "g": {"max": 0.3}}
    front = pimdse.run(
        study, evaluate=lambda d: {"f": d["a"]}, objectives="rest", out=tmp_path / "r.db"
    )
    assert front[["a", "rest"]].values.tolist() == [[0.1, 0.2]]


def test_steps_meet_zero_and_a_run_that_missed_it_keeps_its_own():
    space = {"v": {"min": -0.3, "max": 0.1, "step": 0.1}}
    assert parse_parameter("v", space["v"], "").values == (-0.3, -0.2, -0.1, 0, 0.1)
    released = Choice("v", (-0.3, -0.2, -0.1, 5.55111512313e-17, 0.1))
    assert parse_parameter("v", with_steps_of(space, [released])["v"], "") == released
    assert with_steps_of(space, [Choice("v", (1, 2, 3, 4, 5))]) == space


def test_an_order_is_never_a_text():
    space, constraints = {"order": {"permutation": ["k", "c"]}}, ["order != 'kc'"]
    with pytest.raises(pimdse.InputError, match=r"order is a list.*join"):
        pimdse.run(evaluate=len, space=space, constraints=constraints, objectives="f", dry_run=True)
