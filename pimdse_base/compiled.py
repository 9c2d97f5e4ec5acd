"""Compile kernels, and spread them over cores.

Kernels release the GIL and run on ordinary threads instead of Numba's own pool. That pool cannot
be forked, aborts when two Dask threads enter it, and holds off Ctrl-C until a whole loop ends.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar, cast

import joblib
import numba
from numba.core import event
from numba.extending import register_jitable

from pimdse_base.errors import log

F = TypeVar("F", bound=Callable[..., Any])
Spread = Callable[[Callable[[int, int], None], Iterable[tuple[int, int]]], None]


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Explains the pause, once a process. Numba raises no event for code that it finds on disk."""

    given = False

    def on_start(self, happening: Any) -> None:
        if not self.given and happening.data["dispatcher"].py_func in _KERNELS:
            self.given = True
            log.info("Compiling kernels. This happens once an install.")

    def on_end(self, happening: Any) -> None:
        pass


_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_KERNELS: set[object] = set()
event.register("numba:compile", _CompileNotice())


def kernel(function: F) -> F:
    """Compile on first call and keep the machine code on disk.

    Numba's cache watches only the kernel's own file, so whatever a kernel calls and every
    constant it reads must be defined in that file.
    """
    _KERNELS.add(function)
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    try:
        from pimdse_base.kernel_cache import keep_on_disk

        keep_on_disk(compiled)
    except (ImportError, AttributeError, TypeError):
        _warn_of_no_cache()
    return cast(F, compiled)


def subkernel(function: F) -> F:
    """Compile a function that only kernels call, as a part of each of them.

    It gets no entry from Python, which often takes longer to compile than the function itself.
    """
    return cast(F, register_jitable(**_OPTIONS)(function))


@cache
def _warn_of_no_cache() -> None:
    message = (
        "The kernel cache does not work with Numba %s, so each process compiles anew. "
        "Update pimdse, or install an earlier Numba."
    )
    log.warning(message, numba.__version__)


@contextmanager
def cores(threads: int | None) -> Iterator[Spread]:
    """Give `spread(work, spans)`, which calls `work(start, stop)` for each span and waits."""
    count = threads or joblib.cpu_count()
    with ThreadPoolExecutor(count) as pool:

        def spread(work: Callable[[int, int], None], spans: Iterable[tuple[int, int]]) -> None:
            waiting = list(spans)
            # The caller works too, since a short loop can end before a sleeping thread wakes.
            left, extra_threads = iter(waiting), min(count, len(waiting)) - 1
            futures = [pool.submit(_work_through, work, left) for _ in range(extra_threads)]
            _work_through(work, left)
            for future in futures:
                if not future.cancel():
                    future.result()

        yield spread


def _work_through(work: Callable[[int, int], None], left: Iterator[tuple[int, int]]) -> None:
    """Work on spans from `left`, which threads share. A failure or Ctrl-C empties it for all."""
    try:
        for span in left:
            work(*span)
    finally:
        deque(left, maxlen=0)
