"""Which nodes to open, for a first screen that reads well or for a whole subtree."""

from collections import deque
from collections.abc import Iterator, Sequence

from viz.models.layout import Layout, Sizes
from viz.models.tree import Kind, Node, Path, Tree

MOST_NODES = 4000
_MOST_TRIALS = 40
_MOST_TRACED = 8
_ARROWS = 40
"""The height that the arrows between ancestors take below the last row."""


def opened_to_fit(
    tree: Tree, sizes: Sizes, width: float, height: float, traced: Sequence[int] = ()
) -> set[Path]:
    """Open the way to the best designs, and then whatever else there is room for.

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

    def open_cluster(last_parameter: Node) -> None:
        (seed,) = tree.children(last_parameter)
        if seed.can_open and attempt([seed]):
            any(attempt([band]) for band in tree.children(seed) if band.kind is Kind.DISTANCE)

    depth = len(tree.order) + 1
    if on_show := [design for design in traced if tree.shown.visible[design]]:
        lines = [tree.ancestors(design, depth) for design in on_show]
        for level in range(1, depth):
            for node in list(dict.fromkeys(line[level] for line in lines))[:_MOST_TRACED]:
                if node.path[:-1] in opened:
                    attempt([node])
        return opened
    lines = [tree.ancestors(design, depth) for design in _showpieces(tree)]
    if lines and all(attempt([node]) for node in lines[0]):
        open_cluster(lines[0][-1])
    if crowded:  # The view cannot take it all in, and centres on the best design.
        return opened
    for line in [line for line in lines[1:] if attempt(line)]:
        open_cluster(line[-1])
    waiting = deque(tree.children(tree.root))
    for _ in range(_MOST_TRIALS):
        if waiting and (node := waiting.popleft()).can_open and attempt([node]):
            waiting += [child for child in tree.children(node) if child.summary.feasible]
    return opened


def _showpieces(tree: Tree) -> Iterator[int]:
    """The best design on the chosen objective, on each other, and in each top branch."""
    shown, data, chosen = tree.shown, tree.data, tree.shown.options.objective
    pool = shown.front if len(shown.front) else shown.designs
    if not len(pool):
        return
    for objective in dict.fromkeys([chosen, *range(len(data.objectives))]):
        yield data.best(objective, pool)
    for node in tree.children(tree.root)[:12]:
        if len(node.designs):
            yield data.best(chosen, node.designs)


def opened_below(tree: Tree, top: Node) -> tuple[set[Path], bool]:
    """Open level by level until `MOST_NODES` show. Also says whether that was everything."""
    opened, waiting, count = set(), deque([top]), 0
    while waiting and count < MOST_NODES:
        node = waiting.popleft()
        opened.add(node.path)
        waiting += tree.children(node)
        count += len(tree.children(node))
    return opened, not waiting
