"""The server of `warm_start`. It answers each job with a process id, and later its exit code."""

import contextlib
import gc
import importlib
import json
import os
import runpy
import select
import signal
import socket
import struct
import sys
import types

import numba
import numpy as np

LIBRARIES = (
    *("deap.tools", "matplotlib.figure", "moocore", "pandas", "pydantic.main", "pydantic.types"),
    *("scipy.sparse.csgraph", "sklearn.ensemble", "typer"),
)


def load_libraries():
    numba.njit(lambda: 0)()  # Numba loads most of itself only when it first compiles.
    for name in LIBRARIES:
        importlib.import_module(name)
    with contextlib.suppress(ImportError):
        importlib.import_module("distributed")
    gc.freeze()


def collect_ended_forks():
    with contextlib.suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass


def next_client(listener):
    """Fork for each client, and return only in the fork. The tests' end closes standard input."""
    signal.signal(signal.SIGCHLD, lambda *_: collect_ended_forks())
    while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
        client, _ = listener.accept()
        if not os.fork():
            listener.close()
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            return client
        client.close()
    sys.exit()


def watch(client, process):
    """Tell the client how the process ends, which only a parent can learn."""
    with contextlib.suppress(OSError):
        client.sendall(struct.pack("i", process))
        client.sendall(struct.pack("i", os.waitstatus_to_exitcode(os.waitpid(process, 0)[1])))
    os._exit(0)


def run_as_python(arguments):
    """Follow `[-P] -m MODULE ...` or `[-P] -c CODE ...`."""
    if arguments[0] == "-P":
        del arguments[0]
    else:
        sys.path.insert(0, "")
    flag, target, *rest = arguments
    sys.argv[:] = [flag, *rest]
    if flag == "-m":
        runpy.run_module(target, run_name="__main__", alter_sys=True)
    else:
        main = sys.modules["__main__"] = types.ModuleType("__main__")
        exec(target, vars(main))


def main():
    load_libraries()
    with next_client(socket.socket(fileno=int(sys.argv[1]))) as client:
        _, streams, _, _ = socket.recv_fds(client, 1, 3)
        with client.makefile() as lines:
            arguments, folder, env, new_session = json.loads(lines.readline())
        if process := os.fork():
            for stream in streams:
                os.close(stream)
            watch(client, process)
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
        os.close(stream)
    if new_session:
        os.setsid()
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(env)
    np.random.seed()  # Each new process has a state of its own.
    run_as_python(arguments)


if __name__ == "__main__":
    main()
