"""The hypervolume that overlap costs at an equal number of evaluations. Nothing here is timed."""

from collections.abc import Iterator
from pathlib import Path
from statistics import fmean, median

from experiments.benchmarks import _suite as suite
from experiments.benchmarks.measure import Figure

PROBLEMS = "zdt1", "zdt3", "dtlz2", "dtlz5", "wfg4", "osy", "tnk", "welded_beam"
SEEDS = range(1, 6)
OVERLAPS = 1, 2, 4


def figures(data: Path) -> Iterator[Figure]:
    for evaluations in 100, 5000, 10_000:
        yield from at_budget(evaluations)


def at_budget(evaluations: int) -> Iterator[Figure]:
    """A problem's figure is its mean hypervolume over the seeds, as a share of overlap 1's."""
    shares: dict[int, list[float]] = {overlap: [] for overlap in OVERLAPS[1:]}
    for name in PROBLEMS:
        problem = suite.PymooProblem(name, suite.DEVELOPMENT[name])
        fronts = {k: [suite.own_front(problem, s, evaluations, k) for s in SEEDS] for k in OVERLAPS}
        scale = suite.linear_scale([front for found in fronts.values() for front in found])
        volumes = {k: fmean(map(scale.hypervolume, found)) for k, found in fronts.items()}
        for overlap, found in shares.items():
            found.append(volumes[overlap] / volumes[1])
    for overlap, found in shares.items():
        title = f"{evaluations:,} evaluations, overlap {overlap}: hypervolume kept"
        yield Figure(f"{title}, median problem", median(found))
        yield Figure(f"{title}, worst problem", min(found))
