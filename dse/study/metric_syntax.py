"""A study's `[metrics]` table, checked before anything runs."""

import difflib
import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from pathlib import PurePosixPath

from dse.description import STDERR, Limit, Objective, needed_metrics
from dse.evaluators.cases import COMBINE, Cases, of_case
from dse.evaluators.formulas import Formula, NoValue, in_order
from dse.evaluators.metrics import MetricRule, Reading
from dse.study.rules import Inputs
from dse.study.study import Study
from pimdse_base.errors import InputError
from pimdse_base.schema import suggestion
from pimdse_base.units import UnitError, read_quantity, unit_of_name

_SOURCES = ("pattern", "key", "column", "formula")
_OF_A_SEARCH = ("file", "stream", "match", "printed_unit")
_MATCHES = ("first", "last", *COMBINE)


def parse_metrics(
    study: Study,
    inputs: Collection[str],
    listed: Sequence[str],
    cases: Cases,
    command: bool,
    repeats: int = 1,
) -> Reading:
    """Check `[metrics]`, and say how to read each metric from an evaluation.

    `inputs` are the names that an evaluation is given, and `listed` is `[problem] metrics`.
    """
    study.refuse_as_metrics(study.metrics, inputs)
    rules = {
        name: _parse_rule(name, given, study.place("metrics", name), command, bool(cases))
        for name, given in study.metrics.items()
    }
    objectives, limits = study.goals()
    needed = needed_metrics(objectives, limits)
    if repeats > 1:
        needed = tuple(name.removesuffix(STDERR) for name in needed)
    known = [*rules, *listed, *inputs]
    formulas = {
        name: Formula.parse(rule.formula, study.place("metrics", name), known, exact=inputs)
        for name, rule in rules.items()
        if rule.formula
    }
    reads_text = any(rule.sought for rule in rules.values())
    hint = "; if it is in the evaluator's own result, list it in [problem] metrics"
    for formula in formulas.values():
        # A result's own names are not known until it comes, so only a near miss can be caught.
        near = {name for name in formula.names if difflib.get_close_matches(name, known, 1, 0.85)}
        may_be_in_result = () if reads_text else {*formula.names} - near | {*needed}
        formula.check_names([*known, *may_be_in_result], hint)
    defined = [*rules, *listed, *study.derived]
    defined += [of_case(name, label) for name in (*rules, *listed) for label in cases]
    for name in needed:
        place = study.place("objectives" if name in study.objectives else "limits", name)
        if reads_text and name not in defined:
            raise InputError(
                place, "[metrics] does not define it", suggestion(name, defined) + hint
            )
    expects_result = bool(listed) or any(
        not (rule.sought or rule.formula) for rule in rules.values()
    )
    ordered = {name: formulas[name] for name in in_order(formulas)}
    without_case = {name.removesuffix(of_case("", label)) for name in needed for label in cases}
    measured = {name for name in without_case if not name.endswith("]")} if cases else {*needed}
    required = frozenset(measured - {*formulas, *inputs})
    bounds = {(limit.name, bound) for limit in limits for bound in (limit.min, limit.max)}
    return Reading(required, rules, ordered, expects_result or not reads_text, bounds)


def try_formulas(reading: Reading, examples: Sequence[Inputs]) -> None:
    """Run each formula on made-up metrics, which is enough to find arithmetic on a text."""
    for inputs in examples:
        for formula in reading.formulas.values():
            with suppress(NoValue):
                formula(defaultdict(lambda: 3, inputs))


def case_rules(
    study: Study, reading: Reading, objectives: Sequence[Objective], limits: Sequence[Limit]
) -> dict[str, str]:
    """Give each metric's `over_cases`, with `worst` as the `min` or `max` that it stands for."""
    worst = {x.name: "min" if x.max is None else "max" for x in limits if None in (x.min, x.max)}
    worst |= {goal.name: "min" if goal.maximize else "max" for goal in objectives}
    rules: dict[str, str] = {name: rule.over_cases for name, rule in reading.rules.items()}
    for name in [name for name, rule in rules.items() if rule == "worst"]:
        if name not in worst:
            cause = "no objective or one-sided limit says which way is worse"
            raise InputError(
                study.place("metrics", name), cause, 'Write over_cases = "min" or "max"'
            )
        rules[name] = worst[name]
    return rules


