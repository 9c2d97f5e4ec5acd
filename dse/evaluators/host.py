"""The process in which a user's evaluator runs: a request for some designs, then a reply for each.

This is a script that imports only the standard library, so the user's modules may have any name.
`processes.py` beside it sees that whatever the evaluator starts is ended. Imports take most of a
host's start, so those that only some evaluators need are made where they are used.
"""

import contextlib
import errno
import importlib.machinery
import importlib.util
import json
import marshal
import os
import signal
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import IO, Any

Reply = dict[str, Any]
"""Holds `result` or `error`; or, for a process that failed, `exit` and `output`.

An `error` comes with an `exit` if a process's end caused it. A command's `result` comes with
what was `found` for the study's metrics, and with the last lines of its `output`.
A reply with `no_room` says nothing of the design: a disk has refused what was written.
"""

NOT_JSON = "<repr>"
"""The one key of what stands in a result for a value that is no number, text or dictionary."""

LENGTH_BYTES = 8
"""Each message is its length, then what `marshal` made of it."""

FILLING_UP = b"+"
"""The wake-up call for replies that may not fit in their pipe."""

_UNREAD_BYTES = 2**14 - 1  # What the smallest pipes hold.
_DEEPEST = 8
_TAIL_BYTES = 2**22
NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def plain(value: Any, depth: int = 0) -> object:
    """Turn a result into JSON values. NumPy's, pandas' and others' numbers become Python's."""
    if type(value) in (float, int, bool, str, type(None)):
        return value
    if depth < _DEEPEST:
        if (items := _items(value)) is not None:
            return {str(k): v if type(v) is float else _entry(k, v, depth) for k, v in items}
        if isinstance(value, list | tuple) and len(value) == 1:
            return [plain(value[0], depth + 1)]
        with contextlib.suppress(TypeError, ValueError, RuntimeError, OverflowError):
            return plain(value.item() if hasattr(value, "item") else float(value), depth + 1)
    return {NOT_JSON: repr(value)[:200]}


def _entry(name: object, value: Any, depth: int) -> object:
    if name == "violation" and (isinstance(value, list | tuple) or getattr(value, "shape", None)):
        return [plain(each, depth + 1) for each in value]  # One for each constraint.
    return plain(value, depth + 1)


def _items(value: Any) -> Any:
    if type(value) is dict:
        return value.items()
    if hasattr(value, "items") and not isinstance(value, type):
        with contextlib.suppress(TypeError):
            return value.items()
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return zip(value._fields, value, strict=True)
    if hasattr(type(value), "__dataclass_fields__"):
        fields = sys.modules["dataclasses"].fields(value)  # Importing it would slow every start.
        return [(field.name, getattr(value, field.name)) for field in fields]
    return None


def call(
    function: Callable[[Any], object],
    parameters: object,
    in_file: bool = False,
    convert: Callable[[Any], object] = plain,
) -> Reply:
    try:
        return {"result": convert(function(parameters))}
    except (Exception, SystemExit) as error:
        reply: Reply = {"error": _described(error, in_file)}
        if isinstance(error, getattr(sys.modules.get("subprocess"), "CalledProcessError", ())):
            reply["exit"] = vars(error)["returncode"]
        if isinstance(error, OSError) and error.errno in NO_ROOM:
            reply |= {"no_room": os.strerror(error.errno), "file": str(error.filename or "")}
        return reply


def call_on_arrays(
    function: Callable[[Any], object], rows: Sequence[Mapping[str, Any]], in_file: bool = False
) -> Reply:
    """Call a function once on all rows. The `result` has a list in place of each array."""
    arrays = {name: _array([row[name] for row in rows]) for name in rows[0]}
    return call(function, arrays, in_file, _lists)


def _array(values: list[Any]) -> Any:
    import numpy as np

    kinds = set(map(type, values))
    if lists := [value for value in values if isinstance(value, list | tuple)]:
        # An order or a tiling has a row for each design, and a column for each item.
        rows = [value or [None] * len(lists[0]) for value in values]
        return _array([item for row in rows for item in row]).reshape(len(rows), -1)
    if kinds <= {int, float, type(None)} and kinds != {int}:
        return np.array(values, float)  # None becomes NaN.
    return np.array(values, None if len(kinds) == 1 else object)


