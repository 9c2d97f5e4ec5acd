"""Each mechanism of docs/model.md, at both levels where it is a matter of timing."""

import itertools
import math
from functools import cache

import numpy as np
import pytest

from mapping.blocks import BlockMapping
from simulator.graphs.generated import generated_graph
from simulator.graphs.graph import Graph
from simulator.layout.on_chip import LayoutGenes, chip_iterations
from simulator.layout.settings import LayoutSettings
from simulator.pim.baselines import paper_design
from simulator.pim.chip import load_chip
from simulator.pim.cost import cost_designs
from simulator.pim.design import PimDesign, Shortfall
from simulator.pim.machine.run import Machine
from simulator.pim.operations import step_cycles
from simulator.pim.storage import ORDERS
from simulator.pim.workload import Variants
from simulator.workloads.layout.workload import LayoutWorkload as Workload

A, B, C, D, E, F, G = range(7)


@cache
def workload(dimensions=2, **chip):
    settings = LayoutSettings(iterations=4, dimensions=dimensions)
    return Workload(
        generated_graph(1200, 12_000), settings, load_chip(chip), Variants(orders=ORDERS)
    )


def design(mapping, parallelism=64, capacity=128, terms=3, **genes):
    return PimDesign(parallelism, capacity, terms, BlockMapping.parse(mapping), **genes)


def flow(on=None, **genes):
    return (on or workload()).dataflow(PimDesign(capacity=128, **genes))


def fast(*arguments, on=None, **genes):
    return cost_designs(on or workload(), [design(*arguments, **genes)])[0]


def by_instruction(*arguments, on=None, **genes):
    return Machine(on or workload(), design(*arguments, **genes)).run().cost


both_levels = pytest.mark.parametrize("cost", [fast, by_instruction])


@both_levels
def test_mappings_with_equal_totals_differ_in_cost(cost):
    texts = "1x(8,64,64)", "8x(1,8,8)", "1x(8,64,0) 1x(0,0,64)"
    assert len({BlockMapping.parse(text).totals for text in texts}) == 1
    one_tile, spread, apart = map(cost, texts)
    assert spread.latency_s < 0.9 * one_tile.latency_s  # More switches copy nodes side by side.
    assert spread.static_j / spread.latency_s > one_tile.static_j / one_tile.latency_s
    assert apart.dynamic_j[B] > one_tile.dynamic_j[B]  # Every fetch crosses the link.


@both_levels
def test_latency_stops_improving_with_parallelism(cost):
    costs = [cost("32x(8,8,240)", parallelism) for parallelism in (8, 16, 512, 1024)]
    assert costs[1].latency_s < 0.55 * costs[0].latency_s
    assert costs[3].latency_s > 0.95 * costs[2].latency_s
    assert (costs[0].bottleneck, costs[3].bottleneck) == ("E", "B")


@both_levels
def test_spare_compute_blocks_overlap_the_forces_and_then_the_stages(cost):
    one, two, four = (cost(f"8x(1,8,{8 * width})") for width in (1, 2, 4))
    assert two.busy_s[E] < 0.6 * one.busy_s[E]
    assert four.latency_s < 0.8 * two.latency_s < 0.8 * one.latency_s


@both_levels
def test_a_second_tree_hides_the_update(cost):
    needed = flow().tree.blocks
    single, double = (cost(f"1x(8,{blocks},64)") for blocks in (2 * needed - 1, 2 * needed))
    assert single.critical_s[A] == pytest.approx(single.busy_s[A])
    assert double.busy_s[A] == pytest.approx(single.busy_s[A])
    assert double.critical_s[A] < 0.4 * single.critical_s[A]


@both_levels
def test_each_split_costs_a_host_round_trip(cost):
    near, far = (workload(host_round_trip_s=seconds) for seconds in (0.0, 1e-3))
    splits = flow(near).tree.iterations["splits"].sum()
    quick, slow = (cost("1x(8,64,64)", on=on).busy_s[A] for on in (near, far))
    assert splits > 0
    assert slow - quick == pytest.approx(splits * 1e-3)


