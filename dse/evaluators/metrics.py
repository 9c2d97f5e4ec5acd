"""A study's `[metrics]`: from the text that a host found, and from formulas, to an outcome."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Literal

from dse.evaluators.cases import COMBINE
from dse.evaluators.formulas import Formula, NoValue
from dse.evaluators.host import Reply
from dse.evaluators.printed import Printed, Stored, read_printed
from dse.evaluators.printed_units import same_unit
from dse.evaluators.results import one_line, outcome_of
from dse.outcome import Outcome, Status
from dse.space import Value
from pimdse_base.decimals import as_written
from pimdse_base.errors import InputError
from pimdse_base.schema import Section
from pimdse_base.units import UnitError

_MOST_SHOWN = 5


class MetricRule(Section):
    """Where a metric is found. With none of the first four, it is in the evaluator's result."""

    pattern: str | None = None
    key: str | None = None
    column: str | None = None
    formula: str | None = None
    file: str | None = None
    stream: Literal["stdout", "stderr"] = "stdout"
    unit: str | None = None
    printed_unit: str | None = None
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
    bounds: Collection[tuple[str, float | None]] = ()
    """The name and the value of each bound in `[limits]`."""

    def searches(self) -> dict[str, dict[str, Any]]:
        return {name: dict(rule) for name, rule in self.rules.items() if rule.sought}

    def measured(self, reply: Reply, inputs: Mapping[str, Value | None]) -> Outcome:
        """Make the outcome of a reply, without the formulas."""
        outcome = outcome_of(reply, self.named, inputs)
        if not reply.get("found") or outcome.status != Status.OK:
            return outcome
        metrics, faults, any_absent = dict(outcome.metrics), [], False
        for name, found in reply["found"].items():
            if "given_up_s" in found:
                raise _too_slow(name, self.rules[name], found["given_up_s"])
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
                names[name] = metrics[name] = self.at_bound(name, value + 0)  # True is 1.
            except NoValue as error:
                if not self.rules[name].optional:
                    return Outcome(metrics, Status.FAILED, one_line(f"{name}: {error}"))
        return Outcome(metrics)

    def at_bound(self, name: str, value: float) -> float:
        """Give a formula's value, or the limit's bound that only rounding parts it from."""
        if self.bounds and (name, written := as_written(value)) in self.bounds:
            return written
        return value

    def dropped_units(self, reply: Reply) -> dict[str, str]:
        """Give the unit, perhaps empty, in which each metric that has none was printed."""
        units = {}
        for name, found in reply.get("found", {}).items():
            if not self.rules[name].unit:
                with suppress(LookupError, UnitError):
                    units[name] = _read(self.rules[name], found)[0].dropped_unit
        return units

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
            hits = found.get("hits", [])
            if isinstance(rule.match, int):
                hits = hits[rule.match - 1 : rule.match] or hits
            for hit in (Printed(*hit) for hit in hits[:_MOST_SHOWN]):
                lines.append(f"    in {rule.source}: {hit.line}")
                with suppress(LookupError, UnitError):
                    stored = _stored(hit, rule)
                    kept = f"{stored.value!r} {rule.unit or ''}".rstrip()
                    lines.append(f"    printed as {stored.printed}, stored as {kept}{stored.note}")
        return lines


def _too_slow(name: str, rule: MetricRule, seconds: float) -> InputError:
    cause = f"'{rule.sought}' was still searching {rule.source} after {seconds:.0f} s"
    remedy = r"Take out any repeat within a repeat, as in (\d+)+, and begin it with fixed text"
    return InputError(f"[metrics] {name}", cause, remedy)


def _value(rule: MetricRule, found: Mapping[str, Any]) -> float:
    numbers = [each.value for each in _read(rule, found)]
    return numbers[0] if len(numbers) == 1 else COMBINE[rule.match](numbers)


def _read(rule: MetricRule, found: Mapping[str, Any]) -> list[Stored]:
    """Read the hits that count. Raises LookupError for none, and UnitError for a bad one."""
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
    read = [_stored(Printed(*hit), rule) for hit in hits]
    for each in read:
        if not same_unit(each.dropped_unit, read[0].dropped_unit):
            cause = f"it is printed as {read[0].printed} and as {each.printed}"
            raise UnitError(f"{cause}; give the metric a unit to convert them to")
    return read


def _stored(hit: Printed, rule: MetricRule) -> Stored:
    return read_printed(hit, rule.unit or "", rule.printed_unit or "", rule.pattern or "")
