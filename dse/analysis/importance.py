"""Which parameters, and which features of the mapping, matter for each objective."""

from dataclasses import dataclass

import numpy as np

from dse.analysis.factors import Columns, mapping_factors, parameter_factors, ranked
from dse.analysis.forest import held_out_effects
from dse.runfile.history import History

MOST_DESIGNS = 4000
FEWEST_DESIGNS = 10
SHARED, UNEXPLAINED = "(shared)", "(unexplained)"

_ENOUGH_DESIGNS = 40
_ENOUGH_A_FACTOR = 5
_FAIR_FIT = 0.5


@dataclass(frozen=True)
class Fit:
    """How far one objective's shares can be trusted."""

    held_out_r2: float | None
    """None if nothing was fitted."""
    designs: int
    verdict: str
    """One of "good", "poor fit", "too few designs" and "constant"."""


@dataclass(frozen=True)
class Importance:
    shares: dict[str, dict[str, float]]
    """By objective and then by factor. With `SHARED` and `UNEXPLAINED` they add up to 1."""
    fits: dict[str, Fit]
    twins: list[list[str]]
    """Groups of parameters that always change together. What they explain is `SHARED`."""
    designs_wanted: int


def parameters_by_importance(history: History, shares: dict[str, dict[str, float]]) -> list[str]:
    """Sort the parameters by their shares over all objectives. Ties keep the study's order."""
    names = [parameter.name for parameter in history.description.parameters]
    return sorted(names, key=lambda name: -sum(each[name] for each in shares.values()))


def importance_of(history: History) -> Importance:
    """Work out each factor's share of each objective. The same run always gives the same answer.

    A forest learns the objective's ranks, and its held-out R² is divided among the factors in
    proportion to their effects.
    """
    designs, objectives = history.feasible(), history.description.objectives
    if len(designs) < FEWEST_DESIGNS:
        fits = {o.name: Fit(None, len(designs), "too few designs") for o in objectives}
        return Importance({}, fits, [], _ENOUGH_DESIGNS)
    if len(designs) > MOST_DESIGNS:  # At random, since every nth row of a sweep is a slice of it.
        designs = np.sort(np.random.default_rng(0).choice(designs, MOST_DESIGNS, replace=False))
    parameters = parameter_factors(history, designs)
    factors = mapping_factors(history, designs) | parameters
    groups = _inseparable({**parameters, **factors})
    # A feature of the mapping that only repeats a parameter, or another feature, adds nothing.
    groups = [[name for name in group if name in parameters] or group[:1] for group in groups]
    names = [*parameters, *(group[0] for group in groups if group[0] not in parameters)]
    columns = [factors[group[0]] for group in groups]
    factor_of = np.repeat(np.arange(len(groups)), [each.shape[1] for each in columns])
    x = np.hstack([np.empty((len(designs), 0)), *columns]).astype(np.float32)
    wanted = min(max(_ENOUGH_DESIGNS, _ENOUGH_A_FACTOR * len(groups)), MOST_DESIGNS)

    shares, fits = {}, {}
    for objective, values in zip(objectives, history.points(designs).T, strict=True):
        own = shares[objective.name] = dict.fromkeys([*names, SHARED, UNEXPLAINED], 0.0)
        varies = values.min() < values.max()
        fit, effects = 0.0, np.zeros(len(groups))
        if varies and groups:
            fit, effects = held_out_effects(x, factor_of, ranked(values))
        effects = np.maximum(effects, 0)
        for group, effect in zip(groups, effects / (effects.sum() or 1), strict=True):
            # Rounded down, so that no sum of shares passes 1 by a last digit.
            own[SHARED if len(group) > 1 else group[0]] += int(1e6 * max(fit, 0) * effect) / 1e6
        own[UNEXPLAINED] = max(1 - sum(own.values()) - 1e-12, 0)
        if not varies:
            verdict = "constant"
        elif len(designs) < wanted:
            verdict = "too few designs"
        else:
            verdict = "good" if fit >= _FAIR_FIT else "poor fit"
        fits[objective.name] = Fit(fit if varies else None, len(designs), verdict)
    return Importance(shares, fits, [group for group in groups if len(group) > 1], wanted)


def _inseparable(factors: dict[str, Columns]) -> list[list[str]]:
    """Group the factors that put the designs in the same order, and drop the constant ones."""
    groups: dict[bytes, list[str]] = {}
    for name, columns in factors.items():
        if np.ptp(columns, axis=0).any():
            both = (np.round(each * 2 * len(columns)) for each in (columns, 1 - columns))
            groups.setdefault(min(each.tobytes() for each in both), []).append(name)
    return list(groups.values())
