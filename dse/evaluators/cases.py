"""A design that runs on several cases, such as traces or corners, has one outcome of them all."""

import math
from collections.abc import Callable, Container, Mapping, Sequence
from itertools import product
from statistics import fmean, geometric_mean
from typing import Any

from dse.outcome import Outcome, Status
from dse.space import Scalar, Value
from pimdse_base.errors import InputError

Cases = dict[str, dict[str, Value]]
"""Each case's values, by its label."""

_MOST_CASES = 10_000


def _geomean(values: Sequence[float]) -> float:
    if min(values) <= 0:
        return math.nan if min(values) < 0 else 0.0
    return geometric_mean(values)


def _nan_if_any_is(rule: Callable[[Sequence[float]], float]) -> Callable[[Sequence[float]], float]:
    """Make a rule give NaN for any NaN, which `min` and `max` may pass over."""

    def combined(values: Sequence[float]) -> float:
        try:
            return math.nan if any(map(math.isnan, values)) else rule(values)
        except (ValueError, OverflowError):
            return math.nan

    return combined


_RULES: dict[str, Any] = {"mean": fmean, "geomean": _geomean, "sum": sum, "min": min, "max": max}
COMBINE = {name: _nan_if_any_is(rule) for name, rule in _RULES.items()}


def parse_cases(given: Any, taken: Container[str], place: str) -> Cases:
    """Read the cases: every combination of a table of lists, or just a list of tables."""
    remedy = 'Write { trace = ["a.trc", "b.trc"] }, or a list of tables with the same keys'
    if isinstance(given, Mapping):
        lists = [each if isinstance(each, list) else [each] for each in given.values()]
        if math.prod(map(len, lists)) > _MOST_CASES:
            raise InputError(place, f"there are over {_MOST_CASES:,} cases", "List fewer")
        given = [dict(zip(given, values, strict=True)) for values in product(*lists)]
    if not (isinstance(given, list) and given and all(isinstance(c, dict) and c for c in given)):
        raise InputError(place, "this lists no cases", remedy)
    cases: Cases = {}
    for case in given:
        if case.keys() != given[0].keys() or not all(isinstance(v, Scalar) for v in case.values()):
            raise InputError(place, f"{case!r} is not allowed", remedy)
        if in_use := [name for name in case if name in taken]:
            raise InputError(place, f"{in_use[0]!r} is in use already", "Choose another name")
        values = (case[name] for name in given[0])
        label = ",".join(str(v).lower() if isinstance(v, bool) else str(v) for v in values)
        if cases.setdefault(label, case) is not case:
            raise InputError(place, f"the case {label} comes twice", "List each case once")
    return cases


def of_case(metric: str, label: str) -> str:
    return f"{metric}[{label}]"


def over_cases(
    outcomes: Mapping[str, Outcome], rules: Mapping[str, str], echoed: Container[str]
) -> Outcome:
    """Combine the cases' outcomes. `rules` name one of `COMBINE` where a metric is not a mean.

    A design is as bad as its worst case, so no figure ever rests on some of the cases only.
    """
    names = dict.fromkeys(n for each in outcomes.values() for n in each.metrics if n not in echoed)
    combined: dict[str, float] = {}
    each_case: dict[str, float] = {}
    for name in names:
        values = {label: o.metrics[name] for label, o in outcomes.items() if name in o.metrics}
        each_case |= {of_case(name, label): value for label, value in values.items()}
        if len(values) == len(outcomes):
            combined[name] = COMBINE[rules.get(name, "mean")](list(values.values()))
    label, worst = max(outcomes.items(), key=lambda pair: pair[1].status)
    if worst.status == Status.OK:
        return Outcome(combined | each_case)
    violation = sum(outcome.violation for outcome in outcomes.values())
    return Outcome(each_case, worst.status, f"in the case {label}: {worst.reason}", violation)
