import numpy as np
import pytest

import pimdse
from dse.runfile.history import NO_PARENT
from dse.runfile.reader import read_run
from dse.search import steps

VARIABLES = 4
SPACE = {f"x{i}": {"min": -1.0, "max": 1.0} for i in range(VARIABLES)}
ROTATION = np.linalg.qr(np.random.default_rng(0).normal(size=(VARIABLES, VARIABLES)))[0]


def valley(d):
    """An ellipsoid that is a hundred times as long as wide, with its least value 0 at 0.3."""
    offsets = np.array([d[name] for name in SPACE]) - 0.3
    return {"f": float(np.square(np.logspace(0, 2, VARIABLES) * (ROTATION @ offsets)).sum())}


def ripples(d):
    """Rastrigin's function, in which each value can be chosen by itself."""
    x = 5 * (np.array([d[name] for name in SPACE]) - 0.3)
    return {"f": float((x**2 + 10 - 10 * np.cos(2 * np.pi * x)).sum())}


@pytest.fixture
def search(tmp_path):
    def run(evaluate=valley, space=SPACE, **settings):
        out = tmp_path / f"{len(list(tmp_path.iterdir()))}.db"
        settings = {"population": 40, "generations": 50, **settings}
        pimdse.run(evaluate=evaluate, space=space, objectives=["f"], out=out, **settings)
        return out

    return run


def stepped(history):
    rows = np.concatenate(history.offspring)
    return rows[(rows[:, 1] != NO_PARENT) & (rows[:, 2] == NO_PARENT)]


def test_learned_steps_get_much_further_down_a_rotated_valley(search, monkeypatch):
    def least():
        return np.median([read_run(search(seed=s)).history.metrics.min() for s in range(3)])

    learned = least()
    monkeypatch.setattr(steps, "LEAST_DESIGNS", 10**9)
    assert learned < least() / 3


def test_few_children_take_them_where_crossover_does_better(search):
    counts = [len(stepped(read_run(search(f, generations=25)).history)) for f in (ripples, valley)]
    assert 0 < counts[0] < counts[1] / 2


def test_a_resumed_run_learns_the_same_steps(search):
    broken, whole = search(generations=9), search(generations=16)
    pimdse.resume(broken, evaluate=valley, generations=16)
    history = read_run(broken).history
    assert len(stepped(history.until(9))) < len(stepped(history))
    assert np.array_equal(history.genes, read_run(whole).history.genes)


@pytest.mark.parametrize("population", [3, 40])
def test_a_step_keeps_discrete_values_and_stays_in_range(search, population):
    space = {"kind": ["p", "q", "r"], "rows": {"min": 1, "max": 10**6, "log": True}, **SPACE}
    history = read_run(
        search(
            space=space, population=population, evaluations=400, generations=999, surrogate=False
        )
    ).history
    children, mothers, _ = history.genes[stepped(history).T]
    assert len(children)
    assert (children[:, 0] == mothers[:, 0]).all()
    assert (children[:, 1] == children[:, 1].round().clip(1, 10**6)).all()
    assert (abs(children[:, 2:]) <= 1).all()
