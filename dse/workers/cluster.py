"""A Dask cluster as the pool that runs work."""

import contextlib
import logging
import operator
import pickle
import threading
import time
import uuid
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass
from functools import partial
from importlib import metadata
from typing import Any

import cloudpickle

from dse.workers.parallel import Done, FuturePool, Pool, Work
from dse.workers.pool import Workers
from dse.workers.threads import Chunked
from pimdse_base.errors import InputError, log

try:
    import distributed
except ImportError:
    raise InputError(
        "--scheduler", "Dask is not installed", "Install the extra: pip install 'pimdse[cluster]'"
    ) from None

CONNECT_S = 5

_unpacking = threading.Lock()


def _checker(version: str) -> Callable[[], str]:
    """Make a function that says why a process cannot work for us, if it cannot.

    What is defined within a function travels whole, and so runs even where pimdse is missing.
    """

    def fault() -> str:
        import importlib.metadata

        try:
            if (theirs := importlib.metadata.version("pimdse")) != version:
                return f"has pimdse {theirs}"
            importlib.import_module("pimdse_base.own_packages").claim_own_packages()
            importlib.import_module("dse.workers.cluster")
        except Exception as error:
            return f"cannot import pimdse ({type(error).__name__}: {error})"
        return ""

    return fault


def _holder(shared: object, fault: Callable[[], str], topic: str) -> Any:
    """Make a plugin that holds `shared`. Dask sends it once to each worker, also to a late one."""

    class Holder(distributed.WorkerPlugin):  # type: ignore[misc]
        packed, shared, fit = b"", None, False

        async def setup(self, worker: Any) -> None:
            if found := fault():
                # It would take tasks and fail them all, so it says why and leaves.
                await worker.scheduler.log_event(topic=topic, msg=f"{worker.address} {found}")
                worker.loop.call_later(0.1, worker.close, reason=f"it {found}")
            self.fit = not found

        def teardown(self, worker: object) -> None:
            getattr(self.shared, "close", lambda: None)()

    holder = Holder()
    holder.packed = cloudpickle.dumps(shared)
    return holder


class _Sweeper(distributed.SchedulerPlugin):  # type: ignore[misc]
    """Removes the search's holders and their work when it leaves, in good order or killed."""

    def __init__(self, client: str) -> None:
        self.name = client

    def remove_client(self, scheduler: Any, client: str) -> None:
        if client == self.name:
            for name in [name for name in scheduler.worker_plugins if name.startswith(client)]:
                scheduler.loop.add_callback(scheduler.unregister_worker_plugin, None, name)
            scheduler.remove_plugin(self.name)


@dataclass(frozen=True)
class _Ticket:
    """Stands for shared data in a task."""

    name: str

    def __call__(self) -> object:
        plugins = distributed.get_worker().plugins
        for _ in range(600):  # A worker that has only just joined may still be loading it.
            if self.name in plugins and plugins[self.name].fit:
                break
            time.sleep(0.1)
        else:
            raise distributed.Reschedule
        holder = plugins[self.name]
        with _unpacking:
            if holder.packed:
                holder.shared, holder.packed = pickle.loads(holder.packed), b""
        return holder.shared


def _run(function: Callable[[Any, Any], Any], ticket: _Ticket, item: object) -> Done:
    return Work(function, ticket()).timed(item)


class _DaskPool(FuturePool):
    """The scheduler gets every item at once, so that a cluster that adapts can grow to them."""

    deaths = (distributed.KilledWorker, CancelledError)

    def __init__(self, work: Work, cluster: "ClusterWorkers") -> None:
        super().__init__(work)
        self._cluster = cluster

    def slots(self) -> int:
        return self._cluster.threads

    def start(self, items: Sequence[Any]) -> None:
        ticket = self._cluster.share(self.work.shared)
        for item in items:
            # Wrapped, since Dask would look for tasks within an item's lists and tuples.
            task = partial(_run, self.work.function, ticket, item)
            self._follow(item, self._cluster.client.submit(operator.call, task, pure=False))

    def cancel(self) -> None:
        if self.unfinished:
            with contextlib.suppress(Exception):
                self._cluster.client.cancel(list(self.unfinished))


