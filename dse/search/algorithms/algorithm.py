"""What an algorithm decides: which designs to try, and which of them survive."""

from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np
from deap import base

from dse.pareto import Points
from dse.runfile.history import Generation, History, Ids
from dse.search.proposals import Proposer
from dse.search.violation import violations

_MOST_AT_ONCE = 2000
"""A generation carried over from earlier runs may be vast, and some selections are quadratic."""


class Algorithm(ABC):
    """Proposes and selects designs. Its choices follow from the history alone."""

    max_population = 100_000
    enumerates = False
    """Whether it goes through the whole space, which must then be finite."""

    def __init__(self, toolbox: base.Toolbox) -> None:
        self.toolbox = toolbox

    def propose(self, proposer: Proposer, history: History) -> None:
        """Fill the next generation: by breeding, then at random, then with whatever is left."""
        proposer.breed(history)
        proposer.sample()

    @abstractmethod
    def select(self, points: Points, count: int) -> Ids:
        """The positions of the best `count` points, best first. Objectives are minimised."""

    def reserved(self, history: History, feasible: Ids, others: Ids, count: int) -> Ids:
        """Those of `others` that get a place among the `count` even if feasible designs want it."""
        return others[:0]

    def add_generation(self, history: History, generation: Generation, count: int) -> Generation:
        """Append a generation, and choose among its new designs and the population before it."""
        population = history.survivors[-1] if history.survivors else generation.survivors
        new = len(history) + np.arange(len(generation.status))
        history.append(generation)
        at_once = max(count, _MOST_AT_ONCE)
        for start in range(0, max(len(new), 1), at_once):
            candidates = np.concatenate([population, new[start : start + at_once]])
            population = self._survivors(history, candidates, count).astype(np.int32)
        history.survivors[-1] = population
        return replace(generation, survivors=history.survivors[-1])

    def _survivors(self, history: History, candidates: Ids, count: int) -> Ids:
        """Choose the population: feasible designs first, then others by how far off they are."""
        feasible = history.is_feasible(candidates)
        chosen, rest = candidates[feasible], candidates[~feasible]
        reserved = self.reserved(history, chosen, rest, count) if len(rest) else rest
        if len(chosen):
            room = min(count - len(reserved), len(chosen))
            chosen = chosen[self.select(history.points(chosen), room)]
        if len(chosen) == count or not len(rest):
            return np.asarray(chosen)
        # A design that runs but breaks a limit is nearer to feasible than one that cannot run.
        # Among equals the newest stay, so that a population with nothing to go by keeps moving.
        cannot_run = np.isnan(history.points(rest)).any(axis=1)
        unmeasured, off = history.violation[rest] == 0, violations(history, rest)
        keys = -rest, off, cannot_run, unmeasured, history.status[rest], ~np.isin(rest, reserved)
        return np.concatenate([chosen, rest[np.lexsort(keys)]])[:count]
