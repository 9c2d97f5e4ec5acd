"""The heart of a search: generations are opened ahead of their results, and closed in order.

Whoever drives it decides when to open one and how its designs get their results. The ordinary
loop evaluates them, and `pimdse.Search` hands them to the user.
"""

import sys
from collections.abc import Container, Mapping, Sequence
from dataclasses import replace
from random import Random
from typing import Any, NamedTuple

import numpy as np

from dse.outcome import Outcome
from dse.problem import Problem
from dse.runfile.history import Generation, History
from dse.runfile.writer import RunWriter
from dse.search.candidates import Candidates, genes_in
from dse.search.metric_columns import LateMetrics, with_further_metrics, with_metrics_of
from dse.search.proposals import ORPHAN, Offspring, Proposer
from dse.search.settings import SearchSettings
from dse.search.toolbox import make_toolbox
from dse.space import Design, Genes, Parameter, stand_in
from dse.workers.pool import Workers


class OpenGeneration(NamedTuple):
    designs: Sequence[Design]
    genes: Genes
    offspring: Sequence[Sequence[int]]
    cut_short: bool = False
    """Whether the budget shortened it. It is then done again in full if the run is extended."""

    @classmethod
    def from_json(cls, stored: Sequence[Any], parameters: Sequence[Parameter]) -> "OpenGeneration":
        designs = [Design.from_json(values, mapping) for values, mapping in stored[0]]
        return cls(designs, Candidates.of(parameters, designs).genes, *stored[1:])

    def to_json(self) -> Sequence[Any]:
        return self.designs, self.offspring, self.cut_short


