"""What the search never tried, in terms of the tree's parameter levels."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dse.analysis.allowed import AllowedCells
from dse.analysis.cells import Box, Cells
from dse.analysis.levels import Level
from dse.runfile.reader import Run

_REGIONS = 5
_PAIR_SEEDS, _RANDOM_SEEDS = 30, 30
_MOST_READS = 50_000_000
"""How many codes of visited cells the hunt for each kind of seed may read."""


@dataclass(frozen=True)
class Region:
    """A part of the space in which no design was evaluated."""

    bins: Mapping[int, tuple[int, ...]]
    """By a parameter's position, its bins. The other parameters are free."""
    where: str
    combinations: int
    """How many allowed ones it holds."""


@dataclass(frozen=True)
class Coverage:
    visited: int
    combinations: int
    """Those that the study allows. An inactive parameter counts as one more value."""
    forbidden: int
    """The combinations of values that a constraint or a `when` rules out."""
    exact: bool
    """If not, `combinations` and `forbidden` are estimates."""
    regions: Sequence[Region]
    """The largest that were found, largest first. They may overlap."""

    def to_json(self) -> dict[str, Any]:
        regions = [{"where": r.where, "combinations": r.combinations} for r in self.regions]
        return {**vars(self), "regions": regions}


def coverage_of(run: Run, allowed: AllowedCells | None = None) -> Coverage:
    """Count the combinations visited, and find regions that were not.

    A caller that has the run's `allowed` cells gives them, to save working them out twice.
    """
    allowed = allowed or AllowedCells(run)
    visited, whole = len(allowed.visited), allowed.whole_space()
    total = max(allowed.count(whole), visited)
    with_values = [np.arange(len(bins)) < len(bins) - 1 for bins in whole]
    grid = math.prod(len(level.labels) for level in allowed.levels)
    forbidden = max(grid - allowed.count(with_values), 0)
    ordered = [parameter.ordered for parameter in run.description.parameters]
    regions = _largest_regions(allowed, ordered) if 0 < visited < total else []
    return Coverage(visited, total, forbidden, allowed.exact, regions)


def _largest_regions(allowed: AllowedCells, ordered: Sequence[bool]) -> list[Region]:
    """Grow empty boxes from seeds, and keep the largest that are not mostly within a larger one.

    Finding the very largest is NP-hard.
    """
    columns, used = np.ascontiguousarray(allowed.visited.T), allowed.bins_in(allowed.whole_space())
    rng, boxes = np.random.default_rng(0), []
    for seed in _seeds(allowed, used, rng):
        box = _grown(seed, columns, ordered, rng.permutation(len(ordered)).tolist())
        boxes.append((allowed.count(box), box))
    kept: list[Box] = []
    regions = []
    for size, box in sorted(boxes, key=lambda pair: -pair[0]):
        shared = (allowed.count(list(map(np.logical_and, box, other))) for other in kept)
        if size and len(kept) < _REGIONS and all(2 * count <= size for count in shared):
            kept.append(box)
            regions.append(_region(box, size, allowed, ordered))
    return regions


def _seeds(allowed: AllowedCells, used: Box, rng: np.random.Generator) -> Iterator[Box]:
    """Yield empty boxes: single bins, pairs of bins, and random cells."""
    visited = allowed.visited

    def box_of(fixed: Mapping[int, int]) -> Box:
        box = allowed.whole_space()
        for at, code in fixed.items():
            box[at] = np.arange(len(box[at])) == code
        return box

    most = max(_MOST_READS // (4 * visited.size), 3)
    seen = [np.bincount(visited[:, at], minlength=len(bins)) > 0 for at, bins in enumerate(used)]
    singles = [{at: code} for at, bins in enumerate(used) for code in _codes(bins & ~seen[at])]
    for fixed in singles, islice(_empty_pairs(visited, seen), 20 * _PAIR_SEEDS):
        boxes = sorted(map(box_of, fixed), key=allowed.count, reverse=True)
        yield from boxes[: min(_PAIR_SEEDS, most)]
    known = set(map(bytes, visited))
    new = (cell for cell in allowed.drawn(2000, rng) if bytes(cell) not in known)
    for cell in islice(new, min(_RANDOM_SEEDS, most)):
        yield box_of(dict(enumerate(cell.tolist())))


def _empty_pairs(visited: Cells, seen: Box) -> Iterator[dict[int, int]]:
    """Yield pairs of bins that were each visited, but never together. Fewest bins come first."""
    varied = [at for at, bins in enumerate(seen) if 1 < bins.sum() <= 1000]
    varied.sort(key=lambda at: seen[at].sum())
    for a, b in islice(combinations(varied, 2), min(_MOST_READS // (2 * len(visited)), 2000)):
        missing = np.outer(seen[a], seen[b])
        missing[visited[:, a], visited[:, b]] = False
        yield from ({a: i, b: j} for i, j in np.argwhere(missing).tolist())


def _grown(box: Box, columns: Cells, ordered: Sequence[bool], order: Sequence[int]) -> Box:
    """Widen an empty box until any further bin would take in a visited cell.

    Parameters are first set free where they can be, which keeps the box short in words.
    """
    outside = [~bins[codes] for bins, codes in zip(box, columns, strict=True)]
    misses = np.sum(outside, axis=0, dtype=np.int32)
    for only_whole in True, False:
        for at in order:
            if box[at].all():
                continue
            free = np.ones_like(box[at])
            free[columns[at][outside[at] & (misses == 1)]] = False
            if only_whole and not free.all():
                continue
            box[at] = _run_around(box[at], free) if ordered[at] else free
            misses -= outside[at]
            outside[at] = ~box[at][columns[at]]
            misses += outside[at]
    return box


def _run_around(inside: NDArray[np.bool_], free: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Keep the free bins that adjoin those inside, and the empty value if that is free."""
    stretch = np.cumsum(~free)
    kept = free & np.isin(stretch, stretch[:-1][inside[:-1]])
    kept[-1] = free[-1]
    return np.asarray(kept)


def _region(box: Box, size: int, allowed: AllowedCells, ordered: Sequence[bool]) -> Region:
    """Describe a box by the parameters that it must name, and their bins that are allowed."""
    used = allowed.bins_in(box)
    box = list(box)
    for at, bins in enumerate(box):
        freed = [*box[:at], np.ones_like(bins), *box[at + 1 :]]
        if not bins.all() and allowed.exact and allowed.count(freed) == size:
            box = freed
    bins_of = {at: _codes(used[at]) for at, bins in enumerate(box) if not bins.all()}
    words = (_bin_words(allowed.levels[at], codes, ordered[at]) for at, codes in bins_of.items())
    return Region(bins_of, ", ".join(words), size)


def _codes(bins: NDArray[np.bool_]) -> tuple[int, ...]:
    return tuple(np.flatnonzero(bins).tolist())


def _bin_words(level: Level, codes: Sequence[int], ordered: bool) -> str:
    filled = [code for code in codes if code < len(level.labels)]
    parts = list(map(level.label, codes))
    if ordered and len(filled) > 1:
        parts[: len(filled)] = [level.span(filled[0], filled[-1])]
    elif len(parts) > 6:
        parts[5:] = [f"{len(parts) - 5:,} more"]
    return f"{level.name} = {' or '.join(parts)}"
