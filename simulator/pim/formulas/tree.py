"""Stage A, which grows the tree, and the far field's table of centres."""

import math

import numpy as np

from pimdse_base.compiled import kernel, subkernel
from simulator.pim.formulas.records import Designs, Floats, Record, Records


@subkernel
def _tree_update(
    chip: Record, flow: Record, design: Record, kinds: Records, inserts: float
) -> tuple[float, float]:
    """Seconds and joules of stage A, in which each insert waits for the one before.

    A split is a host round trip, and a move for each vertex of the full node.
    """
    insert_local = split_local = 0.0
    for kind in kinds:
        insert_local += kind.tiles * kind.storage * kind.tree
        split_local += kind.tiles * kind.tree * kind.tree
    kept, moves = inserts * design.vertices_on_chip, flow.splits * flow.capacity
    remote = (kept * (1 - insert_local) + moves * (1 - split_local)) * flow.vertex_crossings
    reads, writes = kept + moves, inserts + moves
    trips = inserts - kept + flow.splits + inserts * flow.full_bit
    seconds = reads * chip.read_s + writes * (chip.write_s + chip.instruction_s)
    joules = reads * chip.read_j + writes * (chip.write_j + chip.instruction_j)
    return (
        seconds + remote * chip.link_s + trips * chip.host_round_trip_s,
        joules + remote * chip.link_j + trips * chip.host_round_trip_j,
    )


@subkernel
def _centres(
    chip: Record, flow: Record, steps: Records, design: Record, kinds: Records, groups: Records
) -> tuple[float, float]:
    """Seconds and joules to put each iteration's centres of mass in every lane that is used."""
    cycles, issued, first = steps[0], steps[1], groups[0]
    iterations, vertices = first["count"], 0.0
    for batch in groups:
        vertices += batch["count"] * batch.vertices

    # The tree blocks sum their own rows side by side, so the largest leaf sets the time.
    seconds = 0.0
    for step, each_s in ((cycles, chip.gate_s), (issued, chip.instruction_s)):
        folding = flow.leaf_levels * step.sum_level + flow.leaf_rows * step.row_copy
        seconds += (iterations * step.centre + folding) * each_s
    fold = cycles.sum_level + cycles.row_copy * flow.fold_columns
    joules = (vertices * fold + flow.leaves * cycles.centre) * chip.gate_j
    levels = math.log2(vertices / flow.leaves)
    sent = vertices + flow.leaves * (issued.centre + levels * issued.sum_level)

    # Each centre is broadcast to one lane of each tile, and the table is copied on from there.
    blocks = first.vertices + design.pipelined * min(
        first.vertices, vertices / iterations - first.vertices
    )
    tiles = most = local = 0.0
    for kind in kinds:
        tiles += kind.tiles * (kind.lanes > 0)
        most = max(most, math.ceil(blocks * kind.lanes - 1e-9))
        local += kind.tree * (kind.lanes == 1)
    move_s = chip.read_s + chip.write_s
    send_s = move_s + tiles * chip.instruction_s
    remote_s = send_s + flow.vertex_crossings * chip.link_s
    if flow.contention:  # All go to the same blocks, and so one after another.
        arrive_s = local * send_s + (1 - local) * remote_s
    else:
        arrive_s = max(local * send_s, (1 - local) * (remote_s / design.links))
    seconds += flow.leaves * (arrive_s + (most - 1) * move_s)
    joules += flow.leaves * (blocks * chip.write_j + (1 + blocks - tiles) * chip.read_j)
    joules += flow.leaves * (1 - local) * flow.vertex_crossings * chip.link_j
    return seconds, joules + (sent + flow.leaves * tiles) * chip.instruction_j


@kernel
def price_trees(given: Designs) -> tuple[Floats, Floats]:
    """For each design: seconds and joules of stage A, and of the centres."""
    updates, centres = np.zeros((2, len(given.designs), 2))
    for i, design in enumerate(given.designs):
        chip, flow, groups = given.chips[i], given.flows[i], given.groups[i]
        kinds = given.kinds[int(design.first_kind) : int(design.stop_kind)]
        if flow.capacity:
            inserts = 0.0
            for batch in groups:
                inserts += batch["count"] * batch.vertices
            updates[i, 0], updates[i, 1] = _tree_update(chip, flow, design, kinds, inserts)
        if groups[0].centres:
            centres[i, 0], centres[i, 1] = _centres(
                chip, flow, given.steps[i], design, kinds, groups
            )
    return updates, centres
