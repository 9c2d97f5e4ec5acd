"""Run jobs in simulated time. A job starts when all that it needs is free, and holds it all."""

import heapq
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pimdse_base.compiled import kernel, subkernel
from simulator.pim.machine.controllers import Floats, Issued
from simulator.pim.machine.resources import Resources
from simulator.pim.machine.stream import Column, Jobs
from simulator.pim.storage import Integers

Calls = list[tuple[Any, Any]]
"""A heap of the queues that may have a job to start: a key, and the queue's resource."""

_RANKS = np.array([2, 1, 0, 0, 0, 0, 0], np.int32)
"""By stage. First comes a batch that is finishing, then one that is loading, then the tree."""
_FAR_BEHIND = 1 << 44
"""As a difference of keys: a sixteenth of the turns."""


class Timeline(NamedTuple):
    start_s: Floats
    """For each job."""
    order: Column
    """The jobs that take a path, as they start."""
    critical_s: Floats
    """By stage, along the chain of jobs that ends last, each of which waited for the one before."""
    busy_s: Floats
    """By stage, the time for which any of its jobs is running."""


class _Queues(NamedTuple):
    """The jobs that wait for each resource: a skew heap for each rank, with the least key first."""

    first: Column
    children: Column
    key: Integers
    arrived: Integers
    """One number: how many jobs have come to a queue so far."""
    latest: Integers
    """For each resource, the key of the last job that took it."""
    claimed_by: Column
    """For each resource, a waiting job for which one place is kept; or -1."""


@subkernel
def _merged(queues: _Queues, a: int, b: int) -> int:
    """The first job of the heap that holds the heaps `a` and `b`. An empty one is -1."""
    if a < 0 or b < 0:
        return max(a, b)
    if queues.key[b] < queues.key[a]:
        a, b = b, a
    top = a
    while b >= 0:  # Down the right side of `a`, whose children change places.
        rest, queues.children[a, 1] = queues.children[a, 1], queues.children[a, 0]
        if rest < 0 or queues.key[b] < queues.key[rest]:
            rest, b = b, rest
        queues.children[a, 0], a = rest, rest
    return top


@subkernel
def _join(queues: _Queues, resource: int, rank: int, job: int) -> None:
    queues.children[job, 0] = queues.children[job, 1] = -1
    queues.first[resource, rank] = _merged(queues, queues.first[resource, rank], job)


@subkernel
def _next_job(queues: _Queues, resource: int) -> int:
    for rank in range(3):
        if queues.first[resource, rank] >= 0:
            return int(queues.first[resource, rank])
    return -1


@subkernel
def _lacking(queues: _Queues, resources: Resources, job: int, path: int) -> int:
    """A resource that the job needs and that has no room, or -1."""
    if not resources.room[path]:
        return path
    for at in range(resources.bounds[job], resources.bounds[job + 1]):
        needed = resources.held[at]
        if resources.room[needed] == 0 and queues.claimed_by[needed] != job:
            return int(needed)
    return -1


@subkernel
def _call(called: Calls, queues: _Queues, resource: int, compete: bool, otherwise: int) -> None:
    """Note that a queue may have a job to start.

    Where jobs compete across queues, the job's key says which queue is served first.
    """
    job = _next_job(queues, resource)
    if job >= 0:
        heapq.heappush(called, (queues.key[job] if compete else otherwise, np.int64(resource)))


@subkernel
def _arrive(
    called: Calls, queues: _Queues, job: int, path: int, rank: int, turn: int, compete: bool
) -> None:
    queues.arrived[0] += 1
    queues.key[job] = np.int64(rank) << 56 | np.int64(turn) << 32 | queues.arrived[0]
    _join(queues, path, rank, job)
    if queues.first[path, rank] == job:
        _call(called, queues, path, compete, -queues.arrived[0])


@subkernel
def _claim(queues: _Queues, resources: Resources, job: int, port: int) -> None:
    """Keep a free port for a job that has fallen behind, while it waits for one in another tile.

    Ports come free one at a time, so between two busy tiles it would otherwise never get both.
    """
    if queues.claimed_by[port] < 0 and queues.latest[port] - queues.key[job] > _FAR_BEHIND:
        queues.claimed_by[port] = job
        resources.room[port] -= 1


@subkernel
def _hold(queues: _Queues, resources: Resources, job: int, path: int) -> None:
    resources.room[path] -= 1
    for at in range(resources.bounds[job], resources.bounds[job + 1]):
        held = resources.held[at]
        queues.latest[held] = queues.key[job]
        if queues.claimed_by[held] == job:
            queues.claimed_by[held] = -1
        else:
            resources.room[held] -= 1