def _lists(value: Any, depth: int = 0) -> object:
    if hasattr(value, "tolist"):
        if getattr(value, "ndim", 0) == 1 and str(getattr(value, "dtype", "")) == "float64":
            return value.tolist()
        value = value.tolist()
    if isinstance(value, list | range) or type(value) is tuple:
        rows: Any = value
        return [list(map(plain, v)) if type(v) in (list, tuple) else plain(v) for v in rows]
    if depth < _DEEPEST and (items := _items(value)) is not None:
        return {str(name): _lists(column, depth + 1) for name, column in items}
    return plain(value)


def clock() -> float:
    """Read a clock that is the same in every process of a machine."""
    return time.clock_gettime(time.CLOCK_MONOTONIC)


def framed(message: Any) -> bytes:
    try:
        body = marshal.dumps(message)
    except ValueError:  # A subclass of a plain type, such as a member of an enumeration.
        body = marshal.dumps(json.loads(json.dumps(message)))
    return len(body).to_bytes(LENGTH_BYTES) + body


def _described(error: BaseException, in_file: bool = True) -> str:
    """Describe an error with the user's line: in its file, or for a callable in its function."""
    lines, entry = [], error.__traceback__
    while entry:
        code = entry.tb_frame.f_code
        if code.co_filename != __file__ and not code.co_filename.startswith("<frozen"):
            lines.append((code, entry.tb_lineno))
        entry = entry.tb_next
    text = f"{type(error).__name__}: {error}"
    if not lines:
        return text
    outside_libraries = [line for line in lines if "site-packages" not in line[0].co_filename]
    code, number = (outside_libraries or lines)[-1]
    return f"{text} ({Path(code.co_filename).name if in_file else code.co_name}, line {number})"


def tail(file: IO[bytes]) -> list[str]:
    """Read the last lines that are not blank."""
    file.seek(max(file.seek(0, os.SEEK_END) - _TAIL_BYTES, 0))
    lines = (line.decode(errors="replace").strip() for line in file.read().splitlines())
    return list(filter(None, lines))[-5:]


def _run(parts: Mapping[str, Any], job: Mapping[str, Any], parameters: Mapping[str, Any]) -> Reply:
    """Run a command, and read its output. `parts` are the modules beside this file."""
    import tempfile

    place = Path(job["place"])
    folder = str(place / "work")
    os.environ.update(job["env"])
    with (
        tempfile.TemporaryFile(dir=place) as given,
        (place / "stdout").open("w+b") as output,
        (place / "stderr").open("w+b") as errors,
    ):
        given.write(json.dumps(parameters).encode() + b"\n")
        given.seek(0)
        recorder = parts["disk"].Recorder([output, errors], place)
        with recorder.pipes() as pipes:
            code, by_itself, refusal = parts["processes"].run_in_session(
                job["argv"], folder, [given, *pipes], recorder.copy_until
            )
        if refusal:
            return {"error": f"cannot start the command ({refusal})"}
        printed, complaints = ([x.replace(folder, ".") for x in tail(f)] for f in (output, errors))
    if fault := recorder.fault(code, complaints):
        return {"no_room": fault}
    # A script that tidies up with `kill 0` ends by a signal, although it has done its work.
    if not code or by_itself:
        with contextlib.suppress(IndexError, ValueError, RecursionError):
            result = json.loads(printed[-1].lstrip("\ufeff")) if job["json"] else {}
            if not code or isinstance(result, dict):
                found = parts["extraction"].find_all(job["searches"], place)
                return {"result": result, "found": found, "output": printed[-3:] + complaints[-3:]}
    if code:
        return {"exit": code, "output": complaints or printed}
    last = f"its last line is {printed[-1][:200]!r}" if printed else "it printed nothing"
    return {"error": f"the command must end by printing its metrics as JSON, and {last}"}


