"""Who breeds with whom."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from dse.pareto import Points, Scale
from dse.runfile.history import NO_PARENT, History, Ids
from dse.search.contributions import contributions

TOURNAMENT = 4
BY_CONTRIBUTION = 0.8
"""The share of parents drawn by what they add to the front; tournaments choose the rest."""
CONTRIBUTION_POWER = 0.8
INFEASIBLE_SHARE = 0.25
"""The most of a population that is kept, and that is drawn as mothers, for being infeasible."""
NEIGHBOUR_RATE = 0.3
NEIGHBOURS = 10
DIFFERENCE_RATE = 0.35
LEAST_DIFFERENCE_RATE = 0.1
"""Learned steps take the place of children on a line first, but leave this share of them."""
SPENT_GENERATIONS = 5
WITHIN_REACH = 100
"""Spent mothers give way only in a space of at most this many times the designs tried so far."""
_MOST_COMPARED = 250  # Keeps the work linear in a large population.


class Matings(NamedTuple):
    """Design numbers, one for each child."""

    mothers: Ids
    fathers: Ids
    """`NO_PARENT` for a child that is to take a learned step."""
    thirds: Ids
    """If not `NO_PARENT`, the child is its mother, moved along the line from here to its father."""
    neighbourhoods: Ids
    """A row of designs near the mother, for each child that has no father."""


def breeders(history: History) -> Ids:
    """The part of the population that is worth breeding from, best first.

    A design that is unusable, with no measure of how far off it is, shows no way to go.
    """
    population = history.survivors[-1] if history.generations else np.empty(0, np.int32)
    usable = history.is_feasible(population) | (history.violation[population] > 0)
    return np.asarray(population[usable], np.intp)


def matings(
    history: History, count: int, step_share: float, rng: Generator, space_size: int | None = None
) -> Matings:
    """Choose the parents of `count` children. About half of the fathers are near the mother.

    Opposite ends of a front suit different goals, and their children often suit neither.
    """
    population = breeders(history)
    size, feasible = len(population), int(history.is_feasible(population).sum())
    scaled = _scaled(history.points(population), feasible)
    # The population is stored best first, so a tournament's winner is its lowest position.
    parents = (rng.random((2, TOURNAMENT, count)).min(axis=1) * size).astype(np.intp)
    if feasible > 2 and scaled.shape[1] > 1:
        weights = contributions(scaled[:feasible]).clip(1e-12) ** CONTRIBUTION_POWER
        drawn = int(count * BY_CONTRIBUTION)
        ends = (weights / weights.sum()).cumsum()  # As `rng.choice` does, without its checks.
        parents[:, :drawn] = (ends / ends[-1]).searchsorted(rng.random((2, drawn)), side="right")
    mothers, fathers = parents
    if infeasible := min(size - feasible, int(INFEASIBLE_SHARE * size)):
        replaced = rng.random(count) < infeasible / size
        mothers[replaced] = feasible + rng.integers(infeasible, size=replaced.sum())
    if space_size and space_size <= WITHIN_REACH * len(history):
        spent = _spent(history, population)
        if spent.any() and not spent.all():
            replaced = spent[mothers]
            mothers[replaced] = rng.choice(np.flatnonzero(~spent), replaced.sum())

    thirds = np.full(count, NO_PARENT)
    if size <= 2:
        return Matings(population[mothers], population[fathers], thirds, np.empty((0, 0), np.intp))
    kinds = rng.random(count)
    stepping = kinds < step_share
    differing = ~stepping & (kinds < max(DIFFERENCE_RATE, step_share + LEAST_DIFFERENCE_RATE))
    near = stepping | differing | (rng.random(count) < NEIGHBOUR_RATE)
    nearest = _nearest(scaled, mothers[near], rng)
    fathers[near], others = _two_of(nearest, rng)
    thirds[differing] = population[others[differing[near]]]
    fathers = np.where(stepping, NO_PARENT, population[fathers])
    return Matings(population[mothers], fathers, thirds, population[nearest[stepping[near]]])


def _spent(history: History, population: Ids) -> NDArray[np.bool_]:
    """Which members have lately had more repeats than new children.

    A local search replaces a repeat, so this happens only once all around a design has been tried.
    What the front still lacks then lies nearer to other members, however little they add to it.
    """
    start = max(history.generations - SPENT_GENERATIONS, 0)
    recent = history.offspring[start:]
    repeated = np.concatenate(
        [rows[:, 0] < history.count(g) for g, rows in enumerate(recent, start)]
    )
    mothers = np.concatenate(recent)[:, 1]

    def counts(designs: NDArray[np.int32]) -> Ids:
        designs = np.sort(designs)
        return designs.searchsorted(population, "right") - designs.searchsorted(population, "left")

    return counts(mothers[repeated]) > counts(mothers[~repeated])


def _scaled(points: Points, feasible: int) -> Points:
    """Put points on the scale of the feasible ones, and those with no objectives far off."""
    known = np.isfinite(points).all(axis=1)
    scaled = np.full(points.shape, 1e3)
    if known.any():
        scale = Scale.fit(points[:feasible] if feasible > 2 else points[known])
        scaled[known] = scale(points[known]).clip(-1e3, 1e3)
    return scaled


def _nearest(scaled: Points, mothers: Ids, rng: Generator) -> Ids:
    """A row for each mother: herself and her neighbours, nearest first."""
    others = rng.permutation(len(scaled))[:_MOST_COMPARED]
    apart = np.zeros((len(mothers), len(others)), np.float32)
    for column in scaled.T.astype(np.float32):
        apart += np.square(column[mothers, None] - column[others])
    # Distance and position in one integer: quick to sort, and ties fall alike on any processor.
    keys = apart.view(np.int32).astype(np.int64) * _MOST_COMPARED + np.arange(len(others))
    return np.asarray(others[np.sort(keys, axis=1)[:, : NEIGHBOURS + 1] % _MOST_COMPARED])


def _two_of(nearest: Ids, rng: Generator) -> tuple[Ids, Ids]:
    """Draw two different neighbours from each row. The second may be the mother herself."""
    count, choices = nearest.shape
    first = rng.integers(1, choices, count)
    second = (first + rng.integers(1, choices, count)) % choices
    return nearest[np.arange(count), first], nearest[np.arange(count), second]
