"""Numba's cache of machine code, made so that damage or a full disk costs only time.

Numba's own lets every such error through, and runs whatever bytes it finds, and `cache=True`
has no way to change that. So this file, and no other, builds on the private parts of its cache.
If those change, importing or calling it raises, and kernels go without a cache.
"""

import contextlib
import inspect
import pickle
import zlib
from typing import Any

from numba.core import caching, serialize, sigutils

from pimdse_base.errors import log

_warned: set[str] = set()


def _warn_once(message: str, *details: object) -> None:
    if message not in _warned:
        _warned.add(message)
        log.warning(message, *details)


class _CheckedEntries(caching.CompileResultCacheImpl):  # type: ignore[misc]
    """Stores and loads one kernel's machine code.

    Each entry carries a checksum, and the stamp of the source that it was compiled from.

    Numba writes the index first, so after a failed write that may point at an older entry.
    """

    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        return f"checked-{super().get_filename_base(fullname, abiflags)}"

    def reduce(self, result: Any) -> tuple[object, int, bytes]:
        packed = serialize.dumps(super().reduce(result))
        return self.locator.get_source_stamp(), zlib.crc32(packed), packed

    def rebuild(self, context: Any, entry: tuple[object, int, bytes]) -> Any:
        stamp, checksum, packed = entry
        if zlib.crc32(packed) != checksum:
            raise ValueError("the entry fails its checksum")
        if stamp != self.locator.get_source_stamp():
            return None
        return super().rebuild(context, pickle.loads(packed))


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    _impl_class = _CheckedEntries

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            found = super().load_overload(signature, context)
        except Exception:  # Damage surfaces as almost any error from pickle.
            _warn_once("A compiled kernel in %s is damaged; compiling it again.", self.cache_path)
            with contextlib.suppress(OSError):
                self.flush()
            return None
        wanted = tuple(sigutils.normalize_signature(signature)[0])
        return found if found and tuple(found.signature.args) == wanted else None

    def save_overload(self, signature: Any, result: Any) -> None:
        try:
            super().save_overload(signature, result)
        except Exception as error:  # Saving reads the index too, and that may still be damaged.
            _warn_once(
                "Cannot keep compiled kernels in %s (%s). Set NUMBA_CACHE_DIR to keep them.",
                self.cache_path,
                getattr(error, "strerror", None) or error,
            )


def keep_on_disk(dispatcher: Any) -> None:
    """Give a compiled function the checked cache, where `cache=True` would give it Numba's."""
    if not isinstance(dispatcher._cache, caching.NullCache):
        raise TypeError("a compiled function holds its cache in another way")
    for method in "load_overload", "save_overload":
        ours, theirs = getattr(_Cache, method), getattr(caching.FunctionCache, method)
        if len(inspect.signature(ours).parameters) != len(inspect.signature(theirs).parameters):
            raise TypeError(f"{method} takes other arguments")
    try:
        cache = _Cache(dispatcher.py_func)
    except RuntimeError:  # Neither the install nor the home folder is writable.
        return
    if not isinstance(cache._impl, _CheckedEntries):
        raise TypeError("its entries would go unchecked")
    dispatcher._cache = cache
