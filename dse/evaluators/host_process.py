"""The search's side of a host: start it, ask it, and end it with all that it started."""

import contextlib
import marshal
import math
import os
import selectors
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from dse.evaluators import host

if TYPE_CHECKING:
    from dse.evaluators.worker_numbers import WorkerNumber

_SLICE_S = 0.02
"""Of the designs in one request, a host begins none later than this."""


class Host:
    """A running host. The process that this starts is its guard, which ends as the host does."""

    def __init__(
        self, folder: Path, environment: Mapping[str, str], number: "WorkerNumber | None" = None
    ) -> None:
        self._number, self.worker = number, number.number if number else 0
        self.scratch = tempfile.mkdtemp(prefix="pimdse-")
        self._log = tempfile.TemporaryFile("a+b", dir=self.scratch)  # noqa: SIM115 (until close)
        self._closing = threading.Lock()
        far_end, self._lifeline = os.pipe()
        self._replies, replying = os.pipe()
        os.set_blocking(self._replies, False)
        self._received, self._replying = bytearray(), False
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-u", host.__file__, str(far_end), str(replying), self.scratch],
            cwd=folder,
            env=environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            pass_fds=[far_end, replying, *([number.descriptor] if number else [])],
            start_new_session=True,
        )
        os.close(far_end)
        os.close(replying)

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    @property
    def ready(self) -> bool:
        """Whether it can take another request, which it cannot after a timeout."""
        return self.alive and not self._replying

    def ask(
        self, items: Sequence[object], job: object, timeout_s: float | None
    ) -> Iterator[list[host.Reply]]:
        """Give the replies to the first few items, in one part or two.

        The second part is the item that was slow, if any was. So after the first part, the items
        beyond the next will never be begun, and the caller can give them to another host.
        Raises TimeoutError. A host that dies answers as a failed command does.
        """
        last_start = host.clock() + min(_SLICE_S, (timeout_s or math.inf) / 10)
        self._send((items, job, last_start))
        replies: list[host.Reply | None] = []
        self._collect(replies, last_start, when_woken=True)
        if replies[-1:] != [None] and len(items) > max(len(replies), 1):
            yield list(filter(None, replies))
            replies = []
        late = self._collect(replies, host.clock() + (timeout_s or math.inf))
        self._replying = replies[-1:] != [None]
        if late and not replies and self.alive:
            raise TimeoutError
        if not replies:
            self.wait(host.clock() + 5)
            self.end()
            replies = [{"exit": self._process.returncode, "output": host.tail(self._log)}]
        yield [reply for reply in replies if reply is not None]

    def _send(self, request: object) -> None:
        assert self._process.stdin
        with contextlib.suppress(BrokenPipeError):
            self._process.stdin.write(host.framed(request))
            self._process.stdin.flush()

    def _collect(
        self, replies: list[host.Reply | None], deadline: float, when_woken: bool = False
    ) -> bool:
        """Read up to the last reply or the host's death. Gives True if the deadline came first."""
        assert self._process.stdout
        wakeup = self._process.stdout.fileno()
        with selectors.PollSelector() as selector:
            selector.register(wakeup, selectors.EVENT_READ)
            if not when_woken:
                selector.register(self._replies, selectors.EVENT_READ)
            while replies[-1:] != [None]:
                # Woken now and then, since a child of a dead host may keep the pipes open.
                events = selector.select(min(max(deadline - host.clock(), 0), 0.5))
                woken = any(key.fd == wakeup for key, _ in events)
                calls = os.read(wakeup, 64) if woken else b""
                dead = not calls if woken else not (events or self.alive)
                late, more = host.clock() >= deadline, self._read(replies)
                if replies[-1:] != [None] and (dead or late or not more):
                    return late and not dead
                if host.FILLING_UP in calls and when_woken:
                    when_woken = False
                    selector.register(self._replies, selectors.EVENT_READ)
        return False

    def _read(self, replies: list[host.Reply | None]) -> bool:
        """Take in what has come. False if nothing more can."""
        received, more = self._received, b"."
        with contextlib.suppress(BlockingIOError):
            while more := os.read(self._replies, 2**16):
                received += more
        start, size = 0, len(received)
        while (body := start + host.LENGTH_BYTES) <= size:
            if (stop := body + int.from_bytes(received[start:body])) > size:
                break
            replies.append(marshal.loads(received[body:stop]))
            start = stop
        del received[:start]
        return bool(more)

    def dismiss(self) -> None:
        """Ask an idle host to exit, which spares its guard the search for what to end."""
        self._send(None)

    def wait(self, deadline: float) -> None:
        """Wait for the guard to exit, at most until `host.clock` reaches the deadline."""
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(deadline - host.clock())

    def tell_to_end(self) -> None:
        """Have the guard end the host. Any thread may call this, also while another is asking."""
        with self._closing:
            lifeline, self._lifeline = self._lifeline, -1
            if lifeline >= 0:
                # Closing alone would not do if the caller has forked, and so shares this end.
                with contextlib.suppress(OSError):
                    os.write(lifeline, b".")
                os.close(lifeline)

    def end(self) -> None:
        """End the host, and wait until it and all that it started have gone."""
        self.tell_to_end()
        self._process.wait()

    def close(self) -> None:
        self.end()
        if self._number:
            self._number.release()
        os.close(self._replies)
        shutil.rmtree(self.scratch, ignore_errors=True)  # The guard has, unless it was killed.
        for file in self._process.stdin, self._process.stdout, self._log:
            with contextlib.suppress(OSError):
                assert file
                file.close()
