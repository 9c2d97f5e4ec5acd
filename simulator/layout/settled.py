"""The exact layout once it has settled: the drawing that a quality loss of 0 stands for."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simulator.graphs.graph import Graph
from simulator.layout.quality import chance_scores, scores
from simulator.layout.reference import reference_hours, reference_layout, start_positions
from simulator.layout.settings import LayoutSettings, fitting_range

STRETCHES = (200, 200, 400, 800, 1600, 3200)
"""Iterations between looks at the scores. Each doubles the total, so that slow gains still show."""
LAST_STRETCH = 50
TOLERANCE = 0.02
"""Of the way from a random drawing's score to the layout's own."""
_LEAST_CHANGE = 0.001  # Vertices that only tremble change a score by about this much.
_QUICKER_EXACT = 2000  # Vertices up to which Barnes-Hut saves nothing.


class SettledLayout(NamedTuple):
    points: NDArray[np.float32]
    settled: bool
    """False if the scores were still moving after the last of `STRETCHES`."""


def settling(given: LayoutSettings, vertices: int) -> LayoutSettings:
    """The settings of the settled layout. None that could spoil a design's drawing carries over."""
    return LayoutSettings(
        iterations=LAST_STRETCH,
        range=fitting_range(vertices, given.dimensions),
        dimensions=given.dimensions,
        seed=given.seed,
        reference=given.reference,
        momentum=True,
        compact_start=True,
    )


def _stretch(settings: LayoutSettings, vertices: int, iterations: int) -> LayoutSettings:
    method = settings.reference if vertices <= _QUICKER_EXACT else "barnes-hut"
    return settings.model_copy(update={"iterations": iterations, "reference": method})


def settled_layout(
    graph: Graph,
    given: LayoutSettings,
    threads: int | None = None,
    on_iteration: Callable[[int, int], None] = lambda done, total: None,
) -> SettledLayout:
    """Run the layout from an unfolded start until twice the iterations change neither score.

    Barnes-Hut brings a large graph most of the way, and the reference's own forces finish.
    `on_iteration` hears how many iterations are done, and how many are planned so far.
    """
    from simulator.layout.unfolded import unfolded  # SciPy is slow to load.

    settings, done = settling(given, graph.vertices), 0

    def advanced(points: NDArray[np.floating], how: LayoutSettings) -> NDArray[np.float32]:
        def report(more: int) -> None:
            on_iteration(done + more, done + how.iterations)

        return reference_layout(graph, how, points.astype(np.float64), threads, report)

    points: NDArray[np.floating] = unfolded(graph, start_positions(graph, settings), settings.seed)
    chance = np.array(chance_scores(graph, settings.dimensions, settings.seed))
    before = np.full_like(chance, np.inf)
    for iterations in STRETCHES:
        points = advanced(points, _stretch(settings, graph.vertices, iterations))
        done += iterations
        now = np.array(scores(graph, points, settings.seed))
        if (abs(now - before) <= np.maximum(TOLERANCE * (now - chance), _LEAST_CHANGE)).all():
            return SettledLayout(advanced(points, settings), True)
        before = now
    return SettledLayout(advanced(points, settings), False)


def settling_hours(graph: Graph, given: LayoutSettings) -> float:
    """A rough estimate of the core-hours. Most graphs settle within three stretches."""
    settings = settling(given, graph.vertices)
    most = _stretch(settings, graph.vertices, sum(STRETCHES[:3]))
    return reference_hours(graph, most) + reference_hours(graph, settings)
