"""`python -m experiments.reproduce.findings --data FOLDER` measures the manual's findings.

It runs the studies of `pimdse init codesign` on each graph, checks each run as `pimdse check` does,
and prints the tables. Runs and checks are kept in `--out`, and only what is missing there is done.
`--time-host` times the host again, which is best done on a quiet machine.

Given layout runs instead, it prints the designs of each that beat the fair baseline.
"""

import argparse
import json
import logging
import sys
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from dse.analysis.trust import check_run
from dse.problems.pim import PimProblem
from dse.runfile.reader import read_run
from dse.runs.session import Execution, resume_run, start_run
from dse.runs.stored import stored_study
from dse.study.study import Study
from experiments.reproduce.codesign import FILES, codesign_study
from experiments.reproduce.findings_tables import findings_tables
from experiments.reproduce.published import find_graphs
from experiments.reproduce.run_figures import GOOD_LOSS, drawings, feasible_elsewhere, picks
from pimdse_base.errors import InputError, log
from pimdse_base.output_files import new_file
from simulator.workloads.host.timing import time_on_host

TWITCH, MESH = ("twitch-pt", "twitch-ru", "twitch-en"), "meshes/jagmesh7.mtx"


def finished_run(graph: Path, workload: str, folder: Path, generations: int | None) -> Path:
    """Search, or go on with a search that was interrupted."""
    path = folder / f"{graph.name.partition('.')[0]}-{workload}.db"
    if not path.exists():
        log.info("Searching for %s.", path)
        study = Study.load(tomllib.loads(codesign_study(workload))).on(graph.absolute())
        run = start_run(study.searching(generations=generations), path, Execution())
    elif (run := read_run(path)).stop != "generations":
        run = resume_run(path, Execution(), {})
    if run.stop in ("interrupted", "terminated"):
        raise KeyboardInterrupt
    return path


def _good_result(path: Path) -> list[str]:
    """Give the limit that keeps a poor result from winning: a good drawing, or settled values.

    Where no design draws well, the best drawing must do.
    """
    history = read_run(path).history
    columns = history.description.columns
    if "quality_loss" not in columns:
        return ["settled>=1"]
    least = history.metrics[history.front(), columns["quality_loss"]].min()
    return [f"quality_loss<={max(least, GOOD_LOSS)}"]


def checked(path: Path, time_host: bool) -> dict[str, Any]:
    """The run's check as JSON, which is kept beside it."""
    kept = path.with_suffix(".json")
    if not kept.exists() or kept.stat().st_mtime < path.stat().st_mtime:
        log.info("Checking %s.", path)
        limits = _good_result(path)
        found = check_run(path, Execution(), None, sample=6, seeds=2, limits=limits).to_json()
    else:
        found = json.loads(kept.read_text("utf-8"))
        if time_host:
            run = read_run(path)
            problem = PimProblem(stored_study(run), announce=False)
            design = problem.pim_design(run.history.design(found["recommended"]))
            found["host_s"], found["host_work"] = time_on_host(problem.workloads, design)
    with new_file(kept, True) as draft:
        draft.write_text(json.dumps(found, indent=2), "utf-8")
    return found


def _print_findings(arguments: argparse.Namespace) -> None:
    graphs = arguments.graph or [*find_graphs(arguments.data, TWITCH).values()]
    if not arguments.graph:
        graphs.append(arguments.data / MESH)
    arguments.out.mkdir(parents=True, exist_ok=True)
    checks = {}
    for workload in arguments.workload or FILES:
        for graph in graphs:
            path = finished_run(graph, workload, arguments.out, arguments.generations)
            checks[path.stem] = checked(path, arguments.time_host)
    for title, frame in findings_tables(checks).items():
        print(f"== {title}\n{frame.to_string(float_format='{:.3g}'.format, na_rep='-')}\n")


def _print_runs(arguments: argparse.Namespace) -> None:
    runs = list(map(read_run, arguments.runs))
    print(pd.DataFrame([row for run in runs for row in picks(run)]).to_string(index=False))
    if arguments.seeds:
        shares = [feasible_elsewhere(run, arguments.seeds) for run in runs]
        print(pd.DataFrame(shares).to_string(index=False))
    if arguments.drawings:
        drawings(runs[0]).savefig(arguments.drawings, dpi=110)


def main(words: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        prog="python -m experiments.reproduce.findings", description=__doc__
    )
    add = parser.add_argument
    add("--data", type=Path, metavar="FOLDER", help=f"holds the Twitch graphs and {MESH}")
    add("--graph", type=Path, action="append", metavar="FILE", help="instead of --data's four")
    add("--workload", action="append", choices=list(FILES), help="both by default")
    add("--out", type=Path, default=Path("findings"), metavar="FOLDER", help="findings by default")
    add("--generations", type=int, metavar="N", help="of a new search; the study's by default")
    add("--time-host", action="store_true", help="time the host again for the kept checks")
    add("runs", nargs="*", type=Path, help="layout runs to pick from, instead of all the above")
    add("--seeds", nargs="*", type=int, default=[], help="with runs: other layout seeds to try")
    add("--drawings", type=Path, metavar="FILE.png", help="with runs: draw the first one's designs")
    arguments = parser.parse_args(words)
    if bool(arguments.runs) == bool(arguments.data or arguments.graph):
        parser.error("give either run files, or --data or --graph")
    try:
        if arguments.runs:
            _print_runs(arguments)
        else:
            _print_findings(arguments)
    except InputError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    logging.basicConfig(format="%(message)s")
    log.setLevel(logging.INFO)
    main()
