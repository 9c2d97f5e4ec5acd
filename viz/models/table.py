"""The designs as rows of a table, made one cell at a time."""

import heapq
from collections.abc import Iterator

import numpy as np

from dse.outcome import Status
from dse.runfile.history import Ids
from viz.models.run_data import RunData
from viz.models.shown import Shown


class DesignRows:
    def __init__(self, data: RunData) -> None:
        self.data = data
        self._columns = {
            c.name: c for c in (*data.born, *data.objectives, *data.parameters, *data.metrics)
        }
        numbers = list(self._columns)
        texts = ["mapping"] if data.description.mapping else []
        self.header = ["design", "status", *numbers, *texts, "reason"]

    def is_text(self, position: int) -> bool:
        return self.header[position] in ("status", "mapping", "reason")

    def cell(self, shown: Shown, design: int, position: int) -> str:
        name, history = self.header[position], self.data.history
        if name == "design":
            return str(design)
        if name == "status":
            return (
                "Pareto" if shown.on_front[design] else Status(history.status[design]).name.lower()
            )
        if name in ("mapping", "reason"):
            return " ".join(self._texts(name)[design].split())
        column = self._columns[name]
        return column.text(float(column.source[design]))

    def _texts(self, name: str) -> list[str]:
        return self.data.history.mappings if name == "mapping" else self.data.history.reasons

    def order(self, shown: Shown, position: int, descending: bool) -> Ids:
        """Of every design. Missing values come last either way, and ties keep their order."""
        name = self.header[position]
        if name == "design":
            keys = np.arange(self.data.count, dtype=float)
        elif name == "status":
            keys = np.where(shown.on_front, -1.0, self.data.history.status)
        elif name in ("mapping", "reason"):
            texts = self._texts(name)
            ranks = {text: rank for rank, text in enumerate(_sorted_in_pieces(texts))}
            keys = np.array([ranks[text] if text else np.nan for text in texts], float)
        else:
            keys = self._columns[name].values
        return np.argsort(-keys if descending else keys, kind="stable")


def _sorted_in_pieces(texts: list[str]) -> Iterator[str]:
    """One call of `sorted` on a million texts would hold up the window's thread for seconds."""
    pieces = (set(texts[start : start + 20_000]) for start in range(0, len(texts), 20_000))
    return heapq.merge(*[sorted(piece) for piece in pieces])
