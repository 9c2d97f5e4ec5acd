"""`python -m experiments.reproduce.placements GRAPH` says what copies gain over dealt rows.

Each workload is searched once with each placement, on the paper's chip.
"""

import argparse

import numpy as np
import pandas as pd

from dse.runs.session import Execution
from experiments.reproduce.searches import search
from simulator.pim.design import PLACEMENTS
from simulator.workloads.kinds import WORKLOADS


def least_latency_s(graph: str, workload: str, placement: str, generations: int) -> float:
    problem, settings = {"graph": graph, "workload": workload}, {"generations": generations}
    history = search(problem, settings, Execution(), {"placement": placement})[1].history
    return float(np.min(history.metrics[history.front(), history.description.columns["latency_s"]]))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m experiments.reproduce.placements")
    parser.add_argument("graph")
    parser.add_argument("--generations", type=int, default=60)
    given = parser.parse_args()
    table = pd.DataFrame(
        {
            placement: {
                workload: least_latency_s(given.graph, workload, placement, given.generations)
                for workload in WORKLOADS
            }
            for placement in PLACEMENTS
        }
    )
    print(table.assign(speedup=table["dealt"] / table["copies"]).to_string())


if __name__ == "__main__":
    main()
