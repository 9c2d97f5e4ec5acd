"""How far from feasible designs are."""

import numpy as np

from dse.pareto import Points
from dse.runfile.history import History, Ids


def margins(history: History, designs: Ids) -> Points:
    """Design by bound of a limit: above 0 where the design breaks it, and NaN where unknown."""
    columns = [np.empty((len(designs), 0))]
    for limit in history.description.limits:
        values = history.metrics[designs, history.description.columns[limit.name], None]
        if limit.max is not None:
            columns.append(values - limit.max)
        if limit.min is not None:
            columns.append(limit.min - values)
    return np.hstack(columns)


def violations(history: History, designs: Ids) -> Points:
    """Each design's breaches of the limits, summed, each on the scale of the worst among these.

    Otherwise a limit with large numbers would hide the others. A design that breaks no limit
    has the violation that its evaluator gave, on a scale of its own; 0 means that there is none.
    """
    breaches = np.nan_to_num(margins(history, designs)).clip(0)
    given = np.where(breaches.any(axis=1), 0, np.nan_to_num(history.violation[designs]))
    each = np.column_stack([breaches, given])
    worst = each.max(axis=0, initial=0)
    return np.asarray((each / np.where(worst > 0, worst, 1)).sum(axis=1))
