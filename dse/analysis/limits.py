"""Limits that a user sets after a run, on a metric or on a numeric parameter."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from dse.description import Description, Limit
from dse.pareto import nondominated
from dse.runfile.history import History, Ids
from dse.study.study import Study
from pimdse_base.bounds import read_bound, unit_of_column
from pimdse_base.errors import InputError
from pimdse_base.quantities import quantity
from pimdse_base.schema import suggestion

Limits = Mapping[str, Mapping[str, float | str]] | Sequence[str]
"""As in a study's `[limits]`, or texts such as `energy_j<=200mJ`."""


def units_of(description: Description) -> dict[str, str]:
    """Give the unit of each metric and each numeric parameter; empty where none is known."""
    numeric = (p.name for p in description.parameters if p.ordered)
    units = {name: unit_of_column(name) for name in numeric}
    return units | {m.name: unit_of_column(m.name, m.unit) for m in description.metrics}


def check_number(name: str, description: Description, place: str) -> None:
    """Refuse a name that is neither a metric nor a numeric parameter."""
    if name not in (known := list(units_of(description))):
        raise InputError(place, f"the run has no number {name!r}", suggestion(name, known))


def numbers_of(history: History, name: str, designs: Ids) -> NDArray[np.float64]:
    """Give a metric or a numeric parameter of each design; NaN where it has none."""
    description = history.description
    if name in description.columns:
        return np.asarray(history.metrics[designs, description.columns[name]])
    position = [parameter.name for parameter in description.parameters].index(name)
    values = np.asarray(history.genes[designs, position])
    known = ~np.isnan(values)
    values[known] = description.parameters[position].values_of(values[known])
    return values


def parse_limit(text: str, description: Description) -> Limit:
    """Read `accuracy_loss<=0.01` or `energy_j<=200mJ`."""
    match = re.fullmatch(r"\s*(.+?)\s*(<=|>=|≤|≥|==?)\s*([^<>=]+?)\s*", text)
    if not match:
        remedy = "Write NAME<=NUMBER or NAME>=NUMBER, in quotes, as in 'energy_j<=200mJ'"
        raise InputError("--limit", f"cannot read {text!r}", remedy)
    name, sign, number = match.groups()
    check_number(name, description, "--limit")
    unit = units_of(description)[name]
    counts = any(m.name == name and m.integer for m in description.metrics)
    if number.endswith("%") and not unit and (counts or name not in description.columns):
        cause = f"{name} is not a fraction, so {number!r} does not fit it"
        raise InputError("--limit", cause, "Give a bare number")
    bound = read_bound(number, name, unit, "--limit")
    return Limit(
        name, None if sign in ("<=", "≤") else bound, None if sign in (">=", "≥") else bound
    )


def read_limits(limits: Limits, description: Description) -> list[Limit]:
    if not isinstance(limits, Mapping):
        texts = [limits] if isinstance(limits, str) else limits
        return [parse_limit(text, description) for text in texts]
    for name in limits:
        check_number(name, description, "limits")
    return list(Study(name="the call", limits=limits).parsed_limits(units_of(description)))


def within(history: History, designs: Ids, limits: Sequence[Limit]) -> Ids:
    """Keep the designs that meet every limit."""
    for limit in limits:
        values = numbers_of(history, limit.name, designs)
        low = -np.inf if limit.min is None else limit.min
        high = np.inf if limit.max is None else limit.max
        designs = designs[(low <= values) & (values <= high)]
    return designs


def front_within(history: History, limits: Sequence[Limit], generation: int | None = None) -> Ids:
    """Find the front of the designs within the limits.

    A limit on something other than an objective can promote designs from behind the front.
    """
    if not limits:
        return history.front(generation)
    designs = within(history, history.feasible(generation), limits)
    return designs[nondominated(history.points(designs))]


def limit_words(limits: Sequence[Limit], description: Description) -> str:
    units = units_of(description)
    return " and ".join(
        f"{limit.name} {sign} {quantity(bound, units[limit.name], 12)}"
        for limit in limits
        for sign, bound in ((">=", limit.min), ("<=", limit.max))
        if bound is not None
    )


def why_none_within(
    history: History, limits: Sequence[Limit], generation: int | None = None
) -> str:
    """Say how near the designs came to limits that exclude all the feasible ones."""
    designs = history.feasible(generation)
    lines = [f"No feasible design has {limit_words(limits, history.description)}."]
    for limit in limits:
        values = numbers_of(history, limit.name, designs)
        if len(values := values[~np.isnan(values)]):
            unit = units_of(history.description)[limit.name]
            low, high = (quantity(float(value), unit, 6) for value in (values.min(), values.max()))
            lines.append(f"{limit.name} runs from {low} to {high}.")
    return "\n".join(lines)
