"""Which of a source's designs lie in a new study's space."""

from collections import Counter
from collections.abc import Mapping
from random import Random

from dse.problem import Problem
from dse.runs.earlier.source import Row
from dse.runs.known_designs import design_in
from dse.space import Design
from dse.workers.pool import Workers
from pimdse_base.errors import InputError
from pimdse_base.words import counted


class Fitter:
    """Finds the design that each row stands for, and counts those that it must leave out."""

    def __init__(self, problem: Problem, stated: Mapping[str, object], workers: Workers) -> None:
        """`stated` are the values of the parameters that the rows lack."""
        self._problem, self._stated, self._workers = problem, stated, workers
        self._names = [parameter.name for parameter in problem.description.parameters]
        self._fixed = {n: v for n, v in problem.unlisted_values().items() if n not in self._names}
        self._found: dict[str, Design | None] = {}
        self._causes = Counter[str]()
        self._rng = Random(0)

    def design(self, row: Row) -> Design | None:
        given = {**self._stated, **row.values}
        values = {name: given[name] for name in (*self._names, *self._fixed) if name in given}
        if (key := repr((values, row.mapping))) not in self._found:
            self._found[key] = self._fitted({**values, "mapping": row.mapping}, row.place)
        return self._found[key]

    def left_out_words(self) -> str:
        """Say how many designs were left out and why, or nothing if none was."""
        if not self._causes:
            return ""
        commonest, count = self._causes.most_common(1)[0]
        why = "because" if count == self._causes.total() else "for example because"
        return f"Left out {counted(self._causes.total(), 'design')}, {why} {commonest}."

    def _fitted(self, values: Mapping[str, object], place: str) -> Design | None:
        try:
            for name, fixed in self._fixed.items():
                if values.get(name, fixed) != fixed:
                    raise InputError(place, f"{name} is now always {fixed}", "List it in [space]")
            found = design_in(values, self._problem, place, self._workers, self._rng)
            if design := self._problem.canonical(found):
                return design
            self._causes["a constraint forbids it"] += 1
        except InputError as error:
            self._causes[error.cause] += 1
        return None
