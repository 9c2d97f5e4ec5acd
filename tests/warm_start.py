"""Start the command as a fork of a process that has already loaded the libraries.

Loading them takes several times as long as most commands in the tests do. The fork is a process of
its own, which imports all of pimdse anew and ends as any other. The manual's examples, the released
scripts and the tests that send signals still start from nothing.
"""

import gc
import importlib
import json
import os
import runpy
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

LIBRARIES = ("pandas", "scipy.sparse.csgraph", "sklearn.ensemble", "matplotlib.figure", "typer")
READ_LATER = ("PIMDSE_CACHE", "PYTEST_CURRENT_TEST", "COLUMNS")
"""Any other variable may be one that Python or a library reads as it starts."""


def _read_at_start(env):
    return {name: value for name, value in env.items() if name not in READ_LATER}


class WarmStarter:
    def __init__(self):
        self._env, self._server = dict(os.environ), None

    def suits(self, env):
        return sys.platform == "linux" and _read_at_start(env) == _read_at_start(self._env)

    def run(self, arguments, folder, env):
        """Run `pimdse ARGUMENTS` to its end, as `subprocess.run` would."""
        self._server = self._server or subprocess.Popen(
            [sys.executable, "-P", __file__],
            env=self._env,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )
        with tempfile.TemporaryDirectory() as kept:
            outputs = [Path(kept, "stdout"), Path(kept, "stderr")]
            job = json.dumps([arguments, folder, env, outputs], default=str)
            try:
                print(job, file=self._server.stdin, flush=True)
                code = int(self._server.stdout.readline())
            except BaseException:  # Such as the test's time limit.
                self.close()
                raise
            printed = (output.read_text("utf-8") for output in outputs)
            return subprocess.CompletedProcess(arguments, code, *printed)

    def close(self):
        server, self._server = self._server, None
        if server:
            os.killpg(server.pid, signal.SIGKILL)
            server.communicate()


def _load_libraries():
    import numba

    numba.njit(lambda: 0)()  # Numba loads most of itself only when it first compiles.
    for name in LIBRARIES:
        importlib.import_module(name)
    gc.freeze()


def _become_command(arguments, folder, env, outputs):
    import numpy as np

    for number, (path, mode) in enumerate(zip([os.devnull, *outputs], "rww", strict=True)):
        with Path(path).open(mode) as file:
            os.dup2(file.fileno(), number)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(env)
    np.random.seed()  # Each new process has a state of its own.
    sys.argv[1:] = arguments
    runpy.run_module("pimdse", run_name="__main__", alter_sys=True)


if __name__ == "__main__":
    _load_libraries()
    for line in sys.stdin:
        if not (child := os.fork()):
            _become_command(*json.loads(line))
            break
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
