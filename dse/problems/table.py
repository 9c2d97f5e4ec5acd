"""A table of measured designs as the evaluator."""

import hashlib
import os
from collections.abc import Collection, Container, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from dse.description import RESERVED, Description, needed_metrics
from dse.exchange.columns import has_percentages, is_flag, metric_column, typed_values
from dse.exchange.summary_rows import without_summary_rows
from dse.exchange.verdicts import Verdicts, judge_rows
from dse.outcome import Outcome, Status
from dse.problem import Problem
from dse.space import Design, Parameter, Value, Values, levels
from dse.study.rules import Rules
from dse.study.space_syntax import parse_custom_parameter, parse_parameter, read_value
from dse.study.study import Study
from dse.workers.pool import Workers
from pimdse_base.duration import Seconds
from pimdse_base.errors import InputError, log
from pimdse_base.schema import Section
from pimdse_base.table import Table, TableOptions, read_table
from pimdse_base.words import counted

_NOT_LISTED = Outcome({}, Status.INFEASIBLE, "the table does not list it")


class _Settings(Section):
    kind: Literal["custom"] = "custom"
    table: str | Path
    parameters: list[str] = Field(default_factory=list)
    feasible: str | None = None
    status: str | None = None
    unlisted: Literal["skip", "infeasible"] | None = None
    read: dict[str, Any] = Field(default_factory=dict)
    timeout: Seconds | None = None
    constraints: list[str] = Field(default_factory=list)


class TableProblem(Problem):
    """Looks designs up in a table. A parameter not in `[space]` takes its column's values."""

    built_in = True

    def __init__(self, study: Study) -> None:
        settings = _Settings.parse(study.problem, study.place("problem"))
        names = list(dict.fromkeys([*settings.parameters, *study.space]))
        if not names:
            remedy = 'Name their columns, as in parameters = ["ways", "sets"], or fill [space]'
            raise InputError(study.place("problem"), "there is no parameter", remedy)
        for section in "derived", "metrics":
            if getattr(study, section):
                cause, remedy = "a table has only its own columns", "Add the column to the table"
                raise InputError(study.place(section), cause, remedy)
        objectives, limits = study.goals()
        needed = list(needed_metrics(objectives, limits))
        study.refuse_as_metrics(needed, names)
        options = TableOptions.parse(settings.read, study.place("problem.read"))
        table = read_table(study.path(settings.table), options, [*names, *needed])
        chosen = {name: table.find(name) for name in needed}
        table = without_summary_rows(table, list(chosen.values()))
        genes = [table.find(name) for name in names]
        self._verdicts = judge_rows(
            table, list(chosen.values()), genes, settings.feasible, settings.status, "[problem] "
        )
        table = self._verdicts.table

        parameters, columns = zip(*(_parameter(study, table, n) for n in names), strict=True)
        chosen |= _further_metrics(table, {*chosen.values(), *genes}, chosen, self._verdicts)
        in_order = sorted(chosen.items(), key=lambda pair: pair[1])
        metrics, numbers = zip(*(metric_column(table, c, n) for n, c in in_order), strict=True)
        self._metric_names = [metric.name for metric in metrics]
        self._results = list(zip(zip(*numbers, strict=True), self._verdicts.feasible, strict=True))
        self._rows = self._index(table, list(zip(*columns, strict=True)), needed)

        title = Path(settings.table).name
        self.description = Description("custom", title, parameters, metrics, objectives, limits)
        # A run that has not stored the key is from version 0.1, which tried unlisted designs.
        unlisted = settings.unlisted or ("infeasible" if study.resumed else "skip")
        filled = {"table": os.fspath(settings.table), "unlisted": unlisted}
        self.settings = {**settings.model_dump(), **filled}
        content = repr([(values, self._results[row]) for values, row in self._rows.items()])
        self._without_faults = {"the table": hashlib.sha256(content.encode()).hexdigest()}
        faults = self._verdicts.faults
        if failed := [(values, faults[row]) for values, row in self._rows.items() if row in faults]:
            content += repr(failed)
        self.inputs = {"the table": hashlib.sha256(content.encode()).hexdigest()}
        self._faulty = len(failed)
        self._allowed: Container[Values] = self._rows
        if settings.constraints:
            rules = Rules(study, parameters, settings.constraints)
            self._allowed = {values for values in self._rows if rules.canonical(values)}
            if not self._allowed:
                place = study.place("problem", "constraints")
                raise InputError(place, "no row of the table meets them", "Loosen them")
        if unlisted == "skip" or settings.constraints:
            self.listed = [Design(values) for values in self._rows if values in self._allowed]

    def canonical(self, design: Design) -> Design | None:
        return design if self.listed is None or design.values in self._allowed else None

    def reread(self, inputs: Mapping[str, str]) -> str:
        if inputs != self._without_faults or not self._faulty:
            return ""
        rows = counted(self._faulty, "row")
        return f"the table has the same numbers, but its marks against {rows} are now honoured"

    def evaluate(
        self, designs: Sequence[Design], workers: Workers
    ) -> Iterator[tuple[int, Outcome]]:
        rows = (self._rows.get(design.values) for design in designs)
        return enumerate(_NOT_LISTED if row is None else self._outcome(row) for row in rows)

    def _outcome(self, row: int) -> Outcome:
        return self._verdicts.outcome(row, self._metric_names, self._results[row][0])

    def _index(self, table: Table, designs: list[Any], needed: list[str]) -> dict[Values, int]:
        def verdict(row: int) -> list[object]:
            outcome = self._outcome(row)
            return [outcome.status, *map(outcome.metrics.get, needed)]

        def failed(row: int) -> bool:
            return self._outcome(row).status == Status.FAILED

        rows: dict[Values, int] = {}
        for row, values in enumerate(designs):
            first = row if None in values else rows.setdefault(values, row)
            # A design that failed may have been run again.
            if first != row and failed(first) and not failed(row):
                rows[values] = row
            elif first != row and not failed(row) and verdict(first) != verdict(row):
                cause = f"the same design has other results at {table.place(first)}"
                remedy = "Name the parameter that tells them apart, or keep one of the rows"
                raise InputError(table.place(row), cause, remedy)
        if not rows:
            raise InputError(table.source, "no row lies within [space]", "Widen [space]")
        if outside := sum(None in values for values in designs):
            log.info("%s: %d rows lie outside [space].", table.source, outside)
        return rows


