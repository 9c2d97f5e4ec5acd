"""An evaluator that runs in hosts of its own, on this machine or on a cluster's worker."""

import contextlib
import os
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from pathlib import Path
from typing import Any

from dse.evaluators.command import Command, filled
from dse.evaluators.evaluator import Evaluation, Evaluator, EvaluatorSpec, Given, Task
from dse.evaluators.formulas import NoValue
from dse.evaluators.host import NO_ROOM, Reply, clock
from dse.evaluators.host_process import Host
from dse.evaluators.results import failure, killed_from_outside, no_room
from dse.evaluators.scratch import Scratch
from dse.evaluators.sources import unpack
from dse.outcome import Outcome
from dse.workers.retries import Ending, retried
from pimdse_base.errors import InputError, MachineFault

_DISMISSAL_S = 0.2


class HostedEvaluator(Evaluator):
    """Each thread that calls it gets a host, which is kept for the next call."""

    def __init__(self, spec: EvaluatorSpec) -> None:
        super().__init__(spec)
        self._lock = threading.Lock()
        self._idle: list[Host] = []
        self._busy: set[Host] = set()
        self._unpacked: tempfile.TemporaryDirectory[str] | None = None
        self._folder = spec.folder
        self._closed = False
        self._fault: MachineFault | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return HostedEvaluator, (self._spec,)

    def evaluate_chunk(
        self, tasks: Sequence[Task], hand_back: Callable[[Sequence[Task]], None]
    ) -> Iterator[tuple[Sequence[Task], Sequence[Evaluation]]]:
        """Call a function on several designs in one request, and hand back those never begun."""
        due_another_try: list[tuple[Task, Evaluation]] = []
        with self._host() as (host, refusal):
            parts = [[refusal]] if refusal else self._replies(host, [t.inputs for t in tasks])
            for replies in parts:
                answered, rest = tasks[: len(replies)], tasks[len(replies) :]
                hand_back(rest[1:])
                tasks = rest[:1]  # The host may have begun this one.
                yield self._settled(answered, replies, due_another_try)
        hand_back(tasks)
        for task, first in due_another_try:
            yield [task], [self._concluded(first, task.inputs, self._try)]

    def close(self) -> None:
        with self._lock:
            self._closed = True
            busy, idle, self._idle = list(self._busy), self._idle, []
        try:
            if not busy:
                _dismiss(idle)
        finally:
            for host in busy + idle:  # All at once, since each may take its time.
                host.tell_to_end()
        for host in busy:
            host.end()
        for host in idle:
            host.close()
        if self._unpacked:
            self._unpacked.cleanup()

    def _settled(
        self, tasks: Sequence[Task], replies: Sequence[Reply], later: list[tuple[Task, Evaluation]]
    ) -> tuple[Sequence[Task], Sequence[Evaluation]]:
        """Conclude the tasks that need no other try, and add the others to `later`."""
        spec = self._spec
        if not spec.retries and all("result" in reply for reply in replies):
            # The usual case, and a quick function would feel the work below.
            outcomes = map(spec.reading.measured, replies, [task.inputs for task in tasks])
            return tasks, list(map(Evaluation, outcomes))
        settled, evaluations = [], []
        for task, reply in zip(tasks, replies, strict=True):
            first = self._evaluation(reply, task.inputs)
            if first.killed or (spec.retries and spec.reading.has_failed(first.outcome)):
                later.append((task, first))
            else:
                settled.append(task)
                evaluations.append(self._concluded(first, task.inputs, self._try))
        return settled, evaluations

    def _try(self, inputs: Given) -> Evaluation:
        with self._host() as (host, refusal):
            if self._spec.command and not refusal:
                return self._run(host, self._spec.command, inputs)
            return self._evaluation(refusal or self._reply(host, inputs), inputs)

    def _call_on_arrays(self, rows: Sequence[Given]) -> Reply:
        def ask() -> Reply:
            with self._host() as (host, refusal):
                return refusal or self._reply(host, rows)

        def ending(reply: Reply) -> Ending:
            return Ending.KILLED if killed_from_outside(reply) else Ending.DONE

        return self._portable(retried(ask(), ask, ending, retries=0))

    @contextlib.contextmanager
    def _host(self) -> Iterator[tuple[Host, Reply]]:
        """Lend a host. It comes with an empty reply, or with why it did not come up."""
        host, fresh = self._take()
        reusable = False
        try:
            yield host, self._set_up(host) if fresh else {}
            reusable = host.ready
        finally:
            if not reusable:
                host.end()  # While it still counts as busy, so that `close` waits for it.
            with self._lock:
                self._busy.remove(host)
                if kept := reusable and not self._closed:
                    self._idle.append(host)
            if not kept:
                host.close()

    def _run(self, host: Host, command: Command, inputs: Given) -> Evaluation:
        spec, reading = self._spec, self._spec.reading
        try:
            texts = {}
            if spec.templates:
                texts = spec.templates.filled(inputs, self._folder, worker=host.worker)
            scratch = Scratch(host.scratch)
            scratch.bring(spec.brought, self._folder)
            scratch.write(texts)
        except NoValue as error:
            return Evaluation(Outcome.failed(str(error)))
        except OSError as error:
            if self._closed:
                raise CancelledError from None
            if error.errno in NO_ROOM:
                self._fault = no_room(os.strerror(error.errno))
                raise self._fault from None
            cause = f"cannot fill a scratch folder ({error})"
            raise InputError(spec.title, cause, "Mend that, then resume") from None
        values = command.texts(inputs, self._folder, host.worker)
        argv = command.argv(values, self._folder)
        env = {name: filled(text, values) for name, text in spec.env.items()}
        job = {"argv": argv, "env": env, "place": str(scratch.place), "json": reading.wants_json}
        reply = self._reply(host, inputs, {**job, "searches": reading.searches()})
        evaluation = self._evaluation(reply, inputs)
        if self._keeps_folder(evaluation.outcome, inputs):
            files, findings = scratch.contents(argv), reading.explained(reply)
            evaluation = evaluation._replace(files=files, findings=findings)
        scratch.remove()
        return evaluation

    def _keeps_folder(self, outcome: Outcome, inputs: Given) -> bool:
        keep, reading = self._spec.keep, self._spec.reading
        if keep in ("none", "all"):
            return keep == "all"
        failed = reading.has_failed(reading.completed(outcome, inputs))
        return failed if keep == "failed" else not failed

    def _reply(self, host: Host, item: object, job: object = None) -> Reply:
        (reply,) = (reply for part in self._replies(host, [item], job) for reply in part)
        return reply

    def _replies(
        self, host: Host, items: Sequence[object], job: object = None
    ) -> Iterator[list[Reply]]:
        try:
            for part in host.ask(items, job, self._spec.timeout_s):
                if self._closed:  # Our own SIGTERM may have shaped these replies.
                    raise CancelledError
                self._check_room(part)
                yield part
        except TimeoutError:
            timed_out = [{"error": f"timed out after {self._spec.timeout_s:g} s"}]
            self._check_room(timed_out)
            yield timed_out

    def _check_room(self, replies: Sequence[Reply]) -> None:
        """Raise if a full disk may have shaped these replies.

        Once one has, no other is trusted, since ending its host frees the room again.
        """
        from dse.evaluators.disk import lack_of_room  # Windows lacks its imports.

        for failed in (reply for reply in replies if "result" not in reply):
            if cause := failed.get("no_room") or lack_of_room(tempfile.gettempdir()):
                self._fault = no_room(cause, failed.get("file", ""))
        if self._fault:
            raise self._fault

    def _portable(self, reply: Reply) -> Reply:
        """Make a failure read the same wherever the study's folder was."""
        if "result" in reply:
            return reply
        return {"error": failure(reply).replace(f"{self._folder}/", "")}

    def _evaluation(self, reply: Reply, inputs: Given) -> Evaluation:
        outcome = self._spec.reading.measured(self._portable(reply), inputs)
        units = self._spec.reading.dropped_units(reply)
        return Evaluation(outcome, killed_from_outside(reply), dropped_units=units)

    def _set_up(self, host: Host) -> Reply:
        """Have a new host load the evaluator. That is no evaluation, so it may take longer."""
        spec = self._spec
        setup = dict(spec.function or {})
        if "file" in setup:
            setup["file"] = str(self._folder / setup["file"])
        try:
            ((reply,),) = host.ask([setup], None, spec.timeout_s and max(spec.timeout_s, 600))
        except TimeoutError:
            return {"error": "timed out while it was loading"}
        if self._closed:
            raise CancelledError
        if reply and reply.get("exit", 0) >= 0 and not killed_from_outside(reply):
            cause = f"cannot load the evaluator: {failure(reply)}"
            remedy = "Mend it; on a cluster, list the files that it needs in [problem] files"
            raise InputError(spec.title, cause, remedy)
        return reply

    def _take(self) -> tuple[Host, bool]:
        """Take an idle host or start one, and say whether it is new."""
        with self._lock:
            if self._closed:
                raise CancelledError
            fresh = not self._idle
            host = self._new_host() if fresh else self._idle.pop()
            self._busy.add(host)
            return host, fresh

    def _new_host(self) -> Host:
        try:
            if self._spec.packed is not None and not self._unpacked:
                unpacked = tempfile.TemporaryDirectory(prefix="pimdse-")
                self._folder = unpack(self._spec.packed, Path(unpacked.name))
                self._unpacked = unpacked
            if not self._spec.worker_scope:
                return Host(self._folder, self._spec.environment(self._folder, 0))
            from dse.evaluators.worker_numbers import WorkerNumber  # Windows lacks its imports.

            held = WorkerNumber(self._spec.worker_scope)
            return Host(self._folder, self._spec.environment(self._folder, held.number), held)
        except OSError as error:
            if error.errno not in NO_ROOM:
                raise
            raise no_room(os.strerror(error.errno)) from None


def _dismiss(hosts: Sequence[Host]) -> None:
    """Give idle hosts a moment to exit by themselves, which is quicker than ending them."""
    for host in hosts:
        host.dismiss()
    deadline = clock() + _DISMISSAL_S
    for host in hosts:
        host.wait(deadline)
