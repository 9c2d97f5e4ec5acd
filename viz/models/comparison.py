"""Several runs side by side: their fronts and their progress, on one scale."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePath

import numpy as np

from dse.analysis.limits import units_of
from dse.description import Objective
from dse.pareto import Scale, nondominated
from dse.runfile.history import Ids
from viz.models.columns import Column, Floats
from viz.models.floor_plan import workloads_of
from viz.models.limited import SetLimits
from viz.models.progress import measured_generations
from viz.models.run_data import RunData


def run_names(runs: Sequence[RunData]) -> list[str]:
    """File names, with as many folders as it takes to tell them apart."""
    paths = [data.run.path.absolute().with_suffix("").parts for data in runs]
    if len(set(paths)) < len(paths):
        paths = [data.run.path.absolute().parts for data in runs]
    for depth in range(1, max(map(len, paths)) + 1):
        names = [PurePath(*parts[-depth:]).as_posix() for parts in paths]
        if len(set(names)) == len(names):
            break
    return names


def same_column(other: RunData, column: Column) -> Column | None:
    """Another run's column, if its values can share an axis with this one's."""
    meaning = column.name, column.unit, column.labels
    columns = (*other.metrics, *other.born, *other.parameters)
    return next((c for c in columns if (c.name, c.unit, c.labels) == meaning), None)


def shares_limits(other: RunData, data: RunData, limits: SetLimits) -> bool:
    """Whether another run has what these limits of a run name, in the same units."""
    own, theirs = units_of(data.description), units_of(other.description)
    shared = [p.name for p in data.description.parameters if p in other.description.parameters]
    shared += [name for name, unit in own.items() if theirs.get(name) == unit]
    return all(limit.name in shared for limit in limits)


def front_after(data: RunData, designs: int | None, limits: SetLimits = ()) -> Ids:
    """At the last generation that ended within so many designs; None for the whole run."""
    generation = data.generations
    if designs is not None and data.has_history:
        generation = bisect_right(range(1, generation + 1), designs, key=data.history.count)
    return data.front(generation, limits)


@dataclass(frozen=True, eq=False)
class Comparison:
    header: tuple[str, ...]
    rows: list[tuple[str, ...]]
    curves: dict[int, tuple[Floats, Floats]]
    """By the run's position: designs evaluated, and the hypervolume reached with them."""
    notes: list[str]


def _goals(data: RunData) -> list[tuple[Objective, str]]:
    units = (column.unit for column in data.objectives)
    return list(zip(data.description.objectives, units, strict=True))


def compare(runs: Sequence[RunData], current: int, limits: SetLimits = ()) -> Comparison:
    """In the objectives that the runs share with the current one, and within the limits."""
    names, shared, notes, rivals = run_names(runs), _goals(runs[current]), [], []
    for position, data in enumerate(runs):
        if not shares_limits(data, runs[current], limits):
            notes.append(
                f"{names[position]} lacks something that the limits name, and is not scored."
            )
        elif common := [goal for goal in shared if goal in _goals(data)]:
            shared = common
            rivals.append(position)
        else:
            notes.append(f"{names[position]} shares no objective with the rest, and is not scored.")
    objectives = [objective.name for objective, _ in shared]
    if any(len(runs[position].objectives) > len(shared) for position in rivals):
        notes.append(f"The runs are scored in the objectives they share: {', '.join(objectives)}.")
    if limits:
        notes.append("Only the designs within the limits count.")
    notes += _other_problems([runs[position] for position in rivals])

    def front(data: RunData, generation: int) -> Floats:
        columns = [_goals(data).index(goal) for goal in shared]
        points = np.ascontiguousarray(
            data.history.points(data.front(generation, limits))[:, columns]
        )
        return points[nondominated(points)]

    stages = {p: measured_generations(runs[p]).tolist() for p in rivals if runs[p].generations}
    fronts = {p: [front(runs[p], generation) for generation in stages[p]] for p in stages}
    fronts = {position: each for position, each in fronts.items() if len(each[-1])}
    curves, scores = {}, {}
    if fronts:
        final = np.concatenate([each[-1] for each in fronts.values()])
        scale = Scale.of_front(final, np.concatenate([f for each in fronts.values() for f in each]))
        joint = set(map(tuple, final[nondominated(final)].tolist()))  # A tie counts for both runs.
        for position, each in fronts.items():
            data, volumes = runs[position], np.array(list(map(scale.hypervolume, each)))
            counts = np.array(list(map(data.history.count, stages[position])), float)
            first = 0 if data.has_history else -1  # A table has only its result.
            curves[position] = counts[first:], volumes[first:]
            kept = sum(tuple(point) in joint for point in each[-1].tolist())
            best = [_best(data, _goals(data).index(goal), limits) for goal in shared]
            scores[position] = f"{volumes[-1]:.3f}", f"{kept:,} of {len(each[-1]):,}", *best
    header = "run", "search", "designs", "hypervolume", "unbeaten"
    unscored = ("\N{EN DASH}",) * (2 + len(shared))
    rows = [
        (name, _search(data), f"{data.count:,}", *scores.get(position, unscored))
        for position, (name, data) in enumerate(zip(names, runs, strict=True))
    ]
    return Comparison((*header, *objectives), rows, curves, notes)


def _best(data: RunData, objective: int, limits: SetLimits) -> str:
    column = data.objectives[objective]
    return column.text(column.values[data.best(objective, data.front(data.generations, limits))])


def _search(data: RunData) -> str:
    if data.run.stop == "imported":
        return "imported"
    search = data.run.meta.get("study", {}).get("tables", {}).get("search", {})
    return f"{search['algorithm']}, seed {search.get('seed')}" if "algorithm" in search else ""


def _other_problems(runs: list[RunData]) -> list[str]:
    """A better front says nothing of the search if the runs were set different problems."""

    def problem(data: RunData) -> dict[str, object]:
        description = data.description
        return {
            **data.run.meta.get("inputs", {}),
            "the model": description.facts.get("model", "paper"),
            "the workload": workloads_of(data),
            "the space": description.parameters,
            "the limits": description.limits,
        }

    problems = list(map(problem, runs))
    keys = dict.fromkeys(key for each in problems for key in each)
    differing = [key for key in keys if any(p.get(key) != problems[0].get(key) for p in problems)]
    return [f"The problems differ in {', '.join(differing)}."] if differing else []
