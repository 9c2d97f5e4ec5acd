"""When a search ends: a budget, a stall, the clock or a signal."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from dse.pareto import Scale
from dse.runfile.history import History, Ids
from dse.search.settings import SearchSettings

STALL_GAIN = 1e-4
"""A relative gain in hypervolume under this counts as none."""

REASONS = {
    "generations": "it reached its number of generations",
    "evaluations": "it reached its number of evaluations",
    "time": "its time was up",
    "exhausted": "every design in the space has been evaluated",
    "stalled": "the hypervolume stalled",
    "interrupted": "it was interrupted",
    "terminated": "it was told to end (SIGTERM)",
    "error": "of an error",
    "imported": "it was imported from a table",
}


class Stopped(BaseException):
    """Ends a search. It is no `Exception`, so that no evaluator takes it for its own failure."""


class Budget:
    """The stops that depend on the history alone, and so fall alike in a resumed run."""

    def __init__(self, settings: SearchSettings, size: int | None) -> None:
        self._settings, self._size = settings, size
        self._fronts: dict[int, Ids] = {}

    def reached(self, history: History) -> str | None:
        """The reason to stop, as a key of `REASONS`, or None to go on."""
        settings = self._settings
        if len(history) < history.carried:
            return None
        if len(history) == self._size:
            return "exhausted"
        if settings.evaluations and history.own_designs >= settings.evaluations:
            return "evaluations"
        if settings.last_generation and history.own_generations >= settings.last_generation:
            return "generations"
        return "stalled" if settings.stall and self._stalled(history, settings.stall) else None

    def designs(self, carried: int = 0) -> int | None:
        """How many designs the run will add to those `carried` over, if that is known."""
        settings = self._settings
        by_generations = (settings.last_generation or 0) * settings.population
        left = self._size and self._size - carried
        return min(filter(None, (left, settings.evaluations, by_generations)), default=None)

    def _stalled(self, history: History, window: int) -> bool:
        first, last = history.generations - window, history.generations
        if first < 1:
            return False
        known = self._fronts
        self._fronts = {
            g: known[g] if g in known else history.front(g) for g in range(first, last + 1)
        }
        before, now = (history.points(self._fronts[g]) for g in (first, last))
        if not len(before):
            return False
        scale = Scale.fit(np.concatenate([before, now]))
        return scale.hypervolume(now) < scale.hypervolume(before) * (1 + STALL_GAIN)


class Interrupts:
    """Ctrl-C, SIGTERM and the clock, which raise `Stopped` wherever the search then is."""

    def __init__(self) -> None:
        self.reason: str | None = None
        self._armed = False

    def check(self) -> None:
        """Raise a stop that is due: outside the main thread, or after code has swallowed it."""
        if self.reason:
            raise Stopped

    def disarm(self) -> None:
        """Stop raising, so that one signal does not cut short putting things away."""
        self._armed = False

    @contextmanager
    def set(self, seconds: float | None) -> Iterator[None]:
        """Listen for the signals and the clock, within this context."""
        in_main = threading.current_thread() is threading.main_thread()
        numbers = (signal.SIGINT, signal.SIGTERM) if in_main else ()
        earlier = {number: signal.signal(number, self._on_signal) for number in numbers}
        timer = threading.Timer(seconds or 0, self._time_up, [in_main])
        try:
            self._armed = True
            if seconds:
                timer.start()
            yield
        finally:
            self.disarm()
            timer.cancel()
            if timer.is_alive():
                timer.join()
            for number, handler in earlier.items():
                signal.signal(number, handler or signal.SIG_DFL)

    def _time_up(self, in_main: bool) -> None:
        self.reason = self.reason or "time"
        if in_main and hasattr(signal, "pthread_kill"):
            signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)

    def _on_signal(self, number: int, frame: object) -> None:
        self.reason = self.reason or ("interrupted" if number == signal.SIGINT else "terminated")
        if self._armed:
            self.disarm()
            raise Stopped
