"""The text formats of graphs.

A format's sign decides first, then the file's suffix, then the shape of its rows. Where several
formats match in the same way, the first one here wins.
"""

import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from simulator.graphs import (
    adjacency_list,
    dense_matrix,
    dimacs,
    dot,
    edge_index,
    edge_list,
    gml,
    hmetis,
    ligra,
    matrix,
    netlist,
    node_link,
    numbered_lines,
    sif,
    xml_graphs,
)
from simulator.graphs.arcs import Arcs
from simulator.graphs.graph import Graph
from simulator.graphs.rows import Rows

Parser = Callable[[Rows], tuple[Graph, Mapping[str, Any]]]
"""From a file to its graph, and any facts that `pimdse info` should add."""


class Format(NamedTuple):
    parse: Parser
    sign: str | re.Pattern[str] = ""
    """What only this format has near its start."""
    suffixes: tuple[str, ...] = ()
    fits: Callable[[Rows], bool] | None = None
    """Whether the rows have this format's shape. It raises InputError if they may have two."""
    arcs: Callable[[Rows], Arcs] | None = None
    """Reads directions and weights too."""
    sides: bool = False
    """Whether the ends of its edges may be numbered separately."""


def _text(parse: Callable[[str, str], Graph]) -> Parser:
    return lambda rows: (parse(rows.text, rows.source), {})


def _rows(parse: Callable[[Rows], Graph]) -> Parser:
    return lambda rows: (parse(rows), {})


_XML = _text(xml_graphs.parse_xml_graph)
FORMATS = {
    "gexf": Format(_XML, r"(?s)\A\s*(?=<).*?<gexf\b", (".gexf",)),
    "graphml": Format(_XML, r"(?i)\A\s*<(\?xml|!--|!doctype|html|graphml)", (".graphml", ".xml")),
    "mtx": Format(
        _rows(matrix.parse_matrix_graph),
        matrix.BANNER,
        (".mtx",),
        arcs=matrix.matrix_arcs,
        sides=True,
    ),
    "yosys": Format(lambda f: netlist.parse_netlist(f.text, f.source, f.options), netlist.SIGN),
    "json": Format(_text(node_link.parse_node_link), node_link.SIGN, (".json", ".cyjs")),
    "dot": Format(_text(dot.parse_dot), dot.SIGN, (".dot", ".gv")),
    "pajek": Format(_text(numbered_lines.parse_pajek), r"(?im)^[ \t]*\*(vertices|network)\b"),
    "gml": Format(_text(gml.parse_gml), r'(?im)(^|")[ \t]*graph\s*\[', (".gml",)),
    "dimacs": Format(
        _rows(dimacs.parse_dimacs), dimacs.SIGN, (".col", ".clq"), arcs=dimacs.dimacs_arcs
    ),
    "ligra": Format(_text(ligra.parse_ligra), ligra.SIGN),
    "hmetis": Format(hmetis.parse_hmetis, suffixes=(".hgr", ".hmetis")),
    "metis": Format(
        _text(numbered_lines.parse_metis), "", (".graph", ".metis"), numbered_lines.fits_metis
    ),
    "matrix": Format(
        _rows(dense_matrix.parse_dense_matrix),
        fits=dense_matrix.fits,
        arcs=dense_matrix.dense_matrix_arcs,
        sides=True,
    ),
    "edge-index": Format(
        _rows(edge_index.parse_edge_index),
        fits=edge_index.fits,
        arcs=edge_index.edge_index_arcs,
        sides=True,
    ),
    "adjlist": Format(
        _rows(adjacency_list.parse_adjacency_list),
        adjacency_list.NETWORKX_HEADER,
        (".adjlist", ".multiline_adjlist"),
        adjacency_list.fits,
        sides=True,
    ),
    "sif": Format(_rows(sif.parse_sif), suffixes=(".sif",), fits=sif.fits),
    "edges": Format(_rows(edge_list.parse_edge_list), arcs=edge_list.edge_list_arcs, sides=True),
}
