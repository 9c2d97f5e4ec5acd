"""Fronts and hypervolume. Points are rows of objectives, all minimised."""

from dataclasses import dataclass

import moocore
import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.float64]

REFERENCE = 1.1
"""The hypervolume's reference point, on a scale where the points run from 0 to 1."""


def nondominated(points: Points) -> NDArray[np.bool_]:
    """Which points no other dominates. Equal points stand or fall together."""
    if len(points) == 0 or points.shape[1] == 1:
        return np.asarray(points[:, 0] == points.min(initial=np.inf))
    return np.asarray(moocore.is_nondominated(points, keep_weakly=True))


def ranks(points: Points) -> NDArray[np.intp]:
    """0 for the front, 1 for the front of the rest, and so on."""
    if points.shape[1] == 1:
        return np.unique(points[:, 0], return_inverse=True)[1]
    found = np.asarray(moocore.pareto_rank(points), np.intp)
    return np.asarray(found - found.min())


def dominates(a: Points, b: Points) -> NDArray[np.bool_]:
    """Whether `a` dominates `b`, broadcast over all but the last axis."""
    return np.asarray((a <= b).all(axis=-1) & (a < b).any(axis=-1))


@dataclass(frozen=True, eq=False)
class Scale:
    """Puts objectives of any unit and spread on a common footing, from 0 (best) to 1."""

    log: NDArray[np.bool_]
    low: Points
    span: Points

    @classmethod
    def fit(cls, points: Points, log: NDArray[np.bool_] | None = None) -> "Scale":
        """The scale on which these points run from 0 to 1.

        Unless told, an objective is logarithmic where that centres its values much better.
        That is so of latencies that span decades, and not of values spread evenly towards 0.
        """
        ordered = np.sort(points, axis=0)
        low, high = ordered[0], ordered[-1]
        if log is None:
            middle = (ordered[(len(points) - 1) // 2] + ordered[len(points) // 2]) / 2
            with np.errstate(all="ignore"):
                plain = (middle - low) / (high - low)
                logged = np.log(middle / low) / np.log(high / low)
            log = (low * high > 0) & (abs(logged - 0.5) + 0.1 < abs(plain - 0.5))
        low, high = _warp(np.array([low, high]), log)
        return cls(log, low, np.where(high > low, high - low, 1))

    @classmethod
    def of_front(cls, front: Points, others: Points) -> "Scale":
        """The scale of the front, unless that is a single point and so has no extent."""
        return cls.fit(front if np.ptp(front, axis=0).any() else others)

    def __call__(self, points: Points) -> Points:
        return (_warp(points, self.log) - self.low) / self.span

    def hypervolume(self, points: Points) -> float:
        """The part of the box from 0 to `REFERENCE` that the points dominate, as a fraction.

        Exact up to 5 objectives, and a deterministic estimate beyond, where exact takes hours.
        Points better than those that the scale was fitted to can take it above 1.
        """
        scaled = self(points)
        scaled = scaled[(scaled < REFERENCE).all(axis=1)]
        count = scaled.shape[1]
        if len(scaled) == 0 or count == 1:
            return float(1 - scaled.min(initial=REFERENCE) / REFERENCE)
        reference = np.full(count, REFERENCE)
        if count <= 5:
            volume = moocore.hypervolume(scaled, ref=reference)
        else:
            volume = moocore.hv_approx(scaled, ref=reference, nsamples=20_000)
        return float(volume / REFERENCE**count)


def _warp(points: Points, log: NDArray[np.bool_]) -> Points:
    """The logarithm, mirrored for negated (maximised) objectives, and finite at 0."""
    if not log.any():
        return points
    logged = np.log(np.maximum(abs(points), 1e-30))
    return np.where(log, np.where(points < 0, -138.2 - logged, logged), points)