@subkernel
def _take(called: Calls, queues: _Queues, resources: Resources, rank: Column, path: Column) -> int:
    """Give the first job that can start all that it needs, and return it; or -1 if none can.

    A job that lacks something moves to the queue for that.
    """
    room, compete = resources.room, len(resources.held) > 0
    while called:
        key, resource = heapq.heappop(called)
        job = _next_job(queues, resource)
        if job < 0 or room[resource] == 0 or (compete and key != queues.key[job]):
            continue
        rest = _merged(queues, queues.children[job, 0], queues.children[job, 1])
        queues.first[resource, rank[job]] = rest
        lacking = _lacking(queues, resources, job, path[job])
        if lacking >= 0:
            _join(queues, lacking, rank[job], job)
            if min(resource, lacking) >= resources.first_claimable:
                _claim(queues, resources, job, resource)
        else:
            _hold(queues, resources, job, path[job])
        if room[resource]:
            _call(called, queues, resource, compete, key)
        if lacking < 0:
            return job
    return -1


@subkernel
def _give_back(called: Calls, queues: _Queues, resources: Resources, job: int, path: int) -> None:
    resources.room[path] += 1
    _call(called, queues, path, len(resources.held) > 0, 0)
    for at in range(resources.bounds[job], resources.bounds[job + 1]):
        resources.room[resources.held[at]] += 1
        _call(called, queues, resources.held[at], True, 0)


@kernel
def _run(
    jobs: Jobs, rank: Column, path: Column, seconds: Floats, barriers: int, resources: Resources
) -> tuple[Floats, Column, Floats, Floats, NDArray[np.int32]]:
    count, compete = len(path), len(resources.held) > 0
    # A job waits first at its barrier, in a list linked through `behind`, and then in a queue.
    behind, cause = np.full((2, count), -1, np.int32)
    waiting, owed = np.full(barriers, -1, np.int32), np.zeros(barriers, np.int32)
    for each in range(count - 1, -1, -1):
        behind[each], waiting[jobs.after[each]] = waiting[jobs.after[each]], each
        owed[jobs.signals[each]] += 1
    queues = _Queues(
        np.full((len(resources.room), 3), -1, np.int32),
        np.empty((count, 2), np.int32),
        np.zeros(count, np.int64),
        np.zeros(1, np.int64),
        np.zeros(len(resources.room), np.int64),
        np.full(len(resources.room), -1, np.int32),
    )
    start, order = np.zeros(count), np.empty(count, np.int32)
    busy, busy_until = np.zeros((2, 7))

    opened = [np.int32(barrier) for barrier in range(barriers) if owed[barrier] == 0]
    called = [(np.int64(0), np.int64(0))][:0]
    running = [(0.0, np.int64(0))][:0]
    now, ended, started = 0.0, np.int64(-1), 0
    while True:
        while opened:
            new = waiting[opened.pop()]
            while new >= 0:
                if path[new] < 0:
                    start[new] = now
                    owed[jobs.signals[new]] -= 1
                    if owed[jobs.signals[new]] == 0:
                        opened.append(jobs.signals[new])
                else:
                    _arrive(called, queues, new, path[new], rank[new], jobs.turn[new], compete)
                new = behind[new]
        while called:
            job = _take(called, queues, resources, rank, path)
            if job >= 0:
                start[job], cause[job], order[started] = now, ended, job
                started += 1
                end, stage = now + seconds[job], jobs.stage[job]
                heapq.heappush(running, (end, np.int64(job)))
                if end > busy_until[stage]:
                    busy[stage] += end - max(now, busy_until[stage])
                    busy_until[stage] = end
        if not running:
            break
        now, ended = heapq.heappop(running)
        _give_back(called, queues, resources, int(ended), path[ended])
        owed[jobs.signals[ended]] -= 1
        if owed[jobs.signals[ended]] == 0:
            opened.append(jobs.signals[ended])

    critical = np.zeros(7)
    while ended >= 0:
        critical[jobs.stage[ended]] += seconds[ended]
        ended = cause[ended]
    return start, order[:started], critical, busy, owed


def run_events(jobs: Jobs, issued: Issued, barriers: int, resources: Resources) -> Timeline:
    """Of the jobs that can start, the lowest rank goes first, then the earliest turn or arrival."""
    start_s, order, critical_s, busy_s, owed = _run(
        jobs, _RANKS[jobs.stage], issued.path, issued.seconds, barriers, resources
    )
    if owed.any():
        raise RuntimeError("the stream's barriers wait for one another")
    return Timeline(start_s, order, critical_s, busy_s)
