"""One design, evaluated at a chosen fidelity and described in full."""

from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass, field, replace
from operator import add
from pathlib import Path
from statistics import fmean
from typing import Any, Literal, NamedTuple

from simulator.pim.cost import SETUP_STAGE, STAGES, Cost, price, runnable
from simulator.pim.design import CHIP_GENE, PimDesign, Shortfall
from simulator.pim.machine.cells import Cells
from simulator.pim.machine.chrome_trace import ChromeTrace
from simulator.pim.machine.floorplan import Floorplan
from simulator.pim.machine.run import Machine, MachineRun, check_gate_size
from simulator.pim.storage import Integers
from simulator.pim.workload import Workload
from simulator.workloads.layout.analytical import Estimate
from simulator.workloads.layout.workload import LOSS_PARTS
from simulator.workloads.vertex.workload import SETTLED

Fidelity = Literal["fast", "instruction", "gate"]

ERRORS = ("accuracy_loss", "quality_loss", "error")
OVER_WORKLOADS: dict[str, Callable[[Sequence[float]], float]] = {
    **dict.fromkeys((*ERRORS, *LOSS_PARTS), fmean),
    SETTLED: all,
}
"""How each metric that `Workload.judge` can give combines over several graphs or workloads."""
_ADDED = (
    *("latency_s", "energy_j", "static_j", "setup_s", "spilled_rows", "fetch_rows", "fetch_blocks"),
    *("instructions", "delivered_instructions"),
)
_OF_ONE_RUN = (
    *("quality_noise", "stress", "neighbourhood", "noise_floor", "estimates", "iterations"),
    *("lane_blocks", "double_buffered"),
)


@dataclass(frozen=True)
class Stage:
    work: str
    critical_s: float
    """The part that nothing hides. Over the stages these add up to the latency."""
    busy_s: float
    dynamic_j: float


@dataclass(frozen=True)
class Simulation:
    """What a design costs. An infeasible one has a `reason`, and None for what it cannot have."""

    status: Literal["ok", "infeasible"]
    reason: str
    fidelity: Fidelity
    parallelism: int
    capacity: int
    terms: int
    divider: str
    order: str
    mapping: str
    storage_blocks: int
    tree_blocks: int
    compute_blocks: int
    tiles: int
    blocks: int
    reference: str = ""
    """The layout that the accuracy loss is measured against: exact or barnes-hut."""
    latency_s: float | None = None
    energy_j: float | None = None
    static_j: float | None = None
    accuracy_loss: float | None = None
    noise_floor: float | None = None
    stages: dict[str, Stage] | None = None
    bottleneck: str | None = None
    lane_blocks: int | None = None
    double_buffered: bool | None = None
    spilled_rows: int | None = None
    fetch_rows: int | None = None
    """Storage rows that an iteration's neighbour fetches touch, summed over the vertices."""
    fetch_blocks: int | None = None
    """The same for blocks, with the host as one."""
    instructions: int | None = None
    """Counting one for each row that takes part."""
    estimates: dict[str, Estimate] | None = None
    model: str = ""
    workload: str = ""
    far_field: bool = False
    word_bits: int = 32
    chip_genes: dict[str, Any] = field(default_factory=dict)
    """The chip keys that the design sets, by their names in a study."""
    quality_loss: float | None = None
    quality_noise: float | None = None
    """The standard error of the quality loss over the starts."""
    stress: float | None = None
    """Of the drawing from the first start, as is the neighbourhood."""
    neighbourhood: float | None = None
    error: float | None = None
    """Of a workload other than the layout, against its floating-point result."""
    iterations: int | None = None
    area_mm2: float | None = None
    power_w: float | None = None
    lifetime_runs: float | None = None
    setup_s: float | None = None
    """The part of the latency that goes into ordering and loading the graph, and reading out."""
    delivered_instructions: int | None = None
    """Those that blocks receive, each widened by masks."""
    placement: str = "dealt"
    copies: int | None = None
    """How many tiles hold their own copy of the values."""
    neighbourhood_loss: float | None = None
    """The quality loss is the worse of this and the next."""
    edge_order_loss: float | None = None
    settled: bool | None = None
    """For a vertex program with a test of that: whether the chip's own values settled."""
    host_s: float | None = None
    """If asked for: the same work on one core of this computer."""


class Simulated(NamedTuple):
    simulation: Simulation
    state: Integers | None = None
    """The records that the vertices ended with."""


