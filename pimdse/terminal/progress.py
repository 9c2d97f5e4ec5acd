"""The progress display: live bars on a terminal, and occasional plain lines anywhere else."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from dse.search.progress import SearchProgress, Watcher
from pimdse.terminal.notes import note, printable
from pimdse_base.duration import spoken

_FIRST_GAP_S, _LONGEST_GAP_S = 5, 120


def _words(progress: SearchProgress) -> str:
    parts = [f"{progress.designs:,} designs", f"front {progress.front:,}"]
    if progress.failed:
        parts.insert(1, f"{progress.failed:,} failed")
    if progress.hypervolume_gain is not None:
        parts.append(f"hypervolume {progress.hypervolume_gain:+.2%}")
    if progress.seconds_left is not None and progress.seconds_left >= 1:
        parts.append(f"{spoken(progress.seconds_left)} left")
    return ", ".join(parts)


class _Lines(Watcher):
    """Prints progress as lines. They come ever more rarely, so that a night's log stays short."""

    def __init__(self) -> None:
        self._began = self._last = time.monotonic()
        self._labels: set[str] = set()
        self._shown = -1
        self.held = ""  # The latest line, if it was not due and so is not printed yet.

    def working(self, label: str, done: int, total: int) -> None:
        if self._due(label):
            note(f"{label}: {done} of {total}")

    def progress(self, progress: SearchProgress) -> None:
        if progress.generation == self._shown:
            return
        self.held = f"Generation {progress.generation}: {_words(progress)}"
        if self._due("Generation"):
            note(self.held)
            self._shown, self.held = progress.generation, ""

    def _due(self, label: str) -> bool:
        now = time.monotonic()
        gap_s = min(max((now - self._began) / 20, _FIRST_GAP_S), _LONGEST_GAP_S)
        if label in self._labels and now - self._last < gap_s:
            return False
        self._labels.add(label)
        self._last = now
        return True


class _Bars(Watcher):
    def __init__(self, bars: Progress) -> None:
        self._bars = bars
        self._search, self._work = (bars.add_task("", visible=False, words="") for _ in range(2))

    def working(self, label: str, done: int, total: int) -> None:
        words = f"{done} of {total}"
        self._bars.update(
            self._work,
            description=printable(label),
            completed=done,
            total=total,
            words=words,
            visible=True,
        )

    def progress(self, progress: SearchProgress) -> None:
        self._bars.update(self._work, visible=False)
        self._bars.update(
            self._search,
            description=f"Generation {progress.generation}",
            completed=progress.done or 0,
            total=1,
            words=_words(progress),
            visible=True,
        )


@contextmanager
def watching(shown: bool = True) -> Iterator[Watcher]:
    """Give a watcher that shows progress on standard error, or one that shows nothing."""
    if not shown:
        yield Watcher()
        return
    if not sys.stderr.isatty():
        lines = _Lines()
        yield lines
        if lines.held:
            note(lines.held)
        return
    label, words = (
        TextColumn(f"{{task.{t}}}", markup=False) for t in ("description", "fields[words]")
    )
    columns = label, BarColumn(bar_width=None), words
    with Progress(*columns, console=Console(stderr=True), redirect_stdout=False) as bars:
        yield _Bars(bars)
