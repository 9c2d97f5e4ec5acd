"""What may explain an objective, as columns for a model: parameters, and features of a mapping."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dse.list_parameters import ListParameter
from dse.runfile.history import History, Ids
from mapping.blocks import BlockMapping

MAPPING = "mapping: "
"""Begins the name of each feature of a mapping."""

_MOST_CATEGORIES = 32
_MOST_NAMED_TASKS = 12
_MOST_PAIRS = 66

Columns = NDArray[np.float64]
"""A row for each design. A category, for one, takes several columns."""


def parameter_factors(history: History, designs: Ids) -> dict[str, Columns]:
    found = {}
    for position, parameter in enumerate(history.description.parameters):
        genes = history.genes[designs, position]
        if isinstance(parameter, ListParameter):
            found[parameter.name] = np.column_stack([*map(ranked, parameter.features(genes).T)])
        elif parameter.ordered:
            found[parameter.name] = ranked(genes)[:, None]
        else:
            found[parameter.name] = _categories(genes)
    return found


def mapping_factors(history: History, designs: Ids) -> dict[str, Columns]:
    kind = history.description.mapping
    if not kind:
        return {}
    found = (
        _block_features(history, designs) if kind == "blocks" else _task_features(history, designs)
    )
    return {MAPPING + name: columns for name, columns in found.items()}


def ranked(values: ArrayLike) -> NDArray[np.float64]:
    """Rank values from 0 to 1. Equal values share a rank, and an empty cell comes last."""
    _, inverse, counts = np.unique(np.asarray(values), return_inverse=True, return_counts=True)
    return np.asarray((np.cumsum(counts) - counts / 2)[inverse] / len(inverse))


def _categories(values: ArrayLike) -> Columns:
    """Make a column of 0 and 1 for each of the commonest values, or one if there are only two."""
    _, inverse, counts = np.unique(np.asarray(values), return_inverse=True, return_counts=True)
    if len(counts) <= 2:
        return ranked(inverse)[:, None]
    commonest = np.argsort(-counts, kind="stable")[:_MOST_CATEGORIES]
    return np.asarray(inverse[:, None] == commonest, np.float64)


def _block_features(history: History, designs: Ids) -> dict[str, Columns]:
    mappings = [BlockMapping.parse(history.mappings[design]) for design in designs.tolist()]
    storage, tree, compute = np.array([mapping.totals for mapping in mappings]).T
    features: dict[str, ArrayLike] = {
        "storage blocks": storage,
        "tree blocks": tree,
        "compute blocks": compute,
        "tiles": [len(mapping.tiles) for mapping in mappings],
        "tiles with storage": [sum(t.storage > 0 for t in m.tiles) for m in mappings],
    }
    for position, parameter in enumerate(history.description.parameters):
        if parameter.name == "parallelism":
            lanes = np.array(parameter.values_of(history.genes[designs, position]))
            busiest = [max((t.compute for t in m.tiles), default=0) for m in mappings]
            # Tiles share the lanes as they do the compute blocks, and the busiest sets the pace.
            features["lanes a tile"] = lanes * busiest / np.maximum(compute, 1)
    return {name: ranked(values)[:, None] for name, values in features.items()}


def _task_features(history: History, designs: Ids) -> dict[str, Columns]:
    from mapping.tasks import TaskMapping  # It imports SciPy.

    mappings = [TaskMapping.parse(history.mappings[design]) for design in designs.tolist()]
    places = np.array([mapping.processors() for mapping in mappings])
    types = np.array([np.array(m.types)[own] for m, own in zip(mappings, places, strict=True)])
    counts = {"processors": [len(mapping.groups) for mapping in mappings]}
    for kind in np.unique(types).tolist():
        counts[f"{kind} processors"] = [mapping.types.count(kind) for mapping in mappings]
    counts["most tasks a processor"] = [max(len(g[1]) for g in m.groups) for m in mappings]
    found = {name: ranked(values)[:, None] for name, values in counts.items()}

    tasks = places.shape[1]
    names: Sequence[str] = history.description.facts.get("tasks", ())
    runs_on = [_categories(column) for column in types.T]
    if len(set(names)) == tasks <= _MOST_NAMED_TASKS:
        found |= {f"type that runs {n}": each for n, each in zip(names, runs_on, strict=True)}
    else:
        found["type that runs each task"] = np.hstack(runs_on)
    # Tasks are listed roughly as data flows, so near ones are the likeliest to share a channel.
    pairs = sorted(combinations(range(tasks), 2), key=lambda pair: pair[1] - pair[0])
    if pairs:
        first, second = np.array(pairs[: max(_MOST_PAIRS, tasks)]).T
        found["which tasks share"] = np.asarray(places[:, first] == places[:, second], np.float64)
    return found
