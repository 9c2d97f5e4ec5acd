"""Ports, blocks, size and copies under the full model, at both levels."""

from functools import cache
from random import Random

import networkx as nx
import numpy as np
import pytest

import pimdse
from mapping.blocks import BlockMapping
from simulator.graphs.generated import generated_graph
from simulator.graphs.options import GraphOptions
from simulator.layout.settings import LayoutSettings
from simulator.pim.chip import load_chip
from simulator.pim.cost import cost_designs
from simulator.pim.design import PimDesign
from simulator.pim.machine.run import Machine
from simulator.pim.workload import Variants
from simulator.workloads.kinds import WORKLOADS, Setting
from simulator.workloads.models import model_chip

A, B, C, D, E, F, G = range(7)
VERTICES, EDGES = 600, 6000


@cache
def workload(name="spmv", model="full"):
    graph = generated_graph(VERTICES, EDGES)
    owners = np.repeat(np.arange(VERTICES), graph.degrees)
    source = nx.empty_graph(VERTICES)
    source.add_edges_from(zip(owners.tolist(), graph.indices.tolist(), strict=True))
    given = LayoutSettings(iterations=3, starts=1) if name == "layout" else LayoutSettings()
    setting = Setting(source, GraphOptions(), model, given)
    variants = Variants(block_sizes=[(64, 1024)])
    return WORKLOADS[name].make(setting, model_chip(model, None), variants)


def design(mapping, **genes):
    named = {name.replace("chip_", "chip."): value for name, value in genes.items()}
    return PimDesign.of(
        {"parallelism": 64, "capacity": 64, **named, "mapping": BlockMapping.parse(mapping)}
    )


def fast(mapping, on=None, **genes):
    return cost_designs(on or workload(), [design(mapping, **genes)])[0]


def by_instruction(mapping, on=None, **genes):
    return Machine(on or workload(), design(mapping, **genes)).run().cost


both_levels = pytest.mark.parametrize("cost", [fast, by_instruction])


@both_levels
def test_links_need_ports_and_ports_need_blocks(cost):
    def fetching_s(storage, ports, on=None):
        return cost(f"1x({storage},0,0) 16x(0,0,4)", on, chip_links=4, chip_ports=ports).busy_s[B]

    one_link = cost("1x(8,0,0) 16x(0,0,4)").busy_s[B]
    assert fetching_s(8, ports=1) == pytest.approx(one_link)
    assert fetching_s(1, ports=4) == pytest.approx(one_link)
    assert fetching_s(8, ports=4) == pytest.approx(one_link / 4, rel=0.05)
    assert fetching_s(1, 1, workload(model="0.2")) == pytest.approx(one_link / 4, rel=0.05)


@both_levels
def test_three_tiles_with_a_port_each_can_use_only_one_link(cost):
    one, three = (cost("3x(4,0,32)", chip_links=links).busy_s[B] for links in (1, 3))
    assert three == pytest.approx(one, rel=0.02)


def test_size_costs_time_and_the_papers_geometry_keeps_its_times():
    chip = load_chip(counted=True)
    assert chip.prices[:7:2] == (1.1e-9, 29.31e-9, 50.88e-9, 2.5e-9)
    for key, slower in [
        ("rows", {"gate_s", "read_s", "write_s", "link_s"}),
        ("columns", {"gate_s", "read_s", "write_s", "link_s"}),
        ("blocks_per_tile", {"read_s", "write_s", "link_s"}),
        ("tiles", {"link_s"}),
    ]:
        half, twice = (chip.changed({key: int(getattr(chip, key) * by)}) for by in (0.5, 2))
        for name in "gate_s", "read_s", "write_s", "link_s":
            times = [getattr(each.prices, name) for each in (half, chip, twice)]
            assert (times[0] < times[1] < times[2]) == (name in slower)


@pytest.mark.parametrize(("model", "least", "most"), [("full", 10, 1000), ("0.2", 0.99, 1.01)])
def test_a_very_tall_block_is_slow(model, least, most):
    short, tall = (
        pimdse.simulate("generated", workload="spmv", model=model, chip={"rows": rows}).latency_s
        for rows in (1024, 65_536)
    )
    assert least < tall / short < most


