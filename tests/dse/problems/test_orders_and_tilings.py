"""A study with an order and a tiling, from its evaluator to what is read from its run."""

import json
import math
from itertools import permutations, product

import numpy as np
import pytest

import pimdse
from dse.analysis.distance import distances
from dse.analysis.importance import importance_of
from dse.evaluators.formulas import Formula
from dse.list_parameters import Factors, Items, Permutation
from dse.runfile.reader import read_run
from dse.search.models import ValidityByTrees
from pimdse import InputError

SPACE = {"order": {"permutation": list("kcxy")}, "split": {"factors_of": 12, "count": 3}}
SPLITS = [f for f in product(range(1, 13), repeat=3) if math.prod(f) == 12]
GOALS = {"space": SPACE, "objectives": ["f", "g"]}


def score(design):
    order, split = design["order"] or "kcxy", design["split"]
    return {"f": order.index("k") + order.index("x") / 4, "g": abs(split[0] - 3) + split[1] / 16}


def designs_of(run):
    table = pimdse.export(run, all=True)
    return list(zip(table["order"], table["split"], strict=True))


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    out = tmp_path_factory.mktemp("swept") / "run.db"
    pimdse.run(evaluate=score, out=out, algorithm="exhaustive", **GOALS)
    return out


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("split[0] * split[-1]", 6),
        ("order[-1] == 'k' and order[0] != 'k'", True),
        ("order.index('x') - index(order, 'k')", -2),
        ("'c' in order[:2]", True),
        ("order == ['c', 'x', 'y', 'k'] == order[:2] + ['y', 'k']", True),
        ("prod(split[1:]) + sum(split) + max(split) + len(order)", 6 + 7 + 3 + 4),
        ("join(order) + join(split, 'x')", "cxyk2x2x3"),
        ("{'k': 5, 'c': 9}[order[0]]", 9),
    ],
)
def test_formulas(text, value):
    names = {"order": Items("cxyk"), "split": Items([2, 2, 3])}
    assert Formula.parse(text, "here", names)(names) == value


@pytest.mark.parametrize("algorithm", ["hypervolume", "random", "exhaustive"])
def test_each_allowed_design_is_run_once_with_lists_of_its_own(tmp_path, algorithm):
    calls, out = [], tmp_path / "run.db"

    def evaluate(design):
        calls.append(json.dumps(design))
        result = score(design)
        design["split"].clear()
        return result

    study = {
        "space": {**SPACE, "order": {**SPACE["order"], "when": "split[0] > 1"}},
        "problem": {"constraints": ["order[-1] == 'k'", "tile <= 6 or split[1] == 4"]},
        "derived": {"tile": "prod(split[1:])"},
        "metrics": {"h": {"formula": "f * split[0]"}},
        "objectives": {"h": "min", "g": "min"},
    }
    pimdse.run(study, evaluate=evaluate, out=out, algorithm=algorithm, population=30, generations=9)
    orders = [order for order in permutations("kcxy") if order[-1] == "k"]
    allowed = [(o, s) for o in orders for s in SPLITS if s[0] > 1] + [(None, (1, 4, 3))]
    expected = [{"order": o, "split": s, "tile": s[1] * s[2]} for o, s in allowed]
    assert sorted(calls) == sorted(map(json.dumps, expected))
    assert set(designs_of(out)) == {(order or "", split) for order, split in allowed}
    assert set(pimdse.export(out, all=True)["status"]) == {"ok"}


def test_mistakes_show_before_any_evaluation(tmp_path, caplog):
    def run(constraint):
        out = tmp_path / "run.db"
        pimdse.run(evaluate=score, out=out, constraints=[constraint], evaluations=1, **GOALS)

    for constraint, words in [
        ("split[3] > 1", "out of range"),
        ("order.index('z') > 1", "'z' is not in the list"),
        ("split * 2 < 8", "lists out of arithmetic"),
    ]:
        with pytest.raises(InputError, match=words):
            run(constraint)
    run("order[0] != 'K'")
    assert "order[0] is never the text 'K'" in caplog.text


def test_a_command_gets_them_in_arguments_templates_and_its_input(tmp_path):
    (tmp_path / "map.j2").write_text("{{ order | join }} {{ split[1] }} {{ split == [2, 2, 3] }}")
    (tmp_path / "sim.sh").write_text('printf "%s\\n" "$@" > seen; cat - map >> seen; echo f 1')
    (tmp_path / "study.toml").write_text("""
        [problem]
        kind = "custom"
        command = ["sh", "sim.sh", "{order}", "--inner={order[-1]}", "{split[0]}x{split[2]}"]
        templates = { map = "map.j2" }
        keep = "all"
        [space]
        order = { permutation = ["k", "c", "x", "y"] }
        split = { factors_of = 12, count = 3 }
        [metrics]
        f = { pattern = 'f (\\S+)' }
        [objectives]
        f = "min"
        [search]
        known_designs = [{ order = ["y", "k", "x", "c"], split = [2, 2, 3] }]
    """)
    pimdse.run(tmp_path / "study.toml", out=tmp_path / "run.db", evaluations=1, jobs=1)
    shown = pimdse.show(tmp_path / "run.db", 0)
    assert repr(shown["parameters"]) == "{'order': ['y', 'k', 'x', 'c'], 'split': [2, 2, 3]}"
    assert (tmp_path / shown["folder"] / "seen").read_text().splitlines() == [
        '["y", "k", "x", "c"]',
        "--inner=c",
        "2x3",
        json.dumps(shown["parameters"]),
        "ykxc 2 true",
    ]


