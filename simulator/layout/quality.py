"""How good a drawing is, whatever its scale, place and turn. Each measure takes a sample."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean, stdev
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pimdse_base.compiled import kernel, subkernel
from simulator.graphs.graph import Graph

SAMPLE = 600
EDGE_SAMPLE = 30_000
LEAST_GAP = 0.01
"""An exact drawing whose score is not this far above a random one's shows no structure."""
LEAST_NOISE = 0.05
"""One start's noise in the quality loss is taken to be at least this; see docs/model.md."""
_STEPS = (0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5)
_BUCKET_SHIFT = 19  # A float32's exponent and four bits of its mantissa.

Points = NDArray[np.float32]
Integers = NDArray[np.int64]
Bits = NDArray[np.uint32]


@subkernel
def _squares(points: Points, v: int, out: Points) -> None:
    out[:] = 0
    for axis in range(len(points)):
        own = points[axis, v]
        for u in range(len(out)):
            offset = points[axis, u] - own
            out[u] += offset * offset


@subkernel
def _within_two_hops(
    indptr: Integers, indices: NDArray[np.int32], v: int, seen_by: Integers, found: Integers
) -> int:
    """Fills the start of `found`, and returns how many there are."""
    count, seen_by[v] = 0, v
    for near in indices[indptr[v] : indptr[v + 1]]:
        found[count] = near
        count, seen_by[near] = count + (seen_by[near] != v), v
        for u in indices[indptr[near] : indptr[near + 1]]:
            found[count] = u
            count, seen_by[u] = count + (seen_by[u] != v), v
    return count


@subkernel
def _count_below(values: Bits, limit: int) -> int:
    count = 0
    for at in range(len(values)):
        count += values[at] < limit
    return count


@subkernel
def _kth_least(bits: Bits, k: int, scratch: Bits) -> tuple[int, int, int]:
    """That value, how many are less and how many equal.

    A histogram finds its high bits, and the few values that share those settle the rest.
    """
    counts = np.zeros(1 << 31 - _BUCKET_SHIFT, np.int32)
    for each in bits:
        counts[each >> _BUCKET_SHIFT] += 1
    bucket = less = size = 0
    while less + counts[bucket] < k:
        bucket, less = bucket + 1, less + counts[bucket]
    for u in range(len(bits)):
        if bits[u] >> _BUCKET_SHIFT == bucket:
            scratch[size], size = bits[u], size + 1
    rivals, value = scratch[:size], bucket << _BUCKET_SHIFT
    for bit in range(_BUCKET_SHIFT - 1, -1, -1):
        if less + _count_below(rivals, value + (1 << bit)) < k:
            value += 1 << bit
    below = _count_below(rivals, value)
    return value, less + below, _count_below(rivals, value + 1) - below


@kernel
def _jaccard_sum(
    indptr: Integers, indices: NDArray[np.int32], points: Points, sample: Integers
) -> float:
    count, total = points.shape[1], 0.0
    seen_by, found = np.full(count, -1), np.empty(count + 1, np.int64)
    squares, scratch = np.empty(count, np.float32), np.empty(count, np.uint32)
    bits = squares.view(np.uint32)  # Floats that are not negative sort as their bits do.
    for v in sample:
        k = _within_two_hops(indptr, indices, v, seen_by, found)
        _squares(points, v, squares)
        squares[v] = np.inf
        radius, less, equal = _kth_least(bits, k, scratch)
        inside = on_edge = 0
        for u in found[:k]:
            inside += bits[u] < radius
            on_edge += bits[u] == radius
        # Vertices at one distance share the last places, so a collapsed drawing gains nothing
        # from the order in which they are numbered.
        shared = inside + on_edge * (k - less) / equal
        total += shared / (2 * k - shared)
    return total


@kernel
def _ratio_sums(
    indptr: Integers, indices: NDArray[np.int32], points: Points, sample: Integers
) -> tuple[int, float, float]:
    """Over joined pairs: their number, and the sums of distance / hops and of its square."""
    count = points.shape[1]
    hops, queue = np.empty(count, np.int32), np.empty(count, np.int32)
    squares, pairs, plain, squared = np.empty(count, np.float32), 0, 0.0, 0.0
    for v in sample:
        _squares(points, v, squares)
        hops[:] = -1
        hops[v], queue[0], head, tail = 0, v, 0, 1
        while head < tail:
            near, head = queue[head], head + 1
            for u in indices[indptr[near] : indptr[near + 1]]:
                if hops[u] < 0:
                    hops[u], queue[tail], tail = hops[near] + 1, u, tail + 1
                    ratio = math.sqrt(squares[u]) / hops[u]
                    pairs, plain, squared = pairs + 1, plain + ratio, squared + ratio * ratio
    return pairs, plain, squared


def _sample(graph: Graph, seed: int) -> Integers:
    joined = np.flatnonzero(graph.degrees)
    return np.random.RandomState([seed, 2]).permutation(joined)[:SAMPLE]


def neighbourhood(graph: Graph, points: NDArray[np.number], seed: int = 0) -> float:
    """From 0 to 1 (best): how alike a vertex's k others within two hops and its k nearest are.

    It is the mean Jaccard index over vertices that have an edge. `points` has one row an axis.
    """
    sample, floats = _sample(graph, seed), np.ascontiguousarray(points, np.float32)
    return _jaccard_sum(graph.indptr, graph.indices, floats, sample) / max(len(sample), 1)


