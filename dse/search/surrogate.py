"""Which of many candidates are most worth an evaluation, by models of the results so far."""

import numpy as np
from numpy.random import Generator
from threadpoolctl import threadpool_limits  # type: ignore[import-untyped]

from dse.list_parameters import ListParameter
from dse.outcome import Status
from dse.pareto import Points, Scale, nondominated, ranks
from dse.runfile.history import History, Ids
from dse.search.models import DRAWS, chances, draws
from dse.search.unit_cube import UnitCube
from dse.search.violation import margins, violations
from dse.space import Choice, Genes

MOST_LEARNED = 200
"""A Gaussian process takes cubic time, so it learns from the best designs and some others."""
LEAST_EXTENT = 0.05
"""Gains are measured against the front's extent, but no less than this share of all results'."""


def most_promising(
    history: History,
    candidates: Genes,
    running: Genes,
    count: int,
    rng: Generator,
) -> list[int]:
    """The positions of up to `count` candidates, best first, given that `running` are under way.

    The history must hold a design that is feasible, or whose violation is known.
    """
    # With several threads, the last bits of a sum would depend on how many cores there are.
    with threadpool_limits(1):
        surrogate = _Surrogate(history, np.vstack([running, candidates]), rng)
        chosen = surrogate.choose(len(running), min(count, len(candidates)))
    return [position - len(running) for position in chosen]


class _Surrogate:
    def __init__(self, history: History, candidates: Genes, rng: Generator) -> None:
        everyone = np.arange(len(history))
        features = _features(history, np.vstack([history.genes, candidates]))
        self._known, self._asked = features[: len(history)], features[len(history) :]
        self._points, self._margins = history.points(everyone), margins(history, everyone)
        results = np.hstack([self._points, self._margins])
        self._measured = np.asarray(np.isfinite(results).all(axis=1))
        self._feasible, self._off = history.status == Status.OK, violations(history, everyone)
        self._rng = rng

        merit = np.where(self._off > 0, len(history) + self._off, np.inf)
        if self._feasible.any():
            merit[self._feasible] = ranks(self._points[self._feasible])
        best, rest = np.split(np.argsort(merit, kind="stable"), [MOST_LEARNED // 2])
        self._order = np.concatenate([best, rng.permutation(rest)])

    def choose(self, taken: int, count: int) -> list[int]:
        """Choose `count` candidates, given that the first `taken` have been chosen already."""
        # Where a limit explains why a design is infeasible, that limit's own model says more.
        runs = self._feasible | (self._measured & (self._margins > 0).any(axis=1))
        if not runs.any():
            off = np.where(self._off > 0, self._off, np.nan)
            return _most_hopeful(self._draws(off), taken, count)
        chance = chances(self._known, runs, self._asked, self._rng)
        breaches = np.zeros((DRAWS, len(self._asked)))
        for margin in np.where(self._measured, self._margins.T, np.nan):
            if (margin > 0).any():
                # Linear near the bound, where it matters, and logarithmic far from it.
                usual = np.nanmedian(abs(margin)) or 1
                breaches += self._draws(np.arcsinh(margin / usual)).clip(0)
        if not self._feasible.any():
            return _most_hopeful((breaches + 1e-9) / chance, taken, count)

        points = np.where(self._measured[:, None], self._points, np.nan)
        scaled = Scale.fit(points[self._measured])(points)
        front = scaled[self._feasible][nondominated(scaled[self._feasible])]
        extent = np.maximum(np.ptp(front, axis=0), LEAST_EXTENT)
        guesses = np.stack([self._objective_draws(column) for column in (scaled / extent).T])
        return _greatest_gains(front / extent, guesses, breaches, chance, taken, count)

    def _objective_draws(self, results: Points) -> Points:
        """Predict an objective with its better half stretched, so poor designs do not blur it."""
        best = np.nanmin(results)
        origin = best - (np.nanmedian(results) - best or 1)
        return np.asarray(origin + np.exp(self._draws(np.log(results - origin)).clip(max=50)))

    def _draws(self, results: Points) -> Points:
        rows: Ids = self._order[np.isfinite(results[self._order])][:MOST_LEARNED]
        return draws(self._known[rows], results[rows], self._asked, self._rng)


def _most_hopeful(breaches: Points, taken: int, count: int) -> list[int]:
    """Choose the candidates that may come nearest to being feasible."""
    order = np.argsort(np.quantile(breaches[:, taken:], 0.25, axis=0), kind="stable")
    return [taken + int(position) for position in order[:count]]


def _greatest_gains(
    front: Points, guesses: Points, breaches: Points, chance: Points, taken: int, count: int
) -> list[int]:
    """Choose by expected maximin gain: how far the front must move to dominate a candidate.

    `guesses` are objective by draw by candidate. Each choice joins the front of every draw in
    which it is feasible, so the next one goes elsewhere.
    """
    gains, allowed = np.ones(breaches.shape), breaches == 0
    for point in front:
        np.minimum(gains, (point[:, None, None] - guesses).max(axis=0), out=gains)
    chosen: list[int] = []
    for turn in range(taken + count):
        near_miss = 1e-6 * np.exp((gains - breaches).mean(axis=0))  # For when no draw gains.
        scores = ((gains.clip(0) * allowed).mean(axis=0) + near_miss) * chance
        scores[chosen] = -np.inf
        chosen.append(best := turn if turn < taken else int(scores.argmax()))
        beyond = (guesses[:, :, best, None] - guesses).max(axis=0)
        gains = np.where(allowed[:, best, None], np.minimum(gains, beyond), gains)
    return chosen[taken:]


def _features(history: History, genes: Genes) -> Points:
    """A fraction for each ordered parameter, and a column for each tried value of the others."""
    parameters = history.description.parameters
    fractions, columns = UnitCube(parameters).fractions(genes), []
    for position, parameter in enumerate(parameters):
        if isinstance(parameter, ListParameter):
            columns.append(parameter.features(genes[:, position]))
        elif isinstance(parameter, Choice) and not parameter.ordered and len(parameter.values) > 2:
            columns.append((genes[:, position, None] == np.unique(history.genes[:, position])) / 2)
        else:
            columns.append(fractions[:, position, None])
    return np.hstack(columns)
