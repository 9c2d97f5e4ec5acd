"""A run whose user evaluates the designs. Each call takes the run file, and lets go of it again."""

import contextlib
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from dse.evaluators.formulas import NoValue
from dse.evaluators.host import Reply, plain
from dse.outcome import Outcome, Status
from dse.problems.custom import CustomProblem
from dse.runfile.reader import Run, read_run, read_settled
from dse.runfile.sharing import PATIENCE_S
from dse.runfile.writer import RunWriter, writing
from dse.runs.known_designs import known_designs, values_in
from dse.runs.session import as_stored, check_size, stored_study
from dse.search.generations import Generations
from dse.space import Design
from dse.study.rules import Inputs, conditions
from dse.study.study import Study
from dse.workers.pool import Workers
from pimdse_base.errors import InputError, log

_MANY_OPEN = 5


def ask_and_tell(design: object) -> None:
    """Stands in a study for the evaluator that pimdse never calls."""


def _problem(study: Study) -> CustomProblem:
    if study.problem.get("cases"):
        remedy = "Run the cases yourself, and tell the combined result"
        raise InputError(study.place("problem", "cases"), "a design is told only once", remedy)
    return CustomProblem(study.on(evaluate=ask_and_tell))


def _terms(study: Study) -> dict[str, object]:
    """What must stay the same for the life of a run."""
    description = _problem(study).description
    return {
        "the space": (description.parameters, conditions(study.space)),
        "the objectives": description.objectives,
        "the limits": description.limits,
        "the constraints": list(study.problem.get("constraints", ())),
        "the formulas": (dict(study.derived), dict(study.metrics)),
    }


