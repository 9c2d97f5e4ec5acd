"""What the full model costs a user, in time and in memory."""

from collections.abc import Iterator
from pathlib import Path

from experiments.benchmarks.measure import Figure, timed_study
from experiments.reproduce.published import find_graphs


def figures(data: Path) -> Iterator[Figure]:
    for name, graph in find_graphs(data, ["twitch-pt", "github"]).items():
        paper_s, _ = timed_study(graph, '[problem]\nmodel = "paper"')
        released_s, _ = timed_study(graph, '[problem]\nmodel = "0.2"')
        full_s, peak = timed_study(graph, '[problem]\nmodel = "full"')
        yield Figure(f"{name}, default study, paper model (s)", paper_s)
        yield Figure(f"{name}, full model over paper", full_s / paper_s, at_most=4)
        yield Figure(f"{name}, full model over 0.2", full_s / released_s, at_most=1.5)
        yield Figure(f"{name}, full model: peak GB", peak / 1e9, at_most=2)
