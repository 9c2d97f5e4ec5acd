"""An adjacency matrix written out in full, with or without the names of its rows and columns."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from pimdse_base.errors import InputError, log
from pimdse_base.numbers import is_missing, is_number, to_number
from pimdse_base.size_limits import MAX_CELLS, check_cell_count
from simulator.graphs.arcs import Arcs, arcs_of_labels
from simulator.graphs.bipartite import sided_arcs
from simulator.graphs.graph import Graph
from simulator.graphs.labels import graph_of_positions, numbered
from simulator.graphs.rows import Rows

_MOST_ROWS = math.isqrt(MAX_CELLS)
_EDGE_HEADINGS = {"source", "target", "from", "to", "src", "dst", "weight"}


class _Square(NamedTuple):
    labels: list[str]
    values: NDArray[np.float64]
    named_twice: bool
    """Rows and columns bear the same names, as they do in no edge list."""
    bare: bool


def fits(rows: Rows) -> bool:
    """A few weighted edges are a square of numbers too, so a small one needs more to show."""
    square = _square(rows)
    if square is None or square.named_twice:
        return square is not None
    values, size = square.values, len(square.values)
    if size < 3 or _EDGE_HEADINGS & {label.lower() for label in square.labels}:
        return False
    symmetric, hollow = (values == values.T).all(), not values.diagonal().any()
    if np.isin(values, (0, 1)).all() or (hollow and (symmetric or size > 3)):
        return True
    if not square.bare:
        return False
    ends = values[:, :2]
    odd_ends = (ends % 1).any() or (ends < 0).any() or (ends[:, 0] == ends[:, 1]).any()
    if symmetric and (size > 3 or odd_ends):
        return True
    if hollow or size > 4 or (ends % 1).any():
        cause = f"these {size} rows of {size} numbers may be a matrix or a list of edges"
        raise InputError(rows.source, cause, "Give --format matrix or --format edges")
    return False


def parse_dense_matrix(rows: Rows) -> Graph:
    if rows.options.bipartite:
        return _two_sides(rows).graph
    labels, values, *_ = _required(rows)
    log.info("%s: read as an adjacency matrix (--format).", rows.source)
    return graph_of_positions(rows.source, labels, *values.nonzero())


def dense_matrix_arcs(rows: Rows) -> Arcs:
    if rows.options.bipartite:
        return _two_sides(rows)
    labels, values, *_ = _required(rows)
    u, v = values.nonzero()
    how = "Each entry is an arc from its row to its column, weighted by its value."
    ends = np.array(labels, object)
    return arcs_of_labels(parse_dense_matrix(rows), ends[u], ends[v], values[u, v], how)


def _two_sides(rows: Rows) -> Arcs:
    """Read a matrix of any shape, whose rows and columns are different vertices."""
    check_cell_count(rows.text.count(rows.delimiter), rows.source)
    body = [cells for _, cells in rows]
    header = rows.options.header
    if header is None:
        header = bool(body) and (not body[0][0] or _filled([], [body[0][1:]]) is None)
    top = body.pop(0) if header and body else []
    named_rows = top[:1] == [""] or _filled([], [row[:1] for row in body]) is None
    cells = [row[1:] for row in body] if named_rows else body
    filled = _filled([], cells) if len(set(map(len, cells))) == 1 else None
    if filled is not None:
        height, width = filled.values.shape
        left = [row[0] for row in body] if named_rows else numbered(height, 0)
        names = top[1:] if named_rows and len(top) > width else top  # R writes no corner.
        right = names if top else numbered(width, 0)
        if len(set(left)) == height and len(set(right)) == len(right) == width:
            log.info("%s: read as a matrix of %d by %d (--format).", rows.source, height, width)
            matrix = sparse.coo_array(filled.values)
            return sided_arcs(rows.source, matrix, left, right, rows.options.directed)
    remedy = "Give rows of equal length, with distinct names or none"
    raise InputError(rows.source, "this is not a matrix of numbers", remedy)


def _required(rows: Rows) -> _Square:
    if (square := _square(rows)) is None:
        remedy = "Give as many rows as columns, and the same distinct names to both or to neither"
        raise InputError(rows.source, "this is not a square matrix of numbers", remedy)
    return square


def _square(rows: Rows) -> _Square | None:
    widths = [len(cells) for cells in rows.first(3)]
    if max(widths, default=0) > _MOST_ROWS:
        if len(widths) < 3:
            return None
        cause = f"a matrix of this width has more than the limit of {MAX_CELLS:,} cells"
        raise InputError(rows.source, cause, "Save it in Matrix Market form")
    body = rows.first(max(widths, default=0) + 3)
    if len(body) > 1 and len(body[0]) > 1 and not any(body[0][1:]) and not is_number(body[0][0]):
        body = body[1:]  # A title, which a spreadsheet pads.
    elif len(body) > 2 and len(body[0]) == 1 < len(body[2]) - 1:
        body = body[1:]  # A title, or the size.
    while body and all(len(row) > 1 and not row[-1] for row in body):
        body = [row[:-1] for row in body]
    if len(body) < 2 or len({len(row) for row in body[1:]}) > 1:
        return None
    top, side, width = body[0], [row[0] for row in body], len(body[-1])
    below = len(body) - 1
    names = top[-below:]
    # A symmetric matrix's first row equals its first column too, but has a number in the corner.
    cornered = len(top) == below or not is_number(top[0])
    if width == below + 1 and cornered and sorted(names) == sorted(side[1:]):
        by_name = {row[0]: row[1:] for row in body[1:]}
        # pandas numbers the rows and columns of a few edges alike.
        telling = below > 3 or names != list(numbered(below, 0))
        return _filled(names, [by_name[name] for name in names], named_twice=telling)
    if len(top) != width:
        return None
    if width == len(body):
        return _filled(list(numbered(width, 0)), body, bare=True)
    if width == below and (top == list(numbered(width, 0)) or not any(map(is_number, top))):
        return _filled(top, body[1:])
    if width == len(body) + 1 and not any(map(is_number, side)):
        return _filled(side, [row[1:] for row in body])
    return None


def _filled(
    labels: list[str], cells: list[list[str]], named_twice: bool = False, bare: bool = False
) -> _Square | None:
    """An empty, missing or infinite entry is no edge."""
    numbers = {"true": 1.0, "false": 0.0, "-": 0.0}
    for cell in {cell for row in cells for cell in row}:
        value = numbers.get(cell.lower(), 0.0 if is_missing(cell) else to_number(cell))
        if value is None and (value := to_number(cell, ",")) is None:
            return None
        numbers[cell] = value if math.isfinite(value) else 0.0
    if len(set(labels) - {""}) < len(labels):
        return None
    values = np.array([[numbers[cell] for cell in row] for row in cells])
    return _Square(labels, values, named_twice, bare)