class AskedRun:
    def __init__(self, study: Study, path: Path) -> None:
        """Take up the run at `path` if there is one. A study without a space is the run's own."""
        self.path, self._revision, self._warned = path.absolute(), -1, False
        if not path.exists():
            try:
                self._create(replace(study, search=study.search.resolved()))
            except InputError:
                if not path.exists():  # Or else another process was quicker.
                    raise
        if "asked" not in read_run(path, generations=0).meta:
            cause = "this run was not made by pimdse.Search"
            raise InputError(path, cause, "Choose another `out`, or continue it with `resume`")
        with self._held() as writer:
            self._adopt(study, writer)

    def ask(self, count: int) -> list[Inputs]:
        with self._held() as writer:
            generations, wanted = self._generations, self._asked + count
            last = self._study.search.generations or math.inf
            while (
                len(generations.history) + len(generations.in_flight) < wanted
                and generations.history.generations + len(generations.opened) < last
                and (opened := generations.open())
            ):
                # It has been handed out, so a larger budget must not propose it anew.
                generations.opened[-1] = opened._replace(cut_short=False)
            closed = len(generations.history)
            designs = generations.in_flight[self._asked - closed : wanted - closed]
            self._asked += len(designs)
            if designs:
                generations.store_open(writer, asked=self._asked, stop=None)
            given = self._inputs(designs, writer)
            self._warn_of_stragglers()
        # A design without its derived values has failed by itself, and another takes its place.
        if len(given) < len(designs):
            given += self.ask(len(designs) - len(given))
        return given

    def tell(self, given: Mapping[str, Any], result: object) -> None:
        with self._held() as writer:
            design = self._design(given)
            outcome = self._outcome(design, result)
            if design in self._untold():
                self._generations.results[design] = outcome
                self._save(writer)
            else:
                self._check_repeat(design, outcome)

    def untold(self) -> list[Inputs]:
        with self._held() as writer:
            return self._inputs(self._untold(), writer)

    def _create(self, study: Study) -> None:
        problem = _problem(study)
        if study.search.time or study.search.stall:
            remedy = "Give evaluations or generations, or just stop asking"
            raise InputError(study.place("search"), "time and stall end only pimdse's loop", remedy)
        check_size(study, problem)
        meta: dict[str, Any] = {
            "study": as_stored(study, problem, self.path),
            "inputs": problem.inputs,
            "asked": 0,
        }
        known = known_designs(study, problem, Workers(1))
        with writing(self.path, problem.description, known=known, **meta):
            pass

    def _adopt(self, study: Study, writer: RunWriter) -> None:
        """Take the study's budgets, and refuse it if it differs from the run in anything else."""
        own = self._study
        if study.space:
            before, now = _terms(own), _terms(study)
            if differing := [name for name in before if before[name] != now[name]]:
                remedy = "Give the same again, or choose another `out`"
                raise InputError(self.path, f"this run differs in {differing[0]}", remedy)
        given = {key: getattr(study.search, key) for key in study.search.model_fields_set}
        changed = {key: value for key, value in given.items() if value != getattr(own.search, key)}
        if fixed := changed.keys() - {"evaluations", "generations", "known_designs"}:
            key = min(fixed)
            cause = f"this run has {key} = {getattr(own.search, key)!r}"
            raise InputError(self.path, cause, "Give the same again, or choose another `out`")
        if changed:
            writer.record(study=as_stored(own.searching(**changed), self._problem, self.path))
            self._load(read_settled(self.path))

    @contextlib.contextmanager
    def _held(self) -> Iterator[RunWriter]:
        """Hold the run, and read it again if another has written it or our last call broke off."""
        with writing(self.path, patience_s=PATIENCE_S) as writer:
            if writer.revision != self._revision:
                self._load(read_settled(self.path))
            self._revision = -1
            yield writer
            writer.flush()
            self._revision = writer.revision

    def _load(self, run: Run) -> None:
        self._study = stored_study(run)
        self._problem = _problem(self._study)
        state = run.history, run.pending, run.known, run.meta.get("open", ())
        self._generations = Generations(self._problem, self._study.search, Workers(1), *state)
        self._asked: int = max(run.meta["asked"], len(run.history))

    def _untold(self) -> list[Design]:
        generations = self._generations
        asked = generations.in_flight[: self._asked - len(generations.history)]
        return [design for design in asked if design not in generations.results]

    def _inputs(self, designs: list[Design], writer: RunWriter) -> list[Inputs]:
        inputs = []
        for design in designs:
            try:
                inputs.append(self._problem.rules.inputs(design.values))
            except NoValue as error:
                self._generations.results[design] = Outcome.failed(str(error))
        if len(inputs) < len(designs):
            self._save(writer)
        return inputs

    def _save(self, writer: RunWriter) -> None:
        generations = self._generations
        while generations.opened and generations.results.keys() >= {*generations.opened[0].designs}:
            generations.close(writer)
        generations.show_unfinished(writer)
        if len(generations.history) == self._study.search.evaluations:
            writer.record(stop="evaluations")

    def _design(self, given: Mapping[str, Any]) -> Design:
        if not hasattr(given, "keys"):
            raise InputError("tell", "the design is no dictionary", "Give one that `ask` gave")
        design = self._problem.canonical(Design(values_in(dict(given), self._problem, "tell")))
        if not design:
            raise InputError("tell", "this design breaks a constraint", "Give one that `ask` gave")
        return design

    def _outcome(self, design: Design, result: object) -> Outcome:
        reply: Reply = {"error": "it was told as failed"}
        if isinstance(result, BaseException):
            reply = {"error": f"{type(result).__name__}: {result}"}
        elif result is not None:
            reply = {"result": plain(result)}
        outcome, description = self._problem.answered(design, reply), self._problem.description
        judged = outcome.judged(description)
        lacking = not outcome.metrics.keys() >= {*description.needed}
        # A misspelt name must not cost the result, since the caller still has it.
        if "result" in reply and judged.status == Status.FAILED and lacking:
            remedy = "Tell it again with every objective, or tell None for a design that failed"
            raise InputError("tell", judged.reason, remedy)
        return judged

    def _check_repeat(self, design: Design, outcome: Outcome) -> None:
        """Refuse all but the same result again, which a program may tell after a restart."""
        history, description = self._generations.history, self._problem.description
        earlier = self._generations.results.get(design)
        genes = [p.gene(v) for p, v in zip(description.parameters, design.values, strict=True)]
        for number in np.flatnonzero((history.genes == genes).all(axis=1)).tolist():
            earlier = history.outcome(number)
        if earlier is None:
            cause = "this design was never asked for"
            raise InputError("tell", cause, "Give one that `ask` gave, with its values unrounded")
        before, now = [
            [o.metrics.get(n, np.nan) for n in description.needed] for o in (earlier, outcome)
        ]
        if earlier.status != outcome.status or not np.array_equal(before, now, equal_nan=True):
            raise InputError("tell", "this design has another result already", "Tell each once")

    def _warn_of_stragglers(self) -> None:
        generations = self._generations
        behind = len(generations.results) >= _MANY_OPEN * self._study.search.population
        if behind and not self._warned:
            self._warned = True
            log.warning(
                "The search cannot learn from its last %d results until older designs are told. "
                "`untold()` lists them; tell None for one that is lost.",
                len(generations.results),
            )
