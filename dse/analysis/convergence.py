"""Whether a search is worth continuing."""

import shlex
from dataclasses import dataclass

import numpy as np

from dse.pareto import Scale
from dse.problems.custom_study import NOT_A_FILE
from dse.runfile.history import History
from dse.runfile.reader import Run
from pimdse_base.quantities import percent
from pimdse_base.words import counted

SMALL_GAIN = 0.01
"""A run has converged if the last part of its search gave less of the hypervolume than this."""
LAST_PART = 0.25
LEAST_GENERATIONS, LEAST_DESIGNS = 5, 30


@dataclass(frozen=True)
class Verdict:
    converged: bool | None
    """None where there is no search history, or too little."""
    sentence: str
    """The answer to "should I let it run longer?", with its evidence."""
    command: str = ""
    """What continues the run, if that is advised: a command, or Python for a callable evaluator."""


def has_history(run: Run) -> bool:
    """Whether a run's generations are those of a search, and not just the order of a table."""
    if run.description.kind != "imported":
        return True
    sizes = [len(rows) for rows in run.history.offspring]
    if len(sizes) < 2 or run.meta.get("generations_given"):
        return len(sizes) > 1
    # Releases up to 0.2 cut a table that had no generations into pieces of this size.
    rows = sum(sizes)
    piece = max(-(-rows // 100), min(rows // 10, 100), 1)
    return sizes != [min(piece, rows - start) for start in range(0, rows, piece)]


def late_gain(history: History) -> tuple[int, float]:
    """Give the generation after which the last part began, and that part's share of hypervolume.

    The part is a share of the designs after the first generation, which may hold a whole earlier
    run. It has at least `LEAST_DESIGNS`.
    """
    counts = np.array([history.count(g) for g in range(1, history.generations + 1)])
    last_designs = max(LAST_PART * (counts[-1] - counts[0]), LEAST_DESIGNS)
    since = max(int(np.searchsorted(counts, counts[-1] - last_designs, "right")), 1)
    history = history.fork()  # Its own memory of the last front, so threads can share a run.
    before, now = (history.points(history.front(g)) for g in (since, history.generations))
    scale = Scale.of_front(now, history.points(history.feasible()))
    return since, max(1 - scale.hypervolume(before) / scale.hypervolume(now), 0.0)


def verdict_on(run: Run) -> Verdict:
    history = run.history
    if run.description.kind == "imported":
        sentence = "This is an imported table, so there is no search to continue"
        if has_history(run) and len(history.feasible()):
            sentence += f"; in it, {_evidence(history, *late_gain(history))}"
        return Verdict(None, f"{sentence}.")
    if run.stop == "exhausted":
        return Verdict(True, "There is nothing left to run: every design has been evaluated.")
    tables, command = run.meta.get("study", {}).get("tables", {}), resume_command(run)
    if tables.get("search", {}).get("algorithm") == "exhaustive":
        return Verdict(False, "Let it run longer: it has not yet tried every design.", command)
    searched = len(history) - history.count(min(history.generations, 1))
    if history.generations < LEAST_GENERATIONS or searched < LEAST_DESIGNS:
        sentence = f"It is too early to tell whether to run longer: {_lack(history, searched)}."
        return Verdict(None, sentence, command)
    if not len(history.feasible()):
        sentence = "No design is feasible yet, so see what excluded them before you run longer."
        return Verdict(False, sentence, command)
    since, gain = late_gain(history)
    if gain < SMALL_GAIN:
        return Verdict(True, f"You can probably stop: {_evidence(history, since, gain)}.")
    return Verdict(False, f"Let it run longer: {_evidence(history, since, gain)}.", command)


def _lack(history: History, searched: int) -> str:
    if history.generations < LEAST_GENERATIONS:
        had = counted(history.generations, "generation")
        return f"the run has {had}, and {LEAST_GENERATIONS} are needed"
    start = "its first generation"
    if history.carried:
        start = f"the {history.carried:,} that it took from an earlier run"
    return f"the run added {counted(searched, 'design')} to {start}, and {LEAST_DESIGNS} are needed"


def _evidence(history: History, since: int, gain: float) -> str:
    later = counted(len(history) - history.count(since), "design")
    effect = f"gave {percent(gain)} of the hypervolume" if gain else "added no hypervolume"
    objective, *others = history.description.objectives
    if not others and len(before := history.fork().front(since)):
        bests = before[0], history.fork().front()[0]
        then, now = (history.outcome(design).metrics[objective.name] for design in bests)
        effect = f"took the best {objective.name} from {then:.6g} to {now:.6g}"
        if then == now:
            effect = f"found no better {objective.name} than {now:.6g}"
    return f"the last {later}, after generation {since}, {effect}"


def resume_command(run: Run) -> str:
    """Write what finishes the run's budget, or doubles a budget that is spent.

    A budget of time starts anew by itself.
    """
    if "asked" in run.meta:
        return ""
    budget = {}
    if run.stop in ("generations", "stalled"):
        budget["generations"] = 2 * run.history.own_generations
    elif run.stop == "evaluations":
        budget["evaluations"] = 2 * run.history.own_designs
    path = str(run.path)
    if run.meta.get("study", {}).get("tables", {}).get("problem", {}).get("python") == NOT_A_FILE:
        arguments = [repr(path), "evaluate=...", *(f"{key}={n}" for key, n in budget.items())]
        return f"pimdse.resume({', '.join(arguments)})"
    flags = [word for key, count in budget.items() for word in (f"--{key}", str(count))]
    return shlex.join(["pimdse", "resume", f"./{path}" if path.startswith("-") else path, *flags])
