"""Matrix Market files, also with the loose banners and stray comments of public collections.

SciPy's reader refuses those, and reads `1,5` as 1, so the numbers go through NumPy's.
"""

import io
import os
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from pimdse_base.errors import InputError
from pimdse_base.text import decode, read_bytes
from simulator.graphs.arcs import Arcs
from simulator.graphs.bipartite import numbered_sides
from simulator.graphs.graph import Graph
from simulator.graphs.labels import check_square, check_vertex_count, numbered
from simulator.graphs.npz import is_npz, parse_npz
from simulator.graphs.rows import Rows

BANNER = re.compile(r"^[ \t]*%*[ \t]*Matrix[ \t]?Market[ \t]+(matrix.*)", re.I | re.M)
_CONTENT = re.compile(r"^[ \t]*([^%#\s][^%#\n]*)", re.M)
_COMMENTED_SIZE = re.compile(r"^%+[ \t]*(\d{1,30})[ \t]+(\d{1,30})[ \t]+(\d{1,30})[ \t]*$", re.M)


@dataclass(frozen=True)
class _Entries:
    """As stored: one triangle, if `symmetry` is not general."""

    shape: tuple[int, int]
    rows: NDArray[np.int64]
    columns: NDArray[np.int64]
    values: NDArray[Any]
    symmetry: str


def read_matrix(path: str | os.PathLike[str], encoding: str | None = None) -> sparse.csr_array:
    """Both triangles of a symmetric file. A pattern's entries are 1; repeated values add up."""
    content = read_bytes(Path(path))
    if is_npz(content):
        return parse_npz(content, str(path))
    return parse_matrix(decode(content, path, encoding), str(path))


def parse_matrix(text: str, source: str) -> sparse.csr_array:
    entries = _entries(text, source)
    rows, columns, values = entries.rows, entries.columns, entries.values
    if entries.symmetry != "general":
        size = entries.shape[0]
        # A sloppy symmetric file stores both triangles already.
        off = rows != columns
        if (rows < columns).any() and (rows > columns).any():
            off &= ~np.isin(columns * size + rows, rows * size + columns)
        mirrored = values[off].conj() if entries.symmetry == "hermitian" else values[off]
        values = np.append(values, -mirrored if entries.symmetry == "skew" else mirrored)
        rows, columns = np.append(rows, columns[off]), np.append(columns, rows[off])
    where = (rows.astype(np.int32), columns.astype(np.int32))
    matrix = sparse.csr_array((values, where), shape=entries.shape)
    return matrix.astype(np.float64) if values.dtype == bool else matrix


def parse_matrix_graph(rows: Rows) -> Graph:
    """Make every stored entry off the diagonal an edge, whatever its value."""
    if rows.options.bipartite:
        return matrix_arcs(rows).graph
    entries = _entries(rows.text, rows.source)
    check_square(*entries.shape, rows.source)
    labels = numbered(entries.shape[0], 1)
    return Graph.from_edges(rows.source, labels, entries.rows, entries.columns)


def matrix_arcs(rows: Rows) -> Arcs:
    matrix = parse_matrix(rows.text, rows.source)
    if rows.options.bipartite:
        return numbered_sides(rows.source, matrix, 1, rows.options.directed)
    how = (
        "Each entry, those of the diagonal too, is an arc from its row to its column with its "
        "value (1 in a pattern), and a symmetric file's entries are mirrored."
    )
    return Arcs(parse_matrix_graph(rows), matrix, how)


def _with_size_line(text: str) -> str:
    """Network Repository may put the size in a comment, in Matrix Market's order or KONECT's."""
    first = _CONTENT.search(text)
    comment = first and _COMMENTED_SIZE.search(text, 0, first.start())
    if not first or not comment:
        return text
    count, words = sum(1 for _ in _CONTENT.finditer(text)), first[1].split()
    if words[2:] == [str(count - 1)] and words[0] == words[1]:
        return text
    a, b, c = comment.groups()
    for height, width, entries in (a, b, c), (b, c, a):
        if int(entries) == count or (len(words) == 2 and height == width != entries):
            return f"{text[: comment.start()]}{height} {width} {entries}{text[comment.end() :]}"
    return text


