"""`python -m experiments.reproduce.validation GRAPH ...` checks the fast model against the machine.

Half of each graph's designs come from a search's front, where the model's errors are exploited.
"""

import argparse
import tomllib
from collections.abc import Iterator
from itertools import cycle, islice
from pathlib import Path
from random import Random
from typing import Any

import pandas as pd

from dse.problems.pim import PimProblem
from dse.runfile.reader import Run
from dse.runs.session import Execution
from dse.space import Design, levels
from experiments.reproduce.searches import search
from simulator.pim.cost import Cost, cost_designs
from simulator.pim.machine.run import Machine

METRICS = ("latency_s", "energy_j")
_STUDIES = Path(__file__).parents[1] / "studies"
_SEVERAL_LINKS = {
    "placement": ["dealt", "copies"],
    "chip.links": [2, 4, 8],
    "chip.ports": [1, 2, 4],
}


def _random_designs(problem: PimProblem, rng: Random) -> Iterator[Design]:
    """Feasible ones. Their mappings are by turns sized for the other genes, and any at all."""
    assert problem.operators
    for sample in cycle((problem.operators.sample, problem.operators.sample_uniformly)):
        values = tuple(rng.choice(levels(gene) or ()) for gene in problem.description.parameters)
        design = sample(values, rng)
        if isinstance(cost_designs(problem.workloads[0], [problem.pim_design(design)])[0], Cost):
            yield design


def compare(problem: PimProblem, run: Run, count: int, seed: int) -> pd.DataFrame:
    """A row for each design, with both levels' latency and energy."""
    rng, (workload,) = Random(seed), problem.workloads
    front = run.history.front().tolist()
    chosen = [
        ("front", run.history.design(n)) for n in rng.sample(front, min(count // 2, len(front)))
    ]
    chosen += [("random", d) for d in islice(_random_designs(problem, rng), count - len(chosen))]
    rows = []
    for source, design in chosen:
        own = problem.pim_design(design)
        costs = cost_designs(workload, [own])[0], Machine(workload, own).run().cost
        figures = {
            f"{level}_{metric}": getattr(cost, metric)
            for level, cost in zip(("fast", "instruction"), costs, strict=True)
            for metric in METRICS
        }
        genes = {**vars(own), "mapping": design.mapping}
        rows.append({"graph": workload.graph.name, "source": source, **genes, **figures})
    return pd.DataFrame(rows)


def agreement(designs: pd.DataFrame, metric: str) -> dict[str, float]:
    """Errors are fractions of the instruction level's figure."""
    fast, true = designs[f"fast_{metric}"], designs[f"instruction_{metric}"]
    errors = (fast / true - 1).abs()
    return {
        "median_error": float(errors.median()),
        "worst_error": float(errors.max()),
        "rank_correlation": float(fast.corr(true, method="spearman")),
    }


def validate(
    graphs: list[str], each: int, seed: int, wide: bool, links: bool = False, **problem: Any
) -> pd.DataFrame:
    space = tomllib.loads((_STUDIES / "wide.toml").read_text("utf-8"))["space"] if wide else {}
    if links:
        space |= _SEVERAL_LINKS
    searches = (search({"graph": g, **problem}, {"seed": seed}, Execution(), space) for g in graphs)
    return pd.concat([compare(*found, each, seed) for found in searches], ignore_index=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m experiments.reproduce.validation")
    parser.add_argument("graphs", nargs="+")
    for name, default in (("each", 70), ("seed", 1), ("dimensions", 2)):
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--iterations", type=int, default=argparse.SUPPRESS)
    parser.add_argument("--workload", default="layout")
    parser.add_argument("--model", default="full")
    parser.add_argument("--wide", action="store_true", help="search the wide study's space")
    parser.add_argument("--links", action="store_true", help="search links, ports and copies")
    designs = validate(**vars(parser.parse_args()))
    parts = [("all", designs), *designs.groupby("graph"), *designs.groupby("source")]
    rows = [
        {"designs": name, "count": len(part), "metric": metric, **agreement(part, metric)}
        for name, part in parts
        for metric in METRICS
    ]
    print(pd.DataFrame(rows).to_string(index=False))


if __name__ == "__main__":
    main()
