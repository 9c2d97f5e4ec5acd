"""Limits that a user sets after a run, on a metric or on a parameter."""

import operator
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dse.analysis.levels import EMPTY, value_text
from dse.description import Description, Limit
from dse.list_parameters import Factors
from dse.pareto import nondominated
from dse.runfile.history import History, Ids
from dse.space import Choice, Parameter, Value
from dse.study.space_syntax import read_value
from dse.study.study import Study
from pimdse_base.bounds import read_bound, unit_of_column
from pimdse_base.errors import InputError
from pimdse_base.quantities import quantity
from pimdse_base.schema import suggestion

Limits = Mapping[str, Mapping[str, float | str]] | Sequence[str]
"""As in a study's `[limits]`, or texts such as `energy_j<=200mJ`."""

_SIGN = "<=|>=|≤|≥|!=|≠|==?|<|>"
_SPELLINGS = {"≤": "<=", "≥": ">=", "≠": "!=", "=": "=="}
_SEPARATOR = r"\s*[,;]\s*|\s+and\s+|\s+"
_COMPARISONS = {"<": operator.lt, ">": operator.gt}
_CLOSEST = 3


@dataclass(frozen=True)
class ValueLimit:
    """What a `Limit` cannot say: `==` or `!=` with a list of values, or a strict `<` or `>`."""

    name: str
    sign: str
    values: tuple[Value, ...]

    def __str__(self) -> str:
        return f"{self.name} {self.sign} {'|'.join(map(value_text, self.values))}"


AnyLimit = Limit | ValueLimit


def units_of(description: Description) -> dict[str, str]:
    """Give the unit of each metric and each numeric parameter; empty where none is known."""
    numeric = (p.name for p in description.parameters if p.ordered)
    units = {name: unit_of_column(name) for name in numeric}
    return units | {m.name: unit_of_column(m.name, m.unit) for m in description.metrics}


def _items(description: Description) -> dict[str, tuple[str, int]]:
    """Name each item of a tiling as a constraint does: `tile[0]` is item 0 of `tile`."""
    tilings = (p for p in description.parameters if isinstance(p, Factors))
    return {f"{p.name}[{at}]": (p.name, at) for p in tilings for at in range(p.length)}


def _numbers(description: Description) -> dict[str, str]:
    """Give the unit of every number that can have a limit."""
    return dict.fromkeys(_items(description), "") | units_of(description)


def check_number(name: str, description: Description, place: str) -> None:
    """Refuse a name that is neither a metric nor a numeric parameter."""
    if name not in (known := list(units_of(description))):
        raise InputError(place, f"the run has no number {name!r}", suggestion(name, known))


def numbers_of(history: History, name: str, designs: Ids) -> NDArray[np.float64]:
    """Give a metric or a numeric parameter of each design; NaN where it has none."""
    description = history.description
    if name in description.columns:
        return np.asarray(history.metrics[:, description.columns[name]].take(designs))
    whole, item = _items(description).get(name, (name, 0))
    position, parameter = _parameter(whole, description)
    genes = history.genes[:, position].take(designs)
    if isinstance(parameter, Factors):
        distinct, rows = np.unique(genes, return_inverse=True)
        items = [np.nan if np.isnan(gene) else parameter.value(gene)[item] for gene in distinct]
        return np.asarray(np.array(items, np.float64)[rows])
    if not isinstance(parameter, Choice):
        return np.asarray(genes)
    numbers = np.array([*parameter.values, np.nan], np.float64)
    return np.asarray(numbers[np.where(np.isnan(genes), -1, genes).astype(np.intp)])


def _parameter(name: str, description: Description) -> tuple[int, Parameter]:
    return next((at, p) for at, p in enumerate(description.parameters) if p.name == name)


def parse_limits(text: str, description: Description) -> list[AnyLimit]:
    """Read limits such as `energy_j<=200mJ, placement==copies`. An empty text has none."""
    names = sorted(_names(description), key=len, reverse=True)
    # A comma may also lie in a name or a number, so a limit ends only where another starts.
    start = rf"(?:{'|'.join(map(re.escape, names))})\s*(?:{_SIGN})"
    unknown_start = rf"(?:\s*[,;]\s*|\s+and\s+)(?=[^\W\d][\w.]*\s*(?:{_SIGN}))"
    end = rf"(?:{_SEPARATOR})(?={start})|{unknown_start}|[\s,;]*$"
    one = re.compile(rf"((?:{start}|.*?(?:{_SIGN}|$)).*?)(?:{end})", re.DOTALL)
    return [parse_limit(part, description) for part in one.findall(text.strip()) if part]


