"""The one policy for trying work again.

Work that is killed from outside gets three tries, since that is seldom its own fault. Work that
fails by itself gets as many more tries as the study's `retries` asks for.
"""

from collections import Counter
from collections.abc import Callable
from enum import Enum, auto
from typing import TypeVar

from pimdse_base.errors import InputError, log

Result = TypeVar("Result")

TRIES_IF_KILLED = 3


class Ending(Enum):
    DONE = auto()
    FAILED = auto()
    KILLED = auto()


def retried(
    result: Result, again: Callable[[], Result], ending: Callable[[Result], Ending], retries: int
) -> Result:
    """Call `again` while the policy allows, and give the last result. Three kills are a failure."""
    kills = 0
    while (how := ending(result)) is not Ending.DONE:
        if how is Ending.KILLED and kills + 1 < TRIES_IF_KILLED:
            kills += 1
        elif retries:
            kills, retries = 0, retries - 1
        else:
            break
        result = again()
    return result


class WorkerDeaths:
    """Counts how often each item has lost its worker since any item last finished."""

    def __init__(self) -> None:
        self._counts = Counter[int]()
        self._most = 0

    def note(self, item: object, cause: str) -> None:
        """Raise if the item has had its last try. A death that takes many items is told once."""
        self._counts[id(item)] += 1
        count = self._counts[id(item)]
        if count == TRIES_IF_KILLED:
            remedy = "Give it more memory or use fewer --jobs, then `pimdse resume`"
            cause = f"a worker died {count} times in a row ({cause})"
            raise InputError("workers", cause, remedy) from None
        if count > self._most:
            self._most = count
            log.warning("A worker died; its work is being retried.")

    def forget(self) -> None:
        self._counts.clear()
        self._most = 0
