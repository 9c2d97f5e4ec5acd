"""Start an evaluator's processes so that every one can be found, and end them.

    search -> guard -> host -> session leader -> command -> whatever that starts

A host loads this file by its path, so it imports nothing of pimdse. On Linux an orphan passes to
the nearest of these processes, so not even a daemon leaves the tree.
"""

import contextlib
import ctypes
import json
import os
import resource
import select
import shutil
import signal
import sys
import time
from collections.abc import Callable, Sequence
from typing import IO, Any, NoReturn

GRACE_S = 3.0
"""Between SIGTERM and SIGKILL, for a wrapper to free its licence."""

_SET_PARENT_DEATH_SIGNAL, _SET_CHILD_SUBREAPER = 1, 36  # From linux/prctl.h
_ENDING = {signal.SIGTERM, signal.SIGINT, signal.SIGHUP}
_SIGNALLED = {code for number in _ENDING for code in (-number, 128 + number)}
_CHILDREN = resource.RUSAGE_CHILDREN
_LIBC = ctypes.CDLL(None) if sys.platform == "linux" else None


def _prctl(option: int, value: int) -> None:
    if _LIBC:
        _LIBC.prctl(option, *map(ctypes.c_ulong, (value, 0, 0, 0)))


def _has_children() -> bool:
    if not hasattr(os, "waitid"):
        return bool(_descendants())
    try:
        os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
    except ChildProcessError:
        return False
    return True


def _reap() -> dict[int, int]:
    """Collect the exit codes of children that have ended, by process id."""
    codes = {}
    with contextlib.suppress(ChildProcessError):
        while (ended := os.waitpid(-1, os.WNOHANG))[0]:
            codes[ended[0]] = os.waitstatus_to_exitcode(ended[1])
    return codes


def _descendants(known: Sequence[Any] = ()) -> list[Any]:
    """List the live descendants, with those of `known` that have since lost their parent."""
    import psutil  # Only now: most evaluations leave nothing behind.

    live = []
    for process in dict.fromkeys([*known, *psutil.Process().children(recursive=True)]):
        with contextlib.suppress(psutil.Error):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                live.append(process)
    return live


def _send(processes: Sequence[Any], *numbers: int) -> None:
    import psutil

    for number in numbers:
        for process in processes:
            with contextlib.suppress(psutil.Error):
                process.send_signal(number)


def _outliving(seconds: float, known: Sequence[Any] = (), number: int = 0) -> list[Any]:
    """Wait for the descendants to end, sending them any signal `number`. Gives those left."""
    deadline, pause_s = time.monotonic() + seconds, 0.005
    while (known := _descendants(known)) and time.monotonic() < deadline:
        if number:
            _send(known, number)
        time.sleep(pause_s)
        pause_s = min(2 * pause_s, 0.1)
    return list(known)


def end_descendants() -> None:
    """Send SIGTERM to every descendant, and SIGKILL to whatever runs when the grace is over."""
    if _has_children():
        found = _descendants()
        _send(found, signal.SIGTERM, signal.SIGCONT)  # A stopped process hears nothing.
        _outliving(GRACE_S, _outliving(GRACE_S, found), signal.SIGKILL)


def _end_group(leader: int) -> None:
    """Kill a process group, on systems where orphans leave the tree. Most are still in it."""
    if not _LIBC:
        with contextlib.suppress(OSError):
            os.killpg(leader, signal.SIGKILL)


class Ended(BaseException):
    """Unwinds a user's function, so that its `finally` blocks run."""


class Termination:
    """A host's answer to SIGTERM."""

    may_survive = False
    """Whether a script that the user's function started may have sent it, with `kill 0`."""
    survived = False
    """Whether the host has gone on after such a signal during this evaluation."""
    leaving = False
    """Whether the host is exiting already, so that its exit handlers should be left to finish."""

    def __init__(self, lifeline: int, guard: int) -> None:
        self._lifeline, self._guard = lifeline, guard
        signal.signal(signal.SIGTERM, self._on_signal)
        os.register_at_fork(after_in_child=self._leave_to_child)

    def _leave_to_child(self) -> None:
        if signal.getsignal(signal.SIGTERM) == self._on_signal:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)

    def _on_signal(self, number: int, frame: object) -> None:
        signal.signal(number, signal.SIG_IGN)
        if os.getppid() != self._guard:  # It was killed, so its work falls to us.
            end_descendants()
        elif select.select([self._lifeline], [], [], 0)[0]:
            if self.leaving:
                return
            # Wait first, since `subprocess.run` answers any exception with SIGKILL.
            if _has_children():
                _outliving(GRACE_S - 0.5)
            signal.signal(number, signal.SIG_DFL)
            raise Ended
        elif self.may_survive and (_has_children() or any(resource.getrusage(_CHILDREN))):
            self.survived = True
            signal.signal(number, self._on_signal)
            return
        _exit_as(-number)


