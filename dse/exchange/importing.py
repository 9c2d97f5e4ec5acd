"""A table of someone else's results, as a run."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from random import Random
from typing import Any

import numpy as np

from dse.description import RESERVED, Description, Objective
from dse.exchange.columns import list_column, metric_column, typed_values
from dse.exchange.roles import classify_columns
from dse.exchange.summary_rows import without_summary_rows
from dse.exchange.verdicts import judge_rows
from dse.outcome import Outcome
from dse.runfile.history import NO_PARENT, Generation, History
from dse.runfile.reader import Run, read_run
from dse.runfile.writer import check_new_run, writing
from dse.search.algorithms.nsga2 import NSGA2
from dse.search.toolbox import make_toolbox
from dse.space import Choice, Design, Parameter, Range, Value, is_number
from dse.study.study import MAX_OBJECTIVES
from pimdse_base.errors import InputError, log
from pimdse_base.output_files import new_file
from pimdse_base.table import Table, TableOptions, read_table

MOST_CHOICES = 64
"""A numeric parameter with more values than this becomes a range."""

_GENERATION = re.compile(r"(system_attrs_.*:)?generation|(n_)?gen", re.IGNORECASE)


@dataclass(frozen=True)
class Roles:
    """Which columns are what. Those left as None are told from the table."""

    minimize: Sequence[str] = ()
    maximize: Sequence[str] = ()
    parameters: Sequence[str] | None = None
    feasible: str | None = None
    generation: str | None = None
    status: str | None = None


def import_run(
    source: Path, path: Path, roles: Roles, options: TableOptions, population: int | None = None
) -> Run:
    """Write the table at `source` as a new run file at `path`, and open it."""
    check_new_run(path)
    if population is not None and population < 1:
        raise InputError("--population", f"{population} is not allowed", "Give 1 or more")
    table = read_table(
        source, options, [*roles.minimize, *roles.maximize, *(roles.parameters or ())]
    )
    if not len(table):
        raise InputError(source, "the table has no rows", "Check that it was saved whole")
    maximized = _objective_columns(table, roles)
    named = _named_parameters(table, roles.parameters or (), list(maximized))
    table = without_summary_rows(table, list(maximized))
    verdicts = judge_rows(table, list(maximized), named, roles.feasible, roles.status, "--")
    generation_column = _find_generation_column(table, roles.generation)
    chosen, others, labels, table = classify_columns(
        verdicts.table,
        list(maximized),
        named,
        {*verdicts.columns, generation_column},
        verdicts.faults,
    )
    measured = sorted({*maximized, *others})
    names = _export_names(table, [*chosen, *measured, *labels])

    read = [_parameter_column(table, column, names[column]) for column in chosen]
    metrics, numbers = zip(*(metric_column(table, c, names[c]) for c in measured), strict=True)
    description = Description(
        "imported",
        source.name,
        tuple(parameter for parameter, _ in read),
        metrics,
        tuple(Objective(names[column], maximize) for column, maximize in maximized.items()),
    )
    outcomes = [
        verdicts.outcome(row, list(description.columns), values).judged(description)
        for row, values in enumerate(zip(*numbers, strict=True))
    ]
    designs = [Design(tuple(values[row] for _, values in read)) for row in range(len(table))]
    texts = {names[column]: table.text(column) for column in labels}
    groups = _rows_by_generation(table, generation_column, population)
    generations, rows = _generations(description, designs, outcomes, list(texts.values()), groups)
    if texts:
        kept = {name: [cells[row] for row in rows] for name, cells in texts.items()}
        description = replace(description, facts={"labels": kept})

    # Written under another name, so that a failure leaves no run with only some of the rows.
    meta: dict[str, Any] = {"stop": "imported", "generations_given": True}
    with new_file(path) as draft, writing(draft, description, **meta) as writer:
        for number, generation in enumerate(generations, 1):
            writer.add_generation(number, generation)
    return read_run(path)


def _objective_columns(table: Table, roles: Roles) -> dict[int, bool]:
    """Find each objective's column, and whether it is maximised."""
    named = [(name, False) for name in roles.minimize] + [(name, True) for name in roles.maximize]
    maximized = {table.find(name): maximize for name, maximize in named}
    if not 0 < len(named) <= MAX_OBJECTIVES or len(maximized) < len(named):
        cause = (
            "a column is named twice" if len(maximized) < len(named) else f"{len(named)} objectives"
        )
        remedy = f"Name 1 to {MAX_OBJECTIVES} of these, once each: {', '.join(table.names)}"
        raise InputError("--minimize and --maximize", cause, remedy)
    return maximized


