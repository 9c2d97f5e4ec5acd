"""An undirected graph without self-loops or repeated edges."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True, eq=False)
class Graph:
    """Compressed rows: vertex v's sorted neighbours are `indices[indptr[v]:indptr[v + 1]]`."""

    name: str
    labels: tuple[str, ...]
    indptr: NDArray[np.int64]
    indices: NDArray[np.int32]
    dropped_self_loops: int = 0
    dropped_repeats: int = 0

    @classmethod
    def from_edges(
        cls, name: str, labels: tuple[str, ...], sources: ArrayLike, targets: ArrayLike
    ) -> "Graph":
        """Build from pairs of positions in `labels`, dropping direction, self-loops and repeats."""
        count = len(labels)
        u, v = np.asarray(sources, np.int64), np.asarray(targets, np.int64)
        proper = u != v
        u, v = u[proper], v[proper]
        # Sorting is many times faster than the hash table that np.unique uses for integers.
        arcs = np.sort(np.concatenate([u * count + v, v * count + u]))
        arcs = arcs[np.diff(arcs, prepend=-1) > 0]
        return cls(
            name,
            labels,
            np.searchsorted(arcs, np.arange(count + 1) * count).astype(np.int64),
            (arcs % max(count, 1)).astype(np.int32),
            dropped_self_loops=len(proper) - len(u),
            dropped_repeats=len(u) - len(arcs) // 2,
        )

    @property
    def vertices(self) -> int:
        return len(self.indptr) - 1

    @property
    def edges(self) -> int:
        return len(self.indices) // 2

    @cached_property
    def degrees(self) -> NDArray[np.int64]:
        return np.diff(self.indptr)

    def adjacency(self, values: NDArray[np.float64] | None = None) -> "csr_array":
        """The matrix with 1, or these values, for each of `indices`. It shares that array."""
        from scipy.sparse import csr_array  # Slow to load, and most commands never need it.

        data = np.ones(len(self.indices)) if values is None else values
        return csr_array((data, self.indices, self.indptr.astype(np.int32)), (self.vertices,) * 2)

    @cached_property
    def digest(self) -> str:
        """A hash of the structure alone, so it ignores the file's name, format and row order."""
        content = self.indptr.astype("<i8").tobytes() + self.indices.astype("<i4").tobytes()
        return hashlib.sha256(content).hexdigest()
