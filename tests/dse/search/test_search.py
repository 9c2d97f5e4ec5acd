import random
import threading
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pimdse
from dse.pareto import Scale
from dse.runfile.reader import read_run
from experiments.benchmarks import _problems

ALGORITHMS = ["hypervolume", "nsga2", "nsga3", "spea2", "random", "exhaustive"]
SPACE = {"a": {"min": 0, "max": 11}, "b": [1, 2, 4, 8, 16], "kind": ["p", "q", "r"]}


def cost(d):
    extra = {"p": 0, "q": 3, "r": 1}[d["kind"]]
    return {
        "f": (d["a"] - 8) ** 2 + d["b"] + extra,
        "g": d["a"] + 16 / d["b"],
        "size": d["a"] * d["b"],
    }


@pytest.fixture
def search(tmp_path):
    def run(evaluate=cost, space=SPACE, objectives=("f", "g"), **settings):
        out = tmp_path / f"{len(list(tmp_path.iterdir()))}.db"
        front = pimdse.run(
            evaluate=evaluate, space=space, objectives=objectives, out=out, **settings
        )
        return front, pimdse.export(out, all=True)

    return run


def brute_force(keep=lambda metrics: True, sign=1):
    designs = product(range(12), SPACE["b"], SPACE["kind"])
    scored = {d: cost(dict(zip(SPACE, d, strict=True))) for d in designs}
    points = {d: (m["f"], sign * m["g"]) for d, m in scored.items() if keep(m)}
    return {
        design
        for design, p in points.items()
        if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in points.values())
    }


def designs(frame):
    return set(frame[list(SPACE)].itertuples(index=False, name=None))


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("population", [1, 7, 500])
def test_a_used_up_space_gives_the_true_front_and_no_design_twice(search, algorithm, population):
    calls = []
    front, every = search(
        lambda d: calls.append(tuple(d.values())) or cost(d),
        algorithm=algorithm,
        population=population,
        generations=1000,
    )
    assert len(calls) == len(set(calls)) == len(every) == 180
    assert front.attrs["stop"] == "exhausted"
    assert designs(front) == brute_force() == designs(every[every.pareto])


@pytest.mark.parametrize("algorithm", ALGORITHMS[:4])
def test_limits_and_maximised_objectives_shape_the_front(search, algorithm):
    front, every = search(
        objectives={"f": "min", "g": "max"},
        limits={"size": {"min": 12, "max": 40}},
        algorithm=algorithm,
        population=10,
        evaluations=110,
    )
    assert designs(front) == brute_force(lambda m: 12 <= m["size"] <= 40, sign=-1)
    assert (every.status == "ok").tolist() == every["size"].between(12, 40).tolist()
    assert every.reason[every.status != "ok"].str.contains("size >= 12 and size <= 40").all()


def test_violations_lead_the_search_into_a_tiny_feasible_region(search):
    def evaluate(d):
        return {"f": d["x0"], "g": -d["x0"], "off": sum((v - 0.7) ** 2 for v in d.values())}

    space = {f"x{i}": {"min": 0.0, "max": 1.0} for i in range(6)}
    found = {
        name: len(
            search(evaluate, space, limits={"off": {"max": 0.004}}, algorithm=name, generations=20)[
                0
            ]
        )
        for name in ("nsga2", "random")
    }
    assert found["nsga2"] > 0 == found["random"]


@pytest.mark.parametrize("algorithm", ALGORITHMS[:4])
def test_zdt1_nears_its_known_front(algorithm):
    history = _problems.search(
        _problems.synthetic(_problems.zdt1, 8)[0], algorithm=algorithm, generations=40
    )
    unit = Scale(np.zeros(2, bool), np.zeros(2), np.ones(2))
    true_volume = (1.21 - 1 / 3) / 1.21
    assert 0.98 < unit.hypervolume(history.points(history.front())) / true_volume <= 1


def test_every_kind_of_parameter_keeps_its_type_and_range(search):
    space = {
        "farads": {"min": 1e-18, "max": 1e-12, "log": True},
        "rows": {"min": 1, "max": 10**6, "log": True},
        "volts": {"min": 0.6, "max": 1.0, "step": 0.1},
        "on": [True, False],
        "fixed": "007",
    }
    seen = []
    search(lambda d: seen.append(d) or {"f": d["farads"], "g": -d["rows"]}, space, generations=5)
    assert {tuple(map(type, d.values())) for d in seen} == {(float, int, float, bool, str)}
    frame = pd.DataFrame(seen)
    assert frame.farads.between(1e-18, 1e-12).all()
    assert frame.rows.between(1, 10**6).all()
    assert set(frame.volts) == {0.6, 0.7, 0.8, 0.9, 1.0}
    assert 45 <= (frame.farads[:100] < 1e-15).sum() <= 55


