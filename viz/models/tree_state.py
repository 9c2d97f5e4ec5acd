"""The tree as the user has arranged it: the order of its levels and which nodes are open."""

from collections.abc import Mapping, Sequence

from viz.models.clusters import SeedDistances
from viz.models.folding import opened_below, opened_to_fit, opened_to_region
from viz.models.labels import TextWidth
from viz.models.layout import BELOW_NODE, NODE_HEIGHT, Layout, Sizes
from viz.models.shown import Shown
from viz.models.tree import WAITING, Branch, Kind, Node, Path, Tree
from viz.models.tree_levels import TreeLevels


class TreeState:
    def __init__(self, shown: Shown, node_text: TextWidth, card_text: TextWidth) -> None:
        self.distances = SeedDistances()
        self.opened: set[Path] = {()}
        self.marked: set[Path] = set()
        """The nodes of the region that was last opened."""
        self._sought: int | None = None
        self._sizes = Sizes.fit(shown.data, node_text, card_text)
        self.levels = TreeLevels.of(shown.data)
        self._trunk = Branch.root(shown.data, self.levels.parameters)
        self.show(shown)

    @property
    def order(self) -> list[int]:
        return list(self._trunk.below)

    def show(self, shown: Shown) -> None:
        """Take other options, a later reading of the run, or newly measured distances."""
        if shown.data is not self._trunk.data:
            self.levels = TreeLevels.of(shown.data)
            order = dict.fromkeys([*self.order, *self.levels.parameters])
            self._trunk = Branch.root(shown.data, list(order))
            self._sizes = Sizes.fit(shown.data, self._sizes.node_text, self._sizes.card_text)
        self.tree = Tree(shown, self._trunk, self.levels, self.distances)
        self._lay_out()
        self._open_measured()

    def _open_measured(self) -> None:
        """Distance nodes that were unfolded while they were being measured arrive open."""
        seeds = (p for row in self.layout.rows for p in row if p.node.kind is Kind.SEED)
        waited = [seed for seed in seeds if (*seed.node.path, WAITING) in self.opened]
        for seed in waited:
            self.opened.remove((*seed.node.path, WAITING))
            self.opened |= {child.node.path for child in seed.children}
        if waited:
            self._lay_out()

    def _lay_out(self) -> None:
        self.layout = Layout(self.tree, self.opened, self._sizes, self._sought)
        shown = self.tree.shown
        if shown.options.stretched:
            shown.scale = shown.scale.stretched_over(self.layout.values())

    def move_level(self, position: int, target: int) -> None:
        order = self.order
        order.insert(target, order.pop(position))
        self.reorder(order)

    def reorder(self, order: list[int]) -> None:
        self._trunk, self.opened = Branch.root(self.tree.data, order), {()}
        self.marked = set()
        self.show(self.tree.shown)

    def open_region(self, bins: Mapping[int, Sequence[int]]) -> None:
        """Put a region's parameters at the top, and open the way to some of its nodes."""
        named = [parameter for parameter in self.order if parameter in bins]
        self.reorder([*named, *(parameter for parameter in self.order if parameter not in bins)])
        self.opened, self.marked = opened_to_region(self.tree, [bins[each] for each in named])
        self._lay_out()

    def toggle(self, node: Node) -> None:
        self.opened ^= {node.path}
        self._lay_out()

    def fit(self, width: float, height: float, traced: Sequence[int] = ()) -> None:
        self._sought = None
        self.opened = opened_to_fit(self.tree, self._sizes, width, height, traced)
        self._lay_out()

    def open_below(self, node: Node) -> bool:
        """False if the subtree is too large to open in full."""
        paths, complete = opened_below(self.tree, node)
        self.opened |= paths
        self._sought = None
        self._lay_out()
        return complete

    def fold_all(self) -> None:
        self.opened, self._sought = {()}, None
        self._lay_out()

    def reveal(self, design: int) -> bool:
        """Open the way to a design on show. False while its distance is still to be measured."""
        line, self._sought = self.tree.ancestors(design), design
        self.opened |= {node.path for node in line if node.kind is not Kind.WAITING}
        self._lay_out()
        return line[-1].kind is not Kind.WAITING

    def level_heights(self) -> list[tuple[float, float]]:
        """The top and the height of every level's nodes, open or not."""
        card = self._sizes.card_height
        heights = [NODE_HEIGHT] * (len(self._trunk.below) + 1) + [card]
        if self.levels.distances:
            heights.append(NODE_HEIGHT)
        if self.levels.clusters:
            heights.append(card)
        return [(sum(heights[:i]) + i * BELOW_NODE, height) for i, height in enumerate(heights)]
