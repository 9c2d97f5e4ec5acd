"""Which of a source's measurements a new study would make again, and so need not."""

import json
from collections import Counter
from collections.abc import Iterable, Mapping
from functools import lru_cache

from dse.evaluators.command import REPEAT
from dse.evaluators.evaluator import Task
from dse.evaluators.formulas import NoValue
from dse.outcome import COMBINED, Measurement, Outcome, Status
from dse.problems.custom import CustomProblem
from dse.runs.earlier.source import Row, Source
from dse.space import Choice, Design
from dse.study.space_syntax import read_value
from pimdse_base.errors import InputError

MeasurementKey = tuple[Design, str | None, int]
"""The design, the case and the repeat."""


class Matcher:
    """Takes a measurement only if the evaluator was given what the new study would give it."""

    def __init__(
        self,
        source: Source,
        problem: CustomProblem,
        stated: Mapping[str, object],
        as_if_fresh: bool,
        accept: bool,
    ) -> None:
        """With `as_if_fresh`, failures are taken too, and no measurement that lacks a metric."""
        self._source, self._problem, self._stated = source, problem, stated
        self._as_if_fresh, self._accept = as_if_fresh, accept
        setup, before, now = problem.setup, source.record, problem.record()
        listed = setup.listed_values()
        self._case_keys = [Choice(key, tuple(listed[key])) for key in setup.case_keys]
        self._labels = {
            tuple(case[key] for key in setup.case_keys): label
            for label, case in (setup.cases or {"": {}}).items()
        }
        self._tasks = lru_cache(maxsize=16)(self._tasks_of)
        searches = before.searches if before else now.searches
        self._outdated = {name for name in searches if searches[name] != now.searches.get(name)}
        wanted = {*setup.reading.named, *self._used_by_formulas()}
        if as_if_fresh and before and not accept:
            wanted |= now.searches.keys()
        held = {*source.metrics} - self._outdated - (now.searches.keys() - searches.keys())
        self.lacking = sorted(wanted - held)
        """The metrics for whose sake every design must be measured again."""
        self._fails_alike = not before or (searches, before.patience) == (
            now.searches,
            now.patience,
        )
        self._requires_alike = not before or before.required == now.required

    def measurements(self, rows: Iterable[tuple[Design, Row]]) -> list[Measurement]:
        """Match rows, each with its design in the new space. Refuses rows that contradict."""
        found: dict[MeasurementKey, tuple[str, Outcome]] = {}
        unnumbered = Counter[tuple[Design, str | None]]()
        for design, row in rows:
            try:
                label = COMBINED if row.combined else self._label(row)
                repeat = row.repeat or 0
                if row.repeat is None and not row.combined and self._problem.setup.repeats > 1:
                    repeat = unnumbered[design, label]
                tasks = self._tasks(design)
                task = next(iter(tasks.values())) if label is COMBINED else tasks[label, repeat]
            except (LookupError, InputError, NoValue):  # The new study has no such task.
                continue
            if outcome := self._usable(row, task):
                unnumbered[design, label] += 1
                self._add(found, (design, label, repeat), row.place, outcome)
        return [Measurement(*key, outcome) for key, (_, outcome) in found.items()]

    def _tasks_of(self, design: Design) -> dict[tuple[str, int], Task]:
        return {(t.case, t.repeat): t for t in self._problem.measurements.tasks(design)}

    def _label(self, row: Row) -> str:
        given = {**self._stated, **row.values}
        return self._labels[tuple(read_value(key, given[key.name], "") for key in self._case_keys)]

    def _usable(self, row: Row, task: Task) -> Outcome | None:
        if not row.outcome or not self._was_given_the_same(row, task):
            return None
        metrics = {n: x for n, x in row.outcome.metrics.items() if n not in self._outdated}
        outcome = row.outcome._replace(metrics=metrics)
        if outcome.status == Status.FAILED:
            alike = self._fails_alike and (self._requires_alike or not row.outcome.metrics)
            return outcome if self._as_if_fresh and alike else None
        if outcome.status == Status.OK and self.lacking and not row.combined:
            return None
        if row.combined:
            failed = outcome.judged(self._problem.description).status == Status.FAILED
        else:
            failed = self._problem.measurements.has_failed(task, outcome)
        return outcome if self._as_if_fresh or not failed else None

    def _was_given_the_same(self, row: Row, task: Task) -> bool:
        """Compare as JSON, since a simulator may tell 1 from 1.0."""
        if self._source.derived is None:
            return True
        before = {**self._stated, **row.values}
        names = [name for name in task.inputs if name in row.values]
        if not self._accept and before.keys() - {REPEAT} != task.inputs.keys() - {REPEAT}:
            return False
        return json.dumps([before[n] for n in names]) == json.dumps([task.inputs[n] for n in names])

    def _used_by_formulas(self) -> set[str]:
        reading = self._problem.setup.reading
        required = (f for name, f in reading.formulas.items() if not reading.rules[name].optional)
        used = {name for formula in required for name in formula.names}
        return used - {*reading.formulas, *self._problem.setup.names}

    def _add(
        self,
        found: dict[MeasurementKey, tuple[str, Outcome]],
        key: MeasurementKey,
        place: str,
        outcome: Outcome,
    ) -> None:
        first_place, first = found.setdefault(key, (place, outcome))
        if first.status == Status.FAILED:
            found[key] = place, outcome
        elif outcome.status != Status.FAILED:
            names = {*self._problem.description.needed, *self._problem.setup.reading.named}
            same = all(repr(first.metrics.get(n)) == repr(outcome.metrics.get(n)) for n in names)
            if first.status != outcome.status or not same:
                cause = f"the same design has other results at {first_place}"
                raise InputError(place, cause, "Keep one of them in a table, or set `repeats`")
