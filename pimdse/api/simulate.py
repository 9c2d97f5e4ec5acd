"""Evaluate one design: the Python twin of `pimdse simulate`."""

import os
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from dse.runs.one_design import chosen_design
from pimdse.terminal.progress import watching
from pimdse_base.errors import InputError, log
from pimdse_base.output_files import check_new, new_file, save_csv
from pimdse_base.schema import Section
from simulator.pim.machine.run import check_gate_size
from simulator.workloads.host.timing import time_on_host
from simulator.workloads.layout.workload import LayoutWorkload
from simulator.workloads.simulation import Fidelity, Simulation, combined, simulate_design

StrPath = str | os.PathLike[str]


class _Options(Section):
    fidelity: Fidelity


def simulate(
    graph: Any = None,
    *,
    parallelism: int | None = None,
    capacity: int | None = None,
    terms: int | None = None,
    mapping: str | None = None,
    divider: str | None = None,
    order: str | None = None,
    chip: StrPath | Mapping[str, Any] | None = None,
    fidelity: str = "fast",
    noise_floor: bool = False,
    timeline: StrPath | None = None,
    force: bool = False,
    read: Mapping[str, Any] | None = None,
    progress: bool = False,
    model: str | None = None,
    workload: str | None = None,
    set: Mapping[str, Any] | None = None,
    from_run: StrPath | None = None,
    design: int | None = None,
    result: StrPath | None = None,
    host: bool = False,
    **layout: Any,
) -> Simulation:
    """What one design costs, stage by stage. A gene that is not given is the paper design's.

    Args:
        graph: A file, a NetworkX graph or the word "generated". With `from_run` it takes the
            place of the run's own graph, which may have moved.
        parallelism: Vertices processed at once.
        capacity: Vertices that a tree node holds before it splits.
        terms: Non-zero Taylor terms.
        mapping: Tiles x (storage,tree,compute), such as "30x(0,8,248) 2x(32,0,0)". Without it the
            whole chip is spread evenly.
        divider: "paper" or "nonrestoring".
        order: Of the vertices in storage: "natural", "cluster" or "rcm".
        chip: A TOML file, or a dictionary, of the keys that differ from the paper's chip.
        fidelity: "fast", "instruction" or "gate".
        noise_floor: Whether also to measure the noise floor of `accuracy_loss`.
        timeline: A Chrome trace to write, at the instruction or the gate fidelity.
        force: Whether `timeline` and `result` may replace a file.
        read: Options that settle an ambiguous graph file, such as `{"header": False}`.
        progress: Whether to show progress.
        model: "full" (the default), "paper", or "0.2" for the numbers of pimdse 0.2.
        workload: "layout" (the default), "pagerank", "spmv" or "FILE.py:NAME".
        set: Any genes by their names in a study, such as `{"word_bits": 24, "chip.links": 2}`.
        from_run: A run file that gives the graph, the chip and every setting. Other arguments
            override it.
        design: The number of that run's design, as in an export.
        result: A CSV file to write, with what the chip computed for each vertex.
        host: Whether also to time the same work on one core of this computer, as `host_s`. The
            `pimdse` logger says what was timed.
        **layout: Any other key of a study's `[problem]`, such as `iterations`, `seed` or `starts`,
            or any other gene, such as `far_field`.

    Returns:
        The metrics and the stages. A design that cannot run has the `status` "infeasible".

    Example:
        >>> simulate("generated", capacity=128, set={"far_field": True}).quality_loss < 0.1
        True
    """
    level = _Options.parse({"fidelity": fidelity}, "option").fidelity
    if timeline and level == "fast":
        cause = "the fast model has no timeline"
        raise InputError("option timeline", cause, "Choose the instruction or the gate fidelity")
    if result:
        check_new(Path(result), force)
    given = {"parallelism": parallelism, "capacity": capacity, "terms": terms, "mapping": mapping}
    given |= {"divider": divider, "order": order}
    problem = {"graph": graph, "chip": chip, "read": read or None, "model": model}

    with ExitStack() as stack:
        draft = stack.enter_context(new_file(Path(timeline), force)) if timeline else None
        run = None if from_run is None else Path(from_run)
        chosen = chosen_design(
            {**given, **problem, "workload": workload, **layout}, set, run, design
        )
        workloads = chosen.workloads
        if (timeline or result or noise_floor) and len(workloads) > 1:
            remedy = "Name one of the run's graphs, and one workload with --workload"
            raise InputError(str(from_run), "the run has several graphs or workloads", remedy)
        on_work = stack.enter_context(watching(progress)).working
        for each in workloads:
            each.on_work = on_work
            if level == "gate" and isinstance(each, LayoutWorkload):  # Before its slow traces.
                check_gate_size(each.graph.vertices, each.settings.iterations)
        own = chosen.mapped()
        parts = [simulate_design(each, own, level, draft) for each in workloads]
        found = replace(combined([part.simulation for part in parts]), model=chosen.model)
        first, state = workloads[0], parts[0].state
        if state is None:
            if timeline or result:
                option = "timeline" if timeline else "result"
                cause = f"the design cannot run: {found.reason}"
                raise InputError(f"option {option}", cause, "Give it the blocks that it needs")
            return found
        if noise_floor:
            if not isinstance(first, LayoutWorkload):
                raise InputError("option noise_floor", "only a layout has one", "Leave it out")
            found = replace(found, noise_floor=first.noise_floor())
        if host:
            timed = time_on_host(workloads, own)
            log.info("Timed on the host: %s.", timed.work)
            found = replace(found, host_s=timed.seconds)
    if result:
        columns = first.result(own, state)
        rows = zip(first.graph.labels, *(c.tolist() for c in columns.values()), strict=True)
        save_csv(Path(result), ["vertex", *columns], rows, force)
    return found
