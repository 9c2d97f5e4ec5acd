"""hMETIS hypergraphs: a line lists a net's vertices, and each net becomes a clique."""

from typing import Any

from pimdse_base.errors import InputError
from simulator.graphs.graph import Graph
from simulator.graphs.labels import check_vertex_count, numbered
from simulator.graphs.netlist import joined_pairs
from simulator.graphs.numbered_lines import COUNT, positions
from simulator.graphs.rows import Rows


def parse_hmetis(rows: Rows) -> tuple[Graph, dict[str, Any]]:
    lines = [(line, text.partition("%")[0].split()) for line, text in rows.lines()]
    line, header = lines[0] if lines else (1, [])
    place, remedy = rows.place(line), "Check that it is a whole hMETIS file"
    flags = header[2].lstrip("0") if len(header) == 3 else ""
    sized = len(header) in (2, 3) and all(map(COUNT.fullmatch, header))
    if not sized or flags not in ("", "1", "10", "11"):
        raise InputError(place, "this is not an hMETIS header (nets, vertices, format)", remedy)
    promised, count = int(header[0]), int(header[1])
    check_vertex_count(count, place)
    expected = promised + count * (len(flags) == 2)  # Each vertex's weight has a line.
    if len(lines) - 1 != expected:
        cause = f"the header promises {expected:,} lines, but {len(lines) - 1:,} follow"
        raise InputError(place, cause, remedy)
    nets: list[tuple[set[int], set[int]]] = [
        (set(), set(positions(words[flags.endswith("1") :], count, rows.source, line)))
        for line, words in lines[1 : 1 + promised]
    ]
    u, v, left_out = joined_pairs(nets, rows.options.max_fanout, rows.source, driven=True)
    graph = Graph.from_edges(rows.source, numbered(count, 1), u, v)
    return graph, {"nets": promised, "high_fanout_nets": left_out}
