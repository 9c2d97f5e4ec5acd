"""The designs of a run that a user asks for: within limits, thinned, or as they once stood."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dse.analysis.limits import AnyLimit, Limits, front_within, read_limits, why_none_within, within
from dse.analysis.thinning import read_tolerance, thinned
from dse.exchange.export import DesignTable, best_first, design_table, why_no_front
from dse.runfile.history import History, Ids
from pimdse_base.errors import InputError
from pimdse_base.words import counted


@dataclass(frozen=True, eq=False)
class Selection:
    history: History
    limits: Sequence[AnyLimit]
    generation: int
    front: Ids
    """Best first on the first objective."""
    note: str
    """What the user should know: how far it was thinned, or why it is empty."""

    def every_design(self) -> Ids:
        """List the designs within the limits, whatever their status."""
        return within(self.history, np.arange(self.history.count(self.generation)), self.limits)

    def table(self, everything: bool) -> DesignTable:
        if everything:
            return design_table(self.history, self.every_design(), self.front)
        return design_table(self.history, self.front)


def select(
    history: History,
    limits: Limits = (),
    tolerance: str | float | None = None,
    generation: int | None = None,
) -> Selection:
    """Take the front within the limits, and thin it.

    The limits come first, so thinning never drops a design for one that breaks them.
    """
    if generation is None:
        generation = history.generations
    elif not 1 <= generation <= history.generations:
        cause = f"there is no generation {generation}"
        raise InputError("--generation", cause, f"The run has {history.generations}, from 1")
    parsed = read_limits(limits, history.description)
    fraction = None if tolerance is None else read_tolerance(tolerance)
    front, note = front_within(history, parsed, generation), ""
    if not len(history.feasible()):
        note = why_no_front(history)
    elif parsed and not len(front):
        note = why_none_within(history, parsed, generation)
    elif fraction is not None:
        whole, front = len(front), front[thinned(history.points(front), fraction)]
        note = (
            f"Kept {len(front):,} of the front's {counted(whole, 'design')}. For each of the rest, "
            f"a kept one is at most {100 * fraction:g}% worse on every objective."
        )
    return Selection(history, parsed, generation, best_first(history, front), note)
