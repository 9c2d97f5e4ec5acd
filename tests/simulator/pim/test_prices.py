"""Each price of the full model, at both levels, against a count by hand."""

import math
from functools import cache

import pytest

from mapping.blocks import BlockMapping
from simulator.graphs.generated import generated_graph
from simulator.layout.settings import LayoutSettings
from simulator.pim.baselines import paper_design, without_idle_blocks
from simulator.pim.chip import assumed_constants, load_chip
from simulator.pim.cost import cost_designs
from simulator.pim.design import PimDesign
from simulator.pim.machine.run import Machine
from simulator.pim.workload import Variants
from simulator.workloads.layout.workload import LayoutWorkload
from simulator.workloads.models import model_layout

A, B, C, D, E, F, G = range(7)
VERTICES, EDGES, ITERATIONS = 900, 9000, 3
APART = "1x(8,0,0) 1x(0,64,0) 16x(0,0,4)"


@cache
def workload(counted=False):
    settings = model_layout("full", LayoutSettings(iterations=ITERATIONS, starts=1), VERTICES)
    variants = Variants(orders=["natural", "rcm"], block_sizes=[(512, 1024), (1024, 2048)])
    return LayoutWorkload(
        generated_graph(VERTICES, EDGES), settings, load_chip(None, counted), variants
    )


def design(mapping=APART, **genes):
    named = {name.replace("chip_", "chip."): value for name, value in genes.items()}
    return PimDesign.of(
        {"parallelism": 64, "capacity": 64, **named, "mapping": BlockMapping.parse(mapping)}
    )


def fast(*mapping, counted=False, **genes):
    return cost_designs(workload(counted), [design(*mapping, **genes)])[0]


def by_instruction(*mapping, counted=False, **genes):
    return Machine(workload(counted), design(*mapping, **genes)).run().cost


both_levels = pytest.mark.parametrize("cost", [fast, by_instruction])


@both_levels
def test_each_arrival_in_the_tree_costs_a_host_round_trip(cost):
    added_s = cost(chip_count_full_bit=True).busy_s[A] - cost().busy_s[A]
    assert added_s == pytest.approx(VERTICES * ITERATIONS * 1e-6)


@both_levels
@pytest.mark.parametrize(("word", "crossings"), [(16, 1), (24, 2), (32, 2)])
def test_the_link_is_priced_by_what_a_transfer_holds(cost, word, crossings):
    sized, flat = (cost(word_bits=word, chip_count_link_bits=counted) for counted in (True, False))
    added_j = VERTICES * ITERATIONS * (crossings - 1) * 64e-12
    assert sized.dynamic_j[G] - flat.dynamic_j[G] == pytest.approx(added_j, abs=1e-15)
    assert sized.busy_s[B] > flat.busy_s[B]  # A row of an edge list takes 16.


def test_both_levels_price_the_instructions_that_the_machine_delivers():
    free, paid = (
        Machine(workload(), design(chip_count_instructions=c)).run() for c in (False, True)
    )
    added_j = sum(paid.cost.dynamic_j) - sum(free.cost.dynamic_j)
    assert added_j == pytest.approx(paid.delivered_instructions * 64e-12)
    assert paid.delivered_instructions < paid.instructions / 10  # Masks widen each to many rows.
    counted = fast(chip_count_instructions=True)
    assert sum(counted.dynamic_j) - sum(fast().dynamic_j) == pytest.approx(added_j, rel=0.05)
    added_s = paid.cost.latency_s - free.cost.latency_s
    assert counted.latency_s - fast().latency_s == pytest.approx(added_s, rel=0.05)


@both_levels
def test_setting_up_loads_every_row_and_pays_for_reordering(cost):
    plain, ordered = (cost(order=order, chip_count_setup=True) for order in ("natural", "rcm"))
    results, loaded = (
        math.ceil(VERTICES / 8),
        2 * math.ceil(VERTICES / 8) + math.ceil(2 * EDGES / 32),
    )
    expected_s = (loaded + results) * 128 / 16e9 + loaded * 50.88e-9 + results * 29.31e-9 + 2e-6
    assert plain.setup_s == pytest.approx(expected_s)
    assert plain.latency_s == pytest.approx(cost().latency_s + expected_s)
    assert ordered.setup_s - plain.setup_s == pytest.approx(EDGES * 0.2e-6)
    assert ordered.setup_j - plain.setup_j == pytest.approx(EDGES * 2e-6)


def test_host_memory_has_a_power_and_a_capacity():
    spilling = "1x(0,64,64)"
    free, paid = (fast(spilling, chip_count_host_memory=counted) for counted in (False, True))
    assert paid.static_j - free.static_j == pytest.approx(1.0 * free.latency_s)
    assert fast(chip_count_host_memory=True) == fast()
    lack = fast(spilling, chip_count_host_memory=True, chip_host_memory_bytes=1000.0)
    assert lack.reason == "what the host cannot hold needs 1 storage blocks and has 0"