@both_levels
def test_copies_keep_fetches_off_the_link_and_pay_in_writes(cost):
    dealt, copies = (cost("16x(1,0,4)", placement=each) for each in ("dealt", "copies"))
    assert copies.busy_s[B] < dealt.busy_s[B] / 5
    slow_link = cost("16x(1,0,4)", placement="copies", chip_link_s=1e-6)
    assert slow_link.busy_s[B] == pytest.approx(copies.busy_s[B])
    assert slow_link.busy_s[G] > 10 * copies.busy_s[G]
    # Each tile writes its four vertices to its own copy, and sends them to 15 others as one piece.
    write_j = workload().chip.write_j
    assert copies.dynamic_j[G] == pytest.approx(VERTICES * (1 + 15 / 4) * write_j, rel=0.1)
    assert copies.setup_j - dealt.setup_j > 15 * 2 * VERTICES / 8 * write_j


@both_levels
def test_the_layout_writes_each_vertex_to_every_copy(cost):
    on = workload("layout")
    dealt, copies = (cost("8x(1,8,8)", on, placement=each) for each in ("dealt", "copies"))
    assert copies.dynamic_j[G] == pytest.approx(8 * dealt.dynamic_j[G], rel=0.05)
    assert copies.busy_s[B] < dealt.busy_s[B] / 2


@both_levels
def test_where_no_tile_has_room_for_a_copy_the_rows_are_dealt(cost):
    mapping, small = "16x(2,0,4)", {"chip_rows": 64}
    assert cost(mapping, placement="copies", **small) == cost(mapping, **small)


def test_the_released_models_have_no_copies():
    assert "full model" in fast("16x(1,0,4)", workload(model="0.2"), placement="copies").reason


def test_a_wide_row_of_storage_wears_out_before_the_lanes_do():
    found = pimdse.simulate("generated", workload="spmv", chip={"columns": 65_536})
    assert found.lifetime_runs == pytest.approx(1e9 / (1 + 65_536 / 128))


@pytest.mark.parametrize("name", ["spmv", "layout"])
def test_the_levels_agree_on_uneven_mappings(name):
    rng, errors = Random(3), []
    for _ in range(16):
        tiles = [
            (rng.choice([0, 1, 4]), 16, rng.choice([16, 32, 64])) for _ in range(rng.randint(4, 9))
        ]
        genes = {
            "placement": rng.choice(["dealt", "copies"]),
            "chip_links": rng.choice([1, 2, 4]),
            "chip_ports": rng.choice([1, 2]),
        }
        mapping = str(BlockMapping.of(tiles))
        ours, true = (level(mapping, workload(name), **genes) for level in (fast, by_instruction))
        errors.append([ours.latency_s / true.latency_s - 1, ours.energy_j / true.energy_j - 1])
    assert np.median(np.abs(errors)) < 0.02 and np.abs(errors).max() < 0.1


def test_a_search_finds_mappings_with_copies(tmp_path):
    def quickest(placement):
        study = {"problem": {"workload": "spmv"}, "space": {"placement": placement}}
        front = pimdse.run(study, out=tmp_path / f"{placement}.db", generations=5, jobs=1)
        return front["latency_s"].min()

    assert quickest("copies") < quickest("dealt") / 3


def test_a_mesh_is_held_up_by_the_few_rows_that_a_small_batch_reads():
    setting = Setting(nx.grid_2d_graph(6, 100), GraphOptions(), "full", LayoutSettings())
    grid = WORKLOADS["spmv"].make(setting, model_chip("full", None), Variants())
    genes = {"parallelism": 16, "word_bits": 16, "chip_links": 8, "chip_ports": 8}
    ours, true = (level("1x(8,0,0) 4x(0,0,4)", grid, **genes) for level in (fast, by_instruction))
    one_link = fast("1x(8,0,0) 4x(0,0,4)", grid, **genes | {"chip_links": 1})
    assert true.busy_s[B] > one_link.busy_s[B] / 3
    assert ours.busy_s[B] == pytest.approx(true.busy_s[B], rel=0.1)


def test_transfers_between_two_busy_tiles_are_not_starved():
    mapping, genes = "4x(0,0,8) 2x(8,0,16)", {"chip_links": 8, "chip_ports": 4}
    ours, true = (level(mapping, **genes).busy_s[B] for level in (fast, by_instruction))
    assert true == pytest.approx(ours, rel=0.1)
