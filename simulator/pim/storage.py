"""Where a graph lies in the storage rows, and how many of them its neighbour fetches touch."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from simulator.graphs.graph import Graph

VERTEX_ID_BITS = 32

Order = Literal["natural", "cluster", "rcm"]
ORDERS: tuple[str, ...] = get_args(Order)

Integers = NDArray[np.int64]


class VertexWork(NamedTuple):
    """What fetching each vertex's neighbours takes."""

    degrees: Integers
    vertex_reads: Integers
    list_reads: Integers


def slots_in(graph: Graph, order: str) -> Integers:
    """Each vertex's place in one of `ORDERS`."""
    if order == "natural":
        return np.arange(graph.vertices)
    from mapping.ordering import order_vertices

    return np.argsort(order_vertices(graph.indptr, graph.indices, order))


@dataclass(frozen=True, eq=False)
class Storage:
    """Vertices fill the rows in the storage order, and so do their edge lists."""

    graph: Graph
    """A vertex's list holds the neighbours that it reads, who need not list it in turn."""
    slots: Integers
    """Each vertex's place in the order."""
    vertices_per_row: int
    entries_per_row: int

    @cached_property
    def vertex_rows(self) -> int:
        """Storage holds the vertices twice: those being read and those being written."""
        return 2 * -(-self.graph.vertices // self.vertices_per_row)

    @cached_property
    def list_rows(self) -> int:
        return -(-len(self.graph.indices) // self.entries_per_row)

    @cached_property
    def rows(self) -> int:
        return self.vertex_rows + self.list_rows

    @cached_property
    def list_bounds(self) -> Integers:
        """Where each list begins among all the lists' entries, in storage order; then their end."""
        degrees = np.empty(self.graph.vertices, np.int64)
        degrees[self.slots] = self.graph.degrees
        return np.append(0, np.cumsum(degrees))

    @cached_property
    def list_starts(self) -> Integers:
        """The place of each vertex's first edge among all the lists' entries."""
        return np.asarray(self.list_bounds[self.slots])

    @cached_property
    def lists(self) -> NDArray[np.int32]:
        """All the edge lists as they are stored, each with its neighbours in the storage order."""
        keys = self._keys(self.slots, self.slots)
        return np.argsort(self.slots).astype(np.int32)[keys % self.graph.vertices]

    def in_list_order(self, values: Integers) -> Integers:
        """Values for the graph's entries, in the order of `lists`."""
        owners = np.repeat(self.slots, self.graph.degrees)
        return np.asarray(values[np.lexsort((self.slots[self.graph.indices], owners))])

    @cached_property
    def work(self) -> VertexWork:
        degrees, per_row = self.graph.degrees, self.entries_per_row
        spanned = (self.list_starts + degrees - 1) // per_row - self.list_starts // per_row + 1
        rows = self.touched(self.slots // self.vertices_per_row)
        return VertexWork(degrees, rows, np.where(degrees > 0, spanned, 0))

    def touched(self, holders: Integers) -> Integers:
        """For each vertex, how many rows or blocks hold its neighbours, given each vertex's."""
        count = self.graph.vertices
        keys = self._keys(np.arange(count), np.unique(holders, return_inverse=True)[1])
        return np.bincount(keys[np.diff(keys, prepend=-1) != 0] // count, minlength=count)

    def _keys(self, major: Integers, minor: Integers) -> Integers:
        """For each edge (u, v), `major[u]` and `minor[v]` as one number; sorted."""
        keys = np.repeat(major * self.graph.vertices, self.graph.degrees)
        keys += minor[self.graph.indices]
        keys.sort()
        return keys
