"""The default search against the better of pymoo's NSGA-II and SMS-EMOA, on forty problems."""

from collections.abc import Iterator
from pathlib import Path
from statistics import median

from experiments.benchmarks import _suite as suite
from experiments.benchmarks.measure import Figure

SEEDS = range(1, 12)
PEERS = "NSGA-II", "SMS-EMOA"


def figures(data: Path) -> Iterator[Figure]:
    yield from half("Development", suite.DEVELOPMENT)
    yield from half("Held out", suite.HELD_OUT)


def half(title: str, problems: suite.Half) -> Iterator[Figure]:
    ratios = []
    for name, arguments in problems.items():
        problem = suite.PymooProblem(name, arguments)
        fronts = {p: [suite.peer_front(p, problem, seed) for seed in SEEDS] for p in PEERS}
        scale = suite.linear_scale([front for found in fronts.values() for front in found])
        fronts["pimdse"] = [suite.own_front(problem, seed) for seed in SEEDS]
        volumes = {who: median(map(scale.hypervolume, found)) for who, found in fronts.items()}
        for who, volume in volumes.items():
            yield Figure(f"{title}, {name}: {who}, median", volume)
        best = max(volumes[peer] for peer in PEERS)
        ratios.append(volumes["pimdse"] / best if best else 1)
    level = sum(ratio >= 0.995 for ratio in ratios) / len(ratios)
    yield Figure(f"{title}: share within 0.5% of the best peer, or better", level, 0.75)
    yield Figure(f"{title}: pimdse over the best peer, at worst", min(ratios), 0.97)
