"""pymoo's test problems, in a half to develop the search on and a half to judge it on.

Each half has disconnected fronts, non-separable problems of three objectives, tight constraints
and engineering problems. Tune nothing on `HELD_OUT`, and do not move a problem between them.
"""

import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from dse.description import Description, Limit, Metric, Objective
from dse.outcome import Outcome
from dse.pareto import Points, Scale, nondominated
from dse.problem import Problem
from dse.runfile.history import History
from dse.runfile.writer import writing
from dse.search.loop import SearchLoop
from dse.search.settings import SearchSettings
from dse.space import Design, Range
from dse.workers.pool import Workers

EVALUATIONS = 5000


def _sized(variables: int, objectives: int) -> dict[str, int]:
    return {"n_var": variables, "n_obj": objectives}


Half = dict[str, dict[str, int]]
"""pymoo's name for each problem, and its arguments."""

DEVELOPMENT: Half = {
    "zdt1": {},
    "zdt3": {},
    "zdt4": {},
    "dtlz1": _sized(7, 3),
    "dtlz2": _sized(13, 4),
    "dtlz5": _sized(12, 3),
    "wfg2": _sized(12, 3),
    "wfg4": _sized(12, 2),
    "wfg6": _sized(12, 3),
    "wfg9": _sized(12, 3),
    "osy": {},
    "tnk": {},
    "srn": {},
    "ctp2": {},
    "ctp8": {},
    "mw3": {},
    "mw7": {},
    "mw11": {},
    "c2dtlz2": _sized(12, 3),
    "welded_beam": {},
}
HELD_OUT: Half = {
    "zdt2": {},
    "zdt6": {},
    "kursawe": {},
    "dtlz4": _sized(12, 3),
    "dtlz7": _sized(22, 3),
    "convex_dtlz2": _sized(12, 3),
    "wfg1": _sized(12, 2),
    "wfg3": _sized(12, 3),
    "wfg5": _sized(12, 3),
    "wfg7": _sized(12, 4),
    "wfg8": _sized(12, 3),
    "bnh": {},
    "ctp3": {},
    "ctp6": {},
    "mw2": {},
    "mw5": {},
    "mw14": {},
    "c3dtlz4": _sized(12, 3),
    "truss2d": {},
    "carside": {},
}


class PymooProblem(Problem):
    """Each constraint is a metric with a limit, as a user would state it."""

    built_in = True

    def __init__(self, name: str, arguments: dict[str, int], original: Any = None) -> None:
        """Give the `original` if pymoo does not know it by name."""
        from pymoo.problems import get_problem

        self.original = original = original or get_problem(name, **arguments)
        bounds = enumerate(zip(original.xl.tolist(), original.xu.tolist(), strict=True))
        objectives = tuple(Objective(f"f{i}") for i in range(original.n_obj))
        limits = tuple(Limit(f"g{i}", max=0) for i in range(original.n_ieq_constr))
        self._names = [each.name for each in objectives] + [each.name for each in limits]
        parameters = tuple(Range(f"x{i}", low, high) for i, (low, high) in bounds)
        metrics = tuple(map(Metric, self._names))
        self.description = Description("custom", name, parameters, metrics, objectives, limits)

    def evaluate(
        self, designs: Sequence[Design], workers: Workers
    ) -> Iterator[tuple[int, Outcome]]:
        with np.errstate(all="ignore"):
            x = np.array([design.values for design in designs])
            rows = np.hstack(self.original.evaluate(x, return_values_of=["F", "G"])).tolist()
        return enumerate(Outcome(dict(zip(self._names, row, strict=True))) for row in rows)


def searched(problem: Problem, settings: SearchSettings) -> History:
    """Search until the budget of evaluations or the space is used up."""
    with (
        tempfile.TemporaryDirectory() as folder,
        writing(Path(folder, "run.db"), problem.description) as writer,
    ):
        search = SearchLoop(problem, settings, Workers(1), writer, History(problem.description), {})
        while search.step():
            pass
    return search.history


def own_front(
    problem: Problem, seed: int, evaluations: int = EVALUATIONS, overlap: int = 1
) -> Points:
    settings = SearchSettings(seed=seed, evaluations=evaluations, overlap=overlap).resolved()
    history = searched(problem, settings)
    return history.points(history.front())


def peer_front(name: str, problem: PymooProblem, seed: int) -> Points:
    """Of every feasible design that pymoo's "NSGA-II" or "SMS-EMOA" evaluates, by its defaults."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.algorithms.moo.sms import SMSEMOA
    from pymoo.optimize import minimize

    found = []

    def keep(algorithm: Any) -> None:
        new = algorithm.off if algorithm.n_iter > 1 else algorithm.pop
        found.append(new.get("F")[new.get("feas")])

    algorithm = {"NSGA-II": NSGA2, "SMS-EMOA": SMSEMOA}[name](pop_size=100)
    with np.errstate(all="ignore"):
        minimize(problem.original, algorithm, ("n_eval", EVALUATIONS), seed=seed, callback=keep)
    points = np.concatenate(found)
    return points[nondominated(points)]


def linear_scale(fronts: Sequence[Points]) -> Scale:
    """From the best to the worst of the fronts' joint front, less its stragglers.

    A straggler gains under a thousandth of what it loses. One left in would stretch the scale
    until every search scored nearly 1.
    """
    points = np.concatenate(fronts)
    plain = np.zeros(points.shape[1], bool)
    points = points[nondominated(points)]
    for _ in range(3):
        scaled = Scale.fit(points, plain)(points)
        points = points[nondominated(scaled + 0.001 * scaled.sum(axis=1, keepdims=True))]
    return Scale.fit(points, plain)
