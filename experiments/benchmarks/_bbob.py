"""COCO's 55 bbob-biobj functions, in a half to develop the search on and a half to judge it on.

Each pairs two of ten functions, which are shifted, and most of them rotated. The halves use
different instances, so they share no optimum and no rotation. Tune nothing on `HELD_OUT`.
"""

from collections.abc import Iterator, Sequence

from dse.description import Description, Metric, Objective
from dse.outcome import Outcome
from dse.problem import Problem
from dse.space import Design, Range
from dse.workers.pool import Workers

VARIABLES = 10
BOUND = 5.0
"""The optimum of each objective lies within this of 0 in every variable."""

DEVELOPMENT = [(function, 1) for function in range(1, 56, 2)]
HELD_OUT = [(function, 2) for function in range(2, 56, 2)]
"""COCO's numbers for each function and its instance."""


class BbobProblem(Problem):
    built_in = True

    def __init__(self, function: int, instance: int) -> None:
        import cocoex

        options = f"dimensions: {VARIABLES} function_indices: {function}"
        self._suite = cocoex.Suite("bbob-biobj", f"instances: {instance}", options)
        self.function = self._suite[0]
        parameters = tuple(Range(f"x{i}", -BOUND, BOUND) for i in range(VARIABLES))
        metrics, objectives = (Metric("f0"), Metric("f1")), (Objective("f0"), Objective("f1"))
        self.description = Description("custom", f"f{function}", parameters, metrics, objectives)

    def evaluate(
        self, designs: Sequence[Design], workers: Workers
    ) -> Iterator[tuple[int, Outcome]]:
        for position, design in enumerate(designs):
            first, second = self.function(design.values).tolist()
            yield position, Outcome({"f0": first, "f1": second})
