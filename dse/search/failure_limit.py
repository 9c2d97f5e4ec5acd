"""Stop a run whose evaluator is broken, before it uses up the night."""

import math
from collections.abc import Iterable
from itertools import chain

from dse.outcome import Outcome, Status
from dse.problem import Problem
from dse.runfile.history import History
from dse.space import Design
from pimdse_base.errors import InputError


class FailureLimit:
    """Counts failures until the evaluator has scored a design.

    Calling a design infeasible proves nothing, since evaluators do that before their real work.
    """

    def __init__(
        self, problem: Problem, history: History, pending: Iterable[Outcome], most_failures: int
    ) -> None:
        self._problem, self._most_failures = problem, most_failures
        self._description = history.description
        self._failures = self._infeasible = 0
        self.passed = len(history.feasible()) > 0
        for outcome in chain(map(history.outcome, range(len(history))), pending):
            if self.passed:
                break
            self.count(outcome)

    def may_be_setup_fault(self, outcome: Outcome) -> bool:
        """Whether this failed before any design was scored. Such a failure is not saved."""
        return not self.passed and outcome.status == Status.FAILED

    def judge(self, design: Design, outcome: Outcome, ends_generation: bool) -> None:
        """Raise if there are too many failures, or a generation of nothing else."""
        self.count(outcome)
        if not self.may_be_setup_fault(outcome):
            return
        if self._failures >= self._most_failures or (ends_generation and not self._infeasible):
            raise self._broken(design, outcome)

    def count(self, outcome: Outcome) -> None:
        if outcome.status == Status.FAILED:
            self._failures += 1
        elif all(math.isfinite(outcome.metrics.get(n, math.nan)) for n in self._description.needed):
            self.passed = True
        else:
            self._infeasible += 1

    def _broken(self, design: Design, outcome: Outcome) -> InputError:
        pairs = zip(
            self._description.parameters, self._problem.as_stored(design.values), strict=True
        )
        values = ", ".join(
            f"{parameter.name}={value!r}" for parameter, value in pairs if value != ""
        )
        count = self._failures
        first = f"the first {count} evaluations all" if count > 1 else "the first evaluation"
        apart = f", apart from {self._infeasible} called infeasible" if self._infeasible else ""
        remedy = "Mend the evaluator, or raise [search] give_up_after if failures are this common"
        cause = f"{first} failed{apart}. With {values}: {outcome.reason.rstrip('.')}"
        return InputError(self._description.title, cause, remedy)