def stress(graph: Graph, points: NDArray[np.number], seed: int = 0) -> float:
    """From 0 (best) to 1: the mean of ((a distance - hops) / hops)², at the best scale a."""
    floats = np.ascontiguousarray(points, np.float32)
    pairs, plain, squared = _ratio_sums(graph.indptr, graph.indices, floats, _sample(graph, seed))
    return 1 - plain * plain / (pairs * squared) if squared else float(pairs > 0)


def edge_order(graph: Graph, points: NDArray[np.number], seed: int = 0) -> float:
    """The chance that an edge is shorter than a pair made by shuffling the edges' ends.

    It is 0.5 for noise and 1 at best, and a tie counts half. Shuffling keeps each vertex's degree,
    so a drawing gains little by only putting the hubs in the middle.
    """
    if graph.degrees.max() == graph.edges:  # In a star, the degrees alone say what is joined.
        return 0.5
    random, doubles = np.random.RandomState([seed, 4]), np.asarray(points, np.float64)
    arcs, *shuffled = random.randint(0, len(graph.indices), (3, EDGE_SAMPLE), dtype=np.int64)

    def sorted_squares(a: NDArray[np.integer], b: NDArray[np.integer]) -> NDArray[np.float64]:
        offsets = doubles.take(a, axis=1) - doubles.take(b, axis=1)
        return np.sort(np.square(offsets).sum(axis=0)[a != b])

    arcs.sort()
    edges = sorted_squares(np.searchsorted(graph.indptr, arcs, "right") - 1, graph.indices[arcs])
    pairs = sorted_squares(*(graph.indices[ends] for ends in shuffled))
    shorter, no_longer = pairs.searchsorted(edges, "left"), pairs.searchsorted(edges, "right")
    return 1 - int(shorter.sum() + no_longer.sum()) / (2 * len(edges) * len(pairs))


class Scores(NamedTuple):
    """The measures behind the quality loss. Each is blind to some faults that the other sees."""

    neighbourhood: float
    edge_order: float


def scores(graph: Graph, points: NDArray[np.number], seed: int = 0) -> Scores:
    return Scores(neighbourhood(graph, points, seed), edge_order(graph, points, seed))


def chance_scores(graph: Graph, dimensions: int, seed: int = 0) -> Scores:
    """The scores of a random drawing."""
    points = np.random.RandomState([seed, 3]).random_sample((dimensions, graph.vertices))
    return Scores(neighbourhood(graph, points, seed), 0.5)


@dataclass(frozen=True)
class QualityScale:
    """For each start, one measure's score of the exact drawing and of a random one."""

    exact: tuple[float, ...]
    random: tuple[float, ...]

    @property
    def _gaps(self) -> list[float]:
        return [exact - random for exact, random in zip(self.exact, self.random, strict=True)]

    @property
    def tells_apart(self) -> bool:
        gaps = self._gaps
        return fmean(gaps) > max(LEAST_GAP, 2 * stdev(gaps) if len(gaps) > 1 else 0)

    @property
    def step(self) -> float:
        """What a loss is rounded to: the first round number above its standard error.

        It depends on the graph and not on the design, so all designs are rounded alike.
        """
        gaps = self._gaps
        # The chip's drawing and the exact one each bring a start's noise.
        noise = math.sqrt(2) * stdev(gaps) / fmean(gaps) if len(gaps) > 1 else 0
        error = max(noise, LEAST_NOISE) / math.sqrt(len(gaps))
        return next((step for step in _STEPS if step >= error), _STEPS[-1])

    def mean_loss(self, drawn: Sequence[float]) -> tuple[float, float | None]:
        """The mean loss of drawings with these scores, and its standard error.

        The loss is 0 for drawings as good as the exact ones, and 1 for noise.
        """
        if not self.tells_apart:
            return 0.0, None
        gap = fmean(self._gaps)
        losses = [(exact - own) / gap for exact, own in zip(self.exact, drawn, strict=True)]
        error = stdev(losses) / math.sqrt(len(losses)) if len(losses) > 1 else None
        return fmean(losses), error


class Loss(NamedTuple):
    worst: float
    noise: float | None
    """Its standard error."""
    parts: list[float]
    """By measure, in the order of `Scores`."""


@dataclass(frozen=True)
class WorstOf:
    """The quality loss: the worst over the scales of the first of `Scores`, or of both."""

    scales: Sequence[QualityScale]

    @classmethod
    def between(cls, ends: NDArray[np.float64]) -> "WorstOf":
        """From scores by start, then for the exact and a random drawing, then by measure."""
        return cls([QualityScale(*map(tuple, measure)) for measure in ends.T.tolist()])

    @property
    def tells_apart(self) -> bool:
        return any(scale.tells_apart for scale in self.scales)

    @property
    def step(self) -> float:
        """What every part is rounded to: the coarsest step of the scales that count."""
        return max((scale.step for scale in self.scales if scale.tells_apart), default=_STEPS[0])

    def loss(self, drawn: Sequence[Sequence[float]]) -> Loss:
        """The rounded loss of drawings with these scores, one drawing for each start."""
        measures = zip(self.scales, zip(*drawn, strict=True), strict=False)
        found = [scale.mean_loss(own) for scale, own in measures]
        parts = [round(round(max(mean, 0) / self.step) * self.step, 3) for mean, _ in found]
        _, noise = max(found, key=lambda each: (each[1] is not None, each[0]))
        return Loss(max(parts), noise, parts)
