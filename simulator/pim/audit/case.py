"""What the audit is told of a design, and what it reports."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simulator.graphs.graph import Graph
from simulator.layout.tree import INDEX_BITS
from simulator.pim.chip import Chip
from simulator.pim.design import PimDesign
from simulator.pim.gates.opcodes import VERTEX_WORDS, Routine
from simulator.pim.gates.steps import Steps

Integers = NDArray[np.int64]

ROUNDING = 1e-9
"""The relative difference that is put down to the order of a floating-point sum."""


class Finding(NamedTuple):
    """A rule that a design breaks."""

    rule: str
    detail: str


class Block(NamedTuple):
    tile: int | None
    """None for the host's memory."""
    role: str


HOST = Block(None, "storage")


class Tree(NamedTuple):
    leaves: list[list[int]]
    splits: int


def grown_tree(indices: Sequence[int], axes: int, capacity: int) -> Tree:
    """Split each node over `capacity` by the next bits of its vertices' tree indices."""

    def grow(members: list[int], levels_left: int) -> Tree:
        if len(members) <= capacity or not levels_left:
            return Tree([members], 0)
        children: dict[int, list[int]] = {}
        for vertex in members:
            children.setdefault(indices[vertex] >> (levels_left - 1) * axes, []).append(vertex)
        below = [grow(children[key], levels_left - 1) for key in sorted(children)]
        leaves = [leaf for tree in below for leaf in tree.leaves]
        return Tree(leaves, 1 + sum(tree.splits for tree in below))

    return grow(list(range(len(indices))), INDEX_BITS // axes)


@dataclass(frozen=True, eq=False)
class Case:
    """A design on a graph. Nothing here comes from a timing model."""

    chip: Chip
    design: PimDesign
    steps: Steps
    graph: Graph
    """A vertex's list holds the neighbours that it reads."""
    slots: Integers
    """Each vertex's place in the storage order."""
    entries_per_row: int
    iterations: int
    trees: Sequence[Tree]
    """One for each iteration, or none."""

    @cached_property
    def blocks(self) -> list[Block]:
        """Those that are on. They are numbered tile by tile, and within a tile by role."""
        return [
            Block(tile, role)
            for tile, roles in enumerate(self.design.mapping.tiles)
            for role, count in roles._asdict().items()
            for _ in range(count)
        ]

    def block(self, number: int) -> Block:
        """The block of this number. Any after the last is the host's memory."""
        return self.blocks[number] if number < len(self.blocks) else HOST

    @cached_property
    def vertices_per_row(self) -> int:
        return self.chip.columns // (VERTEX_WORDS * self.design.word_bits)

    @cached_property
    def neighbours(self) -> list[list[int]]:
        return [each.tolist() for each in np.split(self.graph.indices, self.graph.indptr[1:-1])]

    @cached_property
    def list_rows(self) -> list[range]:
        """The rows that each vertex's edge list spans. The lists are packed in storage order."""
        spans, first = [range(0)] * self.graph.vertices, 0
        for vertex in np.argsort(self.slots).tolist():
            if degree := len(self.neighbours[vertex]):
                last = (first + degree - 1) // self.entries_per_row
                spans[vertex] = range(first // self.entries_per_row, last + 1)
                first += degree
        return spans

    def cycles(self, routine: Routine) -> int:
        """Count the gate cycles of a routine's NOR programs."""
        counted = self.chip.count_initialisation
        return sum(self.steps.instructions.cycles(operation, counted) for operation in routine)
