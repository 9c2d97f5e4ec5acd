"""What the replay keeps in place of numbers, and what a vertex's update must have gathered."""

from collections import Counter
from typing import NamedTuple

from simulator.pim.audit.case import Case


class Value(NamedTuple):
    """A vertex's record after this many updates. Version -1 is what the first update recalls."""

    vertex: int
    version: int


class ListRow(NamedTuple):
    row: int


class Centre(NamedTuple):
    """A centre of mass."""

    members: frozenset["Token"]


class Pass(NamedTuple):
    """One filling of a block, added up."""

    partner: str
    """Either "node" or "edge"; or "leaf" for the rows of a tree block."""
    own: "Token"
    rows: list["Token"]
    lists: frozenset["Token"] = frozenset()
    """The list rows that the block's controller had when it first fetched a neighbour."""


class Total(NamedTuple):
    passes: tuple[Pass, ...]


Token = Value | ListRow | Centre | Total | None
"""None is a slot that holds nothing of use."""


class Partners:
    """Whom each vertex must meet in one iteration."""

    def __init__(self, case: Case, iteration: int) -> None:
        self._case = case
        self._values = [Value(vertex, iteration) for vertex in range(case.graph.vertices)]
        leaves = case.trees[iteration].leaves if case.trees else []
        members: list[list[Token]] = [[self._values[v] for v in leaf] for leaf in leaves]
        self._leaf = {v: own for leaf, own in zip(leaves, members, strict=True) for v in leaf}
        self._centres = [Centre(frozenset(own)) for own in members]

    def fault(self, own: Value, total: Total) -> str:
        """What is wrong with the total for this vertex, if anything is."""
        case, vertex = self._case, own.vertex
        node = self._leaf.get(vertex, [])
        if case.steps.far:  # The table of centres starts with the lane's own row.
            node = [*node, own, *self._centres]
        edge: list[Token] = [self._values[v] for v in case.neighbours[vertex]]
        met: dict[str, Counter[Token]] = {"node": Counter(), "edge": Counter()}
        lists = set(map(ListRow, case.list_rows[vertex]))
        for each in total.passes:
            if each.own != own:
                return f"adds what was computed for {each.own} to {own}"
            if each.partner == "edge" and not lists <= each.lists:
                return f"uses neighbours of {own} that were fetched before its edge list was read"
            met[each.partner].update(each.rows)
        for partner, rows in (("node", node), ("edge", edge)):
            if met[partner].items() != Counter(rows).items():
                return f"finds the wrong {partner} partners in the total of {own}"
        return ""
