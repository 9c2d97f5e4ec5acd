"""Moved to `dse.analysis.levels`."""

from dse.analysis.levels import EMPTY, Level, level_of

__all__ = ["EMPTY", "Level", "level_of"]