def _run_if_room(parts: Mapping[str, Any], job: Mapping[str, Any], parameters: Any) -> Reply:
    try:
        return _run(parts, job, parameters)
    except OSError as error:
        if error.errno not in NO_ROOM:
            raise
        return {"no_room": error.strerror}


def _part(name: str) -> Any:
    return _module(f"pimdse_host_{name}", Path(__file__).with_name(f"{name}.py"))


def _load(setup: Mapping[str, Any]) -> Any:
    if "pickle" in setup:
        import base64
        import pickle

        sys.path[:] = setup["path"]
        return pickle.loads(base64.b64decode(setup["pickle"]))
    path = Path(setup["file"])
    sys.path.insert(0, str(path.parent))
    sys.argv, sys.dont_write_bytecode = [str(path)], True
    name = path.stem if path.stem not in sys.modules else f"{path.stem}_evaluator"
    return getattr(_module(name, path), setup["function"])


def _module(name: str, path: Path) -> Any:
    loader = importlib.machinery.SourceFileLoader(name, str(path))
    spec = importlib.util.spec_from_file_location(name, path, loader=loader)
    assert spec
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    loader.exec_module(module)
    return module


class _Channel:
    """Takes requests from the search, and writes each reply at once, so a crash cannot lose it.

    Waking the search for each would cost more than a quick evaluation does, so a second pipe
    wakes it only when there is reason to read.
    """

    def __init__(self, replies: int) -> None:
        os.set_inheritable(replies, False)
        self._replies, self._unread = os.fdopen(replies, "wb"), 0
        # Whatever the evaluator reads or prints must stay clear of the requests and the replies.
        self._requests, self._wakeup = os.fdopen(os.dup(0), "rb"), os.dup(1)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)

    def receive(self) -> Any:
        length = int.from_bytes(self._requests.read(LENGTH_BYTES))
        return marshal.loads(self._requests.read(length)) if length else None

    def send(self, reply: Reply | None) -> None:
        """Write a reply, or None to end the replies to a request."""
        message = framed(reply)
        if self._unread <= _UNREAD_BYTES < self._unread + len(message):
            os.write(self._wakeup, FILLING_UP)
        self._unread += len(message)
        self._replies.write(message)
        self._replies.flush()
        if reply is None:
            self._unread = 0
            os.write(self._wakeup, b".")


def _clear_log() -> None:
    """Empty the error output, so that a crash is reported with its own design's last lines."""
    try:
        if os.lseek(2, 0, os.SEEK_END):
            os.ftruncate(2, 0)
            os.lseek(2, 0, os.SEEK_SET)
    except OSError:  # The evaluator has redirected its error output.
        pass


def main(lifeline: int, replies: int, scratch: str) -> None:
    parts = {"processes": _part("processes")}
    termination = parts["processes"].go_on_under_guard(lifeline, scratch)
    channel = _Channel(replies)
    (setup,), _, _ = channel.receive()
    try:
        function: Any = setup and _load(setup)
    except (Exception, SystemExit) as error:
        channel.send({"error": _described(error)})
        channel.send(None)
        return
    if not setup:  # A function's own modules may have the names of those that this imports.
        parts |= {name: _part(name) for name in ("extraction", "disk")}
    channel.send({})
    channel.send(None)
    termination.may_survive, in_file = bool(setup), "file" in setup
    for items, job, last_start in iter(channel.receive, None):
        for item in items:
            termination.survived = False
            _clear_log()
            if job:
                reply = _run_if_room(parts, job, item)
            elif isinstance(item, list):
                reply = call_on_arrays(function, item, in_file)
            else:
                reply = call(function, item, in_file)
            # The signal may have come from outside after all.
            if termination.survived and "error" in reply:
                reply["exit"] = -signal.SIGTERM
            channel.send(reply)
            # After the reply, so that past this time the search knows which designs were begun.
            if clock() >= last_start:
                break
        channel.send(None)
    termination.leaving = True


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3])
