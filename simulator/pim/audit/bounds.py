"""Lower bounds on latency and energy from counts alone, which every fidelity must respect.

Each charges an action its cheapest way, and lets work be shared perfectly among like resources.
"""

from typing import NamedTuple

import numpy as np

from simulator.pim.audit.case import ROUNDING, Case, Finding
from simulator.pim.audit.counts import Counts
from simulator.pim.audit.durations import step_s
from simulator.pim.audit.jobs import Step
from simulator.pim.gates.steps import PairSteps


class Bounds(NamedTuple):
    latency_s: float
    energy_j: float


def lower_bounds(case: Case) -> Bounds:
    counts, mapping = Counts(case), case.design.mapping
    iterations = range(case.iterations)
    moving_s = _moving_s(case, counts)
    computing_s = _computing_s(case, counts)
    # A batch moves in lock step, so only a pipeline hides its transfers behind arithmetic.
    lanes_s = max(moving_s, computing_s) if counts.pipelined else moving_s + computing_s
    # The first tree comes before everything. The others are hidden only if two fit at once.
    trees_s = [_tree_s(case, counts, tree.splits) for tree in case.trees]
    first_s, later_s = sum(trees_s[:1]), sum(trees_s[1:])
    setup_s, setup_j = _setup(case, counts)
    latency_s = setup_s + first_s
    latency_s += max(lanes_s, later_s) if counts.two_trees else lanes_s + later_s

    static_w = case.chip.static_w(len(mapping.tiles), mapping.blocks)
    if case.chip.count_host_memory and counts.spilled_rows:
        static_w += case.chip.host_memory_w
    dynamic_j = sum(_moving_j(case, counts, n) + _computing_j(case, counts, n) for n in iterations)
    return Bounds(latency_s, static_w * latency_s + dynamic_j + setup_j)


def check_bounds(bounds: Bounds, level: str, latency_s: float, energy_j: float) -> list[Finding]:
    """Find the figures of a fidelity that are below their bounds."""
    figures = zip(("latency", "energy"), "sJ", (latency_s, energy_j), bounds, strict=True)
    return [
        Finding(name, f"the {level} level gives {figure:.4g} {unit}, below {least:.4g} {unit}")
        for name, unit, figure, least in figures
        if figure < least * (1 - ROUNDING)
    ]


def _vertex_crossings(case: Case) -> int:
    return case.chip.crossings(case.steps.vertex_words * case.design.word_bits)


def _moving_s(case: Case, counts: Counts) -> float:
    """The time that the busiest kind of resource needs to load and write back every batch."""
    chip, prices, iterations = case.chip, case.chip.prices, case.iterations
    read_s = min(prices.read_s, prices.host_round_trip_s)  # The row may have spilled.
    write_s, move_s = prices.write_s + prices.instruction_s, prices.read_s + prices.write_s
    record_s = read_s + min(prices.write_s, prices.host_round_trip_s) + prices.instruction_s
    fetches_s = counts.reads * read_s + counts.degrees * write_s
    lists_s = counts.list_reads * (read_s + prices.instruction_s)
    # A vertex's own record is fetched and written back, and with momentum its earlier one fetched.
    own_s = counts.vertices * (1 + bool(case.steps.recall)) * record_s
    records_s = own_s + counts.vertices * record_s

    far_reads, far_neighbours = counts.far_fetches
    crossings = far_neighbours * _vertex_crossings(case) if chip.count_link_bits else far_reads
    far_s = far_reads * read_s + far_neighbours * write_s
    if counts.values_fit:  # Otherwise some go to the host, in place of crossing.
        far_s += crossings * prices.link_s
    copies_s = sum(map(counts.copied_rows, range(iterations))) * move_s
    lane_tiles = len(counts.lane_tiles)
    all_s = (fetches_s.sum() + lists_s.sum() + records_s) * iterations + copies_s
    needs = [
        far_s * iterations / min(chip.links, lane_tiles * chip.ports),  # Links, or ports inward.
        copies_s / lane_tiles,  # Switches.
        all_s / (chip.links + lane_tiles),  # Links and switches together.
        (fetches_s + lists_s).max() * iterations,  # The block of the hub's lane.
        counts.spilled_reads * prices.host_round_trip_s * iterations / chip.links,  # The host.
    ]
    if counts.all_near:  # The fetches share the switches with the nodes' copies.
        needs.append(((fetches_s.sum() + own_s) * iterations + copies_s) / lane_tiles)
    if not counts.pipelined:  # Each batch waits for the lane with the most to fetch.
        lanes_s = (fetches_s + lists_s + record_s)[list(map(counts.order, range(iterations)))]
        needs.append(sum(counts.batch_maxima(each).sum() for each in lanes_s))
    if counts.values_fit:
        blocks = case.design.mapping.totals.storage
        needs.append((fetches_s.sum() + records_s) * iterations / blocks)  # Storage blocks.
        needs.append(far_s * iterations / (counts.storage_tiles * chip.ports))  # Ports outward.
    return float(max(needs))


