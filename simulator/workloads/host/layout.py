"""Find the host's quickest way to a drawing that is no worse than a design's."""

import math
import time
from collections import deque
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass

from simulator.layout.barnes_hut import BarnesHut, barnes_hut_iterations
from simulator.layout.exact import Floats, exact_iterations
from simulator.layout.quality import WorstOf, scores
from simulator.layout.reference import start_positions
from simulator.workloads.layout.workload import LayoutWorkload

THETAS = (1.0, 0.5)
MOST_ITERATIONS = 400
"""That the host may take, unless the design itself takes more."""
_STOP_RATIO = 1.15  # From one count of iterations that is tried to the next.


@dataclass(frozen=True)
class HostLayout:
    """A layout on one thread, from the same starts and with the same settings as the chip's."""

    workload: LayoutWorkload
    theta: float | None
    """Of Barnes-Hut, or None for the exact layout."""
    iterations: int

    @property
    def name(self) -> str:
        if self.theta is None:
            return "the exact layout"
        return f"the Barnes-Hut layout (theta {self.theta:g})"

    def from_start(self, number: int) -> Callable[[], Iterator[Floats]]:
        """A function that gives the positions after each iteration."""
        graph = self.workload.graph
        settings = self.workload.settings.of_start(number).stopping_at(self.iterations)
        start, theta = start_positions(graph, settings), self.theta
        if theta is None:
            return lambda: exact_iterations(graph, settings, start, threads=1)
        return lambda: barnes_hut_iterations(graph, settings, start, BarnesHut(theta), threads=1)


def quickest_layout(
    workload: LayoutWorkload, iterations: int, loss: float
) -> tuple[HostLayout, float | None]:
    """The quickest layout with at most this quality loss, and its own loss.

    `iterations` are the design's. If no layout is good enough, the most exact one stands in with
    that many, and has None for its loss.
    """
    thetas: list[float | None] = [*THETAS]
    if workload.settings.resolved_reference(workload.graph.vertices) == "exact":
        thetas.append(None)
    stops = {iterations}
    scale = workload.scale_at(iterations)
    if scale.tells_apart:  # Or else any drawing would pass, and stopping would be free.
        count = math.ceil(math.log(max(iterations, MOST_ITERATIONS), _STOP_RATIO))
        stops |= {round(_STOP_RATIO**power) for power in range(count)} | {MOST_ITERATIONS}

    best: tuple[HostLayout, float | None] = HostLayout(workload, thetas[-1], iterations), None
    best_s = math.inf
    for theta in thetas:
        if found := _first_good(
            HostLayout(workload, theta, max(stops)), stops, scale, loss, best_s
        ):
            done, own_loss, best_s = found
            best = HostLayout(workload, theta, done), own_loss
    return best


def _first_good(
    layout: HostLayout, stops: Collection[int], scale: WorstOf, loss: float, limit_s: float
) -> tuple[int, float, float] | None:
    """The iterations, loss and processor seconds of the first stop that is good enough in time."""
    graph, settings = layout.workload.graph, layout.workload.settings
    starts = range(settings.starts)
    deque(HostLayout(layout.workload, layout.theta, 1).from_start(0)())  # Loads the kernels.
    runs, seconds = [layout.from_start(start)() for start in starts], 0.0
    for done in range(1, layout.iterations + 1):
        began = time.thread_time()
        drawings = [next(run) for run in runs]
        seconds += time.thread_time() - began
        if seconds >= limit_s:
            return None
        if done in stops:
            drawn = [scores(graph, drawings[s], settings.of_start(s).seed) for s in starts]
            if (own := scale.loss(drawn).worst) <= loss:
                return done, own, seconds
    return None
