"""Designs that the user already knows of, which the first population starts from."""

from collections.abc import Iterator, Mapping
from random import Random

from dse.problem import Problem
from dse.space import Design, Values, stand_in
from dse.study.space_syntax import read_value
from dse.study.study import Study
from dse.workers.pool import Workers
from pimdse_base.errors import InputError
from pimdse_base.schema import suggestion
from pimdse_base.table import read_table


def known_designs(study: Study, problem: Problem, workers: Workers) -> list[Design]:
    """Read the study's list of designs, or a table such as an export."""
    names, rng = [p.name for p in problem.description.parameters], Random(study.search.seed)
    rows = _rows(study, names, bool(problem.operators))
    return [design_in(row, problem, place, workers, rng) for place, row in rows]


def design_in(
    row: Mapping[str, object], problem: Problem, place: str, workers: Workers, rng: Random
) -> Design:
    """Read a design from a row. One that comes without its mapping gets a random one."""
    values = values_in(row, problem, place)
    if not problem.operators:
        return Design(values)
    if row.get("mapping"):
        return problem.operators.read(values, str(row["mapping"]), place)
    problem.prepare([values], workers)
    return problem.operators.sample(values, rng)


def values_in(row: Mapping[str, object], problem: Problem, place: str) -> Values:
    """Read a design's values from a row. What it says of an inactive parameter is ignored."""
    values, faults = [], {}
    for position, parameter in enumerate(problem.description.parameters):
        try:
            if parameter.name not in row:
                raise InputError(place, f"there is no {parameter.name}", "Give every parameter")
            values.append(read_value(parameter, row[parameter.name], place))
        except InputError as fault:
            values.append(stand_in(parameter))
            faults[position] = fault
    if faults and (active := faults.keys() - problem.inactive(tuple(values))):
        raise faults[min(active)]
    return tuple(values)


def _rows(
    study: Study, names: list[str], mapped: bool
) -> Iterator[tuple[str, Mapping[str, object]]]:
    """Yield the place and the values of each known design."""
    given = study.search.known_designs
    if not isinstance(given, list):
        table = read_table(study.path(given), expected=names)
        if mapped and "mapping" in map(str.lower, table.names):
            names = [*names, "mapping"]
        columns = {name: table.text(name) for name in names}
        for row in range(len(table)):
            yield table.place(row), {name: column[row] for name, column in columns.items()}
        return
    if mapped:
        names = [*names, "mapping"]
    for number, design in enumerate(given, 1):
        place = study.place("search", f"known_designs, design {number}")
        if unknown := design.keys() - names:
            name = min(unknown)
            raise InputError(place, f"there is no parameter {name!r}", suggestion(name, names))
        yield place, design
