"""How a search is getting on, worked out rarely enough to cost it next to nothing."""

import time
from dataclasses import dataclass

from dse.outcome import Status
from dse.pareto import Scale
from dse.runfile.history import History

_INTERVAL_S = 0.25
_SHARE_OF_TIME = 0.03


@dataclass(frozen=True)
class SearchProgress:
    generation: int
    designs: int
    failed: int
    front: int
    hypervolume_gain: float | None
    """The gain over the first front, on that generation's scale, so that it only grows."""
    done: float | None
    seconds_left: float | None


class Watcher:
    """Told how a search is getting on. This one shows nothing."""

    def working(self, label: str, done: int, total: int) -> None:
        """Hear of slow work within a generation."""

    def progress(self, progress: SearchProgress) -> None:
        """Hear of the search's state after a generation."""


class ProgressMeter:
    def __init__(self, watcher: Watcher, designs: int | None, seconds: float | None) -> None:
        self._watcher, self._designs, self._seconds = watcher, designs, seconds
        self._began = self._due = time.monotonic()
        self._first: tuple[float, int] | None = None
        self._scale: Scale | None = None
        self._first_volume = 1.0

    def report(self, history: History, final: bool = False) -> None:
        """Tell the watcher how the search stands, unless it was told only just now."""
        now = time.monotonic()
        if now < self._due and not final:
            return
        front = history.front()
        if len(front) and not self._scale:
            first = history.feasible(history.born[history.feasible()[0]])
            self._scale = Scale.fit(history.points(first))
            self._first_volume = self._scale.hypervolume(history.points(first))
        gain = None
        if self._scale:
            gain = max(self._scale.hypervolume(history.points(front)) / self._first_volume - 1, 0)

        # The first generation pays for traces and compiling, so it says little of the pace.
        self._first = self._first or (now, len(history))
        done, left = [], []
        if self._seconds:
            done.append((now - self._began) / self._seconds)
            left.append(max(self._began + self._seconds - now, 0))
        if self._designs:
            done.append(history.own_designs / self._designs)
            if gained := len(history) - self._first[1]:
                to_do = max(self._designs - history.own_designs, 0)
                left.append((now - self._first[0]) / gained * to_do)
        estimate = max(done, default=None), min(left, default=None)
        failed = int((history.status == Status.FAILED).sum())
        self._watcher.progress(
            SearchProgress(history.generations, len(history), failed, len(front), gain, *estimate)
        )
        self._due = now + max(_INTERVAL_S, (time.monotonic() - now) / _SHARE_OF_TIME)
