"""Genes as fractions from 0 to 1, so that operators need not know a parameter's kind or scale."""

import math
from collections.abc import Sequence

import numpy as np

from dse.space import Genes, Parameter, Range, levels


class UnitCube:
    """Converts genes to fractions and back. A whole number owns half a unit on either side."""

    def __init__(self, parameters: Sequence[Parameter]) -> None:
        ranges = [
            p if isinstance(p, Range) else Range(p.name, 0, len(levels(p) or ()) - 1, integer=True)
            for p in parameters
        ]
        self._choices = [i for i, p in enumerate(parameters) if not isinstance(p, Range)]
        self._integers = np.array([each.integer for each in ranges], bool)
        self._logarithmic = [i for i, each in enumerate(ranges) if each.log]
        rows = [(each.low, each.high, *_scaled_ends(each)) for each in ranges]
        self._low, self._high, self._start, stop = np.array(rows, np.float64).reshape(-1, 4).T
        self._span = stop - self._start

    def fractions(self, genes: Genes) -> Genes:
        if self._logarithmic:
            genes = genes.copy()
            genes[:, self._logarithmic] = np.log(genes[:, self._logarithmic])
        return np.asarray(((genes - self._start) / self._span).clip(0, 1))

    def genes_at(self, fractions: Genes) -> Genes:
        offsets = fractions * self._span
        genes = self._start + offsets
        if self._choices:
            genes[:, self._choices] = np.floor(offsets[:, self._choices])
        if self._logarithmic:
            genes[:, self._logarithmic] = np.exp(genes[:, self._logarithmic])
        genes = np.where(self._integers, np.rint(genes), genes)
        return np.asarray(genes.clip(self._low, self._high) + 0.0)  # Adding 0 turns -0 into 0.


def _scaled_ends(parameter: Range) -> tuple[float, float]:
    margin = 0.5 if parameter.integer else 0
    low, high = parameter.low - margin, parameter.high + margin
    return (math.log(low), math.log(high)) if parameter.log else (low, high)
