"""Continuous problems for small budgets, in a half to develop on and a half to judge on.

Some are engineering problems from pymoo. The others are shifted and rotated, so that their best
designs lie on no bound and along no axis. Tune nothing on `HELD_OUT`, and move no problem.
"""

import time
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from dse.pareto import Points, nondominated

Shape = Callable[[Points], Points]
"""Takes designs as offsets from its lowest point, and gives a result for each."""


def _bowl(z: Points) -> Points:
    return np.asarray(np.square(z).sum(axis=1))


def _valley(z: Points) -> Points:
    return _bowl(z * np.geomspace(1, 6, z.shape[1]))


def _cone(z: Points) -> Points:
    return np.sqrt(_bowl(z * np.geomspace(1, 3, z.shape[1])))


def _banana(z: Points) -> Points:
    return _bowl(z) + 10 * _bowl(z[:, 1:] - 2 * z[:, :-1] ** 2)


def _ripples(z: Points) -> Points:
    return _bowl(z) + 0.03 * _bowl(np.sin(9 * z))


def _growth(z: Points) -> Points:
    return np.asarray(np.exp(4 * np.sqrt(0.05 + _bowl(z))))


def _lopsided(z: Points) -> Points:
    return _bowl(np.where(z > 0, 3 * z, z))


def rotated(seed: int, variables: int, shapes: Sequence[Shape], constrained: bool = False) -> Any:
    """A pymoo problem in which each objective is a shape with a centre and a rotation of its own.

    One constraint forbids a ball amid the centres, and another all beyond a plane near the first.
    """
    from pymoo.core.problem import Problem

    rng = np.random.default_rng(seed)
    centres = rng.uniform(0.15, 0.85, (len(shapes), variables))
    turns = np.linalg.qr(rng.standard_normal((len(shapes), variables, variables)))[0]
    middle = centres.mean(axis=0)
    outwards = centres[0] - middle

    class Rotated(Problem):  # type: ignore[misc]
        def _evaluate(self, x: Points, out: dict[str, Points], *args: Any, **kwargs: Any) -> None:
            parts = zip(shapes, centres, turns, strict=True)
            out["F"] = np.column_stack([shape((x - at) @ turn) for shape, at, turn in parts])
            if constrained:
                ball = outwards @ outwards / 4 - _bowl(x - middle)
                plane = (x - middle - 0.7 * outwards) @ outwards
                out["G"] = np.column_stack([ball, plane])

    return Rotated(variables, len(shapes), n_ieq_constr=2 * constrained, xl=0.0, xu=1.0)


def _shipped(name: str) -> Any:
    from pymoo.problems import get_problem

    return get_problem(name)


DEVELOPMENT: dict[str, Callable[[], Any]] = {
    "welded_beam": partial(_shipped, "welded_beam"),
    "osy": partial(_shipped, "osy"),
    "bowl, valley": partial(rotated, 1, 6, [_bowl, _valley]),
    "growth, ripples, constrained": partial(rotated, 2, 4, [_growth, _ripples], True),
    "cone, banana, bowl": partial(rotated, 3, 8, [_cone, _banana, _bowl]),
    "four shapes": partial(rotated, 4, 5, [_bowl, _lopsided, _cone, _growth]),
}
HELD_OUT: dict[str, Callable[[], Any]] = {
    "truss2d": partial(_shipped, "truss2d"),
    "carside": partial(_shipped, "carside"),
    "banana, cone": partial(rotated, 5, 5, [_banana, _cone]),
    "lopsided, bowl, constrained": partial(rotated, 6, 8, [_lopsided, _bowl], True),
    "valley, growth, ripples": partial(rotated, 7, 6, [_valley, _growth, _ripples]),
    "four other shapes": partial(rotated, 8, 4, [_ripples, _valley, _banana, _bowl]),
}


def best_known_front(problem: Any) -> Points:
    """Of 10,000 evaluations by pymoo's NSGA-II."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.optimize import minimize

    found = []

    def keep(algorithm: Any) -> None:
        found.append(algorithm.pop.get("F")[algorithm.pop.get("feas")])

    with np.errstate(all="ignore"):
        minimize(problem, NSGA2(pop_size=100), ("n_eval", 10_000), seed=1, callback=keep)
    points = np.unique(np.concatenate(found), axis=0)
    return np.asarray(points[nondominated(points)])


def gp_sampler(problem: Any, seed: int, evaluations: int) -> tuple[Points, Points]:
    """Run Optuna's GPSampler with its defaults, and tell it each constraint. It needs PyTorch.

    Gives each trial's objectives, which are NaN if it is infeasible, and the CPU seconds so far.
    """
    import optuna
    import torch  # type: ignore[import-not-found, unused-ignore]  # noqa: F401  # Loaded untimed.

    points, seconds = [], []

    def objective(trial: Any) -> list[float]:
        bounds = enumerate(zip(problem.xl, problem.xu, strict=True))
        x = np.array([trial.suggest_float(f"x{i}", low, high) for i, (low, high) in bounds])
        results, breaches = problem.evaluate(x, return_values_of=["F", "G"])
        trial.set_user_attr("breaches", breaches.tolist())
        points.append(np.where((breaches <= 0).all(), results, np.nan))
        seconds.append(time.process_time() - began)
        return list(results)

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    with warnings.catch_warnings(action="ignore"):
        constraints = (lambda t: t.user_attrs["breaches"]) if problem.n_ieq_constr else None
        sampler = optuna.samplers.GPSampler(seed=seed, constraints_func=constraints)
        study = optuna.create_study(directions=["minimize"] * problem.n_obj, sampler=sampler)
        began = time.process_time()
        study.optimize(objective, n_trials=evaluations)
    return np.array(points), np.array(seconds)
