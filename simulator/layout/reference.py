"""Where a layout starts, and the layout that the chip's accuracy is measured against."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from simulator.graphs.graph import Graph
from simulator.layout.barnes_hut import BarnesHut, barnes_hut_iterations
from simulator.layout.exact import exact_iterations, last_of
from simulator.layout.settings import LayoutSettings

_PAIRS_AN_HOUR = 3600 / 0.3e-9  # One core's rate in the exact layout, to the order of magnitude.
_WALKS_AN_HOUR = 3600 / 0.5e-6  # The same for a vertex's walk of the Barnes-Hut tree.

APPROXIMATE_REFERENCE = BarnesHut(theta=0.3)


def start_positions(graph: Graph, settings: LayoutSettings) -> NDArray[np.float64]:
    """Seeded positions, one row an axis, that float32 and fixed point both hold exactly."""
    side = settings.start_side(graph.vertices)
    cells = int(side / settings.start_unit)
    shape = (graph.vertices, settings.dimensions)
    drawn = np.random.RandomState(settings.seed).randint(0, cells, shape, dtype=np.int64)
    if settings.start != "random":
        from simulator.layout.spectral import spectral_layout  # SciPy's solvers are slow to load.

        normalized = settings.start == "normalized"
        drawing = spectral_layout(graph, settings.dimensions, normalized, settings.seed)
        # Eigenvectors crowd most vertices of a skewed graph into one spot, and so into one tree
        # node. Dealing out the random coordinates in the drawing's order fills the range evenly.
        for axis, coordinates in enumerate(drawing.astype(np.float32)):
            drawn[np.lexsort((drawn[:, axis], coordinates)), axis] = np.sort(drawn[:, axis])
    return np.ascontiguousarray(
        drawn.T * settings.start_unit + (settings.range - side) / 2, np.float64
    )


def nudged(start: NDArray[np.float64], settings: LayoutSettings) -> NDArray[np.float64]:
    """The start with each coordinate moved one unit up or down, for the noise floor."""
    signs = np.random.RandomState([settings.seed, 1]).choice([-1.0, 1.0], start.shape)
    return np.asarray(np.clip(start + signs * settings.start_unit, 0, settings.range))


def reference_layout(
    graph: Graph,
    settings: LayoutSettings,
    start: NDArray[np.float64],
    threads: int | None = None,
    on_iteration: Callable[[int], None] = lambda done: None,
) -> NDArray[np.float32]:
    return last_of(reference_iterations(graph, settings, start, threads), on_iteration)


def reference_iterations(
    graph: Graph, settings: LayoutSettings, start: NDArray[np.float64], threads: int | None = None
) -> Iterator[NDArray[np.float32]]:
    if settings.resolved_reference(graph.vertices) == "exact":
        return exact_iterations(graph, settings, start, threads)
    return barnes_hut_iterations(graph, settings, start, APPROXIMATE_REFERENCE, threads)


def reference_hours(graph: Graph, settings: LayoutSettings) -> float:
    """A rough estimate of the reference layout's core-hours, to warn by."""
    if settings.resolved_reference(graph.vertices) == "exact":
        return graph.vertices**2 * settings.iterations / _PAIRS_AN_HOUR
    return graph.vertices * settings.iterations / _WALKS_AN_HOUR
