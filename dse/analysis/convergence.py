"""Whether a search is worth continuing."""

import shlex
from dataclasses import dataclass

import numpy as np

from dse.pareto import Scale
from dse.runfile.history import History
from dse.runfile.reader import Run
from pimdse_base.quantities import percent
from pimdse_base.words import counted

SMALL_GAIN = 0.01
"""A run has converged if the later half of its search gave less of the hypervolume than this."""
LEAST_GENERATIONS, LEAST_DESIGNS = 5, 30

_UNFINISHED = (None, "interrupted", "terminated", "error")


@dataclass(frozen=True)
class Verdict:
    converged: bool | None
    """None where there is no search history, or too little."""
    sentence: str
    """The answer to "should I let it run longer?", with its evidence."""
    command: str = ""
    """What continues the run, if that is advised and a shell can do it."""
    gain: float | None = None
    """The share of the hypervolume that the later half of the search gave."""


def has_history(run: Run) -> bool:
    """Whether a run's generations are those of a search, and not just the order of a table."""
    if run.description.kind != "imported":
        return True
    sizes = [len(rows) for rows in run.history.offspring]
    if len(sizes) < 2 or run.meta.get("own_generations"):
        return len(sizes) > 1
    # Releases up to 0.2 cut a table that had no generations into pieces of this size.
    rows = sum(sizes)
    piece = max(-(-rows // 100), min(rows // 10, 100), 1)
    return sizes != [min(piece, rows - start) for start in range(0, rows, piece)]


def late_gain(history: History) -> tuple[int, float]:
    """Give the generation half way through the search, and the share of hypervolume since.

    The first generation is left out of the count, since it may hold a whole earlier run.
    """
    counts = np.array([history.count(g) for g in range(1, history.generations + 1)])
    middle = max(int(np.searchsorted(counts, (counts[0] + counts[-1]) / 2, "right")), 1)
    history = history.fork()  # Its own memory of the last front, so threads can share a run.
    before, now = (history.points(history.front(g)) for g in (middle, history.generations))
    scale = Scale.of_front(now, history.points(history.feasible()))
    return middle, max(1 - scale.hypervolume(before) / scale.hypervolume(now), 0.0)


def verdict_on(run: Run) -> Verdict:
    history = run.history
    if run.description.kind == "imported":
        return Verdict(None, "This is an imported table, so there is no search to continue.")
    if run.stop == "exhausted":
        return Verdict(True, "No: every design in the space has been evaluated.")
    command = _resume_command(run)
    searched = len(history) - history.count(min(history.generations, 1))
    if history.generations < LEAST_GENERATIONS or searched < LEAST_DESIGNS:
        extent = (
            f"{counted(history.generations, 'generation')} and {counted(len(history), 'design')}"
        )
        return Verdict(None, f"It is too early to tell, after {extent}.", command)
    if not len(history.feasible()):
        sentence = "Yes, once you have seen why designs were excluded: none is feasible yet."
        return Verdict(False, sentence, command)
    middle, gain = late_gain(history)
    later = counted(len(history) - history.count(middle), "design")
    evidence = (
        f"the last {later}, after generation {middle}, gave {percent(gain)} of the hypervolume"
    )
    if gain < SMALL_GAIN:
        return Verdict(True, f"Probably not: {evidence}.", gain=gain)
    return Verdict(False, f"Yes, it was still improving: {evidence}.", command, gain)


def _resume_command(run: Run) -> str:
    """Write the command that finishes the run's budget, or doubles a budget that is spent."""
    if "asked" in run.meta:
        return ""
    path, history = str(run.path), run.history
    words = ["pimdse", "resume", f"./{path}" if path.startswith("-") else path]
    if run.stop == "generations":
        words += ["--generations", str(2 * history.generations)]
    elif run.stop not in _UNFINISHED:
        words += ["--evaluations", str(2 * len(history))]
    return shlex.join(words)