def _names(description: Description) -> list[str]:
    own = (each.name for each in (*description.parameters, *description.metrics))
    return [*own, *_items(description)]


def parse_limit(text: str, description: Description) -> AnyLimit:
    """Read `accuracy_loss<=0.01`, `energy_j<200mJ` or `order==natural|balanced`."""
    known = "|".join(map(re.escape, sorted(_names(description), key=len, reverse=True)))
    match = re.fullmatch(rf"\s*({known}|[^<>=]+?)\s*({_SIGN})\s*([^<>=\s].*?)\s*", text)
    if match and match[1] not in _names(description):
        cause = f"the run has no number or parameter {match[1]!r}"
        raise InputError("--limit", cause, suggestion(match[1], _names(description)))
    if not match or (match[1] in _numbers(description) and re.search(_SIGN, match[3])):
        remedy = "Write NAME<=NUMBER, NAME>=NUMBER or NAME==VALUE, as in 'energy_j<=200mJ'"
        raise InputError("--limit", f"cannot read {text!r}", remedy)
    name, sign, given = match[1], _SPELLINGS.get(match[2], match[2]), match[3]
    if name not in _numbers(description):
        return _limit_on_text(_parameter(name, description)[1], sign, given)
    texts = given.split("|") if sign in ("==", "!=") else [given]
    bounds = tuple(read_number(each, name, description) for each in texts)
    if sign in ("<=", ">=", "==") and len(bounds) == 1:
        return Limit(name, None if sign == "<=" else bounds[0], None if sign == ">=" else bounds[0])
    return ValueLimit(name, sign, bounds)


def read_number(text: str, name: str, description: Description) -> float:
    """Read a bound such as `200mJ`, in the unit of the metric or numeric parameter `name`."""
    unit = _numbers(description)[name]
    counts = any(m.name == name and m.integer for m in description.metrics)
    if text.endswith("%") and not unit and (counts or name not in description.columns):
        cause = f"{name} is not a fraction, so {text!r} does not fit it"
        raise InputError("--limit", cause, "Give a bare number")
    return read_bound(text, name, unit, "--limit")


def _limit_on_text(parameter: Parameter, sign: str, given: str) -> ValueLimit:
    if sign not in ("==", "!="):
        cause = f"the run has no number {parameter.name!r}: its values have no order"
        remedy = f"Write {parameter.name}=={value_text(parameter.value(0))}, or use !="
        raise InputError("--limit", cause, remedy)
    texts = [given] if parameter.holds(given) else map(str.strip, given.split("|"))
    plain = (text if parameter.holds(text) else text.strip("'\"") for text in texts)
    try:
        values = tuple(read_value(parameter, text, "--limit") for text in plain)
    except InputError as error:
        remedy = error.remedy.removesuffix(", or widen [space]")
        raise InputError(error.place, error.cause, remedy) from None
    return ValueLimit(parameter.name, sign, values)


def read_limits(limits: Limits, description: Description) -> list[AnyLimit]:
    if not isinstance(limits, Mapping):
        texts = [limits] if isinstance(limits, str) else limits
        # An empty text, as from a shell's unset variable, must not pass for no limit.
        parsed = (parse_limits(t, description) or [parse_limit(t, description)] for t in texts)
        return [limit for each in parsed for limit in each]
    for name in limits:
        check_number(name, description, "limits")
    return list(Study(name="the call", limits=limits).parsed_limits(units_of(description)))


def _meets(history: History, designs: Ids, limit: AnyLimit) -> NDArray[np.bool_]:
    """Tell which designs meet a limit. One with no value for it never does."""
    if isinstance(limit, Limit):
        values = numbers_of(history, limit.name, designs)
        low = -np.inf if limit.min is None else limit.min
        high = np.inf if limit.max is None else limit.max
        return np.asarray((low <= values) & (values <= high))
    wanted: Sequence[Value] = limit.values
    if limit.name in _numbers(history.description):
        values = numbers_of(history, limit.name, designs)
    else:
        position, parameter = _parameter(limit.name, history.description)
        values, wanted = history.genes[:, position].take(designs), [*map(parameter.gene, wanted)]
    if limit.sign in _COMPARISONS:
        return np.asarray(_COMPARISONS[limit.sign](values, wanted[0]))
    listed = np.isin(values, np.array(wanted, np.float64))
    return listed if limit.sign == "==" else np.asarray(~listed & ~np.isnan(values))


