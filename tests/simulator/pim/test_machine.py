import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mapping.blocks import BlockMapping
from mapping.ordering import order_vertices
from pimdse_base.errors import InputError
from simulator.graphs.generated import generated_graph
from simulator.graphs.graph import Graph
from simulator.layout.on_chip import LayoutGenes, chip_iterations
from simulator.layout.settings import LayoutSettings
from simulator.layout.tree import build_tree, tree_indices
from simulator.pim.chip import load_chip
from simulator.pim.design import PimDesign
from simulator.pim.gates.opcodes import InstructionSet, Op, Operation
from simulator.pim.machine import host_tree
from simulator.pim.machine.cells import Cells
from simulator.pim.machine.controllers import Issued, batched
from simulator.pim.machine.events import run_events
from simulator.pim.machine.floorplan import Floorplan
from simulator.pim.machine.isa import Access, MemoryInstruction, PimInstruction, disassemble
from simulator.pim.machine.resources import Resources
from simulator.pim.machine.run import Machine
from simulator.pim.machine.stream import A, B, G, Stream
from simulator.pim.storage import ORDERS
from simulator.pim.workload import Variants
from simulator.workloads.layout.workload import LayoutWorkload as Workload
from simulator.workloads.simulation import simulate_design


def fields(*widths):
    return st.tuples(*(st.integers(0, 2**width - 1) for width in widths))


@given(fields(1, 6, 26, 10, 10, 10), fields(4, 27, 27, 5))
def test_instructions_survive_encoding(pim, memory):
    memory = (*memory[:3], memory[3] + 1)
    words = PimInstruction(*pim).encode(), MemoryInstruction(*memory).encode()
    assert [int(word) >> 62 for word in words] == [2 + pim[0], memory[0] >> 3]
    assert PimInstruction.decode(words[0]) == pim
    assert MemoryInstruction.decode(words[1]) == memory


def test_a_field_never_spills_into_the_next():
    with pytest.raises(ValueError, match="10 bits cannot hold 1024"):
        PimInstruction(0, Op.ADD, 0, 0, 1024, 0).encode()
    with pytest.raises(ValueError, match="other kind"):
        PimInstruction.decode(MemoryInstruction(Access.MOVE, 0, 0, 4).encode())


def test_the_disassembler():
    texts = {
        PimInstruction(0, Op.SUB, 3 * 1024 + 5, 480, 512, 284): "SUB b3 r5: c284 <- c480, c512",
        PimInstruction(1, Op.NOT, 512, 0, 0, 7): "NOT b0 c512: r7 <- r0",
        PimInstruction(0, Op.SET, 0, *Operation.set(40000, 16)[1:]): "SET b0 r0: c16 <- #40000",
        MemoryInstruction(Access.MOVE, 8 * 1025 + 2, 3, 4): "MOVE b0 r0 s3 <- b1 r1 s2, 4 words",
        MemoryInstruction(Access.SPLIT, 8 * 2048, 8 * 2048, 4): "SPLIT b2",
    }
    assert {i: disassemble(int(i.encode()), InstructionSet()) for i in texts} == texts


def test_like_instructions_become_one_vector_operation():
    ops, rows = [Op.ADD] * 4 + [Op.SUB] * 2, [0, 1, 2, 7, 8, 9]
    words = PimInstruction(0, np.array(ops), np.array(rows), 0, 32, 64).encode()
    issued = [
        (len(operation.gates), operation.lines) for operation in batched(words, InstructionSet())
    ]
    assert issued == [(289, range(3)), (289, range(7, 8)), (321, range(8, 10))]


