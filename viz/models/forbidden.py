"""Which of the tree's empty nodes the study forbids."""

from collections.abc import Iterable

from dse.analysis.allowed import AllowedCells
from dse.runfile.reader import Run

Bins = frozenset[tuple[int, int]]
"""The way to a node in any order of the levels: each parameter's position, with its bin."""


class ForbiddenNodes:
    """Remembers the answers, since trying a study's constraints is too slow for a frame."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._allowed: AllowedCells | None = None
        self.known: dict[Bins, bool] = {}

    def holds_for(self, later: Run) -> bool:
        """Whether a later reading of the run forbids the same."""
        own = self._run
        return (own.meta.get("study"), own.stop) == (later.meta.get("study"), later.stop)

    def judge(self, nodes: Iterable[Bins]) -> dict[Bins, bool]:
        allowed = self._allowed = self._allowed or AllowedCells(self._run)
        return {bins: allowed.forbids(dict(bins)) for bins in nodes}
