"""The default search against MO-CMA-ES, on COCO's shifted and mostly rotated functions."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from statistics import mean

import numpy as np

from dse.pareto import Points
from experiments.benchmarks import _bbob as bbob
from experiments.benchmarks._mo_cma_es import mo_cma_es_front
from experiments.benchmarks._suite import EVALUATIONS, linear_scale, own_front
from experiments.benchmarks.measure import Figure

SEEDS = range(1, 6)


def figures(data: Path) -> Iterator[Figure]:
    yield from half("Development", bbob.DEVELOPMENT)
    yield from half("Held out", bbob.HELD_OUT)


def half(title: str, functions: Sequence[tuple[int, int]]) -> Iterator[Figure]:
    ours, theirs = [], []
    for function, instance in functions:
        problem = bbob.BbobProblem(function, instance)
        fronts = {
            "pimdse": [own_front(problem, seed) for seed in SEEDS],
            "MO-CMA-ES": [mo_cma_es_front(problem, seed, EVALUATIONS) for seed in SEEDS],
        }
        shares = mean_shares(fronts)
        for who, share in shares.items():
            yield Figure(f"{title}, f{function}: {who}", share)
        ours.append(shares["pimdse"])
        theirs.append(shares["MO-CMA-ES"])
    yield Figure(f"{title}: MO-CMA-ES, mean", mean(theirs))
    yield Figure(f"{title}: pimdse, mean", mean(ours), mean(theirs))
    worst = min(own / peer for own, peer in zip(ours, theirs, strict=True) if peer)
    yield Figure(f"{title}: pimdse over MO-CMA-ES, at worst", worst, 0.97)


def mean_shares(fronts: Mapping[str, Sequence[Points]]) -> dict[str, float]:
    """Each search's mean share of the hypervolume that all of the runs found together."""
    every = [front for found in fronts.values() for front in found]
    scale = linear_scale(every)
    best = scale.hypervolume(np.concatenate(every))
    return {who: mean(map(scale.hypervolume, found)) / best for who, found in fronts.items()}
