"""The design space as a tree, after Taghavi, Pimentel and Thompson.

Nothing below a node is worked out until it is opened, and designs are never objects: a node holds
the numbers of those below it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from dse.analysis.distance import distance_unit, distances
from dse.runfile.history import Ids
from viz.models import colours
from viz.models.clusters import SeedDistances, bands, measure
from viz.models.forbidden import Bins
from viz.models.run_data import RunData
from viz.models.shown import Shown, Summary
from viz.models.tree_levels import TreeLevels

Path = tuple[int, ...]
"""A bin for each level, then 0 for the seed, then a band's lowest distance."""

WAITING = -1
"""Ends a path in place of a distance that is not known yet."""

_DISTANCES_AT_ONCE = 150  # About a frame's worth; more are left to the background.


class Kind(Enum):
    PARAMETER = auto()
    SEED = auto()
    DISTANCE = auto()
    WAITING = auto()
    """Stands for a seed's distance nodes until they are measured."""


@dataclass(eq=False)
class Branch:
    """A parameter node, with all its designs whichever generations are on show."""

    data: RunData
    below: Sequence[int]
    """The parameters of the levels further down."""
    designs: Ids
    combinations: NDArray[np.intp] | None
    """Rows of bins that exist below, where the problem does not have them all."""

    @classmethod
    def root(cls, data: RunData, order: Sequence[int]) -> "Branch":
        combinations = None
        if listed := data.description.facts.get("branches"):
            columns = zip(data.description.parameters, data.levels, *listed, strict=True)
            genes = [(level, list(map(p.gene, values))) for p, level, *values in columns]
            codes = [level.codes(np.array(column, float)) for level, column in genes]
            combinations = np.array(codes, np.intp).T
        return cls(data, order, np.arange(data.count), combinations)

    @cached_property
    def children(self) -> dict[int, "Branch"]:
        parameter, rows = self.below[0], self.combinations
        bins = len(self.data.levels[parameter].labels)
        codes = self.data.codes[parameter][self.designs]
        ends = np.bincount(codes, minlength=bins + 1).cumsum()
        groups = np.split(self.designs[np.argsort(codes, kind="stable")], ends[:-1])
        children = {}
        for code, designs in enumerate(groups):
            within = None if rows is None else rows[rows[:, parameter] == code]
            if len(designs) or (code < bins if within is None else len(within)):
                children[code] = Branch(self.data, self.below[1:], designs, within)
        return children


@dataclass(eq=False)
class Node:
    shown: Shown
    kind: Kind
    path: Path
    label: str
    designs: Ids
    """Those on show below, ascending. A seed is not below itself."""
    branch: Branch | None = None
    seed: int = -1
    shelved: bool = False
    """Whether its designs hang right below it, with no level between."""
    forbidden: bool = False

    @cached_property
    def summary(self) -> Summary:
        return self.shown.summary(self.designs)

    @property
    def shade(self) -> int:
        """A seed has its own, and any other node that of the designs below it."""
        if self.forbidden:
            return colours.FORBIDDEN
        if self.kind is Kind.SEED:
            return int(self.shown.shades(np.array([self.seed]))[0])
        return self.shown.shade(self.summary)

    def holds(self, design: int) -> bool:
        position = np.searchsorted(self.designs, design)
        return bool(position < len(self.designs) and self.designs[position] == design)

    @property
    def latest(self) -> int:
        """The latest generation here or below, or 0."""
        own = int(self.shown.latest[self.seed]) if self.kind is Kind.SEED else 0
        return max(self.summary.latest, own)

    @property
    def can_open(self) -> bool:
        if self.branch and self.branch.below and self.shown.shows_unvisited:
            return not self.forbidden
        return self.kind is not Kind.WAITING and len(self.designs) > 0

    @property
    def newly_reached(self) -> bool:
        """Whether the generation being replayed is the first to come here."""
        if self.branch is None or not len(self.designs):
            return False
        return bool(self.branch.designs[0] >= self.shown.first_new)

    @cached_property
    def by_generation(self) -> Ids:
        return self.designs[np.argsort(self.shown.latest[self.designs], kind="stable")]


