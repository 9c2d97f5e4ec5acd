"""The numbers of vertices and edges, which some edge lists give before their edges."""

from typing import NamedTuple

from pimdse_base.errors import InputError, log
from pimdse_base.table import Table

_BEYOND_CHANCE = 8
"""With fewer edges, an ordinary first edge often equals one of the counts."""


class Counts(NamedTuple):
    rows: int = 0
    """How many of the table's first rows they take."""
    vertices: int = 0


def find_counts(table: Table, sources: list[str], targets: list[str]) -> Counts:
    """They come as `vertices edges`, `rows columns entries`, or one number a line."""
    rows = 2 if targets[:2] == ["", ""] else 1
    cells = [cell for row in range(rows) for cell in table.row(row) if cell]
    edges = len(table) - rows
    counts = len(cells) <= 3 and all(cell.isdecimal() and len(cell) < 19 for cell in cells)
    if not (edges and counts and sources[0]):
        return Counts()
    numbers = list(map(int, cells))
    if len(numbers) == 3 and numbers[0] == numbers[1]:
        del numbers[0]
    alone = not targets[0]
    if not alone and edges not in (*numbers[:2], 2 * numbers[1]) and not _strangers(table, cells):
        return Counts()

    labels = {*sources[rows:], *targets[rows:]}
    highest = max((int(c) if c.isdecimal() and len(c) < 19 else 2**63 for c in labels), default=0)
    needed = highest + ("0" in labels)

    def holds(vertices: int) -> bool:
        return vertices == len(labels) or vertices >= needed

    vertices, promised = numbers[0], numbers[1] if len(numbers) > 1 else edges
    exact = vertices in (len(labels), needed)
    if numbers == [edges] and not exact:
        return _taken(table, cells, Counts(rows))
    reversed_counts = len(cells) == 2 and vertices == edges > promised == needed
    if edges in (promised, 2 * promised) and holds(vertices):
        narrower = len(cells) < sum(map(bool, table.row(rows)))
        if alone or narrower or cells[0] == cells[1]:
            return _taken(table, cells, Counts(rows, vertices))
        # No edge would reach a vertex beyond all others, or stand alone out of order.
        telling = edges >= _BEYOND_CHANCE or (len(cells) == 2 and edges > 2 and vertices == needed)
        beyond = telling and cells[1] not in labels
        apart = len(cells) == 2 and edges == promised and _in_order(sources[1:], targets[1:])
        if exact and (beyond or (apart and cells[0] not in labels)):
            return _taken(table, cells, Counts(rows, vertices))
        likely = len(cells) == 2 and edges == promised and vertices <= 2 * len(labels)
        if edges < 3 or (edges < _BEYOND_CHANCE and not likely):
            return Counts()
    elif alone or not ((exact and edges >= _BEYOND_CHANCE) or reversed_counts):
        return Counts()
    raise _edge_or_size(table, cells)


def find_side_counts(table: Table, sources: list[str], targets: list[str]) -> Counts:
    """Find `left right edges` above the edges of a bipartite graph."""
    cells = [cell for cell in table.row(0) if cell]
    if len(cells) != 3 or cells[2] != str(len(table) - 1) or len(table) < 2:
        return Counts()
    if not table.row(1)[2]:
        return _taken(table, cells, Counts(1))
    if cells[:2] == [str(len(set(end[1:]))) for end in (sources, targets)]:
        raise _edge_or_size(table, cells)
    return Counts()


def _edge_or_size(table: Table, cells: list[str]) -> InputError:
    cause = f"'{' '.join(cells)}' may be an edge or the graph's size"
    remedy = "Give --header or --skip-lines if it is the size, or --no-header if it is an edge"
    return InputError(table.place(0), cause, remedy)


def _in_order(sources: list[str], targets: list[str]) -> bool:
    """Whether the edges rise, each from its lower end."""
    pairs = [((len(u), u), (len(v), v)) for u, v in zip(sources, targets, strict=True)]
    return len(pairs) > 1 and pairs == sorted(pairs) and all(u < v for u, v in pairs)


def _strangers(table: Table, cells: list[str]) -> bool:
    """A wrong count of edges still shows, as a vertex that no other row has."""
    return int(cells[1]) >= int(cells[0]) > 0 and not any(
        cells[1] in table.text(column)[1:] for column in (0, 1)
    )


def _taken(table: Table, cells: list[str], counts: Counts) -> Counts:
    message = "%s: took '%s' for the graph's size (--no-header makes it an edge)."
    log.info(message, table.place(0), " ".join(cells))
    return counts
