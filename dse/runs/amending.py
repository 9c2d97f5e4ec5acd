"""Resume on other terms: with inputs that have changed, or with another try for failed designs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dse.outcome import Outcome, Status
from dse.problem import Problem
from dse.runfile.amendments import amendment, amendments
from dse.runfile.reader import Run
from dse.runfile.writer import RunWriter
from dse.runs.stored import stored_record
from dse.search.loop import SearchLoop
from dse.workers.pool import Workers
from pimdse_base.errors import InputError, log
from pimdse_base.words import counted

_OR_ACCEPT = "or give `resume --accept-changes` to go on with both kinds of result"


def changed_inputs(run: Run, problem: Problem) -> list[str]:
    """Name the files, functions and programs that are not what they were when the run began."""
    return stored_record(run).differences(problem.record())


def refusal(run: Run, problem: Problem, name: str) -> InputError:
    """Make the error that refuses to resume after the input `name` has changed."""
    if reread := problem.reread(run.meta["inputs"]):
        remedy = "Give `resume --accept-changes` to judge its designs again, or start a new run"
        return InputError(run.path, f"{reread}, which they were not in this run", remedy)
    cause = f"{name} has changed since the run began, so results would not compare"
    return InputError(run.path, cause, f"Put the original back, start a new run, {_OR_ACCEPT}")


class Amender:
    """Changes a run that is being resumed.

    Each change and its record are saved in one transaction.
    """

    def __init__(
        self, run: Run, problem: Problem, workers: Workers, writer: RunWriter, now: dict[str, Any]
    ) -> None:
        """`now` is what the run must store of its study, once a change is accepted."""
        self._now = now
        self._run, self._problem, self._workers, self._writer = run, problem, workers, writer
        self._record = amendments(run.meta)
        self._results = len(run.history) + len(run.pending)

    def accept(self, search: SearchLoop, changed: Sequence[str]) -> None:
        """Record changed inputs, and judge the designs again if their table is read anew."""
        problem, history, meta = self._problem, search.history, self._now
        reread = problem.reread(self._run.meta["inputs"])
        designs = [*map(history.design, range(len(history))), *self._run.pending] if reread else []
        if designs:
            text = f"Judged every design again, since {reread}."
            self._add_record("accepted", text)
            search.evaluate_again(designs, lambda done: {**meta, "amendments": self._record})
        else:
            results = counted(self._results, "result")
            text = f"Accepted a change to {', '.join(changed)}, with {results} from before it."
            self._add_record("accepted", text)
            self._writer.record(**meta, amendments=self._record)
        log.warning(text)

    def check_model(self, search: SearchLoop, accept: bool) -> None:
        """Evaluate a few designs again, and refuse or accept a change in their results.

        A built-in model is our own code, so it has changed only if its results have.
        """
        run, history = self._run, search.history
        accepted = [each["first_design"] for each in self._record if each["kind"] == "accepted"]
        population = history.survivors[-1].tolist() if history.generations else []
        sample = [number for number in population if number >= max(accepted, default=0)][:3]
        designs = list(map(history.design, sample))
        changed = []
        for position, outcome in self._problem.evaluate(designs, self._workers):
            now = [outcome.metrics.get(name, np.nan) for name in history.description.columns]
            if not np.allclose(now, history.metrics[sample[position]], 1e-9, 0, equal_nan=True):
                changed.append(sample[position])
        if changed and accept:
            self.accept(search, ["the model"])
        elif changed:
            cause = f"the model now gives other results for design {changed[0]}"
            remedy = f"Resume with pimdse {run.meta['versions']['pimdse']}, start a new run, "
            raise InputError(run.path, cause, remedy + _OR_ACCEPT)

    def retry_failed(self, search: SearchLoop) -> None:
        history, waiting = search.history, search.generations.results
        numbers = np.flatnonzero(history.status == Status.FAILED).tolist()
        designs = list(map(history.design, numbers))
        designs += [d for d, outcome in waiting.items() if outcome.status == Status.FAILED]
        if not (designs := list(dict.fromkeys(designs))):
            log.info("The run has no failed design to try again.")
            return
        self._add_record("retried", "", designs=numbers)

        def record(done: Sequence[Outcome]) -> dict[str, object]:
            still = sum(outcome.status == Status.FAILED for outcome in done)
            share = f"{len(done):,} of " if len(done) < len(designs) else ""
            text = f"Tried {share}{counted(len(designs), 'failed design')} again; "
            self._record[-1]["text"] = f"{text}{still:,} failed again."
            return {"amendments": self._record}

        search.evaluate_again(designs, record)
        log.info(self._record[-1]["text"])

    def _add_record(self, kind: str, text: str, **more: object) -> None:
        self._record.append(amendment(kind, self._results, text, **more))
