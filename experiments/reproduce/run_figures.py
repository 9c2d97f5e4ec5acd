"""The manual's figures for a finished layout run: its picks, other starts and drawings."""

import contextlib
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from dse.exchange.export import sorted_front
from dse.outcome import Status
from dse.problems.pim import PimProblem
from dse.runfile.reader import Run
from dse.runs.stored import stored_study
from dse.workers.pool import Workers
from simulator.layout.exact import edge_ends
from simulator.workloads.layout.workload import LayoutWorkload

GOOD_LOSS = 0.1
_RATIOS = ("latency_s", "energy_j", "blocks", "area_mm2")


def _row(run: Run, label: str, number: int) -> dict[str, Any]:
    fair, own = run.baselines[-1].outcome.metrics, run.history.outcome(number).metrics
    ratios = {name: round(own[name] / fair[name], 3) for name in _RATIOS}
    losses = {"loss": own["quality_loss"], "baseline's": fair["quality_loss"]}
    genes = " ".join(map(str, run.history.design(number).values))
    return {
        "run": run.path.name,
        "pick": label,
        "design": number,
        **ratios,
        **losses,
        "genes": genes,
    }


def picks(run: Run) -> list[dict[str, Any]]:
    """Each is the fastest of its kind. Ratios are over the fair baseline."""
    history, fair = run.history, run.baselines[-1].outcome.metrics
    front = pd.DataFrame(history.metrics, columns=list(history.description.columns))
    front = front.iloc[sorted_front(history)]
    no_dearer = (front.latency_s <= fair["latency_s"]) & (front.energy_j <= fair["energy_j"])
    kinds = {
        "any": front,
        "no worse": front[no_dearer & (front.quality_loss <= fair["quality_loss"])],
        "draws well": front[no_dearer & (front.quality_loss <= GOOD_LOSS)],
    }
    return [_row(run, label, int(kind.index[0])) for label, kind in kinds.items() if len(kind)]


def feasible_elsewhere(run: Run, seeds: list[int]) -> dict[str, Any]:
    designs = list(map(run.history.design, run.history.front().tolist()))
    shares = {}
    for seed in seeds:
        problem = PimProblem(stored_study(run).on(seed=seed), announce=False)
        with contextlib.closing(Workers()) as workers:
            runs = [
                outcome.status == Status.OK for _, outcome in problem.evaluate(designs, workers)
            ]
        shares[f"seed {seed}"] = np.mean(runs)
    return {"run": run.path.name, "front": len(designs), **shares}


def drawings(run: Run) -> Figure:
    problem = PimProblem(stored_study(run), announce=False)
    workload = problem.workloads[0]
    assert isinstance(workload, LayoutWorkload)
    panels = {"Exact": workload.reference()["reference"]}
    good = run.history.design(picks(run)[-1]["design"])
    for title, design in ("Paper design", run.baselines[0].design), ("Found design", good):
        own = problem.pim_design(design)
        points = np.array(list(workload.result(own, workload.final_state(own)).values()))
        panels[f"{title}: quality loss {workload.judge(own)['quality_loss']:g}"] = points
    figure = Figure((12, 4.3), layout="constrained")
    for plot, (title, points) in zip(figure.subplots(1, 3), panels.items(), strict=True):
        lines = points[:2].T[edge_ends(workload.graph).T]
        plot.add_collection(LineCollection(list(lines), colors="0.45", linewidths=0.2, alpha=0.12))
        plot.scatter(*points[:2], s=2.5, color="#0072B2", linewidths=0, zorder=2)
        plot.set_aspect("equal", "datalim")
        plot.set_title(title)
        plot.set_axis_off()
    return figure