@pytest.mark.parametrize("algorithm", ALGORITHMS[:5])
def test_a_run_neither_uses_nor_moves_the_callers_random_state(search, algorithm):
    exports = []
    for seed in 1, 2:
        random.seed(seed)
        np.random.seed(seed)
        before = random.getstate(), np.random.get_state()[1].tolist(), np.random.get_state()[2]
        exports.append(search(algorithm=algorithm, population=10, generations=8)[1])
        assert before == (
            random.getstate(),
            np.random.get_state()[1].tolist(),
            np.random.get_state()[2],
        )
    assert exports[0].equals(exports[1])
    assert not exports[0].equals(
        search(algorithm=algorithm, population=10, generations=8, seed=2)[1]
    )


def test_the_run_file_keeps_parents_repeats_and_survivors(search):
    front, _ = search(population=10, generations=10)
    history = read_run(Path(front.attrs["run"])).history
    repeats = 0
    for generation in range(2, 11):
        offspring = history.offspring[generation - 1]
        assert set(offspring[:, 1:].flat) <= {-1, *history.survivors[generation - 2]}
        assert set(offspring[:, 0]) >= set(range(10 * generation - 10, 10 * generation))
        repeats += len(offspring) - 10
    assert repeats > 0


def test_each_budget_ends_the_run_and_is_named(search):
    front, every = search(population=10, evaluations=25)
    assert (front.attrs["stop"], len(every)) == ("evaluations", 25)
    front, every = search(population=10, generations=3)
    assert (front.attrs["stop"], every.generation.max()) == ("generations", 3)
    line = {"x": {"min": 0.0, "max": 1.0}}
    front, every = search(lambda d: {"f": 1, "g": 1}, line, population=5, stall=4)
    assert (front.attrs["stop"], every.generation.max()) == ("stalled", 5)
    front, _ = search(lambda d: threading.Event().wait(), line, time="0.2s")
    assert front.attrs["stop"] == "time"


def test_a_search_runs_outside_the_main_thread(search):
    results = []
    line = {"x": {"min": 0.0, "max": 1.0}}
    thread = threading.Thread(
        target=lambda: results.append(search(lambda d: {"f": d["x"], "g": 0}, line, time=0.2)[0])
    )
    thread.start()
    thread.join()
    assert results[0].attrs["stop"] == "time"


def test_known_designs_open_the_first_population(search, tmp_path):
    _, every = search(known_designs=[{"a": 8, "b": 4, "kind": "r"}], population=5, generations=1)
    assert every.loc[0, list(SPACE)].tolist() == [8, 4, "r"]
    assert len(every) == 5
    front, _ = search(algorithm="exhaustive")
    pimdse.export(front.attrs["run"], tmp_path / "front.csv")
    again, _ = search(known_designs=str(tmp_path / "front.csv"), population=2, generations=1)
    assert designs(again) == designs(front)
    with pytest.raises(pimdse.InputError, match="design 1: 3 is not a value of b"):
        search(known_designs=[{"a": 8, "b": 3, "kind": "r"}])


def test_an_earlier_generation_exports_as_a_shorter_run_does(search):
    long, _ = search(population=10, generations=9)
    short, every = search(population=10, generations=4)
    assert pimdse.export(long.attrs["run"], generation=4).equals(short)
    assert pimdse.export(long.attrs["run"], all=True, generation=4).equals(every)


def test_a_limit_with_large_numbers_does_not_hide_another(search):
    def evaluate(d):
        return {"f": d["x"], "g": d["y"], "large": unit * (d["x"] + 1), "small": d["y"] + 1}

    square, runs = {name: {"min": 0.0, "max": 1.0} for name in "xy"}, []
    limits = {"large": {"max": 0}, "small": {"max": 0}}
    for unit in 1, 2**30:  # noqa: B007
        runs.append(search(evaluate, square, limits=limits, population=10, generations=4)[1])
    assert runs[0][["x", "y"]].equals(runs[1][["x", "y"]])


def test_the_default_keeps_designs_on_the_far_side_of_a_limit(search):
    def evaluate(d):
        return {"f": d["x"], "g": d["y"], "sum": d["x"] + d["y"]}

    square, kept = {name: {"min": 0.0, "max": 1.0} for name in "xy"}, {}
    for name in "hypervolume", "nsga2":
        settings = {"algorithm": name, "population": 20, "generations": 10}
        front, _ = search(evaluate, square, limits={"sum": {"min": 1}}, **settings)
        history = read_run(Path(front.attrs["run"])).history
        kept[name] = np.count_nonzero(history.status[history.survivors[-1]])
    assert kept == {"hypervolume": 5, "nsga2": 0}
