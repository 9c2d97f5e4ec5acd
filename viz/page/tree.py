"""The page's tree over all feasible designs, by the parameters that matter most."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dse.analysis.importance import parameters_by_importance
from dse.analysis.levels import EMPTY, value_text
from dse.analysis.limits import numbers_of, units_of
from dse.analysis.report import RunReport
from dse.runfile.history import History, Ids
from dse.space import is_number
from pimdse_base.quantities import quantity

_MOST_LEVELS, _MOST_BRANCHES, _RANGES = 5, 12, 5
_LONGEST = 2000

Codes = NDArray[np.intp]


def tree_levels(
    report: RunReport, designs: Ids, most_nodes: int
) -> list[tuple[str, list[str], Codes]]:
    """List the parameters that matter most, each with its branches and each design's branch."""
    history, levels = report.run.history, list[tuple[str, list[str], Codes]]()
    nodes, path = 0, np.zeros(len(designs), np.intp)
    for name in parameters_by_importance(history, report.importance.shares):
        branches, codes = _branches(history, name, designs)
        if len(branches) > 1:
            path = np.unique(path * len(branches) + codes, return_inverse=True)[1]
            nodes += int(path.max()) + 1
            if nodes > most_nodes or len(levels) == _MOST_LEVELS:
                break
            levels.append((name, branches, codes))
    return levels


def _branches(history: History, name: str, designs: Ids) -> tuple[list[str], Codes]:
    """Many numbers fall into a few ranges, and the rarest of many categories into one branch."""
    description = history.description
    position, parameter = next(
        (i, p) for i, p in enumerate(description.parameters) if p.name == name
    )
    genes, codes, counts = np.unique(
        history.genes[designs, position], return_inverse=True, return_counts=True
    )
    unit = units_of(description).get(name, "")

    def text(gene: float) -> str:
        value: Any = parameter.value(gene) if gene == gene else EMPTY
        return quantity(value, unit, 6) if is_number(value) else value_text(value)[:_LONGEST]

    if len(genes) <= _MOST_BRANCHES:
        return list(map(text, genes)), codes
    if not parameter.ordered:
        common = np.sort(np.argsort(-counts, kind="stable")[: _MOST_BRANCHES - 1])
        branch = np.full(len(genes), len(common))
        branch[common] = range(len(common))
        return [*map(text, genes[common]), "(others)"], branch[codes]
    branch = np.where(genes == genes, (np.cumsum(counts) - counts) * _RANGES // len(codes), _RANGES)
    branch = np.unique(branch, return_inverse=True)[1]
    ends = (genes[branch == each][[0, -1]] for each in range(branch.max() + 1))
    return [" to ".join(dict.fromkeys(map(text, pair))) for pair in ends], branch[codes]


def tree_node(
    history: History, designs: Ids, on_front: NDArray[np.bool_], levels: list[Codes]
) -> list[object]:
    """Give a node's designs, those on the front, each objective's best, and its children."""
    best = [
        float((np.max if o.maximize else np.min)(numbers_of(history, o.name, designs)))
        for o in history.description.objectives
    ]
    children = {}
    if levels:
        for branch in np.unique(levels[0]).tolist():
            own = levels[0] == branch
            below = [codes[own] for codes in levels[1:]]
            children[branch] = tree_node(history, designs[own], on_front[own], below)
    return [len(designs), int(on_front.sum()), best, children]
