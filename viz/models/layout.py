"""Where the open part of the tree goes. Subtrees are pushed together until their outlines touch.

Lengths are pixels at a zoom of 1. The root's top centre is the origin.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Container, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dse.runfile.history import Ids
from viz.models.columns import Floats
from viz.models.labels import TextWidth, design_label, shortened
from viz.models.run_data import RunData
from viz.models.tree import Kind, Node, Path, Tree

NODE_HEIGHT = 21
BELOW_NODE = 33
"""Room for a triangle, and then for the edges to the next row."""
BUS = 11
"""How far above a row the edges to it run."""
GAP = 9
TEXT_LINE = 12
MOST_STACKED = 5
STACK_STEP = 3
STACK = MOST_STACKED * STACK_STEP
_ONE_ROW, _MOST_ROWS = 6, 12
_PLAN_CARD = 112


class Box(NamedTuple):
    left: float
    top: float
    width: float
    height: float

    @classmethod
    def around(cls, boxes: list["Box"]) -> "Box":
        left, top = min(box.left for box in boxes), min(box.top for box in boxes)
        right, bottom = max(box.right for box in boxes), max(box.bottom for box in boxes)
        return cls(left, top, right - left, bottom - top)

    @property
    def right(self) -> float:
        return self.left + self.width

    @property
    def bottom(self) -> float:
        return self.top + self.height

    @property
    def centre(self) -> float:
        return self.left + self.width / 2

    def holds(self, x: float, y: float) -> bool:
        return self.left <= x <= self.right and self.top <= y <= self.bottom

    def copy_behind(self, layer: int) -> "Box":
        shift = layer * STACK_STEP
        return self._replace(left=self.left + shift, top=self.top - shift * 0.6)


@dataclass(frozen=True)
class Sizes:
    node_text: TextWidth
    card_text: TextWidth
    card_width: float
    card_height: float

    @classmethod
    def fit(cls, data: RunData, node_text: TextWidth, card_text: TextWidth) -> "Sizes":
        """All of a run's designs get the same card, wide enough for a sample of their labels."""
        if data.description.mapping == "blocks":  # A floor plan takes the label's place.
            return cls(node_text, card_text, _PLAN_CARD, 3 * TEXT_LINE + 7)
        sample = range(data.count - 1, -1, -(data.count // 40 + 1))
        labels = [design_label(data, design) for design in sample]
        whole = max(map(card_text, labels), default=0)
        if whole <= 104:
            return cls(node_text, card_text, max(whole, 62) + 12, 2 * TEXT_LINE + 7)
        word = max(card_text(f"{word} +99") for label in labels for word in label.split())
        halved = sorted(_in_two_lines(label.split(), card_text) for label in labels)
        mostly_whole = halved[len(halved) * 3 // 4] <= 150
        width = min(halved[-1] if mostly_whole else word, 150)
        return cls(node_text, card_text, width + 10, 3 * TEXT_LINE + 7)


def _in_two_lines(words: list[str], measure: TextWidth) -> float:
    splits = ((words[:first], words[first:]) for first in range(1, len(words) + 1))
    return min((max(measure(" ".join(line)) for line in lines) for lines in splits), default=0)


@dataclass(frozen=True, eq=False)
class Shelf:
    """The designs below a shelved node, in rows that fill from the earliest generation."""

    designs: Ids
    sizes: Sizes

    @cached_property
    def columns(self) -> int:
        """Even when there are several rows, so that the edge to them runs down the middle."""
        count = len(self.designs)
        wanted = max(_ONE_ROW, math.isqrt(count), count / _MOST_ROWS)
        return count if count <= _ONE_ROW else 2 * math.ceil(wanted / 2)

    @cached_property
    def rows(self) -> int:
        return -(-len(self.designs) // self.columns)

    def led_by(self, design: int | None) -> "Shelf":
        """Move a design to the middle of the first row, if it is here and there are several."""
        if design is None or self.rows == 1 or design not in self.designs:
            return self
        others = self.designs[self.designs != design]
        return Shelf(np.insert(others, self.columns // 2, design), self.sizes)

    @cached_property
    def pitch(self) -> tuple[float, float]:
        return self.sizes.card_width + STACK + GAP, self.sizes.card_height + BELOW_NODE + 4


@dataclass(eq=False)
class Placed:
    node: Node
    text: str
    width: float
    height: float
    folded: bool = False
    x: float = 0
    y: float = 0
    children: list["Placed"] = field(default_factory=list)
    shelf: Shelf | None = None

    @property
    def box(self) -> Box:
        return Box(self.x - self.width / 2, self.y, self.width, self.height)

    @property
    def below(self) -> float:
        """The top of the next row."""
        return self.y + self.height + BELOW_NODE

    @property
    def shelf_box(self) -> Box:
        assert self.shelf
        across, down = self.shelf.pitch
        width = across * self.shelf.columns
        return Box(self.x - width / 2, self.below, width, down * self.shelf.rows - 22)

    def card(self, position: int) -> Box:
        """Of a design on the shelf."""
        assert self.shelf
        (across, down), sizes = self.shelf.pitch, self.shelf.sizes
        row, column = divmod(position, self.shelf.columns)
        centre = self.x + (column - (self.shelf.columns - 1) / 2) * across
        lean = STACK / 2 if self.shelf.rows > 1 else 0  # Keeps stacks off the middle edge.
        left = centre - sizes.card_width / 2 - lean
        return Box(left, self.below + row * down, sizes.card_width, sizes.card_height)

    def cards_within(self, view: Box) -> Iterator[range]:
        """The positions on the shelf that may show in `view`, a row at a time."""
        assert self.shelf
        (across, down), whole, columns = self.shelf.pitch, self.shelf_box, self.shelf.columns
        first = max(int((view.left - whole.left) // across) - 1, 0)
        stop = min(int((view.right - whole.left) // across) + 2, columns)
        top = max(int((view.top - whole.top) // down), 0)
        for row in range(top, min(int((view.bottom - whole.top) // down) + 2, self.shelf.rows)):
            end = min(row * columns + stop, len(self.shelf.designs))
            if positions := range(row * columns + first, end):
                yield positions


class Hit(NamedTuple):
    placed: Placed
    design: int | None = None
    layer: int = 0
    """0 for a design itself, 1 for the nearest copy behind it, and so on."""


Outline = list[tuple[float, float]]


def _spread(siblings: list[Placed]) -> None:
    """Share the gap that an open subtree needs among the closed nodes before it."""
    start = 0
    for stop, sibling in enumerate(siblings):
        if stop > start and (sibling.children or sibling.shelf):
            slack = sibling.box.left - siblings[stop - 1].box.right - GAP
            for position in range(start + 1, stop):
                siblings[position].x += slack * (position - start) / (stop - start)
            start = stop


class Layout:
    def __init__(
        self, tree: Tree, opened: Container[Path], sizes: Sizes, sought: int | None = None
    ) -> None:
        """On a shelf of several rows, the `sought` design stands right below its node."""
        self.tree, self.sizes, self._opened, self._sought = tree, sizes, opened, sought
        self.root, outline = self._arrange(tree.root)
        self.rows: list[list[Placed]] = [[self.root]]
        while row := [self._settle(p, child) for p in self.rows[-1] for child in p.children]:
            self.rows.append(row)
        self.shelves = [placed for placed in self.rows[-1] if placed.shelf]
        self._xs = [[placed.x for placed in row] for row in self.rows]
        left, right = min(left for left, _ in outline), max(right for _, right in outline)
        ends = (placed.shelf_box.bottom for placed in self.shelves)
        self.bounds = Box(left, 0, right - left, max(ends, default=self.rows[-1][0].below - 12))

    @staticmethod
    def _settle(parent: Placed, child: Placed) -> Placed:
        child.x, child.y = parent.x + child.x, parent.below
        return child

    def _arrange(self, node: Node) -> tuple[Placed, Outline]:
        """Children's positions are left relative to their parent's."""
        if node.kind is Kind.SEED:
            placed = Placed(node, "", self.sizes.card_width, self.sizes.card_height)
            outline = [(-placed.width / 2 - 10, placed.width / 2 + STACK)]
        else:
            text = shortened(node.label, 190 if node.path else 380, self.sizes.node_text)
            placed = Placed(node, text, max(self.sizes.node_text(text) + 16, 32), NODE_HEIGHT)
            outline = [(-placed.width / 2, placed.width / 2)]
        if node.path not in self._opened or not node.can_open:
            placed.folded = node.can_open
            return placed, outline
        if node.shelved:
            placed.shelf = Shelf(node.by_generation, self.sizes).led_by(self._sought)
            half = placed.shelf_box.width / 2
            return placed, [*outline, (-half, half)]
        below: Outline = []
        for child in self.tree.children(node):
            branch, shape = self._arrange(child)
            pairs = zip(below, shape, strict=False)
            # Cousins stand further apart than siblings.
            needs = (a[1] - b[0] + GAP * (2 if deep else 1) for deep, (a, b) in enumerate(pairs))
            branch.x = max(needs, default=0)
            for depth, (left, right) in enumerate(shape):
                if depth < len(below):
                    below[depth] = below[depth][0], right + branch.x
                else:
                    below.append((left + branch.x, right + branch.x))
            placed.children.append(branch)
        _spread(placed.children)
        middle = placed.children[-1].x / 2 if placed.children else 0
        for branch in placed.children:
            branch.x -= middle
        return placed, outline + [(left - middle, right - middle) for left, right in below]

    def within(self, view: Box) -> Iterator[Placed]:
        """The nodes that may show in `view`."""
        for row, xs in zip(self.rows, self._xs, strict=True):
            if row[0].y - STACK <= view.bottom and row[0].below >= view.top:
                yield from row[
                    bisect_left(xs, view.left - 200) : bisect_right(xs, view.right + 200)
                ]

    def find(self, path: Path) -> Placed | None:
        row = self.rows[len(path)] if len(path) < len(self.rows) else []
        return next((placed for placed in row if placed.node.path == path), None)

    def cards(self, view: Box) -> Iterator[tuple[Placed, int, Box]]:
        """The designs that may show in `view`, seeds included."""
        for placed in self.within(view):
            if placed.node.kind is Kind.SEED:
                yield placed, placed.node.seed, placed.box
        for placed in self.shelves:
            assert placed.shelf
            for positions in placed.cards_within(view):
                for position in positions:
                    yield placed, int(placed.shelf.designs[position]), placed.card(position)

    def box_of(self, design: int) -> Box | None:
        """None if the design is folded away."""
        box, is_card = self.holder(design)
        return box if is_card else None

    def holder(self, design: int) -> tuple[Box, bool]:
        """The card of a design on show and True, or the folded node that hides it and False."""
        placed = self.root
        while placed.node.seed != design:
            if placed.shelf:
                return placed.card(int((placed.shelf.designs == design).argmax())), True
            below = (p for p in placed.children if p.node.seed == design or p.node.holds(design))
            if (child := next(below, None)) is None:
                return placed.box, False
            placed = child
        return placed.box, True

    def values(self) -> Floats:
        """Those that colour the nodes, with a dozen of the designs on each shelf."""
        shown, nodes = self.tree.shown, [placed.node for row in self.rows for placed in row]
        seeds = np.array([node.seed for node in nodes if node.kind is Kind.SEED], np.intp)
        shelved = (p.node.designs[:: len(p.node.designs) // 12 + 1] for p in self.shelves)
        designs = np.concatenate([seeds, *shelved])
        summed_up = [node.summary.value for node in nodes if node.kind is not Kind.SEED]
        return np.append(shown.column.values[designs[shown.data.feasible[designs]]], summed_up)

    def hit(self, x: float, y: float, reach: float = 0) -> Hit | None:
        """Failing a direct hit, the nearest node of the row within `reach`."""
        spot = Box(x - reach, y, 2 * reach, 0)
        for placed, design, box in self.cards(Box(x, y, 0, 0)):
            for layer in range(min(len(self.tree.shown.repeats(design)), MOST_STACKED) + 1):
                if box.copy_behind(layer).holds(x, y):
                    return Hit(placed, design, layer)
        level = (p for p in self.within(spot) if 0 <= y - p.y <= p.height + 18 * p.folded)
        near = [p for p in level if abs(p.x - x) <= max(p.width / 2, reach)]
        return Hit(min(near, key=lambda placed: abs(placed.x - x))) if near else None
