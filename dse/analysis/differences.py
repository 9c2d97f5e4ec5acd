"""Why one design is better than another: what differs, and by what ratio each metric does."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from dse.analysis.levels import EMPTY, value_text
from dse.analysis.limits import units_of
from dse.description import Description
from dse.outcome import Outcome, Status
from dse.runfile.reader import Baseline, Run
from dse.space import Design, Value, with_lists
from pimdse_base.quantities import quantity


@dataclass(frozen=True)
class MetricDifference:
    name: str
    unit: str
    own: float
    other: float
    """Like `own`, NaN where the design has no value."""
    better: bool | None
    """None unless it is an objective on which the two differ."""

    @property
    def ratio(self) -> float | None:
        """`own` over `other`, where both are above 0."""
        usable = 0 < self.own < math.inf and 0 < self.other < math.inf
        return self.own / self.other if usable else None


@dataclass(frozen=True)
class Differences:
    own: str
    other: str
    """Like `own`, a name such as "design 12" or "the paper design"."""
    parameters: dict[str, tuple[Value, Value]]
    """Those that differ, the mapping included, with the own value first. An inactive one is ""."""
    metrics: list[MetricDifference]
    """The objectives, then the other metrics of an export."""
    sentence: str

    def to_json(self) -> dict[str, Any]:
        metrics = {
            m.name: {"own": m.own, "other": m.other, "ratio": m.ratio, "better": m.better}
            for m in self.metrics
        }
        for each in metrics.values():
            each |= {key: None for key, x in each.items() if x and not math.isfinite(x)}
        parameters = {
            name: with_lists({"own": None if a == "" else a, "other": None if b == "" else b})
            for name, (a, b) in self.parameters.items()
        }
        return {
            "name": self.other,
            "sentence": self.sentence,
            "parameters": parameters,
            "metrics": metrics,
        }


def differences_of(run: Run, design: int | Baseline, other: int | Baseline) -> Differences:
    """Compare a design with another. Either may be a baseline."""
    description = run.description
    own, theirs = _evaluated(run, design), _evaluated(run, other)
    names, outcomes = (own.name, theirs.name), (own.outcome, theirs.outcome)
    genes = [*(parameter.name for parameter in description.parameters), "mapping"]
    values = zip(
        genes, *((*each.values, each.mapping) for each in (own.design, theirs.design)), strict=True
    )
    parameters = {name: (a, b) for name, a, b in values if a != b}
    metrics = _metrics(description, *outcomes)
    sentence = f"{_verdict(names, outcomes, metrics)} {_parameter_words(parameters)}"
    return Differences(names[0], names[1], parameters, metrics, sentence[0].upper() + sentence[1:])


class _Evaluated(NamedTuple):
    name: str
    design: Design
    outcome: Outcome


def _evaluated(run: Run, design: int | Baseline) -> _Evaluated:
    if isinstance(design, Baseline):
        return _Evaluated(f"the {design.name}", design.design, design.outcome)
    return _Evaluated(f"design {design}", run.history.design(design), run.history.outcome(design))


def _metrics(description: Description, own: Outcome, other: Outcome) -> list[MetricDifference]:
    maximized = {objective.name: objective.maximize for objective in description.objectives}
    exported = (metric.name for metric in description.metrics if not metric.detail)
    units, found = units_of(description), []
    for name in dict.fromkeys([*maximized, *exported]):
        if name in own.metrics or name in other.metrics:
            a, b = (float(outcome.metrics.get(name, math.nan)) for outcome in (own, other))
            better = (a > b) == maximized[name] if name in maximized and (a < b or a > b) else None
            found.append(MetricDifference(name, units[name], a, b, better))
    return found


def _verdict(
    names: tuple[str, ...], outcomes: tuple[Outcome, ...], metrics: list[MetricDifference]
) -> str:
    parts = []
    for better, word in (True, "better"), (False, "worse"):
        if changes := [_change_words(metric) for metric in metrics if metric.better is better]:
            parts.append(f"{word} in {', '.join(changes)}")
    sentences = []
    if parts:
        sentences.append(f"against {names[1]}, {names[0]} is {'; but '.join(parts)}.")
    elif all(outcome.status == Status.OK for outcome in outcomes):
        sentences.append(f"{names[0]} and {names[1]} are equal on every objective.")
    for name, outcome in zip(names, outcomes, strict=True):
        if outcome.status != Status.OK:
            verb = "failed" if outcome.status == Status.FAILED else "is infeasible"
            sentences.append(f"{name[0].upper()}{name[1:]} {verb} ({outcome.reason}).")
    return " ".join(sentences)


def _change_words(metric: MetricDifference) -> str:
    digits = _digits_to_tell(metric.own, metric.other)
    own, other = (quantity(value, metric.unit, digits) for value in (metric.own, metric.other))
    if not metric.ratio:
        return f"{metric.name} ({own} against {other})"
    ratio = quantity(metric.ratio, digits=_digits_to_tell(metric.ratio, 1))
    return f"{metric.name} ({own} against {other}, {ratio} times)"


def _digits_to_tell(a: float, b: float) -> int:
    """Count the digits that tell two numbers apart, and at least three."""
    return next((n for n in range(3, 16) if f"{a:.{n}g}" != f"{b:.{n}g}"), 16)


def _parameter_words(parameters: dict[str, tuple[Value, Value]]) -> str:
    if not parameters:
        return "Their parameters are the same."
    if len(parameters) > 6:
        return f"They differ in {len(parameters)} parameters."
    parts = (
        f"{name} ({_value_words(own)} against {_value_words(other)})"
        for name, (own, other) in parameters.items()
    )
    return f"They differ in {', '.join(parts)}."


def _value_words(value: Value) -> str:
    return f"{value:.6g}" if isinstance(value, float) else value_text(value) or EMPTY
