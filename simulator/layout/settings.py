"""What the exact and the chip's layout have in common: the settings and the loss."""

import math
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from pimdse_base.schema import Section

POSITION_UNIT = 2.0**-15
"""The last bit of a fixed-point coordinate."""
MAX_ITERATIONS = 100_000
EXACT_VERTICES = 100_000
"""The largest graph whose reference is exact unless the study says otherwise."""

Side = Literal[64, 128, 256, 512, 1024, 2048]


def fitting_range(vertices: int, dimensions: int) -> Side:
    """The range for a compact start. A converged drawing is about twice as wide as that.

    A range far wider would waste the tree's levels and a short word's bits.
    """
    width = 2 * vertices ** (1 / dimensions)
    sides: tuple[Side, ...] = get_args(Side)
    return next((side for side in sides if side >= width), sides[-1])


class LayoutSettings(Section):
    """The layout job. Its seed belongs to the problem, so all search seeds share traces.

    These defaults are the paper model's. `simulator.models` has the presets that users choose.
    """

    iterations: int = Field(100, ge=1, le=MAX_ITERATIONS)
    range: Side = 512
    step: Literal["stable", "textbook"] = "stable"
    dimensions: Literal[2, 3] = 2
    seed: int = Field(0, ge=0, lt=2**32)
    start: Literal["random", "laplacian", "normalized"] = "random"
    reference: Literal["auto", "exact", "barnes-hut"] = "auto"
    momentum: bool = False
    """Whether a vertex adds 7/8 of its last move to its next."""
    compact_start: bool = False
    """Whether the start has one vertex to a unit of area, or fills the whole range."""
    spare_tree_blocks: bool = False
    """Whether a search gives a tree more blocks than the starts that it tried have needed."""
    starts: int = Field(1, ge=1, le=100)
    """How many layouts, from the seed and those after it, stand behind a quality figure."""
    settled_quality: bool = False
    """Whether the quality loss is the worse of two, against an exact layout that has settled.

    Otherwise it is the loss in neighbourhood, against one that stops when the design does.
    """

    def resolved_reference(self, vertices: int) -> Literal["exact", "barnes-hut"]:
        """The layout that accuracy is measured against, for a graph of this size."""
        if self.reference != "auto":
            return self.reference
        return "exact" if vertices <= EXACT_VERTICES else "barnes-hut"

    def start_side(self, vertices: int) -> float:
        """The side of the square or cube, in the middle of the range, that the start fills."""
        compact = math.ceil(vertices ** (1 / self.dimensions) - 1e-9)
        return min(compact, self.range) if self.compact_start else self.range

    def of_start(self, number: int) -> "LayoutSettings":
        """For one of the `starts` alone, counted from 0."""
        return self.model_copy(update={"seed": (self.seed + number) % 2**32, "starts": 1})

    def stopping_at(self, iterations: int) -> "LayoutSettings":
        return self.model_copy(update={"iterations": iterations})

    def advanced(
        self, positions: NDArray[np.float32], before: NDArray[np.float32], move: NDArray[np.float32]
    ) -> NDArray[np.float32]:
        """Where a floating-point layout's vertices go next, given where they were `before`."""
        if self.momentum:
            move = move + np.float32(7 / 8) * (positions - before)
        return np.asarray(np.clip(positions + move, 0, self.range))

    @property
    def min_distance(self) -> float:
        """Shorter distances count as this. 1/16 is the least whose repulsion fits a word."""
        return 1.0 if self.step == "stable" else 1 / 16

    def steps(self, degrees: NDArray[np.int64]) -> NDArray[np.float64]:
        """How far each vertex moves for a unit of force."""
        if self.step == "textbook":
            return np.full(len(degrees), 0.1)
        return np.minimum(0.1, 0.5 / np.maximum(degrees, 1))

    @property
    def start_unit(self) -> float:
        """One fixed-point unit, or float32's spacing where that is coarser (range over 512)."""
        return max(POSITION_UNIT, self.range * 2.0**-24)

    def loss(self, a: NDArray[np.floating], b: NDArray[np.floating]) -> float:
        """Mean distance between two layouts, as a fraction of the range."""
        distances = np.sqrt(np.square(a.astype(np.float64) - b).sum(axis=0))
        return math.fsum(distances) / len(distances) / self.range