def _find_generation_column(table: Table, name: str | None) -> int | None:
    """Find the column that numbers the generations. The name "" says that there is none."""
    if name is not None:
        return table.find(name) if name else None
    found = next((c for c, n in enumerate(table.names) if _GENERATION.fullmatch(n)), None)
    if found is None or not table.is_numeric(found):
        return None
    log.info("Generations are those of the column %s.", table.names[found])
    return found


def _named_parameters(table: Table, names: Sequence[str], objectives: list[int]) -> list[int]:
    columns = list(dict.fromkeys(map(table.find, names)))
    if both := set(columns) & set(objectives):
        cause = f"{table.names[min(both)]!r} is an objective too"
        raise InputError("--parameters", cause, "Give each column one role")
    return columns


def _export_names(table: Table, columns: list[int]) -> dict[int, str]:
    """Name each column, with a `_` added to a name that is reserved or taken."""
    names: dict[int, str] = {}
    for column in columns:
        name = table.names[column]
        while name in RESERVED or name in names.values():
            name += "_"
        names[column] = name
    return names


def _parameter_column(table: Table, column: int, name: str) -> tuple[Parameter, list[Value]]:
    if lists := list_column(table, column, name):
        return lists
    values = typed_values(table, column)
    return _parameter(name, values), values


def _parameter(name: str, cells: list[Value]) -> Parameter:
    """Describe a column as a set of choices, or as a range if it has many different numbers."""
    values = [value for value in dict.fromkeys(cells) if value != ""]
    if not all(map(is_number, values)) or not values:
        return Choice(name, tuple(sorted(values)) or ("",))
    numbers = sorted(value for value in values if isinstance(value, int | float))
    recurring = type(numbers[0]) is int or len(numbers) <= max(len(cells) / 2, 1)
    if recurring and len(numbers) <= MOST_CHOICES:
        return Choice(name, tuple(numbers))
    low, middle, high = numbers[0], numbers[len(numbers) // 2], numbers[-1]
    crowded_low = low > 0 and middle - low < (high - low) / 5
    return Range(name, low, high, integer=type(low) is int, log=crowded_low)


def _rows_by_generation(
    table: Table, generation_column: int | None, population: int | None
) -> list[list[int]]:
    """Group the rows into generations, by their column or by `population`, or else as one."""
    if generation_column is None:
        size = population or len(table)
        return [list(range(len(table))[i : i + size]) for i in range(0, len(table), size)]
    numbers = table.numbers(generation_column)
    if empty := np.flatnonzero(np.isnan(numbers)).tolist():
        remedy = 'Fill it in, or give --generation "" to do without it'
        raise InputError(
            table.place(empty[0]), f"{table.names[generation_column]} is empty", remedy
        )
    order = np.argsort(numbers, kind="stable")
    starts = np.flatnonzero(np.diff(numbers[order])) + 1
    return [rows.tolist() for rows in np.split(order, starts)]


def _generations(
    description: Description,
    designs: list[Design],
    outcomes: list[Outcome],
    labels: list[list[str]],
    groups: list[list[int]],
) -> tuple[list[Generation], list[int]]:
    """Build the generations, and list the row that each design came from.

    A row is a repeat only if its results and labels repeat too, so nothing is ever dropped.
    """
    design_rows: list[int] = []
    history, generations = History(description), []
    algorithm = NSGA2(make_toolbox(Random(0)))
    numbers: dict[object, int] = {}
    size = max(map(len, groups))
    for rows in groups:
        new, offspring = [], []
        for row in rows:
            outcome = outcomes[row]
            named = tuple(cells[row] for cells in labels)
            key = designs[row], outcome.status, tuple(outcome.metrics.items()), named
            if key not in numbers:
                numbers[key] = len(numbers)
                new.append(row)
            offspring.append((numbers[key], NO_PARENT, NO_PARENT))
        design_rows += new
        own = [designs[row] for row in new], [outcomes[row] for row in new]
        generation = Generation.of(description, *own, offspring)
        generations.append(algorithm.add_generation(history, generation, size))
    return generations, design_rows