@both_levels
def test_more_links_shorten_transfers_and_cost_power_and_area(cost):
    spread = "16x(1,4,4)"
    one, four = (cost(spread, counted=True, chip_links=links) for links in (1, 4))
    assert one.busy_s[B] / 4 < four.busy_s[B] < one.busy_s[B] / 2.5
    assert four.static_j / four.latency_s - one.static_j / one.latency_s == pytest.approx(
        3 * 32 * 0.42e-3
    )
    alone = [cost("1x(8,64,64)", counted=True, chip_links=links).busy_s[B] for links in (1, 4)]
    assert alone[0] == pytest.approx(alone[1], rel=0.01)


def test_the_papers_chip_has_floatpims_area_and_every_size_adds_to_it():
    chip = load_chip({"link_mm2": 0.0})
    assert chip.area_mm2(32) == pytest.approx(30.64, rel=1e-3)
    chip = load_chip(counted=True)
    for key in "tiles", "blocks_per_tile", "rows", "columns", "links", "ports":
        larger = chip.changed({key: 2 * getattr(chip, key)})
        assert larger.area_mm2(4) > chip.area_mm2(4)
        assert larger.static_w(4, 4 * larger.blocks_per_tile) > chip.static_w(4, 1024)


def test_lifetime_follows_the_gates_of_the_busiest_block():
    steps = workload().dataflow(design()).steps
    routines = (*steps.node, *steps.edge, steps.update)
    a_batch = sum(len(steps.instructions.gates(each)) for routine in routines for each in routine)
    writes = a_batch * ITERATIONS * math.ceil(VERTICES / 64) / 1024
    assert by_instruction().lifetime_runs == pytest.approx(1e9 / writes, rel=0.1)
    assert fast().lifetime_runs == pytest.approx(by_instruction().lifetime_runs, rel=0.02)
    assert fast("2x(8,64,128)").lifetime_runs > 3 * fast().lifetime_runs


@pytest.mark.parametrize(
    ("mapping", "genes"),
    [
        (APART, {}),
        ("4x(8,40,64)", {"chip_links": 2, "word_bits": 16, "divider": "nonrestoring"}),
        ("2x(8,64,64)", {"chip_rows": 512, "capacity": 512, "word_bits": 24}),
    ],
)
def test_the_far_field_is_paid_for_alike_at_both_levels(mapping, genes):
    near = fast(mapping, counted=True, **genes)
    far, true = (c(mapping, counted=True, far_field=True, **genes) for c in (fast, by_instruction))
    assert far.busy_s[B] > near.busy_s[B] and far.dynamic_j[D] > near.dynamic_j[D]
    assert (far.latency_s, far.energy_j) == pytest.approx((true.latency_s, true.energy_j), rel=0.05)


def test_impossible_combinations_are_infeasible_with_their_reason():
    assert (
        "more centres than fit 512 rows" in fast(capacity=1, far_field=True, chip_rows=512).reason
    )
    settings = LayoutSettings(iterations=1, range=512)
    wide = LayoutWorkload(workload().graph, settings, load_chip({"columns": 512}))
    assert "16 bits is too short for the range 512" in wide.dataflow(design(word_bits=16)).reason
    assert "does not fit a row of 512 cells" in wide.dataflow(design()).reason
    assert "the chip has 8" in fast(chip_tiles=8).reason


def test_a_chip_gene_that_leaves_the_drawing_alone_needs_no_trace():
    fast()
    for genes in (
        {"chip_links": 4},
        {"chip_rows": 512},
        {"chip_columns": 2048},
        {"chip_technology": "stt"},
    ):
        assert not workload().tasks([design(**genes)])
        assert fast(**genes).latency_s != fast().latency_s or "chip_rows" in genes
    assert workload().tasks([design(word_bits=24, terms=5)])


def test_the_fair_baseline_keeps_the_paper_designs_speed_with_fewer_blocks():
    on = workload(True)
    paper = paper_design(on)
    fair = without_idle_blocks([on], paper)
    assert fair.mapping.totals == (8, 8, 4 * 256)
    theirs, ours = cost_designs(on, [paper, fair])
    assert ours.latency_s == pytest.approx(theirs.latency_s, rel=0.02)
    assert ours.energy_j < theirs.energy_j / 2


def test_the_constants_that_a_check_varies_are_the_assumed_ones():
    assumed = set(assumed_constants())
    assert {"decoder_w", "link_s", "instruction_s", "host_round_trip_s", "endurance"} <= assumed
    assert not {"gate_s", "read_s", "write_s", "tiles", "links"} & assumed