class ClusterWorkers(Workers):
    """`jobs` is for the work that stays on this machine; every thread of the cluster is used."""

    remote = True

    def __init__(self, address: str, jobs: int | None = None) -> None:
        super().__init__(jobs)
        self._address, self.threads = address, 0
        self._tickets: dict[int, tuple[object, _Ticket]] = {}
        for name in "distributed", "distributed.client", "tornado.application":
            logging.getLogger(name).setLevel(logging.CRITICAL)  # We say it once, and briefly.
        try:
            self.client = distributed.Client(address, timeout=CONNECT_S, set_as_default=False)
        except Exception as error:  # Each kind of wrong address has an error of its own.
            raise self._unreachable(error) from None
        self._version = metadata.version("pimdse")
        self._fault = _checker(self._version)
        self._latest: _DaskPool | None = None
        self._topic = f"{self.client.id}-refusals"
        self._closed = threading.Event()
        try:
            faults = {"the scheduler": self.client.run_on_scheduler(self._fault)}
            faults |= {f"worker {w}": fault for w, fault in self.client.run(self._fault).items()}
            if not any(faults.values()):
                self.client.register_plugin(_Sweeper(self.client.id))
        except Exception as error:
            faults = {"the cluster": f"cannot run pimdse ({type(error).__name__}: {error})"}
        for who, fault in faults.items():
            if fault:
                self.close()
                raise self._unfit(f"{who} {fault}")
        threading.Thread(target=self._watch, daemon=True).start()

    def slots(self) -> int:
        with contextlib.suppress(Exception):  # The search itself reports a lost scheduler.
            self.threads = sum(self.client.nthreads().values())
        return self.threads

    def _unfit(self, cause: str) -> InputError:
        remedy = f"Start the scheduler and workers where pimdse {self._version} is installed"
        return InputError(f"--scheduler {self._address}", cause, remedy)

    def _watch(self) -> None:
        """Say why work waits, and give it up if the only workers to come cannot do it."""
        told: set[str] = set()
        heard, refusal = 0.0, ""
        staffed_s = idle_s = 0
        while not self._closed.wait(1):
            with contextlib.suppress(Exception):  # The search itself reports a lost scheduler.
                self.threads = sum(self.client.nthreads().values())
                staffed = bool(self.threads)
                staffed_s = staffed_s + 1 if staffed else 0
                pool = self._latest
                idle_s = idle_s + 1 if pool and pool.unfinished and not staffed else 0
                for when, text in self.client.get_events(self._topic):
                    if when > heard:
                        heard, refusal, staffed_s, idle_s = when, f"worker {text}", 0, 0
                        if (fault := text.partition(" ")[2]) not in told:
                            told.add(fault)
                            log.warning("The %s, so it was sent away.", refusal)
                if staffed_s >= CONNECT_S:
                    refusal = ""
                elif pool and refusal and idle_s >= CONNECT_S:
                    pool.fail(self._unfit(f"{refusal}, and there is no other"))
                elif idle_s == 2:
                    log.warning("The cluster has no workers; waiting for one.")

    def _unreachable(self, error: Exception) -> InputError:
        remedy = "Check that `dask scheduler` runs, and give the tcp://HOST:PORT that it printed"
        cause = f"no Dask scheduler answers there ({type(error).__name__})"
        return InputError(f"--scheduler {self._address}", cause, remedy)

    def _pool(self, work: Work, light: bool, chunked: Chunked | None) -> Pool:
        self._latest = _DaskPool(work, self)
        return self._latest

    def share(self, shared: object) -> _Ticket:
        """Send data to every worker, unless that has been done, and give its ticket."""
        try:
            # This fails at once if the scheduler has gone.
            self.threads = sum(self.client.nthreads().values())
            if id(shared) not in self._tickets:
                ticket = _Ticket(f"{self.client.id}-{uuid.uuid4().hex}")
                self.client.register_plugin(_holder(shared, self._fault, self._topic), ticket.name)
                self._tickets[id(shared)] = shared, ticket
        except Exception as error:
            if self.client.status != "running" or isinstance(error, OSError):
                raise self._unreachable(error) from None
            raise
        return self._tickets[id(shared)][1]

    def close(self) -> None:
        self._closed.set()
        super().close()
        with contextlib.suppress(Exception):
            self.client.close(timeout=CONNECT_S)
