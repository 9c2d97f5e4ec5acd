import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pimdse
from dse.analysis.thinning import thinned
from dse.pareto import nondominated
from dse.study.study import Study

TABLE = {
    "ways": [1, 2, 4, 8, 16],
    "latency_s": [1e-3, 2e-3, 2.001e-3, 5e-3, 6e-3],
    "energy_j": [0.9, 0.2, 0.1999, 0.1, 0.15],
    "Delay (ns)": [900.0, 800.0, 700.0, 2000.0, 10.5],
    "miss %": [0.5, 0.4, 0.3, 0.2, 0.1],
    "error": [0.5, 0.4, 0.3, 0.2, 0.01],
}


@pytest.fixture
def run(tmp_path):
    roles = {"minimize": ["latency_s", "energy_j"], "parameters": ["ways"]}
    pimdse.import_table(pd.DataFrame(TABLE), tmp_path / "r.db", **roles)
    return tmp_path / "r.db"


@pytest.mark.parametrize(
    ("limits", "ways"),
    [
        (["energy_j<=200mJ"], [2, 4, 8]),  # The bound itself is inside.
        (["energy_j <= 0,2", "latency_s>=2001 µs"], [4, 8]),
        ({"energy_j": {"max": "200 mJ", "min": "160mJ"}}, [2, 4]),
        ({"Delay (ns)": {"max": "0.75us"}}, [4, 16]),
        ("error<=1%", [16]),  # It lies behind the whole front.
        (["ways>=8"], [8]),
        (["energy_j<=1nJ"], []),
    ],
)
def test_limits_take_units_in_export_and_report(run, limits, ways):
    assert pimdse.export(run, limits=limits).ways.tolist() == ways
    picks = pimdse.report(run, limits=limits)["picks_within_limits"]
    assert {*picks.get("ways", ())} >= {*ways[:1], *ways[-1:]}


@pytest.mark.parametrize(
    "limit",
    [
        *("energy_j<=200ms", "energy_j<=200m", "energy_j<=5%", "energy_j<=200Mj", "error<=1J"),
        *("ways<=50%", "miss %<=5%", "ways<=1,000", "energy_j<=nan", "energy_j=<0.2", "ways<=x"),
    ],
)
def test_a_bound_that_does_not_fit_is_refused(run, limit):
    with pytest.raises(pimdse.InputError, match="--limit"):
        pimdse.export(run, limits=[limit])


def test_a_study_takes_units_in_its_limits():
    limits = {"energy_j": {"max": "200mJ"}, "read": {"min": "1us", "max": 5000}}
    energy, read = Study(limits=limits, metrics={"read": {"unit": "ns"}}).parsed_limits()
    assert (energy.max, read.min, read.max) == (0.2, 1000, 5000)
    with pytest.raises(pimdse.InputError, match="does not fit energy_j, which is in J"):
        Study(limits={"energy_j": {"max": "2s"}}).parsed_limits()


def test_every_design_within_limits_is_judged_within_them(run):
    every = pimdse.export(run, all=True, limits=["Delay (ns)<=750"])
    assert every[["ways", "pareto"]].to_numpy().tolist() == [[4, True], [16, True]]


def test_tolerance_drops_a_near_twin(run):
    assert len(pimdse.export(run, tolerance=0)) == 4
    assert len(pimdse.export(run, tolerance="1%")) == len(pimdse.export(run, tolerance=0.01)) == 3
    for bad in {"tolerance": 1}, {"tolerance": "-1%"}, {"tolerance": "1m"}:
        with pytest.raises(pimdse.InputError, match="--tolerance"):
            pimdse.export(run, **bad)
    with pytest.raises(pimdse.InputError, match="one of the two"):
        pimdse.export(run, all=True, tolerance="1%")


@given(st.integers(0, 10**6), st.integers(1, 4), st.sampled_from([0, 0.01, 0.1, 0.5]))
def test_thinning_keeps_its_promise(seed, objectives, tolerance):
    rng = np.random.default_rng(seed)
    points = rng.dirichlet([1] * objectives, 60) + rng.choice([-1, -0.3, 0, 2], objectives)
    points = points.round(2)  # Ties, twins and zeros.
    front = points[nondominated(points)].tolist()
    kept = thinned(np.array(front), tolerance).tolist()

    def all_covered(keep):
        return all(
            any(
                all(k <= v + tolerance * abs(v) for k, v in zip(front[i], point, strict=True))
                for i in keep
            )
            for point in front
        )

    best = np.min(front, axis=0)
    assert all_covered(kept)
    assert (np.array(front)[kept].min(axis=0) == best).all()
    for i in kept:
        assert (front[i] == best).any() or not all_covered(set(kept) - {i})


def test_columns_are_chosen_and_latex_has_few_by_default(run, tmp_path):
    assert list(pimdse.export(run, columns=["energy_j, ways"])) == ["energy_j", "ways"]
    with pytest.raises(pimdse.InputError, match="Use 'ways'"):
        pimdse.export(run, columns=["way"])
    pimdse.export(run, tmp_path / "f.tex")
    lines = (tmp_path / "f.tex").read_text().splitlines()
    assert lines[2] == r"design & ways & latency\_s & energy\_j \\"
    assert lines[4] == r"$0$ & $1$ & $1$\,ms & $900$\,mJ \\"


def test_a_run_keeps_to_a_limit_with_a_unit_when_resumed(tmp_path):
    def evaluate(design):
        return {"energy_j": design["n"] / 100}

    study = {"space": {"n": list(range(40))}, "objectives": {"energy_j": "max"}}
    limits, out = {"energy_j": {"max": "200mJ"}}, tmp_path / "r.db"
    pimdse.run(evaluate=evaluate, **study, limits=limits, out=out, population=10, generations=1)
    assert pimdse.resume(out, evaluate=evaluate, generations=50).n.tolist() == [20]
