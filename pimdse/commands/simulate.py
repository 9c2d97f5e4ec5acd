import json
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pimdse.commands.flags import WORKLOAD_HELP, AsJson, Force, ModelFlag, flag
from pimdse.commands.graph_options import graph_options
from pimdse.commands.output import cell, print_json, print_table
from pimdse_base.errors import InputError
from pimdse_base.host_verdict import against_host
from pimdse_base.quantities import quantity
from pimdse_base.words import counted

if TYPE_CHECKING:
    from simulator.workloads.simulation import Simulation

Count = int | None
Name = str | None
File = Path | None


@graph_options
def command(
    graph: Annotated[Name, typer.Argument(help="A graph file, or the word generated.")] = None,
    from_run: Annotated[
        File, flag("RUN", "Take the graph, the chip and every setting from this run.", "--from")
    ] = None,
    design: Annotated[Count, flag("N", "With --from: the design's number in an export.")] = None,
    model: ModelFlag = None,
    workload: Annotated[Name, flag("NAME", WORKLOAD_HELP)] = None,
    genes: Annotated[
        list[str] | None,
        flag("NAME=VALUE", "Any gene or chip key, as in far_field=true or chip.links=2.", "--set"),
    ] = None,
    parallelism: Annotated[Count, flag("N", "Vertices processed at once (default 256).")] = None,
    capacity: Annotated[Count, flag("N", "Vertices in a tree node (default 1024).")] = None,
    terms: Annotated[Count, flag("N", "Non-zero Taylor terms (default 3).")] = None,
    mapping: Annotated[
        Name,
        flag("TEXT", "Tiles x (storage,tree,compute), such as '30x(0,8,248) 2x(32,0,0)'."),
    ] = None,
    divider: Annotated[Name, flag("NAME", "paper or nonrestoring (default: the chip's).")] = None,
    order: Annotated[Name, flag("NAME", "In storage: natural (default), cluster or rcm.")] = None,
    chip: Annotated[File, flag("FILE", "TOML keys that differ from the paper's chip.")] = None,
    iterations: Annotated[Count, flag("N", "Of the layout (default 100).")] = None,
    dimensions: Annotated[Count, flag("N", "2 (default), or 3 for an octree.", "--dim")] = None,
    side: Annotated[
        Count, flag("N", "The layout's side (default: the model's).", "--range")
    ] = None,
    step: Annotated[Name, flag("NAME", "stable (default) or textbook.")] = None,
    start: Annotated[Name, flag("NAME", "random (default), laplacian or normalized.")] = None,
    seed: Annotated[Count, flag("N", "Of the start, not of a search (default 0).")] = None,
    starts: Annotated[Count, flag("N", "Layouts behind the quality loss (default 3).")] = None,
    reference: Annotated[Name, flag("NAME", "auto (default), exact or barnes-hut.")] = None,
    fidelity: Annotated[str, flag("NAME", "fast (default), instruction or gate.")] = "fast",
    noise_floor: Annotated[
        bool, typer.Option("--noise-floor", help="Also measure the accuracy loss's noise floor.")
    ] = False,
    paper_figures: Annotated[
        bool,
        typer.Option(
            "--paper-figures", help="Also show the paper's accuracy loss and analytical estimate."
        ),
    ] = False,
    host: Annotated[
        bool, typer.Option("--host", help="Also time the same work on one core of this computer.")
    ] = False,
    timeline: Annotated[File, flag("FILE.json", "Write a Chrome trace, for Perfetto.")] = None,
    result: Annotated[File, flag("FILE.csv", "Write what the chip computed.")] = None,
    force: Force = False,
    as_json: AsJson = False,
    *,
    read: dict[str, Any],
) -> None:
    """Evaluate one design, stage by stage. With no design flags it is the paper's."""
    from pimdse.api.simulate import simulate

    found = simulate(
        graph,
        from_run=from_run,
        design=design,
        model=model,
        workload=workload,
        set=dict(map(_assignment, genes or ())),
        result=result,
        host=host,
        starts=starts,
        parallelism=parallelism,
        capacity=capacity,
        terms=terms,
        mapping=mapping,
        divider=divider,
        order=order,
        chip=chip,
        fidelity=fidelity,
        noise_floor=noise_floor,
        timeline=timeline,
        force=force,
        read=read,
        progress=True,
        iterations=iterations,
        dimensions=dimensions,
        range=side,
        step=step,
        start=start,
        seed=seed,
        reference=reference,
    )
    if as_json:
        print_json(asdict(found))
    else:
        _show(found, paper_figures or found.model == "paper")


