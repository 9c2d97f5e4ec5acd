"""What has been measured of a custom study's designs, what is missing, and what follows from it.

design, case, repeat -> evaluator -> measurement
measurements -> formulas -> repeats -> over_cases -> outcome
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import suppress

from dse.description import Description
from dse.evaluators.cases import over_cases
from dse.evaluators.command import REPEAT
from dse.evaluators.evaluator import Given, Task
from dse.evaluators.formulas import NoValue
from dse.evaluators.repeats import ByCase, over_repeats
from dse.outcome import COMBINED, Measurement, Outcome, Status
from dse.problems.custom_study import CustomStudy
from dse.runfile.writer import RunWriter
from dse.space import Design
from dse.study.metric_syntax import case_rules

Measured = Mapping[tuple[str | None, int], Outcome]
"""One design's measurements, by case and repeat."""


class Measurements:
    """Holds the measurements of each design until its outcome is taken."""

    def __init__(self, study: CustomStudy, description: Description) -> None:
        self._study, self._description = study, description
        self._rules, self._reading, self._given = study.rules, study.reading, {*study.names}
        goals = description.objectives, description.limits
        self._over_cases = case_rules(study.study, study.reading, *goals)
        self._known: dict[Design, dict[tuple[str | None, int], Outcome]] = {}
        self._kept_apart = bool(study.cases or study.settings.repeats or study.reading.formulas)
        """Otherwise a design's row in the run is its one measurement, and is not stored twice."""
        self.writer: RunWriter | None = None

    @property
    def are_outcomes(self) -> bool:
        """Whether each design needs one evaluation, which gives its outcome as it is."""
        return not (self._kept_apart or self._rules.derived or self._known)

    def take_in(self, measurements: Iterable[Measurement]) -> None:
        """Add measurements that were made earlier. Of two for the same task, the later counts."""
        for design, case, repeat, outcome in measurements:
            self._known.setdefault(design, {})[case, repeat] = outcome

    def add(self, task: Task, outcome: Outcome) -> None:
        """Add a new measurement, which the run stores with its next change."""
        if self.writer and (self._kept_apart or task.design in self._known):
            self.writer.add_measurement(Measurement(task.design, task.case, task.repeat, outcome))
        self._known.setdefault(task.design, {})[task.case, task.repeat] = outcome

    def tasks(self, design: Design) -> list[Task]:
        """Make a task for each case and repeat. Raises NoValue if a derived value has none."""
        inputs, study = self._rules.inputs(design.values), self._study
        if not self._kept_apart:
            return [Task(design, "", 0, inputs)]
        numbers = [{REPEAT: n} for n in range(study.repeats)] if study.settings.repeats else [{}]
        return [
            Task(design, label, repeat, {**inputs, **case, **number})
            for label, case in (study.cases or {"": {}}).items()
            for repeat, number in enumerate(numbers)
        ]

    def missing(self, design: Design) -> list[Task]:
        """List the tasks that have no measurement. Raises NoValue as `tasks` does."""
        if design not in self._known:
            return self.tasks(design)
        known = self._known[design]
        if (COMBINED, 0) in known:
            return []
        return [task for task in self.tasks(design) if (task.case, task.repeat) not in known]

    def take_outcome(self, design: Design) -> Outcome:
        """Give the outcome of a design that lacks no measurement, and let go of those."""
        return self.outcome(design, self._known.pop(design))

    def outcome(self, design: Design, measured: Measured) -> Outcome:
        """Work out a design's outcome, before any limit, from all its measurements."""
        if (COMBINED, 0) in measured:
            return self._with_derived(measured[COMBINED, 0], self._rules.inputs(design.values))
        tasks = self.tasks(design)
        repeats: list[dict[str, Outcome]] = [{} for _ in range(self._study.repeats)]
        for task in tasks:
            with_formulas = self._reading.completed(measured[task.case, task.repeat], task.inputs)
            repeats[task.repeat][task.case] = with_formulas
        if len(repeats) == 1:
            outcome = self._of_all_cases(repeats[0])
        else:
            outcome = over_repeats(repeats, self._of_all_cases, self._given)
        return self._with_derived(outcome, tasks[0].inputs)

    def has_failed(self, task: Task, outcome: Outcome) -> bool:
        """Say whether a measurement fails its design, by itself or through a formula."""
        return self._reading.has_failed(self._reading.completed(outcome, task.inputs))

    def forget_failures(self, designs: Iterable[Design]) -> None:
        """Drop the measurements that fail these designs, so that they are made again."""
        for design in self._known.keys() & designs:
            known = self._known[design]
            for task in self._failed_tasks(design):
                del known[task.case, task.repeat]
            with suppress(NoValue):
                if not self.missing(design):
                    judged = self.outcome(design, known).judged(self._description)
                    if judged.status == Status.FAILED:  # No single measurement is to blame.
                        known.clear()

    def forget_setup_faults(self) -> None:
        """Drop the measurements of each case that has never done anything but fail."""
        failed = [task for design in self._known for task in self._failed_tasks(design)]
        made = Counter(case for known in self._known.values() for case, _ in known)
        succeeded = made - Counter(task.case for task in failed)
        for task in failed:
            if not succeeded[task.case]:
                del self._known[task.design][task.case, task.repeat]

    def _failed_tasks(self, design: Design) -> list[Task]:
        known = self._known[design]
        try:
            made = [task for task in self.tasks(design) if (task.case, task.repeat) in known]
        except NoValue:
            return []
        return [task for task in made if self.has_failed(task, known[task.case, task.repeat])]

    def _of_all_cases(self, outcomes: ByCase) -> Outcome:
        if not self._study.cases:
            return outcomes[""]
        return over_cases(outcomes, self._over_cases, self._given)

    def _with_derived(self, outcome: Outcome, inputs: Given) -> Outcome:
        derived = ((name, inputs[name]) for name in self._rules.derived)
        at_bound = self._reading.at_bound
        numbers = {name: at_bound(name, x + 0) for name, x in derived if isinstance(x, int | float)}
        return outcome._replace(metrics={**outcome.metrics, **numbers})
