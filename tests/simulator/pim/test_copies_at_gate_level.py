"""Copies change where values lie, and never the values."""

import numpy as np
import pytest

from dse.runs.one_design import chosen_design
from simulator.graphs.generated import generated_graph
from simulator.workloads.simulation import simulate_design

LAYOUT = {"capacity": 8, "terms": 1, "starts": 1, "divider": "nonrestoring", "word_bits": 16}


@pytest.mark.parametrize(
    ("options", "mapping", "copies"),
    [
        ({"workload": "pagerank", "iterations": 3}, "3x(2,0,4)", 3),
        # A tile with no copy, and two with no room for their lists, of which some spill.
        ({"workload": "pagerank", "iterations": 3, "chip": {"rows": 6}}, "1x(0,0,2) 2x(1,0,2)", 2),
        ({"workload": "spmv", "word_bits": 24, "order": "rcm"}, "1x(1,0,0) 1x(0,0,3) 2x(2,0,2)", 2),
        ({**LAYOUT, "iterations": 3}, "1x(0,9,8) 2x(1,9,8)", 2),
        ({**LAYOUT, "iterations": 2, "far_field": True}, "3x(1,4,2)", 3),
    ],
)
def test_copies_end_on_the_values_of_dealt_rows(options, mapping, copies):
    chip = {"rows": 12, "links": 2, "ports": 2} | options.get("chip", {})
    options = {**options, "graph": generated_graph(21, 70), "chip": chip}
    found = {}
    for placement in ("dealt", "copies"):
        genes = {"placement": placement, "mapping": mapping, "parallelism": 6}
        chosen = chosen_design(options | genes)
        workload, design = chosen.workloads[0], chosen.mapped()
        found[placement] = simulate_design(workload, design, "gate")
    assert found["copies"].simulation.copies == copies
    assert np.array_equal(found["copies"].state, found["dealt"].state)
    assert not np.array_equal(found["copies"].state, next(workload.states(design)))
