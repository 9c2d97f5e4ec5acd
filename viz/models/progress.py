"""How the search went: hypervolume and population diversity by generation."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dse.analysis.distance import distance_unit, distances
from dse.pareto import Scale
from dse.runfile.history import Ids
from viz.models.columns import Floats
from viz.models.limited import SetLimits
from viz.models.run_data import RunData

MOST_POINTS = 100
_MAPPING_PAIRS = 100


@dataclass(frozen=True, eq=False)
class Curve:
    title: str
    generations: Ids
    values: Floats


def measured_generations(data: RunData) -> Ids:
    spread = np.linspace(1, data.generations, min(data.generations, MOST_POINTS))
    return spread.round().astype(np.intp)


def curves(
    data: RunData, limits: SetLimits = (), cancelled: Callable[[], bool] = bool
) -> list[Curve]:
    """A long run is measured at `MOST_POINTS` generations. Empty if cancelled.

    The hypervolume is that of the front within the limits.
    """
    generations = measured_generations(data)
    fronts = [data.front(g, limits) for g in generations.tolist() if not cancelled()]
    if cancelled():
        return []
    scale = _scale(data, fronts)
    rows = []
    for generation, front in zip(generations.tolist(), fronts, strict=True):
        if cancelled():
            return []
        members = population(data, generation)
        volume = scale.hypervolume(data.history.points(front)) if scale else np.nan
        rows.append([volume, parameter_diversity(data, members), mapping_diversity(data, members)])
    titles = curve_titles(data)
    if limits:
        titles[0] += " within the limits"
    values = np.array(rows).reshape(-1, 3).T
    return [Curve(title, generations, row) for title, row in zip(titles, values, strict=False)]


def curve_titles(data: RunData) -> list[str]:
    titles = ["hypervolume", "parameter diversity"]
    if data.description.mapping:
        titles.append(f"mapping diversity ({distance_unit(data.history)})")
    return titles


def _scale(data: RunData, fronts: list[Ids]) -> Scale | None:
    if not fronts or not len(fronts[-1]):
        return None
    points = data.history.points
    return Scale.of_front(points(fronts[-1]), points(np.concatenate(fronts)))


def population(data: RunData, generation: int) -> Ids:
    """The survivors, or the offspring where nothing was selected."""
    survivors = data.history.survivors[generation - 1]
    members = survivors if len(survivors) else data.history.offspring[generation - 1][:, 0]
    return members.astype(np.intp)


def parameter_diversity(data: RunData, members: Ids) -> float:
    """The mean Gower distance between two members.

    A number differs by its share of its range, a category by 0 or 1. Empty cells are left out.
    """
    means = []
    for parameter, column in zip(data.description.parameters, data.parameters, strict=True):
        places = np.sort(column.axis_range.fractions(column.source[members]))
        places = places[np.isfinite(places)]
        if (count := len(places)) < 2:
            continue
        pairs = count * (count - 1) / 2
        if not parameter.ordered:
            alike = np.unique(places, return_counts=True)[1]
            means.append(1 - (alike * (alike - 1) / 2).sum() / pairs)
        else:
            means.append(places @ (2 * np.arange(count) - count + 1) / pairs)
    return float(np.mean(means)) if means else np.nan


def mapping_diversity(data: RunData, members: Ids) -> float:
    """The mean mapping distance over a seeded sample of pairs of members."""
    if not data.description.mapping or len(members) < 2:
        return np.nan
    ring = np.random.default_rng(0).permutation(members).tolist()
    pairs = list(zip(ring, ring[1:] + ring[:1], strict=True))[:_MAPPING_PAIRS]
    return float(np.mean([distances(data.history, a, [b])[0] for a, b in pairs]))