def _computing_s(case: Case, counts: Counts) -> float:
    """The arithmetic of all batches, in each of which the lanes wait for the one with the most."""

    def passes_s(partner: str, count: int) -> float:
        fillings = [min(case.chip.rows, left) for left in range(count, 0, -case.chip.rows)]
        return sum(
            sum(step_s(case, Step(name, rows, partner)) for name in PairSteps._fields)
            + step_s(case, Step("fold", rows))
            for rows in fillings
        )

    nodes_s = edges_s = 0.0
    for iteration in range(case.iterations):
        sizes = counts.leaf_sizes(iteration)
        degrees = counts.degrees[counts.order(iteration)]
        largest = counts.batch_maxima(np.repeat(sizes, sizes))
        nodes_s += sum(passes_s("node", size) for size in largest.tolist())
        edges_s += sum(passes_s("edge", degree) for degree in counts.batch_maxima(degrees).tolist())
    batches = case.iterations * -(-counts.vertices // case.design.parallelism)
    forces_s = max(nodes_s, edges_s) if counts.forces_apart else nodes_s + edges_s
    return forces_s + batches * (step_s(case, Step("clear")) + step_s(case, Step("update")))


def _tree_s(case: Case, counts: Counts, splits: int) -> float:
    """The inserts and splits of one tree, which follow one another."""
    prices, trip_s = case.chip.prices, case.chip.prices.host_round_trip_s
    write_s = prices.write_s + prices.instruction_s
    insert_s = min(prices.read_s, trip_s) + write_s + trip_s * case.chip.count_full_bit
    split_s = trip_s + case.design.capacity * (prices.read_s + write_s)
    return counts.vertices * insert_s + splits * split_s


def _moving_j(case: Case, counts: Counts, iteration: int) -> float:
    """The energy of one iteration's reads, writes and crossings, with those of its tree."""
    chip, prices, vertices = case.chip, case.chip.prices, counts.vertices
    trip_j, recalls = prices.host_round_trip_j, bool(case.steps.recall)
    reads = counts.reads.sum() + counts.list_reads.sum() + vertices * (2 + recalls)
    writes = counts.degrees.sum() + vertices * (1 + counts.forces_apart + recalls)
    joules = vertices * min(prices.write_j, trip_j)  # The write-back, which may go to the host.
    joules += (writes + vertices) * prices.instruction_j
    # Another copy takes each new row of values in one write at best.
    writes += counts.copy_rows // 2
    if counts.values_fit and chip.count_link_bits:
        joules += counts.far_fetches[1] * _vertex_crossings(case) * prices.link_j
    if case.trees:
        sizes, splits = counts.leaf_sizes(iteration), case.trees[iteration].splits
        inserts = vertices + splits * case.design.capacity
        reads += inserts + counts.copied_rows(iteration)
        writes += inserts + (sizes * sizes).sum()
        joules += (splits + vertices * chip.count_full_bit) * trip_j
        if case.steps.far:  # Each lane in use receives the table of centres.
            writes += len(sizes) * min(case.design.parallelism, vertices)
    return float(joules + reads * min(prices.read_j, trip_j) + writes * prices.write_j)


def _computing_j(case: Case, counts: Counts, iteration: int) -> float:
    """The energy of one iteration's gates for pairs and updates, and of their instructions."""
    steps, prices, sizes = case.steps, case.chip.prices, counts.leaf_sizes(iteration)
    edge, node = (sum(pair, ()) for pair in (steps.edge, steps.node or PairSteps()))
    work = [  # A routine, the rows that it runs in, and the blocks that receive it.
        (edge, int(counts.degrees.sum()), int(np.count_nonzero(counts.degrees))),
        (node, int((sizes * sizes).sum()), counts.vertices),
        (steps.update, counts.vertices, counts.vertices),
    ]
    gates = sum(case.cycles(routine) * rows for routine, rows, _ in work)
    instructions = sum(len(routine) * blocks for routine, _, blocks in work)
    return float(gates * prices.gate_j + instructions * prices.instruction_j)


def _setup(case: Case, counts: Counts) -> tuple[float, float]:
    """The seconds and joules to order the graph, load the rows that fit and read the result."""
    chip, prices = case.chip, case.chip.prices
    if not chip.count_setup:
        return 0.0, 0.0
    rows = 2 * counts.half_rows + counts.list_rows - counts.spilled_rows
    seconds = rows * (chip.columns / 8 / chip.host_bytes_per_s + prices.write_s)
    joules = rows * prices.host_round_trip_j + (rows + counts.copy_rows) * prices.write_j
    if counts.values_fit:
        seconds += counts.half_rows * (chip.columns / 8 / chip.host_bytes_per_s + prices.read_s)
        joules += counts.half_rows * (prices.host_round_trip_j + prices.read_j)
    edges = 0 if case.design.order == "natural" else case.graph.edges
    return seconds + edges * chip.reorder_edge_s, joules + edges * chip.reorder_edge_j
