"""Graphs with two sides that are numbered separately, such as users and the items they rated."""

import re
from collections.abc import Iterable

from scipy import sparse

from pimdse_base.errors import log
from pimdse_base.table import Table
from simulator.graphs.arcs import Arcs, arcs_of_labels
from simulator.graphs.labels import check_vertex_count, graph_of_labels, numbered

# Two columns hold different things if their names are in different lines here.
_KINDS = (
    r"u|user|customer|client|buyer|reviewer|reader|listener|viewer|visitor|member|person|people"
    r"|author|actor|student|patient|player|voter|developer|employee|manager|friend"
    r"|follow(er|ee|ed|ing)|sender|receiver|recipient|calle[re]|trust(or|er|ee)|rate[re]",
    r"iid|item|product|movie|film|book|isbn|asin|song|track|album|artist|video|game|app|anime|joke"
    r"|recipe|business|paper|article|doc|document|citing|cited|reference|course|repo|project",
    r"group|club|team|community|event|venue|location",
    r"tag|word|term|keyword|genre|topic",
    r"gene|protein",
    r"drug|compound",
    r"disease",
    r"cell|gate",
    r"net",
)
_FILLER = {"id", "ids", "idx", "index", "no", "num", "number", "name", "key", "code"}
_CHOOSE = "Give --bipartite if the columns are numbered separately, or else --no-bipartite"


def sided(sources: Iterable[str], targets: Iterable[str]) -> tuple[list[str], list[str]]:
    """Rename the vertices, so that a source and a target are never the same one."""
    return [f"left {label}" for label in sources], [f"right {label}" for label in targets]


def sided_arcs(
    name: str, matrix: sparse.sparray, rows: Iterable[str], columns: Iterable[str], directed: bool
) -> Arcs:
    """Make each row and each column a vertex, and each stored entry an edge between two."""
    left, right = sided(rows, columns)
    entries = sparse.coo_array(matrix)
    sources, targets = [left[i] for i in entries.row], [right[i] for i in entries.col]
    graph = graph_of_labels(name, sources, targets, (*left, *right))
    weights = entries.data.tolist()
    if directed:
        how = "Each entry is an arc from its row's vertex to its column's, with its value."
        return arcs_of_labels(graph, sources, targets, weights, how)
    how = "Each entry joins its row's vertex and its column's in both directions, with its value."
    return arcs_of_labels(graph, sources + targets, targets + sources, weights + weights, how)


def numbered_sides(name: str, matrix: sparse.sparray, first: int, directed: bool) -> Arcs:
    """Like `sided_arcs`, for a matrix whose rows and columns are numbered from `first`."""
    height, width = matrix.shape
    check_vertex_count(height + width, name)
    return sided_arcs(name, matrix, numbered(height, first), numbered(width, first), directed)


def has_two_sides(table: Table, columns: list[int], sources: set[str], targets: set[str]) -> bool:
    """Whether an edge list says that its ends are different things. Warn if it only hints at it."""
    if table.comments and re.match(r"%\s*bip\b", table.comments[0]):  # KONECT's mark.
        return True
    if sources.isdisjoint(targets):
        return False
    names = [table.names[column] for column in columns]
    first, second = (_words(name) if table.has_header else [] for name in names)
    kinds = [_kind(first), _kind(second)]
    if set(first) & set(second) or kinds[0] == kinds[1] is not None:
        return False
    if None not in kinds:
        message = "%s: %s and %s are read as two sets of vertices (--no-bipartite joins them)."
        log.info(message, table.source, *names)
        return True
    named_as_ids = all(re.search(r"(?i)\w\w[ _-]?id$", name) for name in names)
    suggestive = kinds != [None, None] or (named_as_ids and not _are_directions(first + second))
    if suggestive or _numbered_separately(table, columns, sources, targets):
        message = "%s: %r is taken for the same vertex in the columns %s and %s. %s."
        log.warning(message, table.source, min(sources & targets), *names, _CHOOSE)
    return False


def _words(name: str) -> list[str]:
    words = re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower())
    return [word for word in words if word not in _FILLER]


def _kind(words: list[str]) -> str | None:
    if len(words) != 1 or words == ["u"]:
        return None
    return next((kind for kind in _KINDS if re.fullmatch(f"({kind})s?(id)?", words[0])), None)


def _are_directions(words: list[str]) -> bool:
    return any(re.match("source|src|from|start|parent|head|origin", word) for word in words)


def _numbered_separately(
    table: Table, columns: list[int], sources: set[str], targets: set[str]
) -> bool:
    """Whether each column counts up to an end of its own, and a row has one number twice."""
    if len(sources) == len(targets):
        return False
    for side in sources, targets:
        if not side.issuperset(numbered(len(side), int("0" not in side))):
            return False
    return len(table) > 4 and any(map(str.__eq__, *map(table.text, columns)))
