"""A table as a source: an export, or any with a column for each parameter and objective."""

import math
import re
from collections.abc import Collection, Iterator, Mapping
from operator import itemgetter
from pathlib import Path

from dse.description import RESERVED, STDERR
from dse.evaluators.cases import of_case
from dse.evaluators.command import REPEAT
from dse.exchange.columns import is_flag, metric_column, typed_values
from dse.exchange.summary_rows import without_summary_rows
from dse.exchange.verdicts import judge_rows
from dse.outcome import Outcome, Status
from dse.problem import Problem
from dse.problems.custom import CustomProblem
from dse.runs.earlier.source import Row, Source
from pimdse_base.errors import InputError
from pimdse_base.table import Table, read_table
from pimdse_base.table_shape import folded

_BROKEN_LIMIT = re.compile(r"(\S+) breaks (.+?) [<>]= \S+(?: and \2 <= \S+)?")
"""A part of an export's `reason` for a design that broke a limit. It holds no other sign of it."""


def designs_in_table(path: Path, problem: Problem) -> Source:
    """Read only the designs, for a problem that costs them itself."""
    parameters = [parameter.name for parameter in problem.description.parameters]
    table = read_table(path, expected=parameters)
    names = _columns(table, dict.fromkeys([*parameters, *problem.unlisted_values()]))
    cells = {name: typed_values(table, column) for name, column in names.items()}
    mapped = problem.operators and _columns(table, ["mapping"])
    mappings = table.text("mapping") if mapped else [""] * len(table)
    rows = [
        Row(table.place(row), {name: cells[name][row] for name in cells}, mapping=mappings[row])
        for row in range(len(table))
    ]
    return Source(path, rows, names)


def results_in_table(path: Path, problem: CustomProblem, may_be_combined: bool) -> Source:
    """Read designs with their results.

    Each case may have a row, or columns such as `ipc[a.trc]`. A table that has neither is taken to
    hold the results over all cases if it `may_be_combined`, and else those of a single case.
    """
    setup = problem.setup
    table = read_table(path, expected=[*setup.rules.names, *setup.reading.named])
    names = _columns(table, [*setup.rules.names, *setup.case_keys])
    numbered = _columns(table, [REPEAT]) if setup.settings.repeats else {}
    lacks_cases = not all(key in names for key in setup.case_keys)
    endings = tuple(of_case("", label) for label in setup.cases)
    by_columns = lacks_cases and any(name.endswith(endings) for name in table.names)
    combined = lacks_cases and may_be_combined and not by_columns
    needed = sorted(setup.reading.named)
    if combined:
        needed = [name for name in problem.description.needed if name not in setup.rules.derived]
    chosen = _columns(table, needed) if by_columns else {name: table.find(name) for name in needed}
    table = without_summary_rows(table, list(chosen.values()))
    table, outcomes = _outcomes(table, chosen, [*names.values(), *numbered.values()])
    averaged = setup.repeats > 1 and any(name.endswith(STDERR) for name in table.names)
    cells = {name: typed_values(table, column) for name, column in (names | numbered).items()}
    rows = []
    for number, outcome in enumerate(outcomes):
        row = Row(table.place(number), {name: cells[name][number] for name in names})
        if numbered:
            row = row._replace(repeat=_repeat(cells[REPEAT][number], row.place))
        if averaged:
            rows.append(row)
        elif by_columns:
            rows += _rows_of_cases(row, outcome, problem)
        else:
            rows.append(row._replace(outcome=outcome, combined=combined))
    metrics = {name for row in rows if row.outcome for name in row.outcome.metrics}
    caveat = "a table does not say what made it"
    if averaged:
        caveat = "a table of means does not hold the repeats, so they are made again"
    known = [*names, *setup.case_keys] if by_columns or combined else list(names)
    return Source(path, rows, known, metrics | {*chosen}, caveat=caveat)


def _columns(table: Table, names: Collection[str]) -> dict[str, int]:
    """Find those of the names that the table has."""
    present = {*map(folded, table.names), *map(folded, table.paths)}
    return {name: table.find(name) for name in names if folded(name) in present}


def _outcomes(
    table: Table, chosen: Mapping[str, int], genes: list[int]
) -> tuple[Table, list[Outcome]]:
    verdicts = judge_rows(table, list(chosen.values()), genes, None, None, "")
    table, used, wanted = verdicts.table, {*chosen.values(), *genes, *verdicts.columns}, {**chosen}
    for column, name in enumerate(table.names):
        numbers = table.is_numeric(column) or is_flag(table, column)
        if numbers and column not in used and name not in ("", *RESERVED):
            wanted.setdefault(name, column)
    in_order = sorted(wanted.items(), key=itemgetter(1))
    columns = [metric_column(table, column, name) for name, column in in_order]
    reasons = table.text(table.names.index("reason")) if "reason" in table.names else None
    outcomes = []
    for row in range(len(table)):
        numbers_of_row = [_whole(values[row], metric.integer) for metric, values in columns]
        outcome = verdicts.outcome(row, [metric.name for metric, _ in columns], numbers_of_row)
        if reasons and reasons[row] and outcome.status != Status.OK:  # An export gives its own.
            outcome = outcome._replace(reason=reasons[row])
        outcomes.append(Outcome(outcome.metrics) if _only_broke_limits(outcome) else outcome)
    return table, outcomes


def _only_broke_limits(outcome: Outcome) -> bool:
    """Say whether the reason is just what a limit gives: a metric's own value, name and bound."""
    matches = map(_BROKEN_LIMIT.fullmatch, outcome.reason.split("; "))
    return outcome.status == Status.INFEASIBLE and all(
        found and found[1] == f"{outcome.metrics.get(found[2], math.nan):.6g}" for found in matches
    )


def _rows_of_cases(row: Row, outcome: Outcome, problem: CustomProblem) -> Iterator[Row]:
    """Split a row by its columns for each case. With a verdict against it, it stays whole."""
    if outcome.status != Status.OK:
        yield row._replace(outcome=outcome, combined=True)
        return
    yield row
    for label, case in problem.setup.cases.items():
        ending = of_case("", label)
        own = {n.removesuffix(ending): x for n, x in outcome.metrics.items() if n.endswith(ending)}
        if any(map(math.isfinite, own.values())):
            yield row._replace(values={**row.values, **case}, outcome=Outcome(own))


def _repeat(cell: object, place: str) -> int:
    if type(cell) is not int or cell < 0:
        raise InputError(place, f"{cell!r} is no number of a repeat", "Count the repeats from 0")
    return cell


def _whole(value: float, integer: bool) -> float:
    return int(value) if integer and math.isfinite(value) else value