class Tree:
    """The tree for one `Shown`. The branches and the distances outlast it."""

    def __init__(
        self, shown: Shown, trunk: Branch, levels: TreeLevels, known: SeedDistances
    ) -> None:
        self.levels = levels
        self.shown, self.data, self.order = shown, shown.data, trunk.below
        self.root = Node(
            shown, Kind.PARAMETER, (), self.data.description.title, shown.designs, trunk
        )
        self.unmeasured: dict[int, Ids] = {}
        """For each seed that is waiting, the designs whose distance it lacks."""
        self.unjudged: set[Bins] = set()
        """The empty nodes of which it is not yet known whether they are forbidden."""
        self._known, self._allowance = known, _DISTANCES_AT_ONCE
        self._children: dict[Path, list[Node]] = {}

    @property
    def level_names(self) -> list[str]:
        """By depth, from the root's."""
        names = ["", *(self.data.levels[parameter].name for parameter in self.order)]
        if not self.levels.clusters:
            return [*names, "design"]
        if not self.levels.distances:
            return [*names, "cluster seed", "designs"]
        return [
            *names,
            "cluster seed",
            f"distance\n({distance_unit(self.data.history)})",
            "designs",
        ]

    def children(self, node: Node) -> list[Node]:
        """A shelved node has none: its designs are `by_generation`."""
        if node.path not in self._children:
            if node.branch and node.branch.below:
                found = self._parameter_nodes(node, node.branch)
            elif node.kind is Kind.PARAMETER and len(node.designs):
                seed = self.data.best(self.shown.options.objective, node.designs)
                others = node.designs[node.designs != seed]
                path, shelved = (*node.path, 0), not self.levels.distances
                found = [Node(self.shown, Kind.SEED, path, "", others, seed=seed, shelved=shelved)]
            elif node.kind is Kind.SEED and len(node.designs) and not node.shelved:
                found = self._distance_nodes(node)
            else:
                found = []
            self._children[node.path] = found
        return self._children[node.path]

    def _parameter_nodes(self, node: Node, branch: Branch) -> list[Node]:
        level, found = self.data.levels[branch.below[0]], []
        for code, child in branch.children.items():
            designs = child.designs[self.shown.visible[child.designs]]
            if len(designs) or self.shown.shows_unvisited:
                path = (*node.path, code)
                found.append(
                    Node(self.shown, Kind.PARAMETER, path, level.label(code), designs, child)
                )
                found[-1].forbidden = not len(child.designs) and self._is_forbidden(path)
        return found

    def bins(self, path: Path) -> Bins:
        """Give the way to a parameter node, in a form that outlasts the order of the levels."""
        return frozenset(zip(self.order, path, strict=False))

    def _is_forbidden(self, path: Path) -> bool:
        bins, known = self.bins(path), self.data.forbidden.known
        if bins not in known:
            self.unjudged.add(bins)
        return known.get(bins, False)

    def _distance_nodes(self, node: Node) -> list[Node]:
        history, seed, designs = self.data.history, node.seed, node.designs
        if self.data.description.mapping:
            missing = self._known.missing(seed, designs)
            if len(missing) > self._allowance:
                self.unmeasured[seed] = missing
                return [
                    Node(self.shown, Kind.WAITING, (*node.path, WAITING), "measuring…", designs)
                ]
            if len(missing):
                self._allowance -= len(missing)
                self._known.add(measure(history, {seed: missing}))
            away = self._known.get(seed, designs)
        else:
            away = distances(history, seed, designs)
        return [
            Node(
                self.shown,
                Kind.DISTANCE,
                (*node.path, band.low),
                band.label,
                band.designs,
                shelved=True,
            )
            for band in bands(designs, away)
        ]

    def ancestors(self, design: int, most: int | None = None) -> list[Node]:
        """The nodes above a design on show, from the root down."""
        line = [self.root]
        while len(line) != most:
            holders = [node for node in self.children(line[-1]) if node.holds(design)]
            if not holders:
                break
            line += holders
        return line
