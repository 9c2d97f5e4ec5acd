"""30 and 100 evaluations on continuous problems, against Optuna's GPSampler, which needs PyTorch.

A figure is the mean share of the best known hypervolume. Times are CPU seconds for one run.
"""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from importlib.util import find_spec
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

from experiments.benchmarks import _continuous as continuous
from experiments.benchmarks import _suite as suite
from experiments.benchmarks.measure import Figure

BUDGETS = 30, 100
SEEDS = range(1, 4)
PEER_SEEDS = range(1, 2)
"""One run of the peer takes from one minute to many."""


def figures(data: Path) -> Iterator[Figure]:
    yield from half("Development", continuous.DEVELOPMENT)
    yield from half("Held out", continuous.HELD_OUT)


def half(title: str, problems: dict[str, Callable[[], Any]]) -> Iterator[Figure]:
    shares, seconds = defaultdict(list), defaultdict(list)
    for name, build in problems.items():
        for who, budget, share, spent_s in _results(suite.PymooProblem(name, {}, build())):
            shares[who, budget].append(share)
            seconds[who, budget].append(spent_s)
            yield Figure(f"{title}, {name}, {budget} evaluations: {who}", share)
    for who, budget in shares:
        rival, label = ("GPSampler", budget), f"{title}, {budget} evaluations: {who}"
        judged = who == "pimdse" and rival in shares
        least, most = (fmean(shares[rival]), fmean(seconds[rival])) if judged else (None, None)
        yield Figure(f"{label}, mean", fmean(shares[who, budget]), at_least=least)
        yield Figure(f"{label}, CPU seconds", fmean(seconds[who, budget]), at_most=most)


def _results(problem: suite.PymooProblem) -> Iterator[tuple[str, int, float, float]]:
    """Who searched, the budget, the share and the seconds. Without PyTorch, there is no peer."""
    best = continuous.best_known_front(problem.original)
    scale = suite.linear_scale([best])
    whole, peer_seeds = scale.hypervolume(best), PEER_SEEDS if find_spec("torch") else ()
    runs = [continuous.gp_sampler(problem.original, seed, max(BUDGETS)) for seed in peer_seeds]
    for budget in BUDGETS:
        began = time.process_time()
        fronts = [suite.own_front(problem, seed, budget) for seed in SEEDS]
        spent_s = (time.process_time() - began) / len(SEEDS)
        yield "pimdse", budget, fmean(map(scale.hypervolume, fronts)) / whole, spent_s
        if runs:  # The peer takes no budget, so its short run is the start of its long one.
            starts = [points[:budget] for points, _ in runs]
            volumes = [scale.hypervolume(each[np.isfinite(each).all(axis=1)]) for each in starts]
            spent_s = fmean(seconds[budget - 1] for _, seconds in runs)
            yield "GPSampler", budget, fmean(volumes) / whole, spent_s