def _entries(text: str, source: str) -> _Entries:
    banner = BANNER.search(text, 0, 1 << 16)
    words = re.findall("[a-z]+", banner[1].lower()) if banner else []
    symmetry = next((w for w in words if w in ("skew", "symmetric", "hermitian")), "general")
    text = text if "array" in words else _with_size_line(text)
    size_line = _CONTENT.search(text, banner.end() if banner else 0)
    if not size_line:
        raise InputError(source, "the file has no matrix", "Check that it was saved whole")
    line = text.count("\n", 0, size_line.start()) + 1
    place, dense = f"{source}, line {line}", "array" in words
    sizes = size_line[1].split()
    if len(sizes) != 3 - dense or not all(re.fullmatch("[0-9]{1,30}", size) for size in sizes):
        remedy = "Write rows and columns" if dense else "Write rows, columns and entries"
        raise InputError(place, f"{size_line[1][:60]!r} is not a matrix's size", remedy)
    height, width = int(sizes[0]), int(sizes[1])
    check_vertex_count(max(height, width), place)
    if symmetry != "general" and height != width:
        raise InputError(place, "a symmetric matrix must be square", "Correct the size")

    body = text[size_line.end() :].replace("#", "%")
    numbers = _numbers(body, source, line)
    triangle = height * (height + (-1 if symmetry == "skew" else 1)) // 2
    count = int(sizes[2]) if not dense else height * width if symmetry == "general" else triangle
    if len(numbers) != count:
        cause = f"the size promises {count:,} entries, but the file has {len(numbers):,}"
        raise InputError(place, cause, "Check that the file is whole, or correct the size")
    if not count:
        nowhere = np.empty(0, np.int64)
        return _Entries((height, width), nowhere, nowhere, np.empty(0), "general")
    first_value = 0 if dense else 2
    needed = first_value + (2 if "complex" in words else int(dense))
    if numbers.shape[1] < needed:
        cause = f"each entry needs {needed} numbers, but has {numbers.shape[1]}"
        raise InputError(source, cause, "Correct the first line's description of the matrix")
    values: NDArray[Any] = np.ones(count, bool)
    if numbers.shape[1] > first_value:
        values = numbers[:, first_value]
    if "complex" in words:
        values = np.ascontiguousarray(numbers[:, first_value:needed]).view(np.complex128)[:, 0]
    if dense:
        if symmetry == "general":
            columns, rows = np.divmod(np.arange(count), height)
        else:
            columns, rows = np.triu_indices(height, int(symmetry == "skew"))
        kept = values != 0
        return _Entries((height, width), rows[kept], columns[kept], values[kept], symmetry)

    where = numbers[:, :2]
    good = ((where >= 1) & (where <= (height, width)) & (where == np.floor(where))).all(axis=1)
    if not good.all():
        bad = int(np.argmin(good))
        line, cells = next(row for i, row in enumerate(_rows(body, line)) if i == bad)
        cause = f"({cells[0]}, {cells[1]}) is outside a matrix of {height:,} by {width:,}"
        raise InputError(f"{source}, line {line}", cause, "Count rows and columns from 1")
    rows, columns = where.astype(np.int64).T - 1
    return _Entries((height, width), rows, columns, values, symmetry)


def _rows(body: str, first_line: int) -> Iterator[tuple[int, list[str]]]:
    for line, content in enumerate(io.StringIO(body), first_line):
        if cells := content.partition("%")[0].split():
            yield line, cells


def _numbers(body: str, source: str, first_line: int) -> NDArray[np.float64]:
    if "D" in body or "d" in body:  # Fortran's exponent.
        body = re.sub(r"(?<=[0-9.])[dD](?=[+-]?[0-9])", "e", body)
    try:
        with warnings.catch_warnings(action="ignore"):  # About a matrix with no entries.
            return np.loadtxt(io.StringIO(body), comments="%", ndmin=2)
    except ValueError:
        place, cause, width = source, "the entries are not numbers", 0
    for line, cells in _rows(body, first_line):
        width = width or len(cells)
        number = r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf|infinity|nan)"
        if len(cells) != width or not all(re.fullmatch(number, c, re.I | re.A) for c in cells):
            place, cause = f"{source}, line {line}", f"{' '.join(cells)[:60]!r} is not an entry"
            break
    raise InputError(place, cause, "Write row, column and value alike on every line")
