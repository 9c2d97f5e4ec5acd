"""Fair timing of rivals on a machine that may be busy."""

import time
from collections.abc import Callable, Mapping
from typing import TypeVar

K = TypeVar("K")


def best_seconds(contenders: Mapping[K, Callable[[], object]], rounds: int = 5) -> dict[K, float]:
    """Time each contender, and keep its best. They take turns, so a busy spell hits them all."""
    best = dict.fromkeys(contenders, float("inf"))
    for _ in range(rounds):
        for name, contender in contenders.items():
            began = time.perf_counter()
            contender()
            best[name] = min(best[name], time.perf_counter() - began)
    return best
