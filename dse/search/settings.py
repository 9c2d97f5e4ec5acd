"""A study's `[search]` table."""

import math
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from dse.search.algorithms import ALGORITHMS
from dse.search.algorithms.algorithm import Algorithm
from pimdse_base.duration import Seconds
from pimdse_base.schema import Section

DEFAULT_ALGORITHM = "hypervolume"
DEFAULT_GENERATIONS = 100
DEFAULT_POPULATION = 100
LEAST_POPULATION = 8
GENERATIONS_IN_BUDGET = 25
SMALL_BUDGET = 1000
TINY_BUDGET = 50
"""Up to here the surrogate gets half the least population, or it would learn too few times."""


class SearchSettings(Section):
    algorithm: Literal[*ALGORITHMS] = DEFAULT_ALGORITHM  # type: ignore[valid-type]
    population: int = Field(DEFAULT_POPULATION, ge=1, le=Algorithm.max_population)
    surrogate: bool = False
    overlap: int = Field(1, ge=1, le=1000)
    seed: int = Field(1, ge=0)
    generations: int | None = Field(None, ge=1)
    evaluations: int | None = Field(None, ge=1)
    time: Seconds | None = None
    stall: int | None = Field(None, ge=1)
    give_up_after: int = Field(20, ge=1)
    known_designs: str | Path | list[dict[str, Any]] = Field(default_factory=list)

    @model_validator(mode="after")
    def _population_fits(self) -> Self:
        if self.population > (most := self.algorithm_class.max_population):
            raise ValueError(f"Give {self.algorithm} a population of at most {most:,}")
        return self

    def resolved(self) -> Self:
        """These settings, with what the study left open chosen from its budget.

        A new run stores the result, so that a larger budget on `resume` does not change it.
        """
        if not self.evaluations:
            return self
        # A limit on generations must not leave the evaluations unspent.
        generations = min(self.generations or GENERATIONS_IN_BUDGET, GENERATIONS_IN_BUDGET)
        surrogate = self.surrogate
        if "surrogate" not in self.model_fields_set:
            surrogate = self.algorithm == DEFAULT_ALGORITHM and self.evaluations <= SMALL_BUDGET
        tiny = surrogate and self.evaluations <= TINY_BUDGET
        least = LEAST_POPULATION // 2 if tiny else LEAST_POPULATION
        population = max(math.ceil(self.evaluations / generations), least)
        chosen = {"population": min(population, DEFAULT_POPULATION), "surrogate": surrogate}
        unset = chosen.keys() - self.model_fields_set
        return self.model_copy(update={key: chosen[key] for key in unset})

    @property
    def algorithm_class(self) -> type[Algorithm]:
        return ALGORITHMS[self.algorithm]

    @property
    def last_generation(self) -> int | None:
        """The generation to stop after. The default holds only if nothing else ends the search."""
        bounded = self.evaluations or self.time or self.stall or self.algorithm_class.enumerates
        return self.generations or (None if bounded else DEFAULT_GENERATIONS)
