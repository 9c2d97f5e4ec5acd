"""Where a design's gain over a baseline comes from.

Every mix of the two designs' genes gets its mapping fitted again, and a gene's part is its Shapley
value. The chip's genes change after the others, so those are judged on the baseline's chip.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dse.analysis.mapping_fit import Fitted, MappingFitter
from dse.analysis.shapley import Subset, Vector, shapley_values
from dse.outcome import Outcome, Status
from dse.problems.pim import PimProblem
from dse.space import Value, Values
from dse.workers.pool import Workers
from simulator.pim.design import CHIP_GENE

REMAINDER = "mapping"
"""The name of what no gene explains: the design's own mapping, against the one fitted for it."""

_LONG_ROUNDS, _SHORT_ROUNDS = 100, 5
_LEAST_GAIN = 1e-9
_NEVER_ZERO = (
    *("latency_s", "energy_j", "power_w", "area_mm2", "lifetime_runs"),
    *("blocks", "compute_blocks", "tiles"),
)

Changes = dict[str, float]
"""For each objective, after over before; for one of `differences`, after less before."""


@dataclass(frozen=True)
class Explanation:
    """`baseline_refit`, `equal_hardware`, `other_hardware` and `left_over` lead to `total`."""

    design: int
    baseline: str
    genes: dict[str, list[Value]]
    """For each gene that differs, the baseline's value and the design's."""
    differences: list[str]
    """The objectives whose changes are differences, since they can be 0. Others' are ratios."""
    total: Changes
    """From the baseline to the design, both as the run has them."""
    baseline_refit: Changes
    """From the baseline to itself with a fitted mapping, where all the following start."""
    equal_hardware: Changes | None
    """To the design's genes on the baseline's chip. None if they cannot run there."""
    other_hardware: Changes | None
    """On from there to the design's chip. None as above, or if it has the baseline's chip."""
    left_over: Changes
    """From the design's genes with a fitted mapping to the design with its own."""
    hardware_alone: Changes | None
    """To the baseline's genes on the design's chip, if that differs and they can run there."""
    effects: dict[str, Changes]
    """Of each gene, and of the `REMAINDER`."""
    shares: dict[str, dict[str, float]]
    """The same as shares that add up to 1, in each objective that changes at all."""


class Attribution:
    """The fitted mixes of two designs that can run."""

    def __init__(
        self, problem: PimProblem, workers: Workers, baseline: Fitted, design: Fitted
    ) -> None:
        self._problem, self._workers = problem, workers
        self._baseline, self._design = baseline, design
        description, ends = problem.description, (baseline, design)
        names = [parameter.name for parameter in description.parameters]
        pairs = zip(baseline.design.values, design.design.values, strict=True)
        self._pairs = dict(zip(names, pairs, strict=True))
        self._genes = [name for name, (before, after) in self._pairs.items() if before != after]
        self._of_chip = [name for name in self._genes if name.startswith(CHIP_GENE)]
        self._others = [name for name in self._genes if name not in self._of_chip]
        self._objectives = [objective.name for objective in description.objectives]
        self._differences = [name for name in self._objectives if name not in _NEVER_ZERO]
        ceilings = {
            o.name: (min if o.maximize else max)(end.outcome.metrics[o.name] for end in ends)
            for o in description.objectives
        }
        self._fitter = MappingFitter(problem, workers, ceilings)
        self._fitted: dict[Subset, Fitted | None] = {}

        # The four mixes behind the headline figures get a long search. What it finds is then
        # offered to every mix, so that a gene without an effect gets no share by luck.
        self._starts = [baseline.design, design.design]
        corners = dict.fromkeys(map(frozenset, ([], self._others, self._of_chip, self._genes)))
        long_fits = [self._fit(corner, _LONG_ROUNDS) for corner in corners]
        self._starts += [found.design for found in long_fits if found]

    def fitted(self, changed: Subset) -> Fitted | None:
        """The baseline with the design's values of these genes, or None if that cannot run."""
        if changed not in self._fitted:
            total = 2 ** len(self._others) + 2 ** len(self._of_chip)
            self._workers.on_work("Fitting mappings", min(len(self._fitted), total), total)
            self._fitted[changed] = self._fit(changed, _SHORT_ROUNDS)
        return self._fitted[changed]

    def on_equal_hardware(self) -> Fitted | None:
        """The design's genes on the baseline's chip."""
        return self.fitted(frozenset(self._others))

    def explain(self, number: int, baseline_name: str) -> Explanation:
        refit, whole = self.fitted(frozenset()), self.fitted(frozenset(self._genes))
        assert refit and whole  # Each was offered its own mapping, which runs.
        equal = self.on_equal_hardware()
        if equal:
            steps = self._steps([], self._others) | self._steps(self._others, self._of_chip)
        else:
            steps = self._steps([], self._genes)
        steps[REMAINDER] = self._step(whole, self._design)
        gain = self._step(refit, self._design)
        shared = [i for i in range(len(gain)) if abs(gain[i]) > _LEAST_GAIN]
        alone = self.fitted(frozenset(self._of_chip)) if self._of_chip else None
        return Explanation(
            number,
            baseline_name,
            {name: list(self._pairs[name]) for name in self._genes},
            self._differences,
            self._changes(self._step(self._baseline, self._design)),
            self._changes(self._step(self._baseline, refit)),
            self._changes(self._step(refit, equal)) if equal else None,
            self._changes(self._step(equal, whole)) if equal and self._of_chip else None,
            self._changes(steps[REMAINDER]),
            self._changes(self._step(refit, alone)) if alone else None,
            {name: self._changes(step) for name, step in steps.items()},
            {
                name: {self._objectives[i]: float(step[i] / gain[i]) + 0.0 for i in shared}
                for name, step in steps.items()
            },
        )

    def _steps(self, done: Sequence[str], genes: Sequence[str]) -> dict[str, Vector]:
        """Each gene's part in changing `genes` after `done`. Inseparable genes share one entry."""

        def value(changed: Subset) -> Vector | None:
            found = self.fitted(changed.union(done))
            return self._levels(found.outcome) if found else None

        if (steps := shapley_values(genes, value)) is not None:
            return steps
        before, after = self.fitted(frozenset(done)), self.fitted(frozenset([*done, *genes]))
        assert before and after
        return {" + ".join(genes): self._step(before, after)}

    def _fit(self, changed: Subset, rounds: int) -> Fitted | None:
        values: Values = tuple(pair[name in changed] for name, pair in self._pairs.items())
        workload = self._problem.workloads[0]
        chip = workload.chip_of(
            self._problem.pim_design(self._design.design._replace(values=values))
        )
        if (chip.rows, chip.columns) not in workload.block_sizes:  # The study has no such trace.
            return None
        self._problem.prepare([values], self._workers)
        found = self._fitter.fit(values, self._starts, rounds)
        return found if found.outcome.status == Status.OK else None

    def _levels(self, outcome: Outcome) -> Vector:
        """The objectives on scales where changes add up: the logarithm, for a ratio."""
        values = {name: outcome.metrics[name] for name in self._objectives}
        return np.array([x if n in self._differences else np.log(x) for n, x in values.items()])

    def _step(self, before: Fitted, after: Fitted) -> Vector:
        return self._levels(after.outcome) - self._levels(before.outcome)

    def _changes(self, step: Vector) -> Changes:
        pairs = zip(self._objectives, step, strict=True)
        return {name: float(x if name in self._differences else np.exp(x)) for name, x in pairs}
