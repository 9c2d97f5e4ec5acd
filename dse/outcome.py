"""What evaluating a design gave."""

import math
from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple

from dse.description import Description
from dse.space import Design


class Status(IntEnum):
    OK = 0
    INFEASIBLE = 1
    FAILED = 2


class Outcome(NamedTuple):
    """A design that cannot run has no made-up metrics: it has a reason and a violation."""

    metrics: Mapping[str, float]
    status: Status = Status.OK
    reason: str = ""
    violation: float = 0.0

    @classmethod
    def failed(cls, reason: str) -> "Outcome":
        return cls({}, Status.FAILED, reason)

    def judged(self, description: Description) -> "Outcome":
        """Failed if an objective or a limited metric is unusable; infeasible past a limit."""
        if self.status != Status.OK:
            return self
        for name in description.needed:
            value = self.metrics.get(name)
            if value is None:
                given = ", ".join(self.metrics) or "nothing"
                reason = f"the result has no number for {name} (it has {given})"
                return self._replace(status=Status.FAILED, reason=reason)
            if not math.isfinite(value):
                return self._replace(status=Status.FAILED, reason=f"{name} is {value}")
        if not description.limits:
            return self
        broken = [limit for limit in description.limits if limit.excess(self.metrics[limit.name])]
        if not broken:
            return self
        return Outcome(
            self.metrics,
            Status.INFEASIBLE,
            "; ".join(f"{self.metrics[limit.name]:.6g} breaks {limit}" for limit in broken),
            sum(limit.excess(self.metrics[limit.name]) for limit in broken),
        )


COMBINED = None
"""The `case` of a result that stands for all of a design's cases and repeats, as in a table."""


class Measurement(NamedTuple):
    """What a user's evaluator gave for one design, case and repeat, with its own verdict.

    No formula or limit has touched it.
    """

    design: Design
    case: str | None
    """The case's label, which is empty in a study without cases."""
    repeat: int
    outcome: Outcome
