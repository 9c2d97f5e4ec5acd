"""A run whose user evaluates the designs. Each call takes the run file, and lets go of it again."""

import contextlib
import math
import time
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from dse.evaluators.formulas import NoValue
from dse.evaluators.host import Reply, plain
from dse.outcome import Outcome, Status
from dse.problems.custom import CustomProblem
from dse.runfile.lock import locked
from dse.runfile.reader import Run, read_run, read_settled
from dse.runfile.writer import RunWriter, writing
from dse.runs.earlier.taking import Earlier, take
from dse.runs.holders import Holders
from dse.runs.known_designs import known_designs, values_in
from dse.runs.session import check_size
from dse.runs.stored import as_stored, stored_study, study_meta
from dse.search.generations import Generations
from dse.space import Design, with_lists
from dse.study.rules import Inputs, conditions
from dse.study.space_syntax import with_steps_of
from dse.study.study import Study
from dse.workers.pool import Workers
from pimdse_base.errors import InputError, log

_MANY_OPEN = 5
_PATIENCE_S = 600.0
"""How long a worker waits for the file. Many may be queueing for it, on a busy machine."""
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.1, 10.0


def ask_and_tell(design: object) -> None:
    """Stands in a study for the evaluator that pimdse never calls."""


def _problem(study: Study) -> CustomProblem:
    for key in "cases", "repeats":
        if study.problem.get(key):
            remedy = f"Run the {key} yourself, and tell the combined result"
            raise InputError(study.place("problem", key), "a design is told only once", remedy)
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
    _asked: int
    """Every design with a lower number has been handed out or told."""
    _holders: Holders

    def __init__(self, study: Study, path: Path, earlier: Earlier) -> None:
        """Take up the run at `path`, or create it from the `earlier` ones.

        A study without a space is the run's own.
        """
        self.path, self._revision, self._warned = path.absolute(), -1, False
        self._given: set[Design] = set()
        """What this object has handed out, and has not been told since."""
        self._told: set[Design] = set()
        if not (study.space or path.exists()):
            with contextlib.suppress(InputError), locked(path, _PATIENCE_S):
                pass  # Another process may be creating it.
        if not path.exists():
            try:
                self._create(replace(study, search=study.search.resolved()), earlier)
            except InputError:
                if not path.exists():  # Or else another process was quicker.
                    raise
        if "asked" not in read_run(path, generations=0).meta:
            cause = "this run was not made by pimdse.Search"
            raise InputError(path, cause, "Choose another `out`, or continue it with `resume`")
        with self._held() as writer:
            self._adopt(study, writer)
            if len(self._generations.history) < self._generations.history.carried:
                self._save(writer)

    def ask(self, count: int) -> list[Inputs]:
        with self._held() as writer:
            spare = len(self._unasked())
            while spare < count and (opened := self._open()):
                spare += opened
            designs = dict(list(self._unasked().items())[:count])
            if designs:
                self._holders.refresh(self._untold())
                self._asked, stored = max(designs) + 1, self._generations.stored_open()
                self._holders.take(designs, writer, open=stored, asked=self._asked, stop=None)
            given = self._hand_out(list(designs.values()), writer)
            self._warn_of_stragglers()
        # A design without its derived values has failed by itself, and another takes its place.
        if len(given) < len(designs):
            given += self.ask(len(designs) - len(given))
        return given

    def tell(self, given: Mapping[str, Any], result: object) -> None:
        with self._held() as writer:
            design = self._design(given)
            outcome = self._outcome(design, result)
            if earlier := self._earlier(design):
                self._check_repeat(design, outcome, *earlier)
            else:
                if design not in self._generations.in_flight:
                    self._admit(design, writer)
                self._generations.results[design] = outcome
                self._save(writer)
                self._told.add(design)
            self._given.discard(design)

    def untold(self, most: int | None = None) -> list[Inputs]:
        """Hand out this worker's untold designs again, and those of lost workers."""
        with self._held() as writer:
            untold = self._untold()
            numbers = self._holders.available(untold)[:most]
            self._holders.take_over(numbers, writer)
            return self._hand_out([untold[number] for number in numbers], writer)

    def all_untold(self) -> list[Inputs]:
        """List every worker's untold designs, without taking any."""
        with self._held() as writer:
            return self._inputs(list(self._untold().values()), writer)

    def work(self) -> Iterator[Inputs]:
        """Yield one design at a time, and wait while other workers hold all that are left."""
        pause_s = _FIRST_PAUSE_S
        while (given := self.untold(1) or self.ask(1)) or self.all_untold():
            if not given:
                time.sleep(pause_s)
                pause_s = min(1.5 * pause_s, _LONGEST_PAUSE_S)
                continue
            design, pause_s = self._design(given[0]), _FIRST_PAUSE_S
            yield given[0]
            if design in self._given and design in map(self._design, self.all_untold()):
                remedy = "Tell each design, with its values unchanged, or tell None if it failed"
                raise InputError("work", "the last design has no result", remedy)

    def _create(self, study: Study, earlier: Earlier) -> None:
        problem = _problem(study)
        if study.search.time or study.search.stall:
            remedy = "Give evaluations or generations, or just stop asking"
            raise InputError(study.place("search"), "time and stall end only pimdse's loop", remedy)
        check_size(study, problem)
        known = known_designs(study, problem, Workers(1))
        taken = take(replace(earlier, compare_evaluators=False), problem, Workers(1))
        meta = {**study_meta(study, problem, self.path), "asked": 0, "known": known, **taken.meta()}
        with writing(self.path, problem.description, _PATIENCE_S, taken.results.items(), **meta):
            pass

    def _adopt(self, study: Study, writer: RunWriter) -> None:
        """Take the study's budgets, and refuse it if it differs from the run in anything else."""
        own = self._study
        if study.space:
            space = with_steps_of(study.space, _problem(own).description.parameters)
            before, now = _terms(own), _terms(replace(study, space=space))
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
        with writing(self.path, patience_s=_PATIENCE_S) as writer:
            if writer.revision != self._revision:
                self._load(read_settled(self.path))
            self._revision = -1
            yield writer
            writer.flush()
            self._revision = writer.revision
            self._holders.leave_if_done(self._untold())

    def _load(self, run: Run) -> None:
        self._study = stored_study(run)
        self._problem = _problem(self._study)
        state = run.history, run.pending, run.known, run.meta.get("open", ())
        self._generations = Generations(self._problem, self._study.search, Workers(1), *state)
        self._asked = max(run.meta["asked"], len(run.history))
        self._holders = Holders(self.path, run.meta)

    def _without_results(self) -> dict[int, Design]:
        """The open designs that have no result, by their numbers."""
        generations = self._generations
        numbered = enumerate(generations.in_flight, len(generations.history))
        return {number: design for number, design in numbered if design not in generations.results}

    def _untold(self) -> dict[int, Design]:
        return {n: design for n, design in self._without_results().items() if n < self._asked}

    def _unasked(self) -> dict[int, Design]:
        return {n: design for n, design in self._without_results().items() if n >= self._asked}

    def _open(self) -> int:
        """Open a generation if the budgets and the space allow it, and count its designs."""
        generations, last = self._generations, self._study.search.generations or math.inf
        if generations.history.own_generations + len(generations.opened) >= last:
            return 0
        if not (opened := generations.open()):
            return 0
        # It will be handed out, so a larger budget must not propose it anew.
        generations.opened[-1] = opened._replace(cut_short=False)
        return len(opened.designs)

    def _admit(self, design: Design, writer: RunWriter) -> None:
        """Make room for a design that was never proposed, within the budget if that can be done."""
        generations, budget = self._generations, self._study.search.evaluations or math.inf
        if not generations.opened:
            self._open()  # Or else each such design would use up a generation.
        if design not in generations.in_flight:
            full = generations.history.own_designs + len(generations.in_flight) >= budget
            generations.insert(design, max(self._unasked(), default=None) if full else None)
        writer.record(open=generations.stored_open(), stop=None)
        if self._given:
            log.warning(
                "A design that was never asked for is recorded as a new one. If it was meant to "
                "be one that `ask` gave, tell that with its values unrounded."
            )

    def _hand_out(self, designs: list[Design], writer: RunWriter) -> list[Inputs]:
        inputs = self._inputs(designs, writer)
        self._given.update(set(designs).intersection(self._untold().values()))
        return inputs

    def _inputs(self, designs: list[Design], writer: RunWriter) -> list[Inputs]:
        inputs = []
        for design in designs:
            try:
                inputs.append(with_lists(self._problem.rules.inputs(design.values)))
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
        if generations.history.own_designs >= (self._study.search.evaluations or math.inf):
            writer.record(stop="evaluations")

    def _design(self, given: Mapping[str, Any]) -> Design:
        if not hasattr(given, "keys"):
            raise InputError("tell", "the design is no dictionary", "Give one that `ask` gave")
        design = self._problem.canonical(Design(values_in(dict(given), self._problem, "tell")))
        if not design:
            raise InputError("tell", "this design breaks a constraint", "Give one that meets them")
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

    def _earlier(self, design: Design) -> tuple[int, Outcome] | None:
        """Find the number and the result of a design that has been told."""
        generations, history = self._generations, self._generations.history
        if design in generations.results:
            return len(history) + generations.in_flight.index(design), generations.results[design]
        parameters = self._problem.description.parameters
        genes = [p.gene(value) for p, value in zip(parameters, design.values, strict=True)]
        numbers = np.flatnonzero((history.genes == genes).all(axis=1)).tolist()
        return (numbers[0], history.outcome(numbers[0])) if numbers else None

    def _check_repeat(
        self, design: Design, outcome: Outcome, number: int, earlier: Outcome
    ) -> None:
        """Refuse a second, different result, unless two workers each had reason to give one."""
        description = self._problem.description
        before, now = [
            [o.metrics.get(n, np.nan) for n in description.needed] for o in (earlier, outcome)
        ]
        if earlier.status == outcome.status and np.array_equal(before, now, equal_nan=True):
            return
        expected = design in self._given or number in self._holders.reissued
        if design in self._told or not expected:
            raise InputError("tell", "this design has another result already", "Tell each once")
        log.warning("Another worker has told this design already, and its result stands.")

    def _warn_of_stragglers(self) -> None:
        generations = self._generations
        behind = len(generations.results) >= _MANY_OPEN * self._study.search.population
        if behind and not self._warned:
            self._warned = True
            log.warning(
                "The search cannot learn from its last %d results until older designs are told. "
                "`untold(all=True)` lists them; tell None for one that is lost.",
                len(generations.results),
            )
