"""The part of a run that lies within the user's limits."""

from decimal import ROUND_CEILING, Context
from functools import cached_property

import numpy as np

from dse.analysis.limits import (
    AnyLimit,
    closest,
    limit_words,
    numbers_of,
    why_none_within,
    within_mask,
)
from dse.description import Limit
from dse.outcome import Status
from dse.pareto import Points
from dse.runfile.history import History, Ids
from pimdse_base.words import counted
from viz.models.fronts import Fronts

SetLimits = tuple[AnyLimit, ...]


class Limited:
    def __init__(self, history: History, costs: Points, limits: SetLimits) -> None:
        self._history, self.limits = history, limits
        self.passing = within_mask(history, limits)
        eligible = self.passing & (history.status == Status.OK.value)
        self.fronts = Fronts(history, costs, eligible)
        self.closest: Ids = np.empty(0, np.intp)
        """If no feasible design passes, those that the views show in its place."""
        if limits and not eligible.any():
            self.closest = closest(history, limits)

    @cached_property
    def note(self) -> str:
        """Say why the views show designs outside the limits, if they do."""
        if not len(self.closest):
            return ""
        why = why_none_within(self._history, self.limits).replace("\n", " ")
        return f"{why} The views show the closest {counted(len(self.closest), 'design')}."


def example_limits(history: History, front: Ids) -> str:
    """Make up limits in this run's own names and units, which much of its front would meet."""
    examples = []
    for objective in history.description.objectives[:2]:
        sign = -1 if objective.maximize else 1
        costs = sign * numbers_of(history, objective.name, front)
        cost = float(np.quantile(costs, 0.7, method="higher")) if len(costs) else sign
        bound = sign * float(Context(2, ROUND_CEILING).create_decimal(repr(cost)))
        examples.append(Limit(objective.name, **{"min" if objective.maximize else "max": bound}))
    return limit_words(examples, history.description)
