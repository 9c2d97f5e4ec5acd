"""Which of many candidates are most worth an evaluation, by models of the results so far."""

import numpy as np
from numpy.random import Generator

from dse.list_parameters import ListParameter
from dse.outcome import Status
from dse.pareto import Points, Scale, nondominated, ranks
from dse.runfile.history import History
from dse.search.models import DRAWS, GaussianProcess, Validity, ValidityByTrees
from dse.search.unit_cube import UnitCube
from dse.search.violation import margins, violations
from dse.space import Choice, Genes, Range

MOST_LEARNED = 200
"""A Gaussian process takes cubic time, so it learns from the newest, the best and some others."""
MOST_FOR_VALIDITY = 500
LEAST_EXTENT = 0.05
"""Gains are measured against the front's extent, but no less than this share of all results'."""
PESSIMISM = 0.7
"""Of the objectives' models in a continuous space."""
LEAST_CHANCE = 0.002
"""So that no region is ruled out for good."""
FEW_WORKING = 12
"""While most designs fail and fewer than this have worked, some places go to probes."""


class Surrogate:
    """Models of a history: of each objective, of each broken limit, and of which designs work."""

    def __init__(self, history: History, rng: Generator) -> None:
        self._history, self._rng = history, rng
        everyone = np.arange(len(history))
        self._known = _features(history, history.genes)
        points, bounds = history.points(everyone), margins(history, everyone)
        measured = np.asarray(np.isfinite(np.hstack([points, bounds])).all(axis=1))
        feasible, off = history.status == Status.OK, violations(history, everyone)

        merit = np.where(off > 0, len(history) + off, np.inf)
        if feasible.any():
            merit[feasible] = ranks(points[feasible])
        merit[-MOST_LEARNED // 4 :] = -1  # Or a choice that disappointed would be made again.
        best, rest = np.split(np.lexsort([rng.random(len(merit)), merit]), [MOST_LEARNED * 3 // 4])
        self._order = np.concatenate([best, rng.permutation(rest)])

        # Where a limit explains why a design is infeasible, that limit's own model says more.
        self._works = np.asarray(feasible | (measured & (bounds > 0).any(axis=1)))
        rows = self._order[:MOST_FOR_VALIDITY]
        known, works = self._known[rows], self._works[rows]
        lists = any(isinstance(p, ListParameter) for p in history.description.parameters)
        by_trees = lists and not works.all()
        self._validity = ValidityByTrees(known, works, rng) if by_trees else Validity(known, works)
        self._limits: list[GaussianProcess] = []
        if off.any() and not self._works.any():
            self._limits.append(self._process(np.where(off > 0, off, np.nan)))
        for margin in np.where(measured, bounds.T, np.nan):
            if (margin > 0).any():
                # Linear near the bound, where it matters, and logarithmic far from it.
                usual = np.nanmedian(abs(margin)) or 1
                self._limits.append(self._process(np.arcsinh(margin / usual)))
        self._objectives: list[tuple[GaussianProcess, float]] = []
        if feasible.any():
            points = np.where(measured[:, None], points, np.nan)
            scaled = Scale.fit(points[measured])(points)
            front = scaled[feasible][nondominated(scaled[feasible])]
            extent = np.maximum(np.ptp(front, axis=0), LEAST_EXTENT)
            self._front = front / extent
            # Or the corners of a continuous space, and regions that fail, would draw evaluations
            # merely for being far away.
            parameters = history.description.parameters
            continuous = sum(isinstance(p, Range) and not p.integer for p in parameters)
            pessimism = max(PESSIMISM * continuous / len(parameters), 1 - self._works.mean())
            self._objectives = [self._objective(each, pessimism) for each in (scaled / extent).T]

    def choose(self, candidates: Genes, running: Genes, count: int) -> list[int]:
        """The positions of up to `count` candidates, best first, given those under way."""
        asked, rng = _features(self._history, np.vstack([running, candidates])), self._rng
        count, taken = min(count, len(candidates)), len(running)
        chance = np.ones(len(asked))
        if self._works.any() and not self._works.all():
            # Only a design that works teaches the other models, so its chance counts twice.
            chance = self._validity.chances(asked).clip(LEAST_CHANCE, 1) ** 2
        breaches = np.zeros((DRAWS, len(asked)))
        for limit in self._limits:
            breaches += limit.draws(asked, rng).clip(0)
        if self._objectives:
            guesses = np.stack(
                [
                    origin + np.exp(model.draws(asked, rng).clip(max=50))
                    for model, origin in self._objectives
                ]
            )
            chosen = _greatest_gains(self._front, guesses, breaches, chance, taken, count)
        else:
            chosen = _most_hopeful((breaches + 1e-9) / chance, taken, count)
        return [position - taken for position in chosen]

    def probes(self, candidates: Genes, running: Genes, places: int) -> list[int]:
        """The positions of candidates that look for another region in which designs work.

        They take all the places while there is nothing to model. By turns they are the smallest,
        since designs often fail by asking for too much, the least like all that were tried, and
        two at random, since the others would never look amid the failures.
        """
        if self._objectives or self._limits:
            if self._works.sum() >= min(FEW_WORKING, len(self._works) / 2):
                return []
            places //= 4
        asked, likeness = _features(self._history, candidates), self._validity.likeness
        tried = np.vstack([self._known, _features(self._history, running)])
        crowding = likeness(tried, asked).sum(axis=0)
        chosen: list[int] = []
        for turn in range(min(places, len(asked))):
            luck = self._rng.random(len(asked))
            costs = [asked.sum(axis=1), crowding, luck, luck][turn % 4] + 1e-9 * luck
            costs[chosen] = np.inf
            chosen.append(int(costs.argmin()))
            crowding += likeness(asked[chosen[-1:]], asked)[0]
        return chosen

    def _objective(self, results: Points, pessimism: float) -> tuple[GaussianProcess, float]:
        """Model the logarithm of the distance from an origin, so poor designs do not blur it."""
        best = np.nanmin(results)
        origin = best - (np.nanmedian(results) - best or 1)
        return self._process(np.log(results - origin), pessimism), origin

    def _process(self, results: Points, pessimism: float = 0) -> GaussianProcess:
        rows = self._order[np.isfinite(results[self._order])][:MOST_LEARNED]
        return GaussianProcess(self._known[rows], results[rows], pessimism)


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