def _assignment(text: str) -> tuple[str, object]:
    name, equals, value = (part.strip() for part in text.partition("="))
    if not (name and equals and value):
        raise InputError("--set", f"cannot read {text!r}", "Write NAME=VALUE, as in chip.links=2")
    try:
        parsed = json.loads(value.lower() if value.lower() in ("true", "false") else value)
    except ValueError:
        return name, value
    return name, value if parsed is None else parsed


def _show(r: "Simulation", paper_figures: bool) -> None:
    names = ["parallelism", "divider", "order", "word_bits", "placement"]
    if r.reference or r.accuracy_loss is not None:  # Only a layout has either.
        names[1:1] = ["capacity", "terms", "far_field"]
    genes = {**{name: getattr(r, name) for name in names}, **r.chip_genes}
    roles = f"{r.storage_blocks:,} storage, {r.tree_blocks:,} tree, {r.compute_blocks:,} compute"
    facts = [
        ("workload", f"{r.workload}, under the {r.model} model"),
        ("design", ", ".join(f"{name} {cell(value)}" for name, value in genes.items())),
        ("mapping", r.mapping),
        ("blocks", f"{r.blocks:,} ({roles})"),
        ("area", f"{cell(r.area_mm2)} mm2"),
    ]
    if not (r.stages and r.bottleneck and r.latency_s):
        print_table(None, [*facts, ("infeasible", r.reason)])
        return
    schedule = [f"{r.lane_blocks}-block lanes"] if r.lane_blocks else []
    if r.lane_blocks and "A" in r.stages:
        schedule.append("two trees" if r.double_buffered else "one tree")
    schedule.append(
        f"{r.spilled_rows:,} rows spill to the host" if r.spilled_rows else "nothing spills"
    )
    if r.placement == "copies":
        facts.append(("copies", f"{r.copies} of {counted(r.tiles, 'tile')} hold a copy"))
    delivered = f", {r.delivered_instructions:,} instructions" if r.delivered_instructions else ""
    latency = _in("s", r.latency_s)
    if r.iterations:
        latency += f" for {counted(r.iterations, 'iteration')}"
    facts += [
        ("schedule", ", ".join(schedule)),
        ("fetches", f"{r.fetch_rows:,} rows and {r.fetch_blocks:,} blocks an iteration"),
        ("fidelity", r.fidelity + delivered),
        ("latency", latency),
        ("energy", f"{_in('J', r.energy_j)}, of which {_in('J', r.static_j)} static"),
        ("power", _in("W", r.power_w)),
        ("lifetime", f"{cell(r.lifetime_runs)} runs"),
        *_errors(r, paper_figures),
        ("bottleneck", f"{r.bottleneck}: {r.stages[r.bottleneck].work}"),
    ]
    if r.host_s is not None:
        facts.append(("host", against_host(r.latency_s, r.host_s)))
    print_table(None, facts)
    print()
    print_table(
        ("stage", "work", "critical", "% of latency", "busy", "dynamic energy"),
        [
            (
                name,
                s.work,
                s.critical_s,
                round(100 * s.critical_s / r.latency_s),
                s.busy_s,
                s.dynamic_j,
            )
            for name, s in r.stages.items()
        ],
        {"critical": "s", "busy": "s", "dynamic energy": "J"},
    )
    if not (paper_figures and r.estimates):
        return
    print("\nThe paper's analytical estimate, from peak rates; real machines are far slower:")
    print_table(
        ("platform", "time", "ideal PIM's speedup", "this design's"),
        [(name, e.time_s, e.peak_speedup, e.speedup) for name, e in r.estimates.items()],
        {"time": "s"},
    )


def _in(unit: str, value: float | None) -> str:
    return "-" if value is None else quantity(value, unit)


def _errors(r: "Simulation", paper_figures: bool) -> Iterator[tuple[str, str]]:
    if r.error is not None:
        yield "error", cell(r.error)
    if r.settled is not None:
        warning = "NO: the values still moved at the last iteration, so this is not a result"
        yield "settled", "yes" if r.settled else warning
    if r.quality_loss is not None:
        noise = "" if r.quality_noise is None else f" (standard error {r.quality_noise:.3f})"
        yield "quality loss", f"{cell(r.quality_loss)}{noise}"
    if r.neighbourhood_loss is not None and r.edge_order_loss is not None:
        parts = (
            f"{r.neighbourhood_loss:.2f} in neighbourhood, {r.edge_order_loss:.2f} in edge order"
        )
        yield "its parts", parts
    if r.stress is not None:
        yield "drawing", f"stress {r.stress:.3f}, neighbourhood {r.neighbourhood:.3f}"
    if r.accuracy_loss is not None and (paper_figures or r.noise_floor is not None):
        floor = "" if r.noise_floor is None else f" (noise floor {cell(100 * r.noise_floor)}%)"
        yield "accuracy loss", f"{cell(100 * r.accuracy_loss)}%{floor}"