@both_levels
def test_spilling_has_a_price(cost):
    small = workload(rows=128)
    assert flow(small).storage_blocks == 9
    none, vertices, most, enough, ample = (
        cost(f"1x({blocks},64,0) 16x(0,0,4)", on=small) for blocks in (0, 3, 8, 9, 20)
    )
    assert none.latency_s > vertices.latency_s > most.latency_s > enough.latency_s
    assert sum(none.dynamic_j) > sum(vertices.dynamic_j) > sum(most.dynamic_j)
    assert sum(most.dynamic_j) > sum(enough.dynamic_j)
    assert ample.latency_s == pytest.approx(enough.latency_s)


@both_levels
def test_arithmetic_follows_the_terms_the_divider_and_the_chip(cost):
    def arithmetic_s(**changes):
        return sum(cost("1x(8,128,64)", **changes).critical_s[C : F + 1])

    paper = arithmetic_s()
    assert arithmetic_s(terms=2) < paper < arithmetic_s(terms=4)
    assert arithmetic_s(divider="nonrestoring") < 0.75 * paper
    quick_chip = workload(divider="nonrestoring")
    assert arithmetic_s(on=quick_chip) == arithmetic_s(divider="nonrestoring")
    assert arithmetic_s(on=quick_chip, divider="paper") == paper
    counted = arithmetic_s(on=workload(count_initialisation=True))
    assert counted == pytest.approx(2 * paper, rel=0.01)
    assert arithmetic_s(on=workload(3)) > 1.5 * paper


@both_levels
def test_a_good_storage_order_shortens_only_the_fetches(cost):
    names = np.random.default_rng(0).permutation(600)
    ends = np.array([(names[v], names[(v + k) % 600]) for v in range(600) for k in range(1, 9)])
    ring = Graph.from_edges("ring", tuple(map(str, range(600))), *ends.T)
    on = Workload(ring, LayoutSettings(iterations=2), load_chip(), Variants(orders=ORDERS))
    natural, *ordered = (cost("1x(8,64,64)", on=on, order=order) for order in ORDERS)
    reads = [sum(map(sum, flow(on, order=order).storage.work[1:])) for order in ORDERS]
    for better, fewer in zip(ordered, reads[1:], strict=True):
        assert fewer < reads[0] / 2
        saved_s = 2 * (reads[0] - fewer) * on.chip.read_s
        assert natural.busy_s[B] - better.busy_s[B] == pytest.approx(saved_s)
        assert better.busy_s[C:] == pytest.approx(natural.busy_s[C:])


def test_infeasible_designs_say_why_and_how_far_off_they_are():
    needed = flow().tree.blocks
    assert fast("1x(8,64,16)") == Shortfall(
        "parallelism 64 needs 64 compute blocks and has 16", 0.75
    )
    assert fast(f"1x(8,{needed - 1},64)").violation == pytest.approx(1 / needed)
    assert fast("1x(8,0,32)").violation == 1.5
    assert "does not fit a block" in fast("1x(8,64,64)", capacity=2048).reason
    assert fast(f"1x(0,{needed},64)").latency_s > 0


def test_the_paper_design_fills_the_chip_evenly():
    paper = paper_design(workload())
    assert (paper.parallelism, paper.capacity, paper.terms) == (256, 1024, 3)
    assert str(paper.mapping) == "32x(8,8,240)"


def test_a_designs_cost_depends_on_nothing_else_in_the_workload_or_the_batch():
    wide, chosen = workload(), design("2x(4,32,64)", order="rcm")
    narrow = Workload(wide.graph, wide.settings, wide.chip, Variants([3, 100], ["rcm"]))
    others = [design("1x(8,0,0)"), design("4x(8,64,64)", 16, 64)]
    assert cost_designs(wide, [*others, chosen])[-1] == cost_designs(narrow, [chosen])[0]
    assert wide.judge(chosen) == narrow.judge(chosen)


