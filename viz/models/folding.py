"""Which nodes to open, for a first screen that reads well, for a region or for a whole subtree."""

from collections import deque
from collections.abc import Sequence
from itertools import takewhile

import numpy as np

from dse.analysis.picks import knee
from viz.models.layout import Layout, Sizes
from viz.models.shown import Options, Shown
from viz.models.tree import Node, Path, Tree

MOST_NODES = 4000
_MOST_CANDIDATES, _SMALL_FRONT = 12, 8
_MOST_MISFITS = 2
"""After so many branches that do not fit, the window counts as full."""
_FEW_DESIGNS = 30
"""So many may all fit the window."""
_MOST_TRACED = 8
_REGION_BRANCHES, _REGION_TRIALS = 4, 500
_ARROWS = 40
"""The height that the arrows between ancestors take below the last row."""


def opened_to_fit(
    tree: Tree, sizes: Sizes, width: float, height: float, traced: Sequence[int] = ()
) -> set[Path]:
    """Open the way to the designs that a user would choose among, as far as there is room.

    With a `traced` line of designs, open the way to those alone, each as far as it fits.
    """
    opened: set[Path] = {()}
    if traced:
        height -= _ARROWS
    top = Layout(tree, opened, sizes).bounds.width
    crowded, width = top > width, max(width, top)

    def attempt(nodes: list[Node]) -> bool:
        paths = {node.path for node in nodes} - opened
        if paths:
            bounds = Layout(tree, opened | paths, sizes).bounds
            if bounds.width > width or bounds.height > height:
                return False
            opened.update(paths)
        return True

    def open_cluster(last_parameter: Node, design: int) -> None:
        """Show its designs, if they fit and one is on the front. Those near `design` go first."""
        (seed,) = tree.children(last_parameter)
        if seed.can_open and (seed.summary.pareto or not seed.shelved) and attempt([seed]):
            bands = [band for band in tree.children(seed) if band.summary.pareto]
            attempt(sorted(bands, key=lambda band: (not band.holds(design), len(band.designs)))[:1])

    depth = len(tree.order) + 1
    if on_show := [design for design in traced if tree.shown.visible[design]]:
        lines = [tree.ancestors(design, depth) for design in on_show]
        for level in range(1, depth):
            for node in list(dict.fromkeys(line[level] for line in lines))[:_MOST_TRACED]:
                if node.path[:-1] in opened:
                    attempt([node])
        return opened
    if len(tree.shown.designs) <= _FEW_DESIGNS and attempt(_visited_nodes(tree)):
        return opened
    candidates = _candidates(tree.shown)
    if not candidates:
        return opened
    best = tree.ancestors(candidates[0], depth)
    reached = depth if attempt(best) else len(list(takewhile(lambda n: attempt([n]), best)))
    if not crowded:  # Else the view cannot take it all in, and centres on the first design.
        misfits = 0
        for design in candidates[1:]:
            line = tree.ancestors(design, depth)
            seed = tree.children(line[-1])[0].seed  # The design whose card would show.
            if (seed == design or tree.shown.on_front[seed]) and not attempt(line[:reached]):
                misfits += 1
            if misfits == _MOST_MISFITS:
                break
    if reached == depth:
        open_cluster(best[-1], candidates[0])
    return opened


def _candidates(shown: Shown) -> list[int]:
    """List the best design on the chosen objective, the knee, and the front between the two.

    The recommended design leads, until the user chooses another objective. The far end of a large
    front is left out, since it is poor on the objective that the cards show. A lone best design is
    followed by its runners-up.
    """
    data, chosen = shown.data, shown.options.objective
    pool = shown.front if len(shown.front) > 1 else shown.designs
    if not len(pool):
        return []
    first, costs = [data.best(chosen, pool)], data.costs(chosen, pool)
    worst = np.finfo(float).max
    if len(shown.front) > _SMALL_FRONT:
        first.append(knee(data.history, pool))
        worst = costs[pool == first[-1]][0]
    if chosen == Options().objective:
        first = [*shown.first_choice(), *first]
    order = np.argsort(costs, kind="stable")
    ranked = pool[order[costs[order] <= worst]]
    return list(dict.fromkeys([*first, *ranked[:_MOST_CANDIDATES].tolist()]))


def _visited_nodes(tree: Tree) -> list[Node]:
    nodes = [tree.root]
    for node in nodes:
        nodes += [child for child in tree.children(node) if len(child.designs)]
    return nodes


def opened_to_region(tree: Tree, bins: Sequence[Sequence[int]]) -> tuple[set[Path], set[Path]]:
    """Open a few allowed branches of a region, given as the bins of each of the top levels.

    Also gives the region's nodes at the ends of those branches.
    """
    forbidden, waiting, branches = tree.data.forbidden, [tree.root], 0
    opened: set[Path] = {()}
    ends: set[Path] = set()
    for _ in range(_REGION_TRIALS if bins else 0):
        if not waiting or branches == _REGION_BRANCHES:
            break
        node = waiting.pop()
        depth = len(node.path)
        inside = {tree.bins(n.path): n for n in tree.children(node) if n.path[-1] in bins[depth]}
        allowed = [inside[way] for way, banned in forbidden.judge(inside).items() if not banned]
        if depth + 1 < len(bins):
            waiting += reversed(allowed)
        elif allowed:
            branches += 1
            opened |= {node.path[:length] for length in range(depth + 1)}
            ends |= {child.path for child in allowed}
    return opened, ends


def opened_below(tree: Tree, top: Node) -> tuple[set[Path], bool]:
    """Open level by level until `MOST_NODES` show. Also says whether that was everything."""
    opened, waiting, count = set(), deque([top]), 0
    while waiting and count < MOST_NODES:
        node = waiting.popleft()
        opened.add(node.path)
        waiting += tree.children(node)
        count += len(tree.children(node))
    return opened, not waiting