@pytest.mark.parametrize("axes", [2, 3])
@pytest.mark.parametrize("capacity", [1, 5, 16])
def test_inserting_one_by_one_grows_the_kernels_tree(axes, capacity):
    rng, side = np.random.default_rng(capacity), 1 << 24
    points = rng.integers(0, side + 1, (axes, 400)).astype(np.int32)
    points[:, :40] = 12345  # Too many for a leaf of the last level, or for one block.
    indices, sequence = tree_indices(points, side), rng.permutation(400)
    growth, tree = host_tree.grow(indices, sequence, axes, 16 // axes, capacity, 16)
    expected = build_tree(points, side, capacity)
    assert np.array_equal(np.argsort(tree.leaf, kind="stable"), expected.order)
    assert np.array_equal(np.unique(tree.leaf, return_counts=True)[1], np.diff(expected.bounds))
    assert (growth.kind == host_tree.SPLIT).sum() == expected.splits
    assert (growth.kind == host_tree.FROM_PARENT).sum() == expected.splits * capacity
    assert np.bincount(tree.block).max() == 16


def plain_starts(jobs, paths, seconds):
    """Step from one job's end to the next, and look at every job each time."""
    rank = {A: 2, B: 1, G: 0}
    now, starts, ready = 0.0, {}, {}
    while len(starts) < len(paths):
        running = {j for j, start in starts.items() if start + seconds[j] > now}
        owing = {jobs.signals[j] for j in range(len(paths)) if j in running or j not in starts}
        for j in range(len(paths)):
            if jobs.after[j] not in owing:
                ready.setdefault(j, now)
        for j in sorted(set(ready) - set(starts), key=lambda j: (rank[jobs.stage[j]], ready[j], j)):
            if paths[j] not in {paths[other] for other in running}:
                starts[j] = now
                running.add(j)
        now = min(starts[j] + seconds[j] for j in running)
    return [starts[j] for j in range(len(paths))]


@pytest.mark.parametrize("seed", range(10))
def test_the_event_loop_equals_a_plain_one(seed):
    rng, stream = np.random.default_rng(seed), Stream()
    after = np.append(np.arange(9), rng.integers(0, 9, 51))
    signals = np.append(np.arange(1, 10), rng.integers(after[9:] + 1, 10))
    stream.run(rng.choice([A, B, G], 60), (after, signals), 0, 0)
    paths, seconds, jobs = rng.integers(0, 4, 60).astype(np.int32), rng.random(60), stream.jobs()
    timeline = run_events(
        jobs, Issued(paths, seconds, seconds, after, after), 10, Resources.paths_only(60, 4)
    )
    starts = plain_starts(jobs, paths, seconds)
    assert timeline.start_s.tolist() == starts
    assert timeline.critical_s.sum() == pytest.approx(max(starts + seconds))


def test_barriers_that_wait_for_each_other_are_reported():
    stream, one = Stream(), np.ones(2)
    stream.run(B, ([0, 1], [1, 0]), 0, 0)
    with pytest.raises(RuntimeError, match="wait for one another"):
        run_events(
            stream.jobs(),
            Issued(np.zeros(2, np.int32), one, one, one, one),
            2,
            Resources.paths_only(2, 1),
        )


def awkward_graph():
    """A hub with more neighbours than a block has rows, and a vertex with none."""
    edges = [(0, v) for v in range(1, 12)] + [(v, v + 1) for v in range(5, 18)]
    return Graph.from_edges("awkward", tuple(map(str, range(20))), *zip(*edges, strict=True))


FULL = {"momentum": True, "compact_start": True}
FAR = {"far_field": True}


def assert_gates_give_the_kernels_coordinates(workload, design):
    machine = Machine(workload, design)
    cells = Cells(machine.plan, machine.library, design.capacity)
    run = machine.run(cells)
    genes = LayoutGenes(design.capacity, design.terms, design.far_field, design.word_bits)
    start = workload.reference()["start"]
    *_, last = chip_iterations(workload.graph, workload.settings, start, genes)
    assert np.array_equal(run.state[[3, 2, 0][: len(start)]], last.points)
    assert run.cost == machine.run().cost
    return run, cells


@pytest.mark.parametrize(
    ("mapping", "width", "genes", "layout", "chip"),
    [
        ("2x(1,8,3)", 1, {}, {}, {}),
        (
            "1x(0,40,6) 1x(1,0,7)",
            2,
            {"divider": "nonrestoring", "order": "rcm"},
            {"step": "textbook"},
            {},
        ),
        ("3x(0,20,8)", 4, {"divider": "nonrestoring", "order": "cluster"}, {"dimensions": 3}, {}),
        ("1x(2,40,24)", 4, {"order": "rcm"}, {}, {"count_initialisation": True, "columns": 2048}),
        ("2x(1,12,6)", 2, {"divider": "nonrestoring"}, {**FULL, "dimensions": 3}, {"links": 2}),
        ("2x(1,12,3)", 1, FAR, FULL, {"rows": 16, "count_full_bit": True}),
        (
            "3x(1,8,8)",
            4,
            {**FAR, "word_bits": 24, "divider": "nonrestoring"},
            FULL,
            {"rows": 14, "links": 3},
        ),
        ("2x(1,12,6)", 2, {**FAR, "word_bits": 16}, FULL, {"rows": 14, "columns": 512}),
        ("2x(1,16,6)", 2, {**FAR, "word_bits": 16}, {**FULL, "dimensions": 3}, {"rows": 20}),
    ],
)
def test_a_layout_at_gate_level_ends_on_the_kernels_coordinates(
    mapping, width, genes, layout, chip
):
    settings, chip = LayoutSettings(iterations=3, range=64, **layout), {"rows": 6, **chip}
    free = dict.fromkeys(("read_j", "write_j", "link_j", "host_round_trip_j"), 0.0)
    design = PimDesign(6, 4, 3, BlockMapping.parse(mapping), **genes)
    variants = Variants([6], [design.order])
    workload = Workload(awkward_graph(), settings, load_chip({**chip, **free}), variants)
    assert design.lane_width((1, 2, 4)) == width
    assert workload.dataflow(design).tree.iterations["splits"].min() > 0
    run, cells = assert_gates_give_the_kernels_coordinates(workload, design)
    assert sum(run.cost.dynamic_j) / workload.chip.gate_j == pytest.approx(cells.gates, abs=0.5)


@pytest.mark.parametrize(("rows", "capacity", "genes"), [(4, 2, {}), (5, 5, FAR)])
def test_a_leaf_that_outgrows_its_block_at_gate_level(rows, capacity, genes):
    settings = LayoutSettings(iterations=1 if genes else 2, range=64)
    workload = Workload(awkward_graph(), settings, load_chip({"rows": rows}))
    start, crowd = workload.reference()["start"], 18 if genes else 10
    start[:, :crowd] = 8 + start[:, :crowd] // 8 / 64  # All in one cell, and some on one point.
    design = PimDesign(8, capacity, 2, BlockMapping.parse("2x(2,40,16)"), "nonrestoring", **genes)
    assert workload.dataflow(design).tree.iterations["largest_node"][0] >= crowd
    assert_gates_give_the_kernels_coordinates(workload, design)


def test_the_transfers_of_one_edge_take_what_a_count_by_hand_gives():
    pair = Graph.from_edges("pair", ("a", "b"), [0], [1])
    chip = load_chip({"read_s": 1.0, "write_s": 100.0, "link_s": 1e4, "gate_s": 1e-30})
    workload = Workload(pair, LayoutSettings(iterations=1), chip, Variants([2]))

    def stages(mapping):
        design = PimDesign(2, 4, 1, BlockMapping.parse(mapping))
        critical_s = Machine(workload, design).run().cost.critical_s
        return [critical_s[stage] for stage in (A, B, G)]

    # B: two node rows to one lane and on to the other, two vertices, two lists, two neighbours.
    assert stages("1x(1,1,2)") == pytest.approx([202, 8 * 101 + 2, 202])
    # Across tiles, the copy from lane to lane runs on the switches while the link is busy.
    assert stages("1x(1,1,0) 1x(0,0,2)") == pytest.approx([202, 6 * 10_101 + 2 * 10_001, 20_202])


@pytest.mark.parametrize("order", ORDERS)
def test_both_levels_count_the_rows_and_blocks_that_fetches_touch(order):
    graph = generated_graph(300, 1500)
    workload = Workload(graph, LayoutSettings(iterations=1), load_chip(), Variants([6], [order]))
    design = PimDesign(16, 64, 1, BlockMapping.parse("1x(5,64,16)"), order=order)
    stored = list(range(300))
    if order != "natural":
        stored = order_vertices(graph.indptr, graph.indices, order).tolist()
    lists = [graph.indices[a:b] for a, b in itertools.pairwise(graph.indptr)]
    rows = [{stored.index(v) // 8 for v in neighbours} for neighbours in lists]
    expected = sum(map(len, rows)), sum(len({row % 5 for row in touched}) for touched in rows)
    for fidelity in ("fast", "instruction"):
        result = simulate_design(workload, design, fidelity).simulation
        assert (result.fetch_rows, result.fetch_blocks) == expected


@pytest.mark.parametrize(
    ("chip", "mapping", "cause"),
    [({"rows": 2048}, "1x(1,8,8)", "1024 rows"), ({"tiles": 80}, "80x(8,8,240)", "16 Gb")],
)
def test_a_chip_beyond_the_instruction_format_is_refused(chip, mapping, cause):
    workload = Workload(awkward_graph(), LayoutSettings(iterations=1), load_chip(chip))
    with pytest.raises(InputError, match=cause):
        Machine(workload, PimDesign(8, 16, 1, BlockMapping.parse(mapping)))


def test_blocks_too_tall_for_instructions_still_count_their_fetches():
    graph, chip = generated_graph(17_000, 60_000), load_chip({"rows": 4096})
    design = PimDesign(8, 16, 1, BlockMapping.parse("1x(2,8,8)"))
    plan = Floorplan(Workload(graph, LayoutSettings(iterations=1), chip).dataflow(design), design)
    owners, rows = np.repeat(np.arange(17_000), graph.degrees), graph.indices // 8
    assert plan.fetches() == tuple(
        len(set(zip(owners, at, strict=True))) for at in (rows, rows % 2)
    )
