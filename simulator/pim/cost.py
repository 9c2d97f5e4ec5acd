"""The fast level of an evaluation: what a batch of designs costs, from their dataflows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from simulator.pim.dataflow import Dataflow, Stored
from simulator.pim.design import PimDesign, Shortfall
from simulator.pim.fast import price_stages
from simulator.pim.workload import Workload

STAGES = "ABCDEFG"
"""The tree; loading a batch; four of arithmetic; and writing back. A workload names them."""
SETUP_STAGE = {"H": "load the graph, read the result"}


@dataclass(frozen=True)
class Cost:
    """A whole run of a workload. Each tuple has one entry for each of `STAGES`."""

    critical_s: tuple[float, ...]
    """The part of each stage that nothing hides. With `setup_s` these add up to the latency."""
    busy_s: tuple[float, ...]
    dynamic_j: tuple[float, ...]
    static_j: float
    setup_s: float
    setup_j: float
    wear: float
    """The share of a cell's life that the run uses up, in the busiest block."""

    @classmethod
    def of(
        cls,
        flow: Dataflow,
        design: PimDesign,
        stored: Stored,
        stages: Sequence[Sequence[float]],
        cycles: float,
    ) -> "Cost":
        """Add what needs no schedule to the `stages`, and to the busiest block's gate `cycles`."""
        chip, spilled = flow.chip, stored.spilled_rows
        polls = flow.iterations * flow.polls  # They end stage G, and nothing hides them.
        prices = chip.host_round_trip_s, chip.host_round_trip_s, chip.host_round_trip_j
        critical_s, busy_s, dynamic_j = (
            (*each[:-1], each[-1] + polls * price)
            for each, price in zip(stages, prices, strict=True)
        )
        setup_s, setup_j = setup_cost(flow, stored)
        static_w = chip.static_w(len(design.mapping.tiles), design.mapping.blocks)
        static_w += chip.host_memory_w * (chip.count_host_memory and spilled > 0)
        static_j = static_w * (sum(critical_s) + setup_s)
        # A gate writes one cell of a lane's first row, and rotating the columns evens that out.
        writes = cycles / (1 + chip.count_initialisation) / chip.columns
        if chip.count_contention:
            # In every copy, a row of values is loaded once. It is then written whole for each of
            # its vertices, in every other iteration.
            per_row = min(flow.storage.vertices_per_row, flow.storage.graph.vertices)
            writes = max(writes, 1 + per_row * math.ceil(flow.iterations / 2))
        return cls(
            critical_s, busy_s, dynamic_j, static_j, setup_s, setup_j, writes / chip.endurance
        )

    @property
    def latency_s(self) -> float:
        return sum(self.critical_s) + self.setup_s

    @property
    def energy_j(self) -> float:
        return sum(self.dynamic_j) + self.setup_j + self.static_j

    @property
    def power_w(self) -> float:
        return self.energy_j / self.latency_s

    @property
    def lifetime_runs(self) -> float:
        return 1 / self.wear

    @property
    def bottleneck(self) -> str:
        return max(zip((*self.critical_s, self.setup_s), (*STAGES, *SETUP_STAGE), strict=True))[1]

    def __add__(self, other: "Cost") -> "Cost":
        """One run after the other."""

        def added(a: Any, b: Any) -> Any:
            return tuple(map(added, a, b)) if isinstance(a, tuple) else a + b

        return Cost(*map(added, vars(self).values(), vars(other).values()))


def setup_cost(flow: Dataflow, stored: Stored) -> tuple[float, float]:
    """The host orders the graph, streams in the rows that the chip keeps, and reads the result.

    A row of values is streamed once, and written to all its copies at a time.
    """
    chip, prices, storage = flow.chip, flow.chip.prices, flow.storage
    if not chip.count_setup:
        return 0.0, 0.0
    loaded = stored.rows
    read = min(loaded, storage.vertex_rows) / 2
    edges = len(storage.graph.indices) / 2 * flow.reordered
    seconds = (loaded + read) * chip.columns / 8 / chip.host_bytes_per_s
    seconds += loaded * prices.write_s + read * prices.read_s + 2 * prices.host_round_trip_s
    joules = (loaded + read) * chip.host_row_j + loaded * prices.write_j
    joules += read * prices.read_j + stored.copied_rows * prices.write_j
    return seconds + edges * chip.reorder_edge_s, joules + edges * chip.reorder_edge_j


def runnable(workload: Workload, design: PimDesign) -> Dataflow | Shortfall:
    flow = workload.dataflow(design)
    return (flow.shortfall(design) or flow) if isinstance(flow, Dataflow) else flow


def cost_designs(workload: Workload, designs: Sequence[PimDesign]) -> list[Cost | Shortfall]:
    flows = [runnable(workload, design) for design in designs]
    pairs = [(f, d) for f, d in zip(flows, designs, strict=True) if isinstance(f, Dataflow)]
    costs = iter(price(pairs) if pairs else ())
    return [flow if isinstance(flow, Shortfall) else next(costs) for flow in flows]


def price(pairs: Sequence[tuple[Dataflow, PimDesign]]) -> list[Cost]:
    """Of designs that can run."""
    jobs = [(flow, design, flow.stored(design)) for flow, design in pairs]
    stages, cycles = price_stages(jobs)
    priced = zip(jobs, stages.tolist(), cycles.tolist(), strict=True)
    return [Cost.of(*job, *figures) for job, *figures in priced]