class Generations:
    """Proposes generations, and adds each to the history once it has its results.

    A generation follows from its own seed, the designs before it, and some of their results.
    Those are the results of the generations up to `overlap` before it, or of as many as are closed.
    A resumed or extended run may have closed more. It leaves those out, and so breeds the same.
    """

    def __init__(
        self,
        problem: Problem,
        settings: SearchSettings,
        workers: Workers,
        history: History,
        results: Mapping[Design, Outcome],
        known: Sequence[Design] = (),
        stored_open: Sequence[Any] = (),
    ) -> None:
        self.history = history
        self.results = dict(results)
        """The judged outcomes that the open generations have so far."""
        self._parameters = problem.description.parameters
        self.opened = [OpenGeneration.from_json(each, self._parameters) for each in stored_open]
        self._problem, self._settings = problem, settings
        self._workers, self._known = workers, known
        self._storing_open, self._late_metrics = bool(stored_open), LateMetrics()
        self._rng = Random(0)
        self._toolbox = make_toolbox(self._rng)
        self._algorithm = settings.algorithm_class(self._toolbox)
        if problem.conditional:
            for genes, parameter in zip(history.genes.T, self._parameters, strict=True):
                genes[np.isnan(genes)] = parameter.gene(stand_in(parameter))
        self._proposer = self._new_proposer()

    @property
    def in_flight(self) -> list[Design]:
        """The designs of the open generations, in the order of their numbers."""
        return [design for generation in self.opened for design in generation.designs]

    def open(self) -> OpenGeneration | None:
        """Propose a generation, unless the space or the budget of evaluations has nothing left."""
        settings = self._settings
        seen = len(self.history) + sum(len(each.designs) for each in self.opened)
        if (most := (settings.evaluations or sys.maxsize) + self.history.carried - seen) <= 0:
            return None
        number = self.history.generations + len(self.opened) + 1
        known = self.history.until(max(number - settings.overlap, bool(self.history.carried)))
        proposed = self._proposed(number, known, most)
        if not (proposed.designs or self.opened or known is self.history):
            # Where allowed designs are rare, only the newest results may lead to more of them.
            proposed = self._proposed(number, self.history, most)
        if len(self.opened) == settings.overlap - 1:
            # Any results from before a stop belong to this generation or to those that are open.
            self._proposer.include(self.results)
        if not (designs := proposed.designs[:most]):
            return None
        genes, end = genes_in(self._parameters, proposed.keys[:most]), seen + len(designs)
        offspring = [row for row in proposed.parentage if row[0] < end]
        cut_short = len(designs) == most < max(settings.population, len(proposed.designs))
        self.opened.append(OpenGeneration(designs, genes, offspring, cut_short))
        return self.opened[-1]

    def fill(self) -> None:
        """Open as many generations as `overlap` and the budgets allow."""
        last = self._settings.last_generation or sys.maxsize
        room = min(self._settings.overlap, last - self.history.own_generations)
        if len(self.history) < self.history.carried:
            return  # Every new design is bred from what the earlier runs found.
        while len(self.opened) < room and self.open():
            pass

    def insert(self, design: Design, instead_of: int | None = None) -> None:
        """Add a design that was never proposed to the newest open generation, or to a new one.

        With `instead_of` it takes the place and number of that open design.
        """
        if not self.opened:
            self.opened.append(OpenGeneration([], genes_in(self._parameters, []), []))
        number = len(self.history) + len(self.in_flight) if instead_of is None else instead_of
        start = len(self.history)
        for position, opened in enumerate(self.opened):
            designs, last = list(opened.designs), position == len(self.opened) - 1
            offspring = [row for row in opened.offspring if row[0] != number]
            if start <= number and (number < start + len(designs) or last):
                designs[number - start : number - start + 1] = [design]
                offspring.append((number, *ORPHAN))
            genes = Candidates.of(self._parameters, designs).genes
            self.opened[position] = OpenGeneration(designs, genes, offspring)
            start += len(designs)
        self._proposer = self._new_proposer()

    def close(self, writer: RunWriter, unsaved: Container[Design] = ()) -> None:
        """Select and record the oldest open generation, whose designs must all have results.

        The other results stay pending in the run, but for those that the caller has left `unsaved`.
        """
        oldest = self.opened[0]
        if self._settings.overlap > 1:  # Selection must not depend on what has been bred since.
            self._rng.seed(f"{self._settings.seed}/{self.history.generations + 1}/selection")
        waiting = self.results.copy()
        outcomes = list(map(waiting.pop, oldest.designs))
        self._add_columns(writer, outcomes)
        self.history, generation, meta = self._selected(self.history, oldest, outcomes)
        del self.opened[0]
        # The evaluations of a generation that may be done again stay pending for that.
        saved = {design: each for design, each in waiting.items() if design not in unsaved}
        left = self.results if oldest.cut_short else saved
        meta |= {"cut_short": oldest.cut_short, **self._open_meta()}
        writer.add_generation(self.history.generations, generation, left.items(), **meta)
        self.results = waiting

    def stored_open(self) -> list[Sequence[Any]]:
        """Give the open generations as the run's `open`, which `close` then keeps up to date.

        They must be stored where the history alone would not give them again.
        """
        self._storing_open = True
        return [each.to_json() for each in self.opened]

    def show_unfinished(self, writer: RunWriter) -> None:
        """Store the results so far as a provisional last generation, so that readers have them."""
        start = len(self.history)
        done = {start + i: d for i, d in enumerate(self.in_flight) if d in self.results}
        if done:
            numbers = {number: start + i for i, number in enumerate(done)}
            rows = (row for each in self.opened for row in each.offspring)
            offspring = [(numbers[number], *parents) for number, *parents in rows if number in done]
            designs = list(done.values())
            partial = OpenGeneration(
                designs, Candidates.of(self._parameters, designs).genes, offspring
            )
            outcomes = [self.results[design] for design in designs]
            self._add_columns(writer, outcomes)
            history, generation, meta = self._selected(self.history.fork(), partial, outcomes)
            meta |= {"provisional": True}
            writer.add_generation(history.generations, generation, self.results.items(), **meta)

    def amend(self, writer: RunWriter, outcomes: Mapping[int, Outcome], **meta: object) -> None:
        """Replace the results of closed designs, which then compete for the population."""
        if self.results:
            self.fill()  # The amended history would propose other designs than those evaluated.
        self._storing_open = self._storing_open or bool(self.opened)
        history = self.history.with_outcomes(outcomes)
        contest = history.fork()
        contest.survivors[-1] = np.union1d(history.survivors[-1], list(outcomes)).astype(np.int32)
        nothing_new = Generation.of(history.description, [], [], ())
        chosen = self._algorithm.add_generation(contest, nothing_new, self._settings.population)
        history.survivors[-1] = chosen.survivors
        rows = {}
        for number in {history.generations, *history.born[list(outcomes)].tolist()}:
            span = range(history.count(number - 1), history.count(number))
            designs = list(map(history.design, span))
            rows[number] = self._blanked(history.generation(number), designs)
        meta |= {"generations": history.generations, "cut_short": False, **self._open_meta()}
        writer.replace_generations(rows, list(self.results.items()), **meta)
        self.history = history

    def _add_columns(self, writer: RunWriter, outcomes: Sequence[Outcome]) -> None:
        """Let the first new designs add metrics that those carried over do not have."""
        old = self.history
        if not (self._problem.open_metrics and old.carried and old.generations == 1):
            return
        description = with_further_metrics(outcomes, old.description)
        if description != old.description:
            first = old.generation(1)
            more = len(description.metrics) - len(old.description.metrics)
            metrics = np.pad(first.metrics, [(0, 0), (0, more)], constant_values=np.nan)
            first = replace(first, metrics=metrics)
            rows = {1: self._blanked(first, list(map(old.design, range(len(old)))))}
            meta = {"description": description.to_json(), "generations": 1, "provisional": False}
            writer.replace_generations(rows, list(self.results.items()), **meta)
            self.history = History(description, old.carried)
            self.history.append(first)

    def _new_proposer(self) -> Proposer:
        """Make a proposer that counts the designs of the open generations as seen."""
        settings, history = self._settings, self.history
        tools = self._workers, self._toolbox, self._rng
        proposer = Proposer(
            self._problem, settings.population, self._known, *tools, settings.surrogate
        )
        if self.opened:  # The proposer counts as seen whatever a history shows it.
            seen, designs = history.fork(), self.in_flight
            seen.append(
                Generation.of(history.description, designs, [Outcome({})] * len(designs), ())
            )
            proposer.begin(seen, 0)
        return proposer

    def _proposed(self, number: int, known: History, most: int) -> Offspring:
        self._rng.seed(f"{self._settings.seed}/{number}")
        proposed = self._proposer.begin(self.history, most)
        self._algorithm.propose(self._proposer, known)
        if self.history.carried and number == 2:  # The first generation that is the run's own.
            self._proposer.include(self._known)
        return proposed

    def _open_meta(self) -> dict[str, object]:
        if not self._storing_open:
            return {}
        return {"open": self.stored_open(), "provisional": False}

    def _selected(
        self, history: History, opened: OpenGeneration, outcomes: Sequence[Outcome]
    ) -> tuple[History, Generation, dict[str, object]]:
        """The history with the generation added, the generation to store, and what goes with it."""
        meta: dict[str, object] = {}
        if self._problem.open_metrics and not history.generations:
            history = History(with_metrics_of(outcomes, self._problem.description), history.carried)
            meta["description"] = history.description.to_json()
        elif self._problem.open_metrics:
            self._late_metrics.warn(outcomes, history.description)
        generation = Generation.of(
            history.description, opened.designs, outcomes, opened.offspring, opened.genes
        )
        generation = self._algorithm.add_generation(history, generation, self._settings.population)
        return history, self._blanked(generation, opened.designs), meta

    def _blanked(self, generation: Generation, designs: Sequence[Design]) -> Generation:
        """Empty the inactive parameters, so that no reader takes a stand-in for a value."""
        if not self._problem.conditional:
            return generation
        genes = generation.genes.copy()
        for row, design in zip(genes, designs, strict=True):
            row[list(self._problem.inactive(design.values))] = np.nan
        return replace(generation, genes=genes)
