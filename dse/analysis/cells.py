"""Combinations of the tree's levels. A *cell* has a bin of each parameter, by its code."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Cells = NDArray[np.intp]
"""Cell by parameter."""
Box = list[NDArray[np.bool_]]
"""For each parameter, which of its bins are inside. The last entry stands for an empty value."""


def distinct_rows(rows: Cells) -> Cells:
    """Drop repeated rows. Comparing them as bytes is many times quicker than `unique(axis=0)`."""
    if not rows.size:
        return rows[:1]
    small = np.ascontiguousarray(rows, np.min_scalar_type(rows.max()))
    whole = small.view(f"V{small.itemsize * small.shape[1]}").ravel()
    return rows[np.unique(whole, return_index=True)[1]]


@dataclass(frozen=True, eq=False)
class CellGroup:
    """The allowed cells of some parameters, or a sample of them."""

    positions: Sequence[int]
    cells: Cells
    weights: NDArray[np.float64] | None = None
    """For a sample, how many cells each stands for."""
    exact: bool = True

    def inside(self, box: Box) -> NDArray[np.bool_]:
        columns = zip(self.positions, self.cells.T, strict=True)
        return np.asarray(np.logical_and.reduce([box[at][codes] for at, codes in columns]))

    def count(self, box: Box) -> int:
        inside = self.inside(box)
        return int(inside.sum() if self.weights is None else round(self.weights[inside].sum()))

    def lacks(self, fixed: Mapping[int, int]) -> bool:
        """Whether no cell has these bins."""
        columns = [column for column, at in enumerate(self.positions) if at in fixed]
        codes = [fixed[self.positions[column]] for column in columns]
        return bool(columns) and not (self.cells[:, columns] == codes).all(axis=1).any()
