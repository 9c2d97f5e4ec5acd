"""Designs as the search breeds them: in one matrix, until they go to the evaluator."""

from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from dse.space import Design, Genes, Parameter, genes_of, values_of


@dataclass(frozen=True, eq=False)
class Candidates:
    genes: Genes
    mappings: Sequence[str]

    @classmethod
    def of(cls, parameters: Sequence[Parameter], designs: Sequence[Design]) -> Self:
        genes = genes_of(parameters, [design.values for design in designs])
        return cls(genes, [design.mapping for design in designs])

    def take(self, rows: Sequence[int]) -> "Candidates":
        return Candidates(self.genes.take(rows, axis=0), [self.mappings[row] for row in rows])

    def designs(self, parameters: Sequence[Parameter]) -> list[Design]:
        return list(map(Design, values_of(parameters, self.genes), self.mappings))

    def keys(self) -> list[bytes]:
        """What tells each design from any other: the bytes of its genes, then its mapping."""
        row = f"V{self.genes.itemsize * self.genes.shape[1]}"
        keys: list[bytes] = np.frombuffer(self.genes.tobytes(), row).tolist()
        if not any(self.mappings):
            return keys
        return [key + mapping.encode() for key, mapping in zip(keys, self.mappings, strict=True)]


def key_of(parameters: Sequence[Parameter], design: Design) -> bytes:
    """One design's entry of `Candidates.keys`."""
    genes = [p.gene(value) for p, value in zip(parameters, design.values, strict=True)]
    return array("d", genes).tobytes() + design.mapping.encode()


def genes_in(parameters: Sequence[Parameter], keys: Sequence[bytes]) -> Genes:
    """The genes of the designs that have these keys."""
    size = 8 * len(parameters)
    return np.frombuffer(b"".join([key[:size] for key in keys])).reshape(-1, len(parameters))
