"""Which levels of the tree say something about a run."""

from dataclasses import dataclass

import numpy as np

from viz.models.run_data import RunData


@dataclass(frozen=True)
class TreeLevels:
    parameters: tuple[int, ...]
    """Those whose level has more than one node, in the study's order."""
    clusters: bool
    """Whether any branch holds more designs than its seed."""
    distances: bool
    """Whether the designs of a cluster lie at different distances from its seed."""

    @classmethod
    def of(cls, data: RunData) -> "TreeLevels":
        parameters = tuple(
            position
            for position, (level, codes) in enumerate(zip(data.levels, data.codes, strict=True))
            if len(level.labels) > 1 or codes.any()
        )
        if data.description.mapping:
            return cls(parameters, True, True)
        differing = _differing_parameters(data)
        return cls(parameters, len(differing) > 0, len(differing) > 1)


def _differing_parameters(data: RunData) -> set[int]:
    """Count the parameters in which each design differs from its seed on the first objective."""
    order = np.lexsort([data.costs(0, np.arange(data.count)), *data.codes])
    starts = np.arange(data.count) == 0
    for codes in data.codes:
        starts[1:] |= np.diff(codes[order]) != 0
    seeds = order[starts][starts.cumsum() - 1]
    genes = np.nan_to_num(data.history.genes, nan=np.inf)
    counts = (genes[order[~starts]] != genes[seeds[~starts]]).sum(axis=1)
    return set(np.unique(counts).tolist())
