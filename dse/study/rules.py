"""What ties a space together: conditional parameters, derived values and constraints."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from random import Random
from typing import Any

from dse.description import RESERVED
from dse.evaluators.formulas import Formula, Inactive, NoValue, in_order
from dse.list_parameters import ListParameter
from dse.space import (
    Choice,
    Parameter,
    Scalar,
    Value,
    Values,
    drawn,
    every_combination,
    grid_size,
    stand_in,
)
from dse.study.space_syntax import read_value
from dse.study.study import Study
from pimdse_base.errors import InputError, log
from pimdse_base.schema import suggestion

Inputs = dict[str, Value | None]
"""What an evaluator is given: parameters and derived values, with None for inactive ones."""

MOST_TRIED = 200_000
_EXAMPLES = 40
_CONDITION_KEYS = ("when", "otherwise")


def without_condition(given: object, place: str) -> object:
    """Strip `when` and `otherwise` from a `[space]` entry, for `parse_parameter`."""
    if not isinstance(given, Mapping):
        return given
    rest = {key: value for key, value in given.items() if key not in _CONDITION_KEYS}
    if not rest or ("values" in rest and len(rest) > 1):
        remedy = 'Give min and max, or a list, as in { values = [1, 2], when = "prefetch" }'
        raise InputError(place, "this is neither a range nor a list", remedy)
    return rest.get("values", rest)


def conditions(space: Mapping[str, Any]) -> dict[str, tuple[Any, Any]]:
    """Collect the `when` and the `otherwise` of each entry that has either."""
    return {
        name: (given.get("when"), given.get("otherwise"))
        for name, given in space.items()
        if isinstance(given, Mapping) and given.keys() & set(_CONDITION_KEYS)
    }


class _Scope(Inputs):
    """One design's values by name.

    A derived value is worked out when a formula asks for it, so a constraint can guard a division.
    """

    def __init__(self, rules: "Rules", values: Values) -> None:
        super().__init__(zip(rules.names, values, strict=True))
        self._derived = rules.derived
        self.inactive: list[int] = []
        for position, name, when, otherwise in rules.conditional:
            if not _holds(when, self, if_inactive=False):
                self[name] = otherwise
                self.inactive.append(position)

    def __missing__(self, name: str) -> Value | None:
        try:
            self[name] = _defined(self._derived[name], self)
        except Inactive:
            self[name] = None
        return self[name]


def _defined(formula: Formula, scope: _Scope) -> Value:
    """Work out a formula. Raises NoValue for NaN, which no evaluator or condition can use."""
    if (value := formula(scope)) != value:
        raise NoValue(f"{formula.text} has no value (it is NaN)")
    return value


def _holds(formula: Formula, scope: _Scope, if_inactive: bool) -> bool:
    """Evaluate a condition. One that reads an inactive parameter gives `if_inactive`."""
    try:
        answer = _defined(formula, scope)
    except Inactive:
        return if_inactive
    if isinstance(answer, str | float):
        cause = f"{formula.text!r} gives {answer!r}, not true or false"
        raise InputError(formula.place, cause, "Compare it with something, using ==, <= or >=")
    return bool(answer)


class Rules:
    """The conditions, derived values and constraints of a space.

    Within the search an inactive parameter holds a stand-in, which nobody else ever sees.
    """

    def __init__(
        self,
        study: Study,
        parameters: Sequence[Parameter],
        constraints: Sequence[str],
        quiet: bool = False,
    ) -> None:
        self._parameters, self.names = parameters, [parameter.name for parameter in parameters]
        self._place, self._quiet = study.place("problem", "constraints"), quiet
        self._formulas_place = f"{study.name}, formulas"
        self._can_try_all = (grid_size(parameters) or math.inf) <= MOST_TRIED
        self._must_find_one = not (study.search.known_designs or study.resumed)
        known = [*self.names, *study.derived]
        self.derived = {}
        for name, text in study.derived.items():
            if name in (*self.names, *RESERVED, "feasible"):
                cause = f"{name!r} is a parameter or has a meaning of its own"
                raise InputError(study.place("derived", name), cause, "Choose another name")
            text = repr(text) if isinstance(text, int | float) else text
            self.derived[name] = Formula.parse(text, study.place("derived", name), known)
        whens, given = {}, conditions(study.space)
        for name, (when, otherwise) in given.items():
            whens[name] = Formula.parse(when, study.place("space", f"{name} when"), known)
            parameter = parameters[self.names.index(name)]
            place = study.place("space", f"{name} otherwise")
            if isinstance(parameter, ListParameter) and otherwise is not None:
                given[name] = when, read_value(parameter, otherwise, place)
            elif not isinstance(otherwise, Scalar | None):
                raise InputError(place, f"{otherwise!r} is not a value", "Give a number or a text")
        self._constraints = [Formula.parse(text, self._place, known) for text in constraints]
        for formula in *self.derived.values(), *whens.values():
            self._check(formula, known, "")
        for formula in self._constraints:
            self._check(formula, known, "; a bound on a metric belongs in [limits]")
        self.conditional = [
            (self.names.index(name), name, whens[name], given[name][1])
            for name in in_order({**self.derived, **whens})
            if name in whens
        ]
        self.restricts = bool(self.conditional or self._constraints)

    def canonical(self, values: Values) -> Values | None:
        """Give the design with stand-ins for inactive parameters, or None if it is not allowed."""
        try:
            scope = _Scope(self, values)
            if self._first_broken(scope):
                return None
        except NoValue as error:
            if not self._quiet:
                self._quiet = True
                log.warning("For some designs %s, so those are left out.", error)
            return None
        if not scope.inactive:
            return values
        pairs = enumerate(zip(self._parameters, values, strict=True))
        return tuple(stand_in(p) if i in scope.inactive else value for i, (p, value) in pairs)

    def inactive(self, values: Values) -> list[int]:
        """List the positions of the parameters whose `when` does not hold."""
        try:
            return _Scope(self, values).inactive if self.conditional else []
        except NoValue:
            return []

    def inputs(self, values: Values) -> Inputs:
        """Give the parameters and derived values. Raises NoValue if one cannot be worked out."""
        if not (self.conditional or self.derived):
            return dict(zip(self.names, values, strict=True))
        scope = _Scope(self, values)
        return {name: scope[name] for name in (*self.names, *self.derived)}

    def examples(self) -> list[Inputs]:
        """Find the inputs of a few allowed designs, to try templates on. Raises if none is."""
        found: list[Inputs] = []
        broken, fault = Counter[str](), None
        for tried, values in enumerate(self._candidates()):
            try:
                if formula := self._first_broken(_Scope(self, values)):
                    broken[formula.text] += 1
                else:
                    found.append(self.inputs(values))
            except NoValue as error:
                fault = error
            if len(found) == _EXAMPLES or (found and tried > 50 * _EXAMPLES):
                break
        if not found and self._must_find_one:
            raise self._no_design_error(broken, fault)
        return found

    def _candidates(self) -> Iterator[Values]:
        """Yield random designs and then, if the space is small enough, all of them."""
        rng = Random(0)
        for _ in range(2 * _EXAMPLES if self._can_try_all else MOST_TRIED):
            yield tuple(drawn(parameter, rng) for parameter in self._parameters)
        if self._can_try_all:
            yield from every_combination(self._parameters)

    def _no_design_error(self, broken: Counter[str], fault: NoValue | None) -> InputError:
        if fault:
            cause = f"for every design that might be run, {fault}"
            return InputError(self._formulas_place, cause, "Mend the formula")
        none, remedy = "no design", "Loosen it, or change [space]"
        if not self._can_try_all:
            none = f"none of {MOST_TRIED:,} random designs"
            remedy += ". If it ties a parameter to others, compute that one in [derived]"
        texts = " and ".join(map(repr, broken))
        return InputError(self._place, f"{none} meets {texts}", remedy)

    def _first_broken(self, scope: _Scope) -> Formula | None:
        return next((c for c in self._constraints if not _holds(c, scope, if_inactive=True)), None)

    def _check(self, formula: Formula, known: Sequence[str], hint: str) -> None:
        """Refuse unknown names, and warn of a comparison with a text that is never a value."""
        formula.check_names(known, hint)
        lists = {p.name for p in self._parameters if isinstance(p, ListParameter)}
        for name, text in formula.compared_texts():
            if name in lists:
                remedy = f'Compare it with a list, or write join({name}, "")'
                raise InputError(formula.place, f"{name} is a list, and never {text!r}", remedy)
            if (values := self._values_of(name)) and text not in values and not self._quiet:
                # A narrowed space may leave a value out, so this is no error.
                advice = suggestion(text, map(str, values[:30]))
                log.warning("%s: %s is never the text %r. %s.", formula.place, name, text, advice)

    def _values_of(self, term: str) -> Sequence[Value]:
        """List what a choice, or an item such as `order[0]`, can be; nothing for other terms."""
        for parameter in self._parameters:
            if isinstance(parameter, Choice) and term == parameter.name:
                return parameter.values
            indexed = re.fullmatch(rf"{re.escape(parameter.name)}\[-?\d+\]", term)
            if isinstance(parameter, ListParameter) and indexed:
                return parameter.branches(()).items
        return ()