def within(history: History, designs: Ids, limits: Sequence[AnyLimit]) -> Ids:
    """Keep the designs that meet every limit."""
    for limit in limits:
        designs = designs[_meets(history, designs, limit)]
    return designs


def within_mask(history: History, limits: Sequence[AnyLimit]) -> NDArray[np.bool_]:
    """Tell for each design, whatever its status, whether it meets every limit."""
    mask = np.zeros(len(history), bool)
    mask[within(history, np.arange(len(history)), limits)] = True
    return mask


def closest(history: History, limits: Sequence[AnyLimit], generation: int | None = None) -> Ids:
    """Find the few feasible designs that miss the limits by least, nearest first.

    A miss counts as a share of its bound, and a wrong value as 1. Ties go to the objectives.
    """
    designs = history.feasible(generation)
    total = sum((_misses(history, designs, limit) for limit in limits), np.zeros(len(designs)))
    if len(designs) > _CLOSEST:
        near = total <= np.partition(total, _CLOSEST)[_CLOSEST]
        designs, total = designs[near], total[near]
    return designs[np.lexsort([*history.points(designs).T[::-1], total])[:_CLOSEST]]


def _misses(history: History, designs: Ids, limit: AnyLimit) -> NDArray[np.float64]:
    bounds = [bound for sign, bound in _bounds(limit) if sign != "!="]
    misses = np.ones(len(designs))
    if bounds and limit.name in _numbers(history.description):
        values = numbers_of(history, limit.name, designs)
        misses = np.min([abs(values - bound) / (abs(bound) or 1) for bound in bounds], axis=0)
    return np.where(_meets(history, designs, limit), 0, np.nan_to_num(misses, nan=np.inf))


def _bounds(limit: AnyLimit) -> list[tuple[str, Any]]:
    """List a limit's signs, each with its number or value."""
    if isinstance(limit, ValueLimit):
        return [(limit.sign, value) for value in limit.values]
    if limit.min == limit.max:
        return [("==", limit.min)]
    return [pair for pair in ((">=", limit.min), ("<=", limit.max)) if pair[1] is not None]


def front_within(
    history: History, limits: Sequence[AnyLimit], generation: int | None = None
) -> Ids:
    """Find the front of the designs within the limits.

    A limit on something other than an objective can promote designs from behind the front.
    """
    if not limits:
        return history.front(generation)
    designs = within(history, history.feasible(generation), limits)
    return designs[nondominated(history.points(designs))]


def limit_words(limits: Sequence[AnyLimit], description: Description) -> str:
    """Write limits with their units, in a form that `parse_limits` reads."""
    units, parts = _numbers(description), []
    for limit in limits:
        texts = defaultdict[str, list[str]](list)
        for sign, bound in _bounds(limit):
            known = limit.name in units
            text = quantity(bound, units[limit.name], 12) if known else value_text(bound)
            texts[sign].append(text.replace(",", "") if known else text)
        parts += [f"{limit.name} {sign} {'|'.join(each)}" for sign, each in texts.items()]
    return " and ".join(parts)


def miss_words(history: History, design: int, limits: Sequence[AnyLimit]) -> str:
    """Give a design's values that break limits, as in `energy_j 212 mJ`."""
    description, only, parts = history.description, np.array([design]), []
    units = _numbers(description)
    for name in dict.fromkeys(x.name for x in limits if not _meets(history, only, x)[0]):
        if name in units:
            text = quantity(float(numbers_of(history, name, only)[0]), units[name], 6)
        else:
            text = value_text(history.design(design).values[_parameter(name, description)[0]])
        parts.append(f"{name} {text or EMPTY}")
    return " and ".join(parts)


def why_none_within(
    history: History, limits: Sequence[AnyLimit], generation: int | None = None
) -> str:
    """Say how near the designs came to limits that exclude all the feasible ones."""
    designs, units = history.feasible(generation), _numbers(history.description)
    lines = [f"No feasible design has {limit_words(limits, history.description)}."]
    for name in dict.fromkeys(limit.name for limit in limits if limit.name in units):
        values = numbers_of(history, name, designs)
        if len(values := values[~np.isnan(values)]):
            low, high = (quantity(float(x), units[name], 6) for x in (values.min(), values.max()))
            lines.append(f"{name} runs from {low} to {high}.")
    for design in closest(history, limits, generation)[:1].tolist():
        lines.append(f"Design {design} comes closest, with {miss_words(history, design, limits)}.")
    return "\n".join(lines)
