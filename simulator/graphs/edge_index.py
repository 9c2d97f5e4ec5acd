"""Two rows, of sources and of targets: PyTorch Geometric's `edge_index`."""

import numpy as np

from pimdse_base.errors import InputError, log
from pimdse_base.numbers import to_number
from simulator.graphs.arcs import Arcs, arcs_of_labels
from simulator.graphs.bipartite import sided
from simulator.graphs.graph import Graph
from simulator.graphs.labels import graph_of_labels
from simulator.graphs.rows import Rows


def fits(rows: Rows) -> bool:
    """Two edges with a weight and a time have the same shape, so short rows are left to them."""
    ends = _ends(rows)
    if ends is None or len(ends[0]) < 3:
        return False
    if len(ends[0]) > 4:
        return True
    labels = {*ends[0], *ends[1]}
    if labels == set(map(str, range(len(labels)))) and all(map(str.__ne__, *ends)):
        cause = "these two rows may be two edges, or the sources and the targets of more"
        raise InputError(rows.source, cause, "Give --format edges or --format edge-index")
    return False


def parse_edge_index(rows: Rows) -> Graph:
    log.info("%s: read as a row of sources and a row of targets (--format).", rows.source)
    return graph_of_labels(rows.source, *_required(rows))


def edge_index_arcs(rows: Rows) -> Arcs:
    sources, targets = _required(rows)
    how = "Each column is an arc of weight 1, from the first row to the second."
    return arcs_of_labels(parse_edge_index(rows), sources, targets, np.ones(len(sources)), how)


def _required(rows: Rows) -> tuple[list[str], list[str]]:
    if (ends := _ends(rows)) is None:
        remedy = "Write the sources in one row and the targets in the next"
        raise InputError(rows.source, "this is not two equal rows of whole numbers", remedy)
    return sided(*ends) if rows.options.bipartite else ends


def _ends(rows: Rows) -> tuple[list[str], list[str]] | None:
    found = rows.first(4)
    if len(found) == 3 and len(found[0]) > 5:  # pandas numbers the columns, and perhaps the rows.
        skip = int(not found[0][0])
        if found[0][skip:] == list(map(str, range(len(found[0]) - skip))):
            found = [row[skip:] for row in found[1:]]
    if len(found) != 2 or len(found[0]) != len(found[1]):
        return None
    labels = {}
    for cell in {*found[0], *found[1]}:
        value = to_number(cell)
        if value is None or not (value.is_integer() and 0 <= value < 2**53):
            return None
        labels[cell] = str(int(value))
    return [labels[cell] for cell in found[0]], [labels[cell] for cell in found[1]]