def _further_metrics(
    table: Table, used: set[int], taken: Collection[str], verdicts: Verdicts
) -> dict[str, int]:
    """Find the other columns of plain numbers. A saved run's hash depends on this choice."""
    found: dict[str, int] = {}
    unused = []
    for column, name in enumerate(table.names):
        if column in used or column == verdicts.feasible_column:
            continue
        plain = table.is_numeric(column) and not has_percentages(table, column)
        if (plain or is_flag(table, column)) and name not in ("", *RESERVED, *taken, *found):
            found[name] = column
        elif column not in verdicts.columns:
            unused.append(name or f"column {column + 1}")
    if unused:
        log.info("%s: the study does not use %s.", table.source, ", ".join(unused))
    return found


def _parameter(study: Study, table: Table, name: str) -> tuple[Parameter, list[Value | None]]:
    """Make a parameter, and read its value in each row; None where that is not in the space."""
    cells, place = typed_values(table, table.find(name)), study.place("space", name)
    distinct = list(dict.fromkeys(cells))
    if name not in study.space:
        return parse_parameter(name, distinct, place), list(cells)
    parameter = parse_custom_parameter(name, study.space[name], place)
    if levels(parameter) is None:
        cause = "a search of a continuous range would never land on a row of the table"
        raise InputError(place, cause, "List the values, or name it in [problem] parameters")

    def within(cell: Value) -> Value | None:
        try:
            return read_value(parameter, cell, place)
        except InputError:
            return None

    values = {cell: within(cell) for cell in distinct}
    return parameter, [values[cell] for cell in cells]
