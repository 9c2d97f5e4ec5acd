"""Start Python as a fork of a server that has already loaded the libraries.

Loading them takes several times as long as most commands in the tests do. A fork is a process of
its own, which imports all of pimdse anew and ends as any other. The released scripts, local
workers and whatever needs other settings of Python still start from nothing.

As a script, `warm_start.py SOCKET ARGUMENTS` stands in for `python ARGUMENTS` in a shell.
"""

import contextlib
import json
import os
import select
import shlex
import signal
import socket
import struct
import subprocess
import sys
import threading
from pathlib import Path

_READ_AT_START = (
    *("PYTHON", "LD_", "LANG", "LC_", "HOME", "TMP", "TZ"),
    *("NUMBA", "OMP", "MKL", "OPENBLAS", "MPL", "DASK"),
)
"""How the names begin of the variables that a fork would be too late to notice."""


def _settings(env):
    return {name: value for name, value in env.items() if name.startswith(_READ_AT_START)}


class Fork:
    """The part of `subprocess.Popen` that the tests use. `streams` are three file descriptors."""

    def __init__(self, address, arguments, cwd, env, streams, new_session=False):
        self.args, self.returncode, self.stdout, self.stderr = arguments, None, None, None
        self._server = socket.socket(socket.AF_UNIX)
        self._server.connect(address)
        socket.send_fds(self._server, [b"."], streams)
        job = json.dumps([arguments, cwd, dict(env), new_session], default=str)
        self._server.sendall(f"{job}\n".encode())
        self.pid = self._next_number()

    def _next_number(self):
        (number,) = struct.unpack("i", self._server.recv(4, socket.MSG_WAITALL))
        return number

    def wait(self, timeout=None):
        if self.returncode is None:
            if not select.select([self._server], [], [], timeout)[0]:
                raise subprocess.TimeoutExpired(self.args, timeout)
            with self._server:
                self.returncode = self._next_number()
        return self.returncode

    def poll(self):
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.wait(0)
        return self.returncode

    def send_signal(self, number):
        if self.poll() is None:
            with contextlib.suppress(ProcessLookupError):  # It has just ended.
                os.kill(self.pid, number)

    def kill(self):
        self.send_signal(signal.SIGKILL)

    def communicate(self, timeout=None):
        texts = {}

        def read(stream):
            with stream:
                texts[stream] = stream.read()

        streams = [each for each in (self.stdout, self.stderr) if each and not each.closed]
        readers = [threading.Thread(target=read, args=[each], daemon=True) for each in streams]
        for reader in readers:
            reader.start()
        for reader in readers:
            reader.join(timeout)
            if reader.is_alive():
                raise subprocess.TimeoutExpired(self.args, timeout)
        self.wait()
        return texts.get(self.stdout), texts.get(self.stderr)


class WarmPython:
    """Starts its server when it is first needed."""

    def __init__(self, folder):
        self._address, self._env, self._server = str(Path(folder, "socket")), dict(os.environ), None

    def start(self, arguments, cwd, env, piped=True, **options):
        """Start `python ARGUMENTS`, with its output in pipes of text or else thrown away."""
        arguments = list(map(str, arguments))
        if not self._suits(env) or options.keys() - {"start_new_session"}:
            output = subprocess.PIPE if piped else subprocess.DEVNULL
            options |= {"stdout": output, "stderr": output, "encoding": "utf-8"}
            return subprocess.Popen([sys.executable, *arguments], cwd=cwd, env=env, **options)
        nothing = os.open(os.devnull, os.O_RDWR)
        pipes = [os.pipe(), os.pipe()] if piped else []
        streams = [nothing, *([end for _, end in pipes] or [nothing, nothing])]
        fork = Fork(self._serve(), arguments, cwd, env, streams, options.get("start_new_session"))
        for stream in set(streams):
            os.close(stream)
        if piped:
            fork.stdout, fork.stderr = (os.fdopen(end, encoding="utf-8") for end, _ in pipes)
        return fork

    def run(self, arguments, cwd, env):
        """Run `python ARGUMENTS` to its end."""
        process = self.start(arguments, cwd, env)
        try:
            printed = process.communicate(timeout=600)
        finally:
            process.kill()
        return subprocess.CompletedProcess(arguments, process.returncode, *printed)

    def shell_command(self):
        """Give what stands for `python` in a shell. It does not pass signals on."""
        if not self._suits(os.environ):
            return shlex.quote(sys.executable)
        return shlex.join([sys.executable, "-I", "-S", __file__, self._serve()])

    def close(self):
        if self._server:
            with self._server:
                self._server.stdin.close()
                assert self._server.wait() == 0, self._server.stderr.read()

    def _suits(self, env):
        return sys.platform == "linux" and _settings(env) == _settings(self._env)

    def _serve(self):
        if not self._server:
            with socket.socket(socket.AF_UNIX) as listener:
                listener.bind(self._address)
                listener.listen()
                script, number = Path(__file__).with_name("warm_server.py"), listener.fileno()
                self._server = subprocess.Popen(
                    [sys.executable, "-P", script, str(number)],
                    env=self._env,
                    # Python notes at its start whether a stream can seek, which a fork's cannot.
                    **dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE),
                    text=True,
                    pass_fds=[number],
                )
        return self._address


if __name__ == "__main__":
    sys.exit(Fork(sys.argv[1], sys.argv[2:], Path.cwd(), os.environ, [0, 1, 2]).wait())
