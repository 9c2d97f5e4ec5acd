"""The one interface for running work: submit it, take what has finished, cancel the rest."""

import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import Generic, Self, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

SLOW_EVALUATION_S = 0.02
"""Slower evaluations are saved as each one finishes; quicker ones within a second."""


class WorkQueue(ABC, Generic[Item, Result]):
    """Items on their way to a result. They start in order, and more can be added at any time."""

    @abstractmethod
    def submit(self, items: Sequence[Item]) -> None:
        """Add items after those that are waiting."""

    @abstractmethod
    def finished(self, wait: bool = True) -> Iterator[tuple[Item, Result, float]]:
        """Give some finished items, each with its result and the seconds that it took.

        It waits only briefly, or not at all without `wait`, so it may give nothing.
        """

    @abstractmethod
    def cancel(self) -> None:
        """Start nothing more. Leaving a `with` block does this too."""

    def idle_share(self) -> float:
        """Give the share of the workers' time that was lost for want of items."""
        return 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.cancel()


class InlineQueue(WorkQueue[Item, Result]):
    """Works in the caller's own thread when results are wanted, and pauses after slow work."""

    def __init__(self, work: Callable[[Sequence[Item]], Iterator[tuple[int, Result]]]) -> None:
        """`work` takes the items of one `submit`, and gives each one's position and result."""
        self._work = work
        self._waiting: deque[Sequence[Item]] = deque()
        self._running: Iterator[tuple[Item, Result]] = iter(())

    def submit(self, items: Sequence[Item]) -> None:
        self._waiting.append(items)

    def finished(self, wait: bool = True) -> Iterator[tuple[Item, Result, float]]:
        if not wait:
            return
        first = began = time.monotonic()
        for item, result in self._running:
            now = time.monotonic()
            yield item, result, now - began
            if now - first > SLOW_EVALUATION_S:
                return
            began = now
        if self._waiting:
            self._running = self._results(self._waiting.popleft())

    def cancel(self) -> None:
        self._waiting.clear()
        self._running = iter(())

    def _results(self, items: Sequence[Item]) -> Iterator[tuple[Item, Result]]:
        for position, result in self._work(items):
            yield items[position], result
