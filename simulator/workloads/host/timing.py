"""Time a design's work on the host. Compiling, reading the graph and choosing a method are free."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

from pimdse_base.timing import best_seconds
from pimdse_base.words import counted
from simulator.pim.dataflow import Dataflow
from simulator.pim.design import PimDesign
from simulator.pim.workload import Workload
from simulator.workloads.host.layout import quickest_layout
from simulator.workloads.host.vertex import host_loop
from simulator.workloads.layout.workload import LayoutWorkload
from simulator.workloads.vertex.workload import VertexWorkload

_TIMING_S = 0.5
_LEAST_TRIES, _MOST_TRIES = 3, 1000


class HostTime(NamedTuple):
    seconds: float
    work: str
    """What was timed, in words."""


def time_on_host(workloads: Sequence[Workload], design: PimDesign) -> HostTime:
    """The workloads one after the other, for a design that can run them."""
    parts = [_time(workload, design) for workload in workloads]
    return HostTime(sum(part.seconds for part in parts), "; ".join(part.work for part in parts))


def _time(workload: Workload, design: PimDesign) -> HostTime:
    flow = workload.dataflow(design)
    assert isinstance(flow, Dataflow)
    if isinstance(workload, LayoutWorkload):
        return _time_layout(workload, flow.iterations, workload.judge(design)["quality_loss"])
    assert isinstance(workload, VertexWorkload)
    loop = host_loop(workload.description)
    _, done = loop(flow.iterations)
    work = f"{counted(done, 'iteration')} of {workload.name} as a compiled loop in double precision"
    if done < flow.iterations:
        work += f", which settles before the chip's {flow.iterations}"
    return HostTime(_best_of_several(lambda: loop(flow.iterations)), work)


def _time_layout(workload: LayoutWorkload, iterations: int, loss: float) -> HostTime:
    layout, own_loss = quickest_layout(workload, iterations, loss)
    work = f"{counted(layout.iterations, 'iteration')} of {layout.name}"
    if own_loss is None:
        work += f", though no layout of the host's reaches the design's quality loss of {loss:g}"
    else:
        work += f", for a quality loss of {own_loss:g} against the design's {loss:g}"
    run = layout.from_start(0)
    return HostTime(_best_of_several(lambda: deque(run(), maxlen=0)), work)


def _best_of_several(work: Callable[[], object]) -> float:
    first = best_seconds({"": work}, 1)[""]
    tries = min(max(math.ceil(_TIMING_S / first), _LEAST_TRIES), _MOST_TRIES)
    return min(first, best_seconds({"": work}, tries - 1)[""])
