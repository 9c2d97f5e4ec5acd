"""A study's `[metrics]`: from the text that a host found, and from formulas, to an outcome."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from dse.evaluators.cases import COMBINE
from dse.evaluators.formulas import Formula, NoValue
from dse.evaluators.host import Reply
from dse.evaluators.results import one_line, outcome_of
from dse.outcome import Outcome, Status
from dse.space import Value
from pimdse_base.schema import Section
from pimdse_base.units import UnitError, is_known, read_quantity, split_quantity

_NEXT_WORD = re.compile(r"(\s*)[(\[]?([^\W\d_][\w^/]*|%)(?![\w^/]|\s*[=:])")
_NUMBER_GOES_ON = re.compile(r"\d|\.\d|[eE][+-]?\d")
_THOUSANDS = re.compile(r"(?<![,\d])\d{1,3}\](,\d{3})+(?![\d,])")
_NUMBER_BEGAN = re.compile(r"(?:[\s=:]-|(?<![^\W_])\d+\.?|\d[eE][+-]?)$")
_ENGLISH = ("as", "am")  # Far likelier than attoseconds.


class MetricRule(Section):
    """Where a metric is found. With none of the first four, it is in the evaluator's result."""

    pattern: str | None = None
    key: str | None = None
    column: str | None = None
    formula: str | None = None
    file: str | None = None
    stream: Literal["stdout", "stderr"] = "stdout"
    unit: str | None = None
    match: Any = None
    optional: bool = False
    over_cases: Literal["mean", "geomean", "sum", "worst", "min", "max"] = "mean"

    @property
    def sought(self) -> str | None:
        return self.pattern or self.key or self.column

    @property
    def source(self) -> str:
        return self.file or {"stdout": "the output", "stderr": "the error output"}[self.stream]


@dataclass(frozen=True)
class Reading:
    """How one evaluation's reply becomes an outcome."""

    named: frozenset[str] = frozenset()
    """The metrics of the objectives and limits that each evaluation must measure."""
    rules: Mapping[str, MetricRule] = field(default_factory=dict)
    formulas: Mapping[str, Formula] = field(default_factory=dict)
    """Each after those that it uses."""
    wants_json: bool = True

    def searches(self) -> dict[str, dict[str, Any]]:
        return {name: dict(rule) for name, rule in self.rules.items() if rule.sought}

    def measured(self, reply: Reply, inputs: Mapping[str, Value | None]) -> Outcome:
        """Make the outcome of a reply, without the formulas."""
        outcome = outcome_of(reply, self.named, inputs)
        if not reply.get("found") or outcome.status != Status.OK:
            return outcome
        metrics, faults, any_absent = dict(outcome.metrics), [], False
        for name, found in reply["found"].items():
            try:
                metrics[name] = _value(self.rules[name], found)
            except (LookupError, UnitError) as error:
                absent = isinstance(error, LookupError)
                if not (absent and self.rules[name].optional):
                    faults.append(f"{name}: {error}")
                    any_absent = any_absent or absent
        if not faults:
            return Outcome(metrics)
        reason = faults[0]
        if len(faults) > 1:
            reason += f" (and {len(faults) - 1} more)"
        if any_absent:
            lines = " | ".join(line[-120:] for line in reply["output"])
            reason += f"; the command ended with: {lines}" if lines else "; it printed nothing"
        return Outcome(metrics, Status.FAILED, one_line(reason))

    def completed(self, outcome: Outcome, inputs: Mapping[str, Value | None]) -> Outcome:
        """Add the formulas' values to an outcome."""
        if not self.formulas or outcome.status != Status.OK:
            return outcome
        metrics = dict(outcome.metrics)
        names = defaultdict[str, Value | None](lambda: None, {**metrics, **inputs})
        for name, formula in self.formulas.items():
            try:
                if isinstance(value := formula(names), str):
                    raise NoValue(f"{value!r} is not a number")
                names[name] = metrics[name] = value + 0  # True counts as 1.
            except NoValue as error:
                if not self.rules[name].optional:
                    return Outcome(metrics, Status.FAILED, one_line(f"{name}: {error}"))
        return Outcome(metrics)

    def has_failed(self, outcome: Outcome) -> bool:
        """Say whether an outcome has failed, or will for a NaN or a missing figure once judged."""
        if outcome.status != Status.OK:
            return outcome.status == Status.FAILED
        return not all(math.isfinite(outcome.metrics.get(name, math.nan)) for name in self.named)

    def explained(self, reply: Reply) -> list[str]:
        """Describe what each search found, for a dry run."""
        lines = []
        for name, found in reply.get("found", {}).items():
            rule = self.rules[name]
            try:
                lines.append(f"{name} = {_value(rule, found)!r} {rule.unit or ''}".rstrip())
            except (LookupError, UnitError) as error:
                lines.append(f"{name}: {error}")
            for before, text, after in found.get("hits", [])[:5]:
                context = f"{before}[{text}]{after}" if rule.pattern else f"{before} = {text}"
                lines.append(f"    in {rule.source}: {context.strip()}")
        return lines