def test_a_batch_has_a_row_for_each_design(tmp_path):
    def evaluate(designs):
        return {"f": (designs["order"] == "k").argmax(axis=1), "g": designs["split"][:, 0]}

    out = tmp_path / "run.db"
    study = {"problem": {"batch": True}}
    pimdse.run(study, evaluate=evaluate, out=out, algorithm="random", evaluations=20, **GOALS)
    table = pimdse.export(out, all=True)
    assert list(table["f"]) == [order.index("k") for order in table["order"]]
    assert list(table["g"]) == [split[0] for split in table["split"]]


def test_ask_and_tell_goes_on_from_its_file(tmp_path):
    out = tmp_path / "run.db"
    first, *rest = pimdse.Search(out=out, **GOALS).ask(3)
    assert type(first["order"]) is type(first["split"]) is list
    pimdse.Search(out=out, **GOALS).tell(first, score(first))
    assert pimdse.Search(out=out).untold(all=True) == rest


@pytest.mark.parametrize("suffix", ["csv", "json", "xlsx", "parquet"])
def test_an_export_is_imported_and_reused(tmp_path, swept, suffix):
    table, imported = tmp_path / f"all.{suffix}", tmp_path / "imported.db"
    pimdse.export(swept, table, all=True)
    pimdse.import_table(table, out=imported, minimize=["f", "g"])
    assert designs_of(imported) == designs_of(swept)
    assert set(designs_of(swept)) == set(product(permutations("kcxy"), SPLITS))
    assert read_run(imported).description.parameters == read_run(swept).description.parameters
    front = pimdse.run(
        evaluate=lambda _: {"f": -1, "g": -1},
        out=tmp_path / "again.db",
        reuse=[table],
        algorithm="random",
        evaluations=20,
        **GOALS,
    )
    for design in front.to_dict("records"):
        assert {"f": design["f"], "g": design["g"]} == score(design)


def test_orders_that_never_repeat_are_still_a_parameter(tmp_path):
    orders = [json.dumps(order) for order in permutations("kcxy")]
    rows = [f"{order}\t{n % 2}\t{n * n}" for n, order in enumerate(orders)]
    (tmp_path / "t.tsv").write_text("\n".join(["order\tways\tf", *rows]))
    pimdse.import_table(tmp_path / "t.tsv", out=tmp_path / "run.db", minimize=["f"])
    assert read_run(tmp_path / "run.db").description.parameters[0].size == 24


def test_importance_and_distances_see_the_structure(swept):
    history = read_run(swept).history
    shares = importance_of(history).shares
    assert shares["f"]["order"] > 0.9 < shares["g"]["split"]
    designs = designs_of(swept)
    others = [(tuple("ckxy"), (1, 1, 12)), (tuple("yxck"), (1, 1, 12)), (tuple("kcxy"), (2, 3, 2))]
    start = designs.index((tuple("kcxy"), (1, 1, 12)))
    assert np.array_equal(distances(history, start, list(map(designs.index, others))), [1, 6, 2])


@pytest.mark.parametrize(("number", "kept"), [(12, 24 * len(SPLITS)), (24, 0)])
def test_a_run_starts_from_the_designs_of_another_that_still_fit(tmp_path, swept, number, kept):
    space = {"order": {"permutation": list("yxck")}, "split": {"factors_of": number, "count": 3}}
    out, study = tmp_path / "run.db", {**GOALS, "space": space}
    pimdse.run(evaluate=score, out=out, from_run=swept, evaluations=4, **study)
    table = pimdse.export(out, all=True)
    assert len(table) == (kept or 4)
    for design in table.to_dict("records"):
        assert math.prod(design["split"]) == number
        assert {"f": design["f"], "g": design["g"]} == score(design)


def test_a_tiling_that_failed_is_not_expected_to_work_under_another_order():
    rng = np.random.default_rng(0)
    order, split = Permutation("order", tuple("nkcxy")), Factors("split", 8, 2)
    orders, splits = rng.permutation(120).astype(float), np.arange(120.0) % 4
    known = np.hstack([order.features(orders), split.features(splits)])
    chances = ValidityByTrees(known[:60], splits[:60] > 0, rng).chances(known[60:])
    assert np.array_equal(chances > 0.5, splits[60:] > 0)
    assert chances[splits[60:] == 0].max() < 0.05
