"""Adjacency lists: a vertex, then its neighbours. NetworkX's form of several lines too."""

import re
from collections.abc import Iterator

from pimdse_base.errors import InputError
from pimdse_base.table_shape import SPACE, split_line
from simulator.graphs.bipartite import sided
from simulator.graphs.graph import Graph
from simulator.graphs.labels import graph_of_labels
from simulator.graphs.rows import TUPLE, Rows

NETWORKX_HEADER = re.compile(r"\A#.*\n# GMT \w{3} \w{3} .*\n#")

_NUMBERS_ONLY = re.compile(r"\s*[0-9]+\s*(:|->)?[0-9\s,;\[\]]*")
_POINTER = re.compile(r"(\s*[^\s:,;]+)\s*(?::|->)(?=\s|$)")
_WORD = re.compile(rf'"([^"]*)"|({TUPLE}|\S+)')
_ATTRIBUTES = re.compile(r"(.+?)[\s,;|]\{.*\}\s*")
_DEGREE = re.compile(r"(.+)[\s,;|]([0-9]{1,9})\s*")

Lists = Iterator[tuple[int, list[str]]]


def fits(rows: Rows) -> bool:
    """Rows such as `a: b c`, or rows of many lengths in which every vertex has its own."""
    lines = rows.first_lines
    if _has_several_lines(rows) or (lines and all(map(_POINTER.match, lines))):
        return True
    if len({sum(map(bool, cells)) for cells in rows.first(len(lines))}) < 2:
        return False
    lists: dict[str, list[str]] = {}
    for _, (vertex, *others) in _lists(rows):
        if vertex in lists or vertex in others:
            return False
        lists[vertex] = others
    degrees = set(map(len, lists.values()))
    # One or two cells after the first could be an edge with an optional weight.
    varied = max(degrees) > 1 and len(degrees) > 1 and degrees != {1, 2}
    return varied and all(other in lists for others in lists.values() for other in others)


def parse_adjacency_list(rows: Rows) -> Graph:
    lists = list(_several_lines(rows) if _has_several_lines(rows) else _lists(rows))
    owners = [cells[0] for _, cells in lists]
    sources = [cells[0] for _, cells in lists for _ in cells[1:]]
    targets = [other for _, cells in lists for other in cells[1:]]
    if rows.options.bipartite:
        (sources, targets), owners = sided(sources, targets), sided(owners, ())[0]
    elif NETWORKX_HEADER.match(rows.text) and not rows.options.format:
        # NetworkX gives each vertex one line, and does not quote a label that has a blank.
        known = set(owners)
        if len(known) < len(owners) or not known.issuperset(targets):
            cause = "not every vertex has one line, so labels may hold blanks or lines be missing"
            remedy = "Save it with another delimiter; --format adjlist reads it as it stands"
            raise InputError(rows.source, cause, remedy)
    return graph_of_labels(rows.source, sources, targets, owners)


def _lists(rows: Rows) -> Lists:
    delimiter = rows.options.delimiter
    numbers = not delimiter and all(_NUMBERS_ONLY.fullmatch(line) for _, line in rows.lines())
    pointers = all(map(_POINTER.match, rows.first_lines))
    start = re.sub(rf'"[^"]*"|{TUPLE}', "", "\n".join(rows.first_lines))
    delimiter = delimiter or next((mark for mark in "\t;,|" if mark in start), SPACE)
    for number, line in rows.lines():
        cells = []
        if pointers and not numbers and (pointer := _POINTER.match(line)):
            cells, line = [pointer[1]], line[pointer.end() :].strip().strip("[]")
        if numbers:
            cells = re.findall("[0-9]+", line)
        elif delimiter == SPACE:
            cells += [quoted or bare for quoted, bare in _WORD.findall(line.partition(" #")[0])]
        else:
            cells += split_line(line, delimiter)
        if cells := list(filter(None, map(str.strip, cells))):
            yield number, cells


def _has_several_lines(rows: Rows) -> bool:
    lone = True
    for line in rows.first_lines:
        if _ATTRIBUTES.fullmatch(line):
            return not lone
        if not (lone and (degree := _DEGREE.fullmatch(line))):
            return False
        lone = degree[2] == "0"
    return lone and bool(NETWORKX_HEADER.match(rows.text))


def _several_lines(rows: Rows) -> Lists:
    """A line gives a vertex and its degree, and each neighbour has a line below it."""
    lines = rows.lines()
    for number, line in lines:
        if not (head := _DEGREE.fullmatch(line)):
            cause = f"{line[:60]!r} is not a vertex and its degree"
            raise InputError(rows.place(number), cause, "Check the degree of the vertex above")
        cells = [head[1].strip()]
        for _ in range(int(head[2])):
            if not (neighbour := _ATTRIBUTES.fullmatch(next(lines, (0, ""))[1])):
                cause = f"fewer than {head[2]} neighbours follow"
                raise InputError(rows.place(number), cause, "Check that the file is whole")
            cells.append(neighbour[1].strip())
        yield number, cells
