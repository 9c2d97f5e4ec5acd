"""Whether the explorer's cost follows what is on screen, and not the size of the run.

The runs are synthetic, and shaped like a PIM study's. `explorer_timing` drives the window in a
process of its own, so that the memory measured is the explorer's alone.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from dse.description import Description, Metric, Objective
from dse.runfile.history import NO_PARENT, Generation
from dse.runfile.writer import writing
from dse.space import Choice
from experiments.benchmarks.measure import Figure

_OBJECTIVES = "latency_s", "energy_j", "accuracy_loss", "blocks"
_TARGETS = {
    "first_paint": ("first paint", 3),
    "pan": ("pan", 2),
    "zoom": ("zoom", 2),
    "step": ("replay step", 2),
    "step_back": ("replay step back", 2),
}
_STAGES = "ABCDEFG"
_DESCRIPTION = Description(
    "pim",
    "synthetic",
    (
        Choice("parallelism", tuple(2**k for k in range(3, 12))),
        Choice("capacity", tuple(2**k for k in range(4, 11))),
        Choice("terms", tuple(range(1, 7))),
    ),
    (
        *map(Metric.named, _OBJECTIVES),
        *(Metric(f"{name}_blocks", integer=True) for name in ("storage", "tree", "compute")),
        *(Metric.named(f"stage_{letter}_s", detail=True) for letter in _STAGES),
    ),
    tuple(map(Objective, _OBJECTIVES)),
    mapping="blocks",
    facts={"tiles": 32, "blocks_per_tile": 256, "stages": dict.fromkeys(_STAGES, "stage")},
)


def _generation(random: np.random.Generator, seen: int, count: int, progress: float) -> Generation:
    """Later designs crowd towards the front, and one offspring in six is a repeat."""
    spread = 1 - 0.6 * progress
    genes = (random.normal(0.45, 0.3 * spread, (count, 3)).clip(0, 0.999) * [9, 7, 6]).round(0)
    genes = np.minimum(genes, [8, 6, 5])
    tiles = random.integers(1, 11, (count, 3, 1))
    roles = 8 * random.integers(1, 11, (count, 3, 3))
    totals = (tiles * roles).sum(axis=1)
    waste = np.exp(random.exponential(0.6 * spread, (2, count)))
    latency_s = 2e4 / totals[:, 2] / 1.5 ** genes[:, 0] * (1 + genes[:, 2] / 9) * waste[0]
    energy_j = 0.1 * (1 + genes[:, 1]) * (1 + totals.sum(axis=1) / 3000) * waste[1]
    loss = 0.02 / np.sqrt((1 + genes[:, 1]) * (1 + genes[:, 2]))
    stages = latency_s[:, None] * random.dirichlet(np.ones(7), count)
    metrics = np.column_stack([latency_s, energy_j, loss, totals.sum(axis=1), totals, stages])
    groups = np.concatenate([tiles, roles], axis=2).tolist()
    mappings = [" ".join("{}x({},{},{})".format(*group) for group in design) for design in groups]
    infeasible = random.random(count) < 0.05
    metrics[infeasible] = np.nan
    reasons = ["too few compute blocks" if flag else "" for flag in infeasible.tolist()]
    new = np.arange(seen, seen + count)
    designs = np.concatenate([new, random.integers(0, seen + count, count // 5)])
    parents = (
        random.integers(0, seen, (len(designs), 2))
        if seen
        else np.full((len(designs), 2), NO_PARENT)
    )
    offspring = np.column_stack([designs, parents]).astype(np.int32)
    status = infeasible.astype(np.uint8)
    return Generation(
        genes,
        mappings,
        metrics,
        status,
        infeasible.astype(np.float64),
        reasons,
        offspring,
        new.astype(np.int32),
    )


def synthetic_run(path: Path, designs: int, population: int) -> Path:
    random = np.random.default_rng(1)
    with writing(path, _DESCRIPTION) as writer:
        for number, seen in enumerate(range(0, designs, population), 1):
            writer.add_generation(number, _generation(random, seen, population, seen / designs))
        writer.record(stop="generations")
    return path


def timing(*arguments: object) -> Any:
    command = [sys.executable, "-m", "experiments.benchmarks.explorer_timing", *map(str, arguments)]
    environment = {**os.environ, "QT_QPA_PLATFORM": "offscreen"}
    return json.loads(
        subprocess.run(command, stdout=subprocess.PIPE, env=environment, check=True).stdout
    )


def figures(data: Path) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        runs = [synthetic_run(Path(folder, f"{n}.db"), n, 100) for n in (1_000, 100_000)]
        small, large = timing(*runs)
        for key, (name, target) in _TARGETS.items():
            yield Figure(f"{name}, 1,000 designs (ms)", 1e3 * small[key])
            yield Figure(
                f"{name}, 100,000 designs over 1,000", large[key] / small[key], at_most=target
            )
        small, large = timing("--limited", *runs)
        for key, (name, target) in _TARGETS.items():
            yield Figure(
                f"{name} with limits, 100,000 designs over 1,000",
                large[key] / small[key],
                at_most=target,
            )
        yield Figure("applying limits, 100,000 designs (ms)", 1e3 * large["limit"])
        for designs, seconds in ("1,000", small), ("100,000", large):
            steps = seconds["limit"] / seconds["step"]
            yield Figure(f"applying limits, {designs} designs, in replay steps", steps, at_most=2)
        peak = timing("--memory", synthetic_run(Path(folder, "million.db"), 1_000_000, 1_000))
        yield Figure(
            "peak memory, 1,000,000 designs with every view opened (GB)", peak / 1e9, at_most=2
        )