def _value(rule: MetricRule, found: Mapping[str, Any]) -> float:
    """Read a metric from its hits. Raises LookupError for none, and UnitError for a bad one."""
    if "missing" in found:
        raise LookupError(found["missing"])
    hits: Sequence[Sequence[Any]] = found["hits"]
    if not hits:
        raise LookupError(f"nothing in {rule.source} matches '{rule.sought}'")
    if isinstance(rule.match, int):
        if rule.match > len(hits):
            raise LookupError(f"'{rule.sought}' has no match number {rule.match} in {rule.source}")
        hits = [hits[rule.match - 1]]
    elif rule.match is None and found["count"] > 1:
        texts = ", ".join(str(hit[1])[:40] for hit in hits)
        if found["count"] > len(hits):
            texts += ", ..."
        raise UnitError(
            f"'{rule.sought}' matches {found['count']} times in {rule.source} ({texts}); "
            'narrow it, or add match = "first", "last", "sum", "mean", "min" or "max"'
        )
    numbers = [_number(before, text, after, rule) for before, text, after in hits]
    return numbers[0] if len(numbers) == 1 else COMBINE[rule.match](numbers)


def _number(before: str, text: Any, after: str, rule: MetricRule) -> float:
    unit = rule.unit or ""
    if isinstance(text, bool):
        return int(text)
    if text is None:
        raise LookupError(f"{before} is null")
    number, written = split_quantity(str(text))
    if not written:
        grouped = _THOUSANDS.match(f"{before}{text}]{after}", len(before))
        if grouped or _NUMBER_GOES_ON.match(after) or _NUMBER_BEGAN.search(before):
            line = f"{before}[{text}]{after}".strip()
            raise UnitError(f"the pattern takes only a part of the number in {line!r}")
        written = _unit_after(after, rule)
    if not (written or unit) and re.fullmatch(r"[+-]?[\d,]{1,300}", number):
        return int(number.replace(",", ""))
    try:
        return read_quantity(f"{number} {written}", unit, before)
    except UnitError as error:
        raise UnitError(f"{error}; set the metric's unit to suit {number}{written}") from None


def _unit_after(after: str, rule: MetricRule) -> str:
    """Give the unit that follows a number, although the pattern's group stops short of it."""
    match = _NEXT_WORD.match(after)
    if not match or match[2] in _ENGLISH:
        return ""
    attached, word = not match[1], match[2]
    if not rule.unit:
        # Its prefix may change from one design to the next, and the bare number would hide that.
        spelt_out = word == "%" or f"){word}" in (rule.pattern or "")
        return word if attached and is_known(word) and not spelt_out else ""
    return word if attached or is_known(word) else ""
