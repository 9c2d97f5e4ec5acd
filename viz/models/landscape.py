"""A map of the designs on which like ones lie together: t-SNE of parameters and mappings."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dse.analysis.distance import distances
from dse.list_parameters import ListParameter
from dse.runfile.history import Ids
from viz.models.columns import Floats
from viz.models.run_data import RunData

SAMPLE = 3000
PIVOTS = 12
_MOST_CATEGORIES = 64

Heard = Callable[[float], None]
"""Hears the share of the work that is done, and may raise to cancel it."""


@dataclass(frozen=True, eq=False)
class Landscape:
    designs: Ids
    points: Floats
    """Centred on the origin, within a ball of radius 1."""
    count: int
    """How many designs the run had."""

    def projected(self, yaw: float, pitch: float) -> Floats:
        """Rows of right, up and towards the viewer. A flat map does not turn."""
        if self.points.shape[1] == 2:
            return np.pad(self.points, ((0, 0), (0, 1)))
        return turned(self.points, yaw, pitch)


def turned(points: Floats, yaw: float, pitch: float) -> Floats:
    """About the upright axis, then about the level one."""
    x, y, z = points.T
    x, z = x * math.cos(yaw) + z * math.sin(yaw), z * math.cos(yaw) - x * math.sin(yaw)
    y, z = y * math.cos(pitch) - z * math.sin(pitch), z * math.cos(pitch) + y * math.sin(pitch)
    return np.stack([x, y, z], axis=1)


def sample(data: RunData) -> Ids:
    """The whole front, and seeded others up to `SAMPLE`: a third of that at the least."""
    front = data.front(data.generations)
    others = np.setdiff1d(np.arange(data.count), front, assume_unique=True)
    room = min(max(SAMPLE - len(front), SAMPLE // 3), len(others))
    return np.union1d(front, np.random.default_rng(0).choice(others, room, replace=False))


def parameter_features(data: RunData, designs: Ids) -> Floats:
    """The ends of a range are 1 apart, and so are two categories, or a value and an empty cell."""
    features = [np.zeros(len(designs))]
    for parameter, column in zip(data.description.parameters, data.parameters, strict=True):
        genes = column.source[designs]
        if isinstance(parameter, ListParameter):
            columns = np.nan_to_num(parameter.features(genes), nan=0.5).T
            features += list(columns * math.sqrt(2 / len(columns)))
        elif not parameter.ordered:
            values, counts = np.unique(genes[genes == genes], return_counts=True)
            commonest = values[np.argsort(-counts, kind="stable")[:_MOST_CATEGORIES]]
            features += [(genes == value) * math.sqrt(0.5) for value in commonest]
        else:
            features.append(np.nan_to_num(column.axis_range.fractions(genes), nan=0.5).clip(0, 1))
        features.append(np.isnan(genes) * math.sqrt(0.75))
    return np.stack(features, axis=1)


def mapping_features(data: RunData, designs: Ids, heard: Heard) -> Floats:
    """Each design's mapping distance to a few pivots, each as far as can be from those before.

    All pairs would take minutes. The distance is a metric, so close designs get close features.
    """
    columns: list[Floats] = []
    pivot = int(designs[0])
    for _ in range(PIVOTS):
        parts = []
        for start in range(0, len(designs), 200):
            heard((len(columns) + start / len(designs)) / PIVOTS)
            parts.append(distances(data.history, pivot, designs[start : start + 200]))
        columns.append(np.concatenate(parts).astype(np.float64))
        pivot = int(designs[np.min(columns, axis=0).argmax()])
    return np.stack(columns, axis=1)


def features(data: RunData, designs: Ids, heard: Heard) -> Floats:
    """Parameters and mapping weigh the same: each has a total variance of 1."""
    parts = [parameter_features(data, designs)]
    if data.description.mapping:
        # On a log scale, like the tree's bands: otherwise only the largest chips would differ.
        parts.append(np.log1p(mapping_features(data, designs, heard)))
    return np.hstack([part / (math.sqrt(part.var(axis=0).sum()) or 1) for part in parts])


def landscape(data: RunData, dimensions: int, heard: Heard) -> Landscape:
    from dse.analysis.embedding.tsne import ITERATIONS, tsne  # Brings in Numba.

    designs = sample(data)
    rows = features(data, designs, lambda share: heard(share / 2))
    points = tsne(
        rows, dimensions=dimensions, on_iteration=lambda done: heard((1 + done / ITERATIONS) / 2)
    )
    points = points - (points.max(axis=0) + points.min(axis=0)) / 2
    return Landscape(designs, points / (np.linalg.norm(points, axis=1).max() or 1), data.count)
