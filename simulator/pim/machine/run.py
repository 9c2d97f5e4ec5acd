"""Run a whole workload on the machine: compile each iteration, time it, and perhaps execute it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pimdse_base.errors import InputError
from simulator.layout.tree import INDEX_BITS
from simulator.pim.cost import STAGES, Cost, runnable
from simulator.pim.design import PimDesign, Shortfall
from simulator.pim.machine import isa
from simulator.pim.machine.cells import Cells
from simulator.pim.machine.compiler import Iteration
from simulator.pim.machine.controllers import Controllers, Issued
from simulator.pim.machine.events import Timeline, run_events
from simulator.pim.machine.floorplan import Floorplan
from simulator.pim.machine.library import Library
from simulator.pim.machine.resources import resources
from simulator.pim.machine.stream import A, Jobs, Stream
from simulator.pim.machine.tree_compiler import PlacedTree, TreeCompiler
from simulator.pim.storage import Integers
from simulator.pim.workload import Workload

GATE_VERTICES, GATE_VERTEX_ITERATIONS = 1_000, 20_000
"""The most that the gate level takes on: a vertex is about a million gates an iteration."""


class Timed(NamedTuple):
    """A stream that has been run: the first tree, or an iteration with the next one's tree."""

    jobs: Jobs
    transfers: isa.Words
    issued: Issued
    timeline: Timeline


@dataclass(frozen=True, eq=False)
class MachineRun:
    cost: Cost
    instructions: int
    delivered_instructions: int
    state: Integers
    """The records that the vertices ended with."""
    fetch_rows: int
    """Storage rows that one iteration's neighbour fetches read, summed over the vertices."""
    fetch_blocks: int


def check_gate_size(vertices: int, iterations: int) -> None:
    if vertices > GATE_VERTICES or vertices * iterations > GATE_VERTEX_ITERATIONS:
        cause = (
            f"it takes at most {GATE_VERTICES:,} vertices, and {GATE_VERTEX_ITERATIONS:,} vertices "
            f"times iterations; this is {vertices:,} times {iterations:,}"
        )
        remedy = "Use the instruction fidelity, which gives the same times and energies"
        if vertices <= GATE_VERTICES:
            remedy += f", or at most {GATE_VERTEX_ITERATIONS // vertices} iterations"
        raise InputError("the gate fidelity", cause, remedy)


def _check_addresses(plan: Floorplan) -> None:
    place, remedy = "the instruction format", "Use the fast fidelity for this chip"
    if plan.chip.rows > isa.LINES:
        cause = f"its offsets reach {isa.LINES} rows, and a block has {plan.chip.rows}"
        raise InputError(place, cause, remedy)
    if plan.addresses > isa.MEMORY_ADDRESSES:
        cause = "its addresses reach 16 Gb, counting 1,024 rows for each block that is on"
        raise InputError(place, cause, remedy)


class Machine:
    """A feasible design, ready to run."""

    def __init__(self, workload: Workload, design: PimDesign) -> None:
        flow = runnable(workload, design)
        if isinstance(flow, Shortfall):
            raise ValueError(flow.reason)
        self._workload, self.design, self.flow = workload, design, flow
        self.plan = Floorplan(flow, design)
        _check_addresses(self.plan)
        self.library = Library(flow)
        self._controllers = Controllers(self.plan, self.library)

    def _time(self, stream: Stream) -> Timed:
        jobs, transfers = stream.jobs(), stream.transfers()
        issued = self._controllers.issue(jobs, transfers)
        needs = resources(self.plan, jobs, transfers, issued)
        timeline = run_events(jobs, issued, stream.barriers, needs)
        return Timed(jobs, transfers, issued, timeline)

    def run(
        self, cells: Cells | None = None, watch: Callable[[Timed], None] = lambda timed: None
    ) -> MachineRun:
        """With `cells` the values come from the gates, and otherwise from the workload's kernel."""
        workload, flow, plan = self._workload, self.flow, self.plan
        totals, counts = np.zeros((3, len(STAGES))), np.zeros(2, np.int64)
        cycles = np.zeros(plan.blocks)

        def finish(stream: Stream) -> None:
            timed = jobs, _, issued, timeline = self._time(stream)
            if cells:
                cells.execute(stream, np.flatnonzero(jobs.stage == A))
            joules = np.bincount(jobs.stage, issued.joules, len(STAGES))
            totals[:] += timeline.critical_s, timeline.busy_s, joules
            counts[:] += issued.instructions.sum(), issued.delivered.sum()
            ran = jobs.routine >= 0
            each = self._controllers.cycles[jobs.routine[ran]]
            cycles[:] += np.bincount(jobs.block[ran], each, plan.blocks)
            watch(timed)

        states = workload.states(self.design)
        state = next(states)
        if cells:
            cells.store(state)
        no_leaves = np.zeros(1, np.int64)
        tree, trees = PlacedTree(np.argsort(plan.storage.slots), no_leaves, no_leaves[:0]), None
        if flow.tree:
            stream, trees = Stream(), TreeCompiler(plan, flow.tree.axes, flow.tree.capacity)
            vertices = np.arange(state.shape[1])
            at_once = stream.new_barriers(1).repeat(len(vertices))
            tree = trees.compile(stream, 0, self._indices(state), vertices, at_once)
            finish(stream)

        for done in range(flow.iterations):
            stream = Stream(plan.chip.count_contention)
            iteration = Iteration(stream, plan, self.library, tree, done)
            if not done:
                fetches = self._count_fetches(iteration)
            if cells:  # In the order of their start times, so that a missing barrier would show.
                cells.execute(stream, self._time(stream).timeline.order)
            state = cells.state(done + 1) if cells else next(states)
            if trees and done + 1 < flow.iterations:
                used, ready, two_trees = tree, iteration.written, flow.trees(self.design) > 1
                if not two_trees:
                    trees.release(used)
                    ready = _all_of(stream, ready)
                tree = trees.compile(stream, done + 1, self._indices(state), used.order, ready)
                if two_trees:
                    trees.release(used)
            finish(stream)
            workload.on_work(f"Instructions of {workload.graph.name}", done + 1, flow.iterations)

        cost = Cost.of(flow, self.design, plan.stored, totals.tolist(), float(cycles.max()))
        return MachineRun(cost, int(counts[0]), int(counts[1]), state, *fetches)

    def _indices(self, state: Integers) -> Integers:
        """The tree index is the top of a record's second word."""
        return np.asarray(state[1] >> self.flow.steps.instructions.word - INDEX_BITS)

    def _count_fetches(self, iteration: Iteration) -> tuple[int, int]:
        served, read = iteration.fetches
        addresses = self.plan.vertices(0, read)
        blocks = np.minimum(self.plan.block_of(addresses), self.plan.blocks)
        holders = addresses // self.plan.slots_per_row, blocks
        rows, touched = (len(np.unique(holder << 32 | served)) for holder in holders)
        return rows, touched


def _all_of(stream: Stream, barriers: Integers) -> Integers:
    """In place of each barrier, one that opens when they all have."""
    last = stream.new_barriers(1)
    stream.link(np.unique(barriers), last)
    return last.repeat(len(barriers))