def batches_of(on, parallelism, capacity):
    """Each batch as lists, for its vertices, of the node's number and size and the neighbours."""
    graph = on.graph
    for iteration in chip_iterations(
        graph, on.settings, on.reference()["start"], LayoutGenes(capacity, 3)
    ):
        order, bounds, _ = iteration.tree
        vertices = [
            (node, b - a, range(graph.indptr[v], graph.indptr[v + 1]))
            for node, (a, b) in enumerate(itertools.pairwise(bounds))
            for v in order[a:b]
        ]
        for first in range(0, len(vertices), parallelism):
            yield zip(*vertices[first : first + parallelism], strict=True)


@pytest.mark.parametrize(("parallelism", "width"), [(8, 1), (64, 1), (64, 2)])
def test_the_kernel_equals_plain_formulas_summed_over_every_batch(parallelism, width):
    on = workload(tiles=66)
    chip, graph, cycles = on.chip, on.graph, step_cycles(flow().steps, False, True)
    move_s = chip.read_s + chip.write_s

    def force_s(partners, magnitude):
        pair = cycles.distance + magnitude + cycles.decomposition + cycles.sum_add
        fold = math.ceil(math.log2(max(partners, 1))) * cycles.sum_level
        return (pair + fold + 2 * (partners - 1)) * chip.gate_s * (partners > 0)

    # All lanes are alone in their tiles, so nothing is copied and every transfer is on the link.
    load_s = compute_s = write_s = 0.0
    for nodes, sizes, edges in batches_of(on, parallelism, 128):
        reads = sum(dict(zip(nodes, sizes, strict=True)).values())
        writes = reads + width * len(sizes) + sum(map(len, edges))
        reads += len(sizes) + sum(len(set(graph.indices[e] // 8)) for e in edges if e)
        reads += sum(len({entry // 32 for entry in e}) for e in edges)
        load_s += reads * (chip.read_s + chip.link_s) + writes * chip.write_s
        forces = (
            force_s(max(sizes), cycles.node_force),
            force_s(max(map(len, edges)), cycles.edge_force),
        )
        compute_s += sum(forces) if width == 1 else max(forces) + cycles.sum_add * chip.gate_s
        compute_s += (cycles.clear + cycles.update) * chip.gate_s
        compute_s += (width > 1) * move_s * len(sizes) / parallelism
        write_s += len(sizes) * (move_s + chip.link_s)
    trees = flow().tree.iterations
    tree_s = write_s + trees["splits"].sum() * (128 * move_s + chip.host_round_trip_s)

    mapping = f"1x(8,0,0) 1x(0,{trees['blocks'].max()},0) {parallelism}x(0,0,{width})"
    cost = fast(mapping, parallelism, on=on)
    stages = cost.critical_s
    expected = tree_s, load_s, compute_s, write_s
    assert (stages[A], stages[B], sum(stages[C:G]), stages[G]) == pytest.approx(expected)
    static_w = (parallelism + 2) * 1.07e-3 + BlockMapping.parse(mapping).blocks * 0.26e-3
    assert cost.static_j == pytest.approx(static_w * sum(expected))


def test_the_summary_of_batches_keeps_their_totals():
    on, totals = workload(), np.zeros(4)
    for _, sizes, edges in batches_of(on, 32, 128):
        halves = sizes[: len(sizes) // 2], sizes[len(sizes) // 2 :]
        totals += 1, sum(sizes), max(map(len, edges)), max(map(np.mean, halves))
    groups = flow().batches[32]
    means = 1, groups["pair_rows"], groups["largest_degree"], groups["heaviest_part"][:, 1]
    assert [(groups["count"] * mean).sum() for mean in means] == pytest.approx(totals)
