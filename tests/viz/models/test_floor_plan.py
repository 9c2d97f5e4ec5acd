from dataclasses import replace

import pimdse
from dse.outcome import Outcome
from dse.runfile.reader import read_run
from dse.space import Choice, Design
from viz.models.floor_plan import design_plans, holds_copy, roles_in_use
from viz.models.run_data import RunData


def test_each_design_is_drawn_on_its_own_chip(runs):
    genes = Choice("chip.tiles", (2, 4)), Choice("chip.blocks_per_tile", (32, 64))
    outcome = Outcome({"latency_s": 1, "energy_j": 1})
    designs = ((2, 32), "1x(8,0,8)"), ((4, 64), "3x(8,0,8)"), ((2, 32), "2x(8,0,8)")
    facts = {**runs.chip.facts, "workloads": ["pagerank"]}
    description = replace(runs.chip, parameters=genes, facts=facts)
    data = runs.write(description, [[(Design(*design), outcome) for design in designs]])

    def sizes(*numbers):
        plans, overlaid = design_plans(data, numbers)
        return [[sum(s.blocks for s in tile) for tile in plan] for plan in plans], overlaid

    assert sizes(0) == ([[32, 32]], False)
    assert sizes(0, 1) == ([[32, 32], [64] * 4], False)
    assert sizes(0, 2) == ([[32, 32]] * 2, True)
    assert roles_in_use(data) == ["storage", "compute"]


def test_a_run_that_names_no_workload_is_of_the_layout(small):
    assert roles_in_use(small) == ["storage", "tree", "compute"]


def test_the_plan_marks_the_tiles_that_the_simulator_gives_a_copy(tmp_path):
    mapping = "1x(0,0,8) 1x(1,0,8) 1x(2,0,4) 1x(3,0,8) 1x(4,0,0)"
    problem = {"workload": "spmv", "chip": {"rows": 256}}
    space = {"placement": "copies", "mapping": [mapping], "parallelism": 8, "word_bits": 32}
    pimdse.run({"problem": problem, "space": space}, out=tmp_path / "run.db", generations=1, jobs=1)
    (plan,), _ = design_plans(RunData(read_run(tmp_path / "run.db")), [0])
    # The generated graph's values take two blocks. The tile with four does not compute.
    assert sorted(tile[0].blocks for tile in plan if holds_copy(tile)) == [2, 3]