def _exit_as(code: int) -> NoReturn:
    if code < 0:
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with contextlib.suppress(OSError):  # SIGKILL has no handler to take away.
            signal.signal(-code, signal.SIG_DFL)
        os.kill(os.getpid(), -code)
    os._exit(code & 255)


def go_on_under_guard(lifeline: int, scratch: str) -> Termination:
    """Fork, and return in the child. The parent stays to guard it.

    The guard ends everything when the host dies or the search lets go of `lifeline`. The system
    does that even on SIGKILL, and no thread would do: an evaluator can hold the GIL.
    """
    os.set_inheritable(lifeline, False)
    _prctl(_SET_CHILD_SUBREAPER, 1)
    guard = os.getpid()
    if not (host := os.fork()):
        os.setsid()
        termination = Termination(lifeline, guard)
        _prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGTERM)
        return termination
    for number in _ENDING:
        signal.signal(number, signal.SIG_IGN)
    woken, waker = os.pipe()
    os.closerange(0, 2)
    os.set_blocking(waker, False)
    signal.set_wakeup_fd(waker, warn_on_full_buffer=False)
    signal.signal(signal.SIGCHLD, lambda number, frame: None)
    while host not in (codes := _reap()):
        if lifeline in select.select([lifeline, woken], [], [])[0]:
            break
        os.read(woken, 4096)
    try:
        end_descendants()
        _end_group(host)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        _exit_as((codes | _reap()).get(host, -signal.SIGKILL))


def run_in_session(
    argv: Sequence[str], folder: str, streams: Sequence[IO[bytes]], wait: Callable[[int], None]
) -> tuple[int, bool, str]:
    """Run a command, and then end whatever it left behind.

    Meanwhile `wait` is called with a descriptor that can be read once the command has ended.
    Gives its exit code, whether it signalled its own process group, and why it could not start.
    """
    _prctl(_SET_CHILD_SUBREAPER, 1)
    reading, writing = os.pipe()
    if not (leader := os.fork()):
        try:
            os.write(writing, json.dumps(_lead(argv, folder, streams)).encode())
        finally:
            os._exit(0)
    os.close(writing)
    with os.fdopen(reading, "rb") as pipe:
        wait(reading)
        report = pipe.read()
    status = os.waitpid(leader, 0)[1]
    _reap()
    end_descendants()
    _end_group(leader)
    _reap()
    if not report:
        return os.waitstatus_to_exitcode(status), False, ""
    code, by_itself, refusal = json.loads(report)
    return code, by_itself, refusal


def _lead(argv: Sequence[str], folder: str, streams: Sequence[IO[bytes]]) -> tuple[int, bool, str]:
    """Start the command and share its process group, to see who signals it.

    The command is not the leader itself, since `setsid` would then return without waiting.
    """
    os.setsid()
    _prctl(_SET_CHILD_SUBREAPER, 1)
    signal.signal(signal.SIGCHLD, lambda number, frame: None)  # Or some systems discard it.
    signal.pthread_sigmask(signal.SIG_BLOCK, heard := {*_ENDING, signal.SIGCHLD})
    try:
        os.chdir(folder)
        command = os.posix_spawnp(
            argv[0],
            list(argv),
            os.environ,
            file_actions=[(os.POSIX_SPAWN_DUP2, s.fileno(), n) for n, s in enumerate(streams)],
            setsigmask=(),
            setsigdef=(signal.SIGPIPE, signal.SIGXFSZ),
        )
    except (OSError, ValueError) as error:
        return 0, False, str(error)[:1000]
    by_itself = False
    while True:
        number, from_within = _next_signal(heard)
        if number != signal.SIGCHLD:
            by_itself = by_itself or from_within
        elif command in (codes := _reap()):
            return codes[command], by_itself and codes[command] in _SIGNALLED, ""


def _next_signal(heard: set[signal.Signals]) -> tuple[int, bool]:
    """Wait for a signal, and say whether it came from this session. macOS does not tell."""
    if not hasattr(signal, "sigwaitinfo"):
        return signal.sigwait(heard), True
    info = signal.sigwaitinfo(heard)
    try:
        return info.si_signo, info.si_pid > 0 and os.getsid(info.si_pid) == os.getpid()
    except OSError:
        return info.si_signo, False
