"""Hand the audit its evidence from the simulator, which the audit itself may not import."""

from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from simulator.layout.tree import INDEX_BITS
from simulator.pim.audit.bounds import Bounds, check_bounds, lower_bounds
from simulator.pim.audit.case import Case, Finding, grown_tree
from simulator.pim.audit.jobs import Computation, Job, Step, Transfer, decoded, place
from simulator.pim.audit.replay import Image
from simulator.pim.audit.timeline import TimelineAudit
from simulator.pim.cost import Cost, price
from simulator.pim.dataflow import Dataflow
from simulator.pim.design import PimDesign
from simulator.pim.gates.steps import PairSteps
from simulator.pim.machine.floorplan import HOST, Floorplan
from simulator.pim.machine.library import Library
from simulator.pim.machine.run import Machine, Timed
from simulator.pim.workload import Workload
from simulator.workloads.layout.routines import INDEX_WORD


class Verdict(NamedTuple):
    findings: Sequence[Finding]
    bounds: Bounds
    fast: Cost
    instruction: Cost


def audit(workload: Workload, design: PimDesign) -> Verdict:
    """Audit the timeline of a design that can run, and both fidelities' figures."""
    machine = Machine(workload, design)
    case, steps = case_of(workload, machine.flow, design), steps_of(machine.library)
    timeline = TimelineAudit(case, image_of(case, machine.plan))
    cost = machine.run(watch=lambda timed: timeline.add(jobs_of(case, steps, timed))).cost
    (fast,), bounds = price([(machine.flow, design)]), lower_bounds(case)
    findings = timeline.findings(cost.latency_s - cost.setup_s)
    findings += check_bounds(bounds, "fast", fast.latency_s, fast.energy_j)
    findings += check_bounds(bounds, "instruction", cost.latency_s, cost.energy_j)
    return Verdict(findings, bounds, fast, cost)


def case_of(workload: Workload, flow: Dataflow, design: PimDesign) -> Case:
    """The graph, the chip and the program; and the trees, grown anew from the kernel's records."""
    trees, storage = [], flow.storage
    if flow.tree:
        for state in islice(workload.states(design), flow.iterations):
            indices = state[INDEX_WORD] >> design.word_bits - INDEX_BITS
            trees.append(grown_tree(indices.tolist(), flow.tree.axes, design.capacity))
    stored = storage.graph, storage.slots, storage.entries_per_row
    return Case(flow.chip, design, flow.steps, *stored, flow.iterations, trees)


def image_of(case: Case, plan: Floorplan) -> Image:
    values = [
        (place(case, address), vertex, half)
        for tile in plan.holders.tolist() or [HOST]
        for half in (0, 1)
        for vertex, address in enumerate(plan.vertices(half, tiles=tile).tolist())
    ]
    who, rows = plan.list_rows_of(np.argsort(case.slots))
    readers = plan.tile_of[plan.lanes[plan.lanes_of(case.graph.vertices)]]
    places = (place(case, at) for at in plan.list_addresses(rows, readers[who]).tolist())
    return Image(values, list(zip(places, rows.tolist(), strict=True)))


def steps_of(library: Library) -> dict[int, Step]:
    """What each of the library's routines does."""
    steps = {library.clear: Step("clear"), library.join: Step("join")}
    steps |= dict.fromkeys(library.update.tolist(), Step("update"))
    for partner in ("node", "edge"):
        for rows, (*pair, fold) in enumerate(getattr(library, partner).tolist(), 1):
            steps[fold] = Step("fold", rows)
            for name, routine in zip(PairSteps._fields, pair, strict=True):
                steps[routine] = Step(name, rows, partner)
    for name in ("gather", "divide", "take", "weigh_one", "weigh_none"):  # Of the far field.
        for rows, routine in enumerate(getattr(library, name, ()), 1):
            steps[int(routine)] = Step(name, rows)
    return steps


def jobs_of(case: Case, steps: dict[int, Step], timed: Timed) -> list[Job]:
    """A stream's jobs, without those that only join two barriers."""
    moves, jobs = iter(decoded(case, timed.transfers.tolist())), timed.jobs
    times = timed.timeline.start_s, timed.issued.seconds
    columns = (*times, jobs.routine, jobs.block, jobs.transfers, jobs.rows)
    found: list[Job] = []
    for start_s, seconds, routine, block, count, rows in zip(
        *(column.tolist() for column in columns), strict=True
    ):
        if count:
            found.append(Transfer(start_s, seconds, tuple(islice(moves, count)), rows))
        elif routine >= 0:
            found.append(Computation(start_s, seconds, block, steps[routine]))
    return found
