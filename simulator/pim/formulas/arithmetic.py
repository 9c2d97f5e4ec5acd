"""Stages C to F: the time and energy of the gates, and of their instructions."""

import math

import numpy as np

from pimdse_base.compiled import kernel, subkernel
from simulator.pim.formulas.records import Designs, Floats, Record, Records

C, D, E, F = range(4)


@subkernel
def _force(
    step: Record, magnitude: float, passes: float, levels: float, partners: float
) -> tuple[float, float, float, float]:
    """Stages C to F of one force, in the unit of `step`: gate cycles, or instructions.

    A block computes all its rows at once, so only passes count. But spreading the vertex down the
    rows, and folding them into their sum, each copy every row in turn.
    """
    copies = (partners - passes) * step.row_copy
    return (
        passes * step.distance + (partners - passes) * step.row_spread,
        passes * magnitude,
        passes * step.decomposition,
        passes * step.sum_add + levels * step.sum_level + copies,
    )


@subkernel
def _forces(step: Record, batch: Record) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """In lock step, every lane waits for the batch's largest node and its largest degree."""
    partners = batch.largest_node + batch.centres
    c, d, e, f = _force(step, step.node_force, batch.node_passes, batch.node_levels, partners)
    edge = _force(
        step, step.edge_force, batch.spring_passes, batch.spring_levels, batch.largest_degree
    )
    return (c + step.take_centres, d, e, f), edge


@subkernel
def _compute(
    chip: Record,
    flow: Record,
    steps: Records,
    design: Record,
    kinds: Records,
    batch: Record,
    seconds: Floats,
    joules: Floats,
) -> float:
    """Set stages C to F of `seconds` for one batch, and add their energy to `joules`.

    Returns the gate cycles of a lane's busiest block.
    """
    cycles, issued = steps[0], steps[1]
    (node, edge), (node_issued, edge_issued) = _forces(cycles, batch), _forces(issued, batch)
    node_leads = sum(node) >= sum(edge)
    for stage in range(4):
        if design.forces_apart:  # Side by side, so the slower force sets the time.
            gates = node[stage] if node_leads else edge[stage]
            sent = node_issued[stage] if node_leads else edge_issued[stage]
        else:
            gates, sent = node[stage] + edge[stage], node_issued[stage] + edge_issued[stage]
        seconds[C + stage] = gates * chip.gate_s + sent * chip.instruction_s
    update = cycles.update + cycles.sum_add * design.forces_apart
    update_issued = issued.update + issued.sum_add * design.forces_apart
    seconds[C] += cycles.clear * chip.gate_s + issued.clear * chip.instruction_s
    seconds[F] += update * chip.gate_s + update_issued * chip.instruction_s

    # Gates use energy only in the rows that hold a partner.
    node_rows = batch.pair_rows + batch.vertices * batch.centres
    rows, gates_j = node_rows + batch.neighbours, batch["count"] * chip.gate_j
    fold = cycles.sum_level + cycles.row_copy * flow.fold_columns
    joules[C] += gates_j * rows * (cycles.distance + cycles.row_copy * flow.spread_columns)
    joules[D] += gates_j * (node_rows * cycles.node_force + batch.neighbours * cycles.edge_force)
    joules[E] += gates_j * rows * cycles.decomposition
    joules[F] += gates_j * (rows * fold + batch.vertices * update)

    # Each lane's block receives its own passes: a row copy for each row, and its own fold's levels.
    sent_j, has_node = batch["count"] * chip.instruction_j, batch.nodes > 0
    node_passes, edge_passes = batch.vertices * has_node, min(batch.vertices, batch.neighbours)
    passes = node_passes + edge_passes
    levels = node_passes * math.log2(max(node_rows / batch.vertices, 1.0))
    levels += edge_passes * math.log2(max(batch.neighbours / batch.vertices, 1.0))
    joules[C] += sent_j * (passes * (issued.distance + issued.clear) + rows * issued.row_spread)
    joules[D] += sent_j * (node_passes * issued.node_force + edge_passes * issued.edge_force)
    joules[E] += sent_j * passes * issued.decomposition
    joules[F] += sent_j * (passes * issued.sum_add + levels * issued.sum_level + rows)
    joules[F] += sent_j * batch.vertices * (update_issued + design.forces_apart)

    if not design.forces_apart:
        return float(sum(node) + sum(edge) + update)
    most = 0.0  # One force's sum crosses to the other's block, a lane after another in each tile.
    for kind in kinds:
        most = max(most, batch.vertices * kind.lanes)
    seconds[F] += most * (chip.read_s + chip.write_s + chip.instruction_s)
    joules[F] += batch["count"] * batch.vertices * (chip.read_j + chip.write_j)
    return float(max(sum(node) + update, sum(edge)))


@kernel
def price_arithmetic(given: Designs) -> tuple[Floats, Floats, Floats]:
    """For each design: each group's seconds by stage, the joules by stage, and the wear.

    The wear is the gate cycles of a lane's busiest block, if it took every batch.
    """
    count, groups = given.groups.shape
    seconds, joules, wear = np.zeros((count, groups, 4)), np.zeros((count, 4)), np.zeros(count)
    for i, design in enumerate(given.designs):
        chip, flow, steps = given.chips[i], given.flows[i], given.steps[i]
        kinds = given.kinds[int(design.first_kind) : int(design.stop_kind)]
        for group, batch in enumerate(given.groups[i]):
            if batch["count"] > 0:
                out = seconds[i, group], joules[i]
                wear[i] += batch["count"] * _compute(chip, flow, steps, design, kinds, batch, *out)
    return seconds, joules, wear
