"""Steps whose size and shape follow those that succeeded lately.

They follow a narrow valley that lies along no axis, where changing a few values nearly always
fails. MO-CMA-ES does that with a covariance matrix for each design. A random sum of successful
steps has their covariance without a matrix, so the history is all the state that this needs.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from dse.runfile.history import NO_PARENT, History, Ids
from dse.search.unit_cube import UnitCube
from dse.space import Genes, Parameter, levels

LEAST_DESIGNS = 200
"""A shorter run has had too few successes to learn a shape from."""
RECENT_GENERATIONS = 5
"""Steps are learned from this many generations."""
SUMMED_STEPS = 4
GROWTH = 1.2
"""Short steps succeed most often, so steps would dwindle unless each were tried a little longer."""
LENGTH_SIGMA = 0.5
JUDGED_GENERATIONS = 40
"""Learned steps are compared with other breeding over this many generations."""
MERITS = 0.42, 0.62
SHARES = 0.02, 0.6
"""The share of learned steps rises from the first to the second, as their merit does in `MERITS`.

A step may pay while its children last less long than others, since its successes go further.
"""
SURFACE_MERITS = 0.7, 1.0
"""With three objectives or more. Neighbours then lie far apart, and their centre says less."""
FIRST_MERIT, FIRST_MERIT_WEIGHT = 0.52, 5
"""The merit that is assumed at first, and how many generations of life that counts for."""


class LearnedSteps:
    """Moves all the continuous values of a design at once. Such a child has no father."""

    def __init__(self, parameters: Sequence[Parameter], continuous: list[int]) -> None:
        self._continuous = continuous
        self._cube = UnitCube([parameters[position] for position in continuous])
        free = sum(len(levels(parameter) or ()) != 1 for parameter in parameters)
        self._continuous_share = len(continuous) / max(free, 1)

    def share(self, history: History) -> float:
        """The share of the next children that should take a learned step.

        It is smaller where some parameters are discrete, since these steps leave them as they are.
        """
        if len(self._continuous) < 2 or len(history) < LEAST_DESIGNS:
            return 0
        if not len(_successes(history)):
            return 0
        merits = MERITS if len(history.description.objectives) < 3 else SURFACE_MERITS
        return self._continuous_share * float(np.interp(_merit(history), merits, SHARES))

    def children(
        self, history: History, mothers: Ids, neighbourhoods: Ids, rng: Generator
    ) -> Genes:
        """Move each mother towards the centre of her neighbours or past it, and then by a step.

        The centre averages out the neighbours' errors, which lets steps stay long.
        """
        count = len(mothers)
        successes = _successes(history)
        drawn = successes[rng.integers(len(successes), size=(SUMMED_STEPS, count))]
        steps = self._fractions(history, drawn[..., 0]) - self._fractions(history, drawn[..., 1])
        steps *= rng.normal(0, GROWTH / math.sqrt(SUMMED_STEPS), (SUMMED_STEPS, count, 1))
        step = steps.sum(axis=0) * rng.lognormal(0, LENGTH_SIGMA, (count, 1))

        start = self._fractions(history, mothers)
        centre = self._fractions(history, neighbourhoods.T).mean(axis=0)
        moved = start + rng.uniform(0, 2, (count, 1)) * (centre - start) + step
        genes = history.genes.take(mothers, axis=0)
        genes[:, self._continuous] = self._cube.genes_at(moved.clip(0, 1))
        return genes

    def _fractions(self, history: History, designs: Ids) -> Genes:
        """The designs' continuous values, along one more axis than `designs` has."""
        genes = history.genes.take(designs.ravel(), axis=0).take(self._continuous, axis=1)
        return self._cube.fractions(genes).reshape(*designs.shape, -1)


def _successes(history: History) -> Ids:
    """Rows of child, mother and father, for the recent children that are in the population."""
    first, rows = _recent_children(history, RECENT_GENERATIONS)
    return rows[_lifetimes(history, first, 1)[rows[:, 0] - first] > 0]


def _merit(history: History) -> float:
    """How long the children of learned steps stayed in the population, relative to other children.

    Each is compared with those of its own generation, since older designs have had more time.
    """
    first, rows = _recent_children(history, JUDGED_GENERATIONS)
    children = rows[:, 0].astype(np.intp)
    lifetimes = _lifetimes(history, first, JUDGED_GENERATIONS).take(children - first)
    # A row for each generation, with a column for other children and one for learned steps.
    cells = 2 * (history.born.take(children) - history.born[first]) + (rows[:, 2] == NO_PARENT)
    tried, lived = (
        np.bincount(cells, weights, 2 * JUDGED_GENERATIONS).reshape(-1, 2)
        for weights in (None, lifetimes)
    )
    expected = (tried[:, 1] * lived[:, 0] / np.maximum(tried[:, 0], 1)).sum()
    assumed = FIRST_MERIT * FIRST_MERIT_WEIGHT
    return float((lived[:, 1].sum() + assumed) / (expected + FIRST_MERIT_WEIGHT))


def _recent_children(history: History, generations: int) -> tuple[int, Ids]:
    """The first design of the last generations, and the offspring rows of those bred since."""
    first = history.count(max(history.generations - generations, 0))
    rows = np.concatenate(history.offspring[-generations:])
    return first, rows.compress((rows[:, 0] >= first) & (rows[:, 1] != NO_PARENT), axis=0)


def _lifetimes(history: History, first: int, generations: int) -> Ids:
    """How many of the last populations held each design, from the `first` on."""
    members = np.concatenate(history.survivors[-generations:])
    return np.bincount(members[members >= first] - first, minlength=len(history) - first)
