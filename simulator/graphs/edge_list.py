"""Edge lists: CSV, TSV, SNAP, KONECT and whatever a spreadsheet makes of them."""

import re
import unicodedata
from typing import NamedTuple

import numpy as np

from pimdse_base.errors import InputError, log
from pimdse_base.table import Table, parse_table
from pimdse_base.table_rows import SPREADSHEET_ERROR
from pimdse_base.table_shape import folded
from simulator.graphs.arcs import Arcs, arcs_of_labels
from simulator.graphs.bipartite import has_two_sides, sided
from simulator.graphs.count_line import Counts, find_counts, find_side_counts
from simulator.graphs.edge_shape import check_columns, check_ends
from simulator.graphs.edge_totals import is_total, without_totals
from simulator.graphs.edge_weights import weight_column
from simulator.graphs.graph import Graph
from simulator.graphs.labels import check_vertex_count, graph_of_labels, numbered
from simulator.graphs.networkx_edges import plain_edges
from simulator.graphs.rows import Rows

_NOUNS = ("", "id", "node", "nodeid", "vertex", "name", "label")
_SIDES = (("source", "target"), ("from", "to"), ("src", "dst"), ("src", "dest"), ("src", "tgt"))
_PAIRS = (
    *((a + noun, b + noun) for a, b in (*_SIDES, ("source", "destination")) for noun in _NOUNS),
    *((noun + a, noun + b) for noun in _NOUNS[1:] for a, b in ("12", "ab", ("from", "to"))),
    ("origin", "destination"),
    (":startid", ":endid"),
)
# These could as well be the labels of two vertices, so they count only in a known header.
_WEAK_PAIRS = (("u", "v"), ("i", "j"), ("start", "end"), ("head", "tail"), ("parent", "child"))
_NOT_ENDS = re.compile(
    r"|#|id|index|row|no\.?|unnamed.*|edge.*|.*weight|w|value|count|cost|length|distance|"
    r"time.*|date|type|label|sign|rating|score|notes?|comments?"
)
_WEIGHT = re.compile("weights?", re.IGNORECASE)
_INTEGER = re.compile("-?[0-9]+")
_NATURAL = re.compile("0|[1-9][0-9]{0,17}")
_WHOLE = re.compile(r"-?[0-9]+[.,]0+|-?[0-9]([.,][0-9]+)?[eE]\+[0-9]{1,2}")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([.,' \u00a0\u202f][0-9]{3}){1,2}")
_BOTH = "Name the two ends with --source-column and --target-column"


class _Edges(NamedTuple):
    graph: Graph
    table: Table
    columns: list[int]
    sources: list[str]
    targets: list[str]


def parse_edge_list(rows: Rows) -> Graph:
    return _read(rows).graph


def edge_list_arcs(rows: Rows) -> Arcs:
    graph, table, columns, sources, targets = _read(rows)
    weights, weighted = np.ones(len(table)), "of weight 1"
    if (column := weight_column(table, columns)) is not None:
        weights = np.nan_to_num(table.numbers(column), nan=1, posinf=np.inf, neginf=-np.inf)
        weighted = f"weighted by column {table.names[column]} (1 where it is empty)"
    if rows.options.directed:
        how = f"Each row is an arc from its source to its target, {weighted}; repeats add up."
        return arcs_of_labels(graph, sources, targets, weights, how)
    how = (
        f"Each row is an edge in both directions, {weighted}; of repeats the last counts. "
        "--directed takes each row as one arc."
    )
    pairs = zip(sources, targets, weights.tolist(), strict=True)
    arcs = {ends: weight for u, v, weight in pairs for ends in ((u, v), (v, u))}
    starts, stops = zip(*arcs, strict=True)
    return arcs_of_labels(graph, starts, stops, list(arcs.values()), how)


def _read(rows: Rows) -> _Edges:
    source = rows.source
    text, options = plain_edges(Rows(without_totals(rows.text, source), source, rows.options))
    given = [c for c in (options.source_column, options.target_column) if c is not None]
    if len(given) == 1:
        raise InputError(source, "only one end of the edges is named", _BOTH)
    named = [str(column) for column in given if not str(column).isdecimal()]
    expected = named or [name for pair in _PAIRS for name in pair]
    table = parse_table(text, source, options, expected)
    trusted = bool(given or options.format)
    if not trusted and (not table.has_header or (table.header_is_guess and not _known_pair(table))):
        check_columns(_without_sizes(table) if options.header is None else table)
    if options.header is None and not named and _header_is_an_edge(table):
        table = parse_table(text, source, options.model_copy(update={"header": False}))
    if not len(table):
        raise InputError(source, "the file has a header but no edges", "Add one edge a line")
    if len(table.names) < 2:
        cause = f"{table.text(0)[0][:60]!r} is not two vertices"
        raise InputError(table.place(0), cause, "Write one edge a line, or give --delimiter")

    columns = [_column(table, column) for column in given] or _end_columns(table)
    if columns[0] == columns[1]:
        raise InputError(source, "both ends of the edges are the same column", _BOTH)
    sources, targets = map(table.text, columns)
    counts = Counts()
    if not table.has_header and options.header is None:
        counts = (find_side_counts if options.bipartite else find_counts)(table, sources, targets)
    if counts.rows:
        table = table.keeping(range(counts.rows, len(table)))
        sources, targets = map(table.text, columns)
    _refuse_gaps(table, columns, sources, targets)
    sources, targets = _whole_numbers(sources, targets)
    _check_labels(table, sources, targets, trusted)
    bipartite = options.bipartite
    if bipartite is None:
        bipartite = has_two_sides(table, columns, set(sources), set(targets))
    if bipartite:
        sources, targets = sided(sources, targets)
    return _Edges(_graph(source, counts, sources, targets), table, columns, sources, targets)


def _without_sizes(table: Table) -> Table:
    """A line of counts would make the rows of weighted edges seem to differ in length."""
    if table.has_header or len(table.names) < 3 or len(table) < 3:
        return table
    sizes = [cell for row in (0, 1) for cell in table.row(row) if cell]
    rows = 1 + (not table.row(0)[1] and not table.row(1)[1])
    counted = not table.row(0)[1] or sizes[1] == str(len(table) - rows)
    return table.keeping(range(rows, len(table))) if counted else table


def _graph(source: str, counts: Counts, sources: list[str], targets: list[str]) -> Graph:
    """Build the graph. A count of vertices tells of those without edges too."""
    if counts.vertices:
        check_vertex_count(counts.vertices, source)
        labels = {*sources, *targets}
        first = int("0" not in labels)
        if all(_NATURAL.fullmatch(v) and int(v) - first < counts.vertices for v in labels):
            u, v = (np.array(end, np.int64) - first for end in (sources, targets))
            return Graph.from_edges(source, numbered(counts.vertices, first), u, v)
    return graph_of_labels(source, sources, targets)


def _refuse_gaps(table: Table, columns: list[int], sources: list[str], targets: list[str]) -> None:
    ends = zip(columns, (sources, targets), strict=True)
    if gaps := [(cells.index(""), column) for column, cells in ends if "" in cells]:
        row, column = min(gaps)
        if not any(table.text(column)):
            cause = f"the column {table.names[column]!r} is empty"
            raise InputError(table.source, cause, f"Fill it in. Or else: {_BOTH.lower()}")
        remedy = "Give both vertices, or --format adjlist if a line lists a vertex's neighbours"
        if is_total(" ".join(table.row(row))):
            raise InputError(table.place(row), "this row is a total, not an edge", "Remove it")
        raise InputError(table.place(row), "this edge has only one end", remedy)


def _known_pair(table: Table) -> list[int]:
    names = [folded(name) for name in table.names]
    known = _PAIRS if table.header_is_guess else (*_PAIRS, *_WEAK_PAIRS)
    for pair in known:
        if all(names.count(name) == 1 for name in pair):
            return [names.index(name) for name in pair]
    return []


def _header_is_an_edge(table: Table) -> bool:
    """A label that other edges use is a vertex; a row of strangers above text is undecidable."""
    if not table.has_header or len(table.names) < 2:
        return False
    known = _known_pair(table)
    names = tuple(table.names[i] for i in known or (0, 1))
    edges = zip(*map(table.text, known or (0, 1)), strict=True)
    labels = {label for edge in edges if edge != names for label in edge}
    used = bool(labels.intersection(filter(None, names)))
    above_numbers = any(map(table.is_numeric, range(2, len(table.names))))
    if known:
        # `node1,node2` is a common header, and as common a first edge.
        stem = names[0][:-1]
        if stem == names[1][:-1] and not above_numbers:
            if used:
                return True
            unclear = any(re.fullmatch(rf"{re.escape(stem)}(\d+|.)", label) for label in labels)
        else:
            unclear = used and len(table.names) == 2
    elif used and (len(table.names) == 2 or table.header_is_guess):
        return True
    else:
        unclear = table.header_is_guess
    if unclear:
        cause = f"the first row ({', '.join(table.names)[:60]}) may be a header or an edge"
        remedy = "Give --header or --no-header, or --skip-lines if it is a title"
        raise InputError(table.source, cause, remedy)
    if not known and len(table.names) == 2:
        log.info("%s: took '%s, %s' for a header (--no-header).", table.source, *table.names)
    return False


def _column(table: Table, column: str | int) -> int:
    if not str(column).isdecimal() or str(column) in table.names:
        return table.find(str(column))
    if not 1 <= int(column) <= len(table.names):
        remedy = f"Count the columns from 1 to {len(table.names)}"
        raise InputError(table.source, f"there is no column {column}", remedy)
    return int(column) - 1


def _end_columns(table: Table) -> list[int]:
    used = [i for i in range(len(table.names)) if any(table.text(i))]
    if table.has_header and (known := _known_pair(table)):
        return known
    if len(used) <= 2:
        if len(used) == 2 and table.has_header and _WEIGHT.fullmatch(table.names[used[1]]):
            cause = f"the column {table.names[used[1]]!r} does not hold vertices"
            raise InputError(table.source, cause, _BOTH)
        return used if len(used) == 2 else [0, 1]
    if not table.has_header:
        log.info("%s: the edges' ends are the first two of %d columns.", table.source, len(used))
        return used[:2]
    ends = [i for i in used if not _NOT_ENDS.fullmatch(folded(table.names[i]))]
    if len(ends) != 2:
        cause = f"cannot tell which of the columns {', '.join(table.names)[:200]} hold the edges"
        raise InputError(table.source, cause, _BOTH)
    return ends


def _whole_numbers(sources: list[str], targets: list[str]) -> tuple[list[str], list[str]]:
    """Programs write vertex 7000 as `7000.0`, `7E+03` or `7,000`, sometimes in one column only."""
    odd = [label for label in {*sources, *targets} if not _INTEGER.fullmatch(label)]
    grouped = all(map(_GROUPED.fullmatch, odd))
    if all(map(_WHOLE.fullmatch, odd)) and not (grouped and len(odd) == 1):
        values = [float(label.replace(",", ".")) for label in odd]
        if not all(value.is_integer() and abs(value) < 2**53 for value in values):
            return sources, targets
        plain = {label: str(int(value)) for label, value in zip(odd, values, strict=True)}
    elif grouped:
        plain = {label: re.sub("[^0-9]", "", label) for label in odd}
    else:
        return sources, targets
    return [plain.get(s, s) for s in sources], [plain.get(t, t) for t in targets]


def _check_labels(table: Table, sources: list[str], targets: list[str], trusted: bool) -> None:
    """Any text is a label, but some are more often slips than vertices."""
    labels = {*sources, *targets}
    words = sorted(label for label in labels if not _INTEGER.fullmatch(label))

    def place(label: str) -> str:
        return table.place(min(end.index(label) for end in (sources, targets) if label in end))

    if error := next(filter(SPREADSHEET_ERROR.fullmatch, words), None):
        raise InputError(place(error), f"{error} is a spreadsheet's error", "Mend that cell")
    if total := next((w for w in words if w[0].isdecimal() and " " in w and is_total(w)), None):
        log.warning("%s: %r is kept as a vertex. Remove it if it is a total.", place(total), total)
    if not trusted:
        check_ends(table, labels, words)
    if words and len(words) * 5 <= len(labels):
        message = "%s: %r is kept as a vertex, though %d of the %d labels are whole numbers."
        log.warning(message, place(words[0]), words[0][:60], len(labels) - len(words), len(labels))
    spellings: dict[str, str] = {}
    for word in words:
        plain = unicodedata.normalize("NFKC", word).casefold().replace("\u2019", "'").rstrip(".")
        if (other := spellings.setdefault(plain, word)) != word:
            log.warning("%s: %r and %r are kept as two vertices.", place(word), word, other)
            return
