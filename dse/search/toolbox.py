"""DEAP's operators, drawing from one search's own random numbers."""

from collections.abc import Callable
from random import Random
from types import FunctionType, SimpleNamespace
from typing import Any

import numpy as np
from deap import base, tools
from deap.tools import emo

CROSSOVER_ETA = 15.0
MUTATION_ETA = 20.0


class Point:
    """All that DEAP's crowding needs of an individual and its fitness, and far quicker to make."""

    __slots__ = ("crowding_dist", "values")

    def __init__(self, values: list[float]) -> None:
        self.values, self.crowding_dist = values, 0.0

    @property
    def fitness(self) -> "Point":
        return self


def _drawing_from(function: Callable[..., Any], **names: object) -> Callable[..., Any]:
    """Copy an operator, with `names` in place of the global generators, which are the caller's."""
    return FunctionType(function.__code__, {**function.__globals__, **names}, function.__name__)


def make_toolbox(rng: Random) -> base.Toolbox:
    """DEAP's operators, for genes that are fractions from 0 to 1 and minimised objectives."""

    def shuffle(array: Any) -> None:
        array[:] = rng.sample(array.tolist(), len(array))

    numpy = SimpleNamespace(**{**vars(np), "random": SimpleNamespace(shuffle=shuffle)})
    blend = _drawing_from(tools.cxSimulatedBinaryBounded, random=rng)
    nudge = _drawing_from(tools.mutPolynomialBounded, random=rng)
    toolbox = base.Toolbox()
    toolbox.register("blend", blend, eta=CROSSOVER_ETA, low=0.0, up=1.0)
    toolbox.register("swap", _drawing_from(tools.cxUniform, random=rng), indpb=0.5)
    toolbox.register("match", _drawing_from(tools.cxPartialyMatched, random=rng))
    toolbox.register("nudge", nudge, eta=MUTATION_ETA, low=0.0, up=1.0, indpb=1.0)
    toolbox.register("leap", _drawing_from(tools.mutGaussian, random=rng), mu=0.0, indpb=1.0)
    toolbox.register("crowd", emo.assignCrowdingDist)
    toolbox.register("niche", _drawing_from(emo.niching, numpy=numpy))
    return toolbox
