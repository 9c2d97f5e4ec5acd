"""Barnes-Hut repulsion in 2D and 3D, and the force layout that it makes affordable."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from pimdse_base.compiled import Spread, cores
from pimdse_base.errors import InputError
from simulator.graphs.graph import Graph
from simulator.layout.exact import edge_ends, last_of, pull
from simulator.layout.group_walk import Floats, walk
from simulator.layout.implicit_tree import implicit_tree
from simulator.layout.settings import LayoutSettings

GROUP_WIDTHS = (1, 2, 4, 8, 16, 32, 64)

_SPAN = 1024  # Points handed to a thread at a time; a multiple of every width.


@dataclass(frozen=True)
class BarnesHut:
    """`theta` 0 is exact. `group_width` neighbouring points walk the tree together."""

    theta: float = 0.5
    group_width: int = 32

    def __post_init__(self) -> None:
        if not 0 <= self.theta <= 1:
            raise InputError("theta", f"{self.theta} is not allowed", "Give a number from 0 to 1")
        if self.group_width not in GROUP_WIDTHS:
            remedy = f"Use one of {', '.join(map(str, GROUP_WIDTHS))}"
            raise InputError("group width", f"{self.group_width} is not allowed", remedy)

    def layout_repulsion(self, points: Floats, min_distance: float, spread: Spread) -> Floats:
        """The 1/d² forces. Points and forces have one row an axis."""
        return self._sums(points, np.float32(min_distance**2), spread)

    def tsne_repulsion(self, points: Floats, spread: Spread) -> tuple[Floats, float]:
        """The w d/(1 + d²) forces, and the sum of w over ordered pairs.

        w = (1 + d²)^(-axes/2) is Student's t with one degree of freedom fewer than the axes.
        """
        sums = self._sums(points, None, spread)
        return sums[:-1], float(sums[-1].sum(dtype=np.float64)) - points.shape[1]

    def _sums(self, points: Floats, floor: np.float32 | None, spread: Spread) -> Floats:
        axes, count = points.shape
        tree = implicit_tree(points, self.theta)
        # Copies of the last point fill the last group without changing its votes.
        padding = np.full(-count % self.group_width, tree.order[-1])
        members = points.take(np.concatenate([tree.order, padding]), axis=1)
        padded = members.shape[1]
        sums = np.empty((axes + (floor is None), padded), np.float32)
        shape = (0,) * self.group_width, (0,) * axes
        work = partial(walk, tree.nodes, tree.skips, members, sums, *shape, floor)
        spread(work, [(at, min(at + _SPAN, padded)) for at in range(0, padded, _SPAN)])
        place = np.empty(count, np.int64)
        place[tree.order] = np.arange(count)
        return sums.take(place, axis=1)


def barnes_hut_layout(
    graph: Graph,
    settings: LayoutSettings,
    start: NDArray[np.float64],
    approximation: BarnesHut,
    threads: int | None = None,
    on_iteration: Callable[[int], None] = lambda done: None,
) -> Floats:
    """The exact layout with its repulsion approximated. Final positions, one row an axis."""
    layout = barnes_hut_iterations(graph, settings, start, approximation, threads)
    return last_of(layout, on_iteration)


def barnes_hut_iterations(
    graph: Graph,
    settings: LayoutSettings,
    start: NDArray[np.float64],
    approximation: BarnesHut,
    threads: int | None = None,
) -> Iterator[Floats]:
    """The positions after each iteration."""
    positions = before = start.astype(np.float32, order="C")
    steps = settings.steps(graph.degrees).astype(np.float32)
    floor = np.float32(settings.min_distance**2)
    # A fixed number of shares, so that every thread count adds them up alike.
    shares = [ends.copy() for ends in np.array_split(edge_ends(graph), 16, axis=1)]
    springs = np.empty((len(shares), *positions.shape), np.float32)

    def stretch(share: int, _: int) -> None:
        pull(positions, shares[share], floor, springs[share])

    with cores(threads) as spread:
        for _ in range(settings.iterations):
            spread(stretch, [(share, share + 1) for share in range(len(shares))])
            force = approximation.layout_repulsion(positions, settings.min_distance, spread)
            force += springs.sum(axis=0)
            positions, before = settings.advanced(positions, before, steps * force), positions
            yield positions