def simulate_design(
    workload: Workload, design: PimDesign, fidelity: Fidelity = "fast", timeline: Path | None = None
) -> Simulated:
    chip, mapping = workload.chip_of(design), design.mapping
    result = Simulation(
        *("ok", "", fidelity, design.parallelism, design.capacity, design.terms),
        *(design.divider or chip.divider, design.order, str(mapping)),
        *mapping.totals,
        len(mapping.tiles),
        mapping.blocks,
        **workload.facts,
        workload=workload.name,
        far_field=design.far_field,
        word_bits=design.word_bits,
        placement=design.placement,
        chip_genes={CHIP_GENE + key: value for key, value in design.chip_keys},
        area_mm2=chip.area_mm2(len(mapping.tiles)),
    )
    flow = runnable(workload, design)
    if isinstance(flow, Shortfall):
        return Simulated(replace(result, status="infeasible", reason=flow.reason))

    if fidelity == "fast":
        (cost,), state = price([(flow, design)]), workload.final_state(design)
        fetch_rows, fetch_blocks = Floorplan(flow, design).fetches()
    else:
        run = _run_machine(workload, design, fidelity == "gate", timeline)
        cost, state, fetch_rows, fetch_blocks = (
            run.cost,
            run.state,
            run.fetch_rows,
            run.fetch_blocks,
        )
        delivered = run.delivered_instructions
        result = replace(result, instructions=run.instructions, delivered_instructions=delivered)
    figures = "latency_s", "energy_j", "static_j", "power_w", "lifetime_runs", "setup_s"
    errors: dict[str, Any] = {
        **workload.judge(design),
        **workload.describe(design, state, cost.latency_s),
    }
    result = replace(
        result,
        **{name: getattr(cost, name) for name in figures},
        **errors,
        iterations=flow.iterations,
        stages=_stages(workload, cost),
        bottleneck=cost.bottleneck,
        lane_blocks=design.lane_width(flow.lane_widths),
        double_buffered=flow.trees(design) > 1,
        spilled_rows=flow.stored(design).spilled_rows,
        copies=sum(flow.holders(design)),
        fetch_rows=fetch_rows,
        fetch_blocks=fetch_blocks,
    )
    return Simulated(result, state)


def _run_machine(
    workload: Workload, design: PimDesign, gates: bool, timeline: Path | None
) -> MachineRun:
    machine, cells = Machine(workload, design), None
    if gates:
        check_gate_size(workload.graph.vertices, machine.flow.iterations)
        cells = Cells(machine.plan, machine.library, design.capacity)
    if not timeline:
        return machine.run(cells)
    trace = ChromeTrace(machine, workload.stages)
    run = machine.run(cells, trace.add)
    trace.save(timeline)
    return run


def _stages(workload: Workload, cost: Cost) -> dict[str, Stage]:
    columns = zip(STAGES, cost.critical_s, cost.busy_s, cost.dynamic_j, strict=True)
    named = workload.stages
    stages = {name: Stage(named[name], *figures) for name, *figures in columns if name in named}
    if cost.setup_s:
        ((name, work),) = SETUP_STAGE.items()
        stages[name] = Stage(work, cost.setup_s, cost.setup_s, cost.setup_j)
    return stages


def combined(parts: Sequence[Simulation]) -> Simulation:
    """One design on several graphs or workloads, one after the other.

    Costs add up and errors are averaged. What describes a single run is left out.
    """
    if len(parts) == 1 or (refused := [part for part in parts if part.status != "ok"]):
        return parts[0] if len(parts) == 1 else refused[0]

    def values(name: str) -> list[Any]:
        return [value for part in parts if (value := getattr(part, name)) is not None]

    stages: dict[str, Stage] = {}
    for name, stage in (item for each in values("stages") for item in each.items()):
        work, *before = astuple(stages.get(name, Stage(stage.work, 0, 0, 0)))
        stages[name] = Stage(work, *map(add, before, astuple(stage)[1:]))
    fields: dict[str, Any] = dict.fromkeys(_OF_ONE_RUN)
    combining = dict.fromkeys(_ADDED, sum) | OVER_WORKLOADS
    fields |= {name: combine(values(name)) for name, combine in combining.items() if values(name)}
    return replace(
        parts[0],
        **fields,
        workload=", ".join(dict.fromkeys(values("workload"))),
        copies=min(values("copies")),
        power_w=fields["energy_j"] / fields["latency_s"],
        lifetime_runs=1 / sum(1 / runs for runs in values("lifetime_runs")),
        stages=dict(sorted(stages.items())),
        bottleneck=max(stages, key=lambda name: stages[name].critical_s),
    )
