"""Which designs of a noisy evaluator's front cannot be told apart."""

from collections.abc import Mapping, Sequence

import numpy as np

from dse.description import STDERR
from dse.runfile.history import Ids
from dse.runfile.reader import Run

CONFIDENCE = 0.95
_MOST_NAMED = 8


def repeats_of(run: Run) -> int:
    return int(run.meta.get("study", {}).get("tables", {}).get("problem", {}).get("repeats") or 1)


def indistinguishable(run: Run, designs: Ids) -> dict[int, list[int]]:
    """Give each of the designs those from which it differs by no more than noise, if there are any.

    Each objective gets Student's t-test. They share the chance of error, so that two designs that
    are really the same are told apart no more than once in twenty.
    """
    if (repeats := repeats_of(run)) < 2:
        return {}
    from scipy.special import stdtrit  # SciPy loads slowly.

    history, description = run.history, run.description
    means = history.points(designs)
    variances = np.zeros_like(means)
    for position, objective in enumerate(description.objectives):
        if (column := description.columns.get(objective.name + STDERR)) is not None:
            variances[:, position] = history.metrics[designs, column] ** 2
    noisy = max(int(variances.any(axis=0).sum()), 1)
    critical = stdtrit(2 * (repeats - 1), 1 - (1 - CONFIDENCE) / (2 * noisy))
    found = {}
    for row, design in enumerate(designs.tolist()):
        margins = critical * np.sqrt(variances + variances[row])
        alike = (np.abs(means - means[row]) <= margins).all(axis=1)
        alike[row] = False
        if alike.any():
            found[design] = designs[alike].tolist()
    return found


def noise_words(run: Run, alike: Mapping[int, Sequence[int]]) -> str:
    history = run.history
    errors = [n for name, n in run.description.columns.items() if name.endswith(STDERR)]
    if not np.nan_to_num(history.metrics[:, errors]).any():
        return (
            "Every repeat gave the same numbers, so the noise is unknown. If the simulator takes a "
            "seed, give it {repeat}."
        )
    method = f"With {repeats_of(run)} repeats and {CONFIDENCE:.0%} confidence"
    if not alike:
        return f"{method}, no two designs of the front are within noise of each other."
    lines = [f"{method}, {len(alike):,} designs of the front are within noise of another."]
    for design in list(alike)[:_MOST_NAMED]:
        others = [f"design {other}" for other in alike[design][:_MOST_NAMED]]
        if more := len(alike[design]) - len(others):
            others.append(f"{more:,} more")
        lines.append(f"Design {design} cannot be told from {', '.join(others)}.")
    if len(alike) > _MOST_NAMED:
        lines.append("--json lists them all.")
    return "\n".join([*lines, "To tell them apart, raise `repeats` and run with --from."])