def check_within_scratch(name: str, place: str) -> None:
    """Refuse a path that leads out of the design's scratch folder."""
    path = PurePosixPath(name)
    if path.is_absolute() or ".." in path.parts or not path.parts or "\0" in name:
        cause = f"{name!r} is not a file in the design's scratch folder"
        remedy = "Give a relative path: designs that run at once cannot share a file"
        raise InputError(place, cause, remedy)


def _parse_rule(name: str, given: object, place: str, command: bool, has_cases: bool) -> MetricRule:
    rule = MetricRule.parse(given, place)
    assert isinstance(given, Mapping)
    sources = [key for key in _SOURCES if key in given]
    if len(sources) > 1 or not all(given[key] for key in sources):
        cause = f"it has {' and '.join(sources)}" if len(sources) > 1 else f"{sources[0]} is empty"
        raise InputError(place, cause, "Give one of pattern, key, column and formula")
    if not rule.sought and (stray := [key for key in _OF_A_SEARCH if key in given]):
        raise InputError(place, f"{stray[0]} alone finds nothing", "Add a pattern, key or column")
    if rule.sought and not command:
        remedy = "Return the metric from the function, or give [problem] a command"
        raise InputError(place, f"a {sources[0]} reads a command's output", remedy)
    if "over_cases" in given and not has_cases:
        raise InputError(place, "there are no cases", "Add [problem] cases, or drop over_cases")
    if not (rule.match in (None, *_MATCHES) or (type(rule.match) is int and rule.match > 0)):
        remedy = f"Give a match's number, from 1, or one of {', '.join(_MATCHES)}"
        raise InputError(f"{place} match", f"{rule.match!r} is not allowed", remedy)
    if rule.file is not None:
        check_within_scratch(rule.file, f"{place} file")
    if rule.pattern:
        _check_pattern(rule.pattern, f"{place} pattern")
    unit = rule.unit
    if unit is None:
        unit = unit_of_name(name) or rule.printed_unit or ""
    if rule.printed_unit is not None:
        _check_printed_unit(rule.printed_unit, unit, f"{place} printed_unit")
    return rule.model_copy(update={"unit": unit})


def _check_printed_unit(printed: str, unit: str, place: str) -> None:
    if not printed.strip():
        raise InputError(place, "it is empty", 'Give a unit, as in "pJ", or remove it')
    try:
        read_quantity(f"1 {printed}", unit)
    except UnitError as error:
        remedy = "Give the unit that the number is printed in, and as `unit` the one to store it in"
        raise InputError(place, str(error), remedy) from None


def _check_pattern(pattern: str, place: str) -> None:
    try:
        groups = re.compile(pattern).groups
    except (re.error, OverflowError, RecursionError) as error:
        remedy = "Put a backslash before a ( [ * + or ? that the output has"
        raise InputError(place, f"this is no regular expression ({error})", remedy) from None
    if "\b" in pattern:
        raise InputError(place, "TOML read its \\b as a backspace", "Put it in 'single quotes'")
    if not groups:
        remedy = r"Put brackets round the number, as in 'cycles = (\S+)'"
        raise InputError(place, "it has no group to take the number from", remedy)
    if label := re.search(r"(?<!\\)\(([^\W\d]\w*)\)(?![?*]).*(?<!\\)\((?!\?:)", pattern):
        cause = f"{label[0].partition(')')[0]}) is a group, which matches no brackets"
        raise InputError(place, cause, rf"Write \({label[1]}\) for the brackets themselves")
