"""Keep `overlap` generations under evaluation, and record each when it is complete."""

import contextlib
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from dse.outcome import Outcome
from dse.problem import DesignQueue, Problem
from dse.runfile.history import History
from dse.runfile.writer import RunWriter
from dse.search.failure_limit import FailureLimit
from dse.search.generations import Generations
from dse.search.settings import SearchSettings
from dse.space import Design
from dse.workers.pool import Workers
from dse.workers.queue import SLOW_EVALUATION_S
from pimdse_base.errors import log

_SAVE_INTERVAL_S = 0.5
"""The writer may hold a generation for as long again, so a kill costs up to a second."""
_IDLE_SHARE_TO_WARN_OF = 0.3


class SearchLoop:
    """Evaluates each generation's designs that have no result yet."""

    def __init__(
        self,
        problem: Problem,
        settings: SearchSettings,
        workers: Workers,
        writer: RunWriter,
        history: History,
        pending: Mapping[Design, Outcome],
        known: Sequence[Design] = (),
        stored_open: Sequence[Any] = (),
    ) -> None:
        self.generations = Generations(
            problem, settings, workers, history, pending, known, stored_open
        )
        self._problem, self._workers, self._writer = problem, workers, writer
        self._most_failures = settings.give_up_after
        self._overlap, self._told_of_idling = settings.overlap, False
        self._unsaved: dict[Design, Outcome] = {}
        self._saved_at = time.monotonic()
        self._queue: DesignQueue | None = None
        self._queued = 0
        """How many of the open generations have been given to the queue."""
        self._failure_limit = FailureLimit(problem, history, pending.values(), self._most_failures)

    @property
    def history(self) -> History:
        return self.generations.history

    def step(self) -> bool:
        """Add a generation, unless the space has no design left."""
        generations = self.generations
        self._queue = queue = self._queue or self._problem.queue(self._workers)
        generations.fill()
        if not generations.opened:
            return False
        for opened in generations.opened[self._queued :]:
            if wanted := self._without_results(opened.designs):
                queue.submit(wanted)
        self._queued = len(generations.opened)
        oldest = generations.opened[0].designs
        self._await(oldest, queue)
        self._warn_of_idling(queue)
        generations.close(self._writer, self._unsaved)
        self._queued -= 1
        self._unsaved = {d: o for d, o in generations.results.items() if d in self._unsaved}
        if not self._unsaved:
            self._saved_at = time.monotonic()
        self._problem.tidy(self.history)
        return True

    def halt(self) -> None:
        """Start no more evaluations, and save those that have finished."""
        queue, self._queue, self._queued = self._queue, None, 0
        if queue:
            # The run is ending already, perhaps for the very fault that would be raised here.
            with contextlib.suppress(Exception), queue:
                for design, raw, _ in queue.finished(wait=False):
                    outcome = self._unsaved[design] = raw.judged(self._problem.description)
                    self._failure_limit.count(outcome)
        self._save_pending()

    def evaluate_again(
        self, designs: Sequence[Design], record: Callable[[Sequence[Outcome]], dict[str, object]]
    ) -> None:
        """Replace results, saving as they come. `record` describes those so far, for the run."""
        problem, generations, wanted = self._problem, self.generations, set(designs)
        numbers = {
            d: n for n in range(len(self.history)) if (d := self.history.design(n)) in wanted
        }
        done: list[Outcome] = []
        closed: dict[int, Outcome] = {}

        def save() -> None:
            if closed:
                generations.amend(self._writer, closed, **record(done))
                closed.clear()
            else:
                self._writer.add_pending(generations.results.items(), **record(done))

        problem.forget_failures(designs)
        began = self._saved_at = time.monotonic()
        try:
            for position, raw in problem.evaluate(designs, self._workers):
                done.append(raw.judged(problem.description))
                if (design := designs[position]) in numbers:
                    closed[numbers[design]] = done[-1]
                if design in generations.results:
                    generations.results[design] = done[-1]
                if not problem.built_in and self._save_is_due(time.monotonic() - began):
                    save()
                    self._saved_at = time.monotonic()
                    self._workers.on_work("Evaluating again", len(done), len(designs))
                began = time.monotonic()
        finally:
            if done:
                save()
        problem.tidy(self.history)
        results = generations.results.values()
        self._failure_limit = FailureLimit(problem, self.history, results, self._most_failures)

    def _without_results(self, designs: Sequence[Design]) -> list[Design]:
        if not (results := self.generations.results):
            return list(designs)
        return [design for design in designs if design not in results]

    def _await(self, designs: Sequence[Design], queue: DesignQueue) -> None:
        """Take in the results of any open generation, until these designs all have theirs."""
        problem, results, limit = self._problem, self.generations.results, self._failure_limit
        missing = set(designs).difference(results)
        while missing:
            slowest_s = 0.0
            for design, raw, seconds in queue.finished():
                outcome = results[design] = raw.judged(problem.description)
                missing.discard(design)
                if not limit.passed:
                    limit.judge(design, outcome, not missing)
                if not problem.built_in:
                    self._unsaved[design] = outcome
                    slowest_s = max(slowest_s, seconds)
            if not problem.built_in and self._save_is_due(slowest_s):
                self._save_pending()
                self._workers.on_work("Evaluating", len(designs) - len(missing), len(designs))

    def _save_is_due(self, evaluation_s: float) -> bool:
        slow = evaluation_s > SLOW_EVALUATION_S
        return slow or time.monotonic() - self._saved_at > _SAVE_INTERVAL_S

    def _save_pending(self) -> None:
        held_back = self._failure_limit.may_be_setup_fault
        if ready := [
            (d, outcome) for d, outcome in self._unsaved.items() if not held_back(outcome)
        ]:
            self._writer.add_pending(ready)
            self._unsaved = {d: each for d, each in self._unsaved.items() if held_back(each)}
        self._writer.flush()
        self._saved_at = time.monotonic()

    def _warn_of_idling(self, queue: DesignQueue) -> None:
        """Warn once of idle workers, but not in the first or last generations, which must idle."""
        steady = self.history.generations and self._queued == self._overlap
        if steady and not self._told_of_idling and queue.idle_share() > _IDLE_SHARE_TO_WARN_OF:
            self._told_of_idling = True
            log.warning(
                "The workers have stood idle %.0f%% of the time, waiting for a generation to end. "
                "To keep them busy, raise [search] overlap from %d to %d or more in a new run.",
                *(100 * queue.idle_share(), self._overlap, 2 * self._overlap),
            )
