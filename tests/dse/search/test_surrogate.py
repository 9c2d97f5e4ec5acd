import numpy as np
import pandas as pd
import pytest
from scipy.optimize import approx_fprime
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

import pimdse
from dse.runfile.reader import read_run
from dse.search.models import negative_log_likelihood
from dse.search.settings import SearchSettings
from dse.search.surrogate import Surrogate

CUBE = {f"x{i}": {"min": 0.0, "max": 1.0} for i in range(4)}


def bowl(d):
    return {"f": sum((d[name] - 0.3) ** 2 for name in CUBE)}


@pytest.fixture
def search(tmp_path):
    def run(evaluate=bowl, space=CUBE, objectives=("f",), **settings):
        out = tmp_path / f"{len(list(tmp_path.iterdir()))}.db"
        pimdse.run(evaluate=evaluate, space=space, objectives=objectives, out=out, **settings)
        return pimdse.export(out, all=True)

    return run


def test_the_likelihood_equals_scikit_learns_and_the_gradient_is_its_own():
    rng = np.random.default_rng(0)
    known, results, logs = rng.random((20, 3)), rng.standard_normal(20), rng.uniform(-2, 1, 5)
    *lengths, signal, noise = np.exp(logs)
    kernel = signal * kernels.Matern(lengths, nu=2.5)
    theirs = GaussianProcessRegressor(kernel, alpha=noise, optimizer=None).fit(known, results)
    value, slope = negative_log_likelihood(logs, known, results)
    assert -value - 10 * np.log(2 * np.pi) == pytest.approx(theirs.log_marginal_likelihood())
    assert slope == pytest.approx(
        approx_fprime(logs, lambda x: negative_log_likelihood(x, known, results)[0]), 1e-4
    )


@pytest.mark.parametrize(
    ("given", "population", "surrogate"),
    [
        ({}, 100, False),
        ({"generations": 2}, 100, False),
        ({"evaluations": 30}, 4, True),
        ({"evaluations": 30, "surrogate": False}, 8, False),
        ({"evaluations": 100}, 8, True),
        ({"evaluations": 100, "generations": 4}, 25, True),
        ({"evaluations": 100, "population": 100, "surrogate": False}, 100, False),
        ({"evaluations": 500, "algorithm": "nsga2"}, 20, False),
        ({"evaluations": 5000}, 100, False),
    ],
)
def test_what_is_left_open_follows_the_budget(given, population, surrogate):
    settings = SearchSettings(**given).resolved()
    assert (settings.population, settings.surrogate) == (population, surrogate)


def test_it_gets_far_nearer_than_breeding_alone(search):
    assert search(evaluations=56).f.min() * 5 < search(evaluations=56, surrogate=False).f.min()


def test_it_learns_where_designs_fail(search):
    def evaluate(d):
        if d["kind"] != "r" or d["x0"] < 0.5:
            raise RuntimeError("no")
        return bowl(d)

    every = search(evaluate, {**CUBE, "kind": ["p", "q", "r"]}, evaluations=56, population=14)
    assert (every.status[28:] == "ok").mean() > 1 / 3  # At random, one in six.


@pytest.mark.parametrize("as_limit", [True, False])
def test_it_finds_a_feasible_region_that_random_designs_miss(search, as_limit):
    def evaluate(d):
        off = bowl(d)["f"]
        if as_limit or off <= 0.01:
            return {"f": d["x0"], "off": off}
        return {"feasible": False, "violation": off}

    every = search(evaluate, limits={"off": {"max": 0.01}}, evaluations=56)
    assert (every.status == "ok").any()  # At random, one in 2,000.


def test_it_finds_a_sparse_tables_front_in_a_tenth_of_its_rows(tmp_path):
    grid = np.unique(np.random.default_rng(0).integers(1, 13, (500, 4)), axis=0)
    table = pd.DataFrame(grid, columns=list("abcd")).eval("f = c * d + 12 / a").eval("g = a + b")
    table.to_csv(tmp_path / "t.csv", index=False)
    problem = {"table": str(tmp_path / "t.csv"), "parameters": list("abcd")}
    study = {"problem": problem, "objectives": {"f": "min", "g": "min"}}
    found, true = (
        set(pimdse.run(study, out=tmp_path / f"{i}.db", **settings)[["f", "g"]].itertuples(False))
        for i, settings in enumerate([{"evaluations": 50}, {"algorithm": "exhaustive"}])
    )
    assert len(found & true) >= 0.8 * len(true)


def test_an_extended_run_keeps_its_choices_and_equals_an_uninterrupted_one(search, tmp_path):
    whole, parts = search(evaluations=40), tmp_path / "parts.db"
    pimdse.run(evaluate=bowl, space=CUBE, objectives=["f"], out=parts, evaluations=19)
    pimdse.resume(parts, evaluate=bowl, evaluations=40)
    assert pimdse.export(parts, all=True).equals(whole)
    pimdse.resume(parts, evaluate=bowl, evaluations=5000, generations=6)
    stored = read_run(parts).meta["study"]["tables"]["search"]
    assert (stored["population"], stored["surrogate"]) == (4, True)


@pytest.mark.parametrize("surrogate", [True, False])
def test_thirty_objectives_with_a_limit_a_constant_and_infinite_results(search, surrogate):
    def evaluate(d):
        results = {f"f{i}": abs(d["x0"] - i / 30) - d["x1"] for i in range(29)}
        return {**results, "f29": 0, "size": d["x2"] if d["x3"] < 0.8 else np.inf}

    names, limits = [f"f{i}" for i in range(30)], {"size": {"min": 0.2, "max": 0.7}}
    every = search(evaluate, objectives=names, limits=limits, evaluations=24, surrogate=surrogate)
    assert len(every) == 24 and every.pareto.any()


def test_a_design_under_way_is_not_chosen_again(search, tmp_path):
    def evaluate(d):
        return {"f": d["x"], "g": 1 - d["x"]}

    known = [{"x": x} for x in (0.0, 0.05, 0.1, 0.55, 0.6, 0.9, 0.95, 1.0)]
    search(evaluate, {"x": CUBE["x0"]}, ["f", "g"], known_designs=known, evaluations=8)
    history, gaps = read_run(tmp_path / "0.db").history, np.array([[0.75], [0.33]])
    surrogate = Surrogate(history, np.random.default_rng(0))
    assert surrogate.choose(gaps, gaps[:0], 1) == [1]
    assert surrogate.choose(gaps, np.array([[0.32]]), 1) == [0]


def test_it_still_chooses_after_a_first_generation_of_many_designs(search):
    known = [dict(zip(CUBE, x, strict=True)) for x in np.random.default_rng(0).random((600, 4))]
    known = [{name: float(x) for name, x in design.items()} for design in known]
    every = search(known_designs=known, evaluations=608, population=4, surrogate=True)
    assert every.f[600:].min() * 10 < every.f[:600].min()
