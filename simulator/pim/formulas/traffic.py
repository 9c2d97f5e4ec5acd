"""Stages B and G: how much of a batch's traffic stays in a tile, and its energy."""

import numpy as np

from pimdse_base.compiled import kernel, subkernel
from simulator.pim.formulas.records import Designs, Floats, Record, Records, record_type

TRAFFIC = record_type(
    "values_local",  # the share of the fetches of values that stay in the lane's tile
    "lists_local",
    "nodes_local",  # of the broadcasts of nodes
    "copied_rows",  # of nodes, from lane to lane
)


@subkernel
def _find_local(kinds: Records, batch: Record, traffic: Record) -> None:
    """A transfer is local if its source and its lane are in one tile: the sum of s l over tiles."""
    per_node = batch.vertices / max(batch.nodes, 1.0)
    mean_node = batch.pair_rows / batch.vertices
    for kind in kinds:
        traffic.values_local += kind.tiles * max(kind.storage, kind.has_copy) * kind.lanes
        traffic.lists_local += kind.tiles * max(kind.lists, kind.keeps_lists) * kind.lanes
        # A node's broadcast stays off the link if all the lanes that want it are in its own tile.
        lanes = batch.vertices * kind.lanes
        whole = 1.0 if kind.lanes == 1 else max(0.0, 1 - (per_node - 1) / max(lanes, 1.0))
        traffic.nodes_local += kind.tiles * kind.tree * kind.lanes * whole
        # One lane of the tile receives each node's broadcast, and the others copy it from there.
        receivers = min(1 + (batch.nodes - 1) * kind.lanes, lanes)
        traffic.copied_rows += kind.tiles * (lanes - receivers) * mean_node


@subkernel
def _fetch_j(
    chip: Record,
    flow: Record,
    design: Record,
    traffic: Record,
    reads: float,
    writes: float,
    carried: float,
    list_reads: float,
) -> float:
    """From storage: `reads` rows hold `carried` vertices, which go to `writes` rows."""
    chip_lists = list_reads * design.lists_on_chip
    chip_reads = reads * design.vertices_on_chip + chip_lists
    host_reads, remote = reads + list_reads - chip_reads, 1 - traffic.values_local
    crossings = chip_reads
    if flow.sized:
        crossings = carried * design.vertices_on_chip * flow.vertex_crossings
        crossings += chip_lists * flow.row_crossings
    joules = chip_reads * (chip.read_j + remote * chip.link_j) + writes * chip.write_j
    joules += remote * (crossings - chip_reads) * chip.link_j
    joules += (writes + list_reads) * chip.instruction_j
    # That took lists to be as local as values. Beside copies they may be less so.
    further = traffic.values_local - traffic.lists_local
    joules += further * chip_lists * flow.row_crossings * chip.link_j
    return float(joules + host_reads * chip.host_round_trip_j)


@subkernel
def _load_j(chip: Record, flow: Record, design: Record, batch: Record, traffic: Record) -> float:
    own_reads, edges = batch.vertices * (1 + flow.recalls), batch.neighbours
    own_writes = own_reads + batch.vertices * design.forces_apart
    cross_j = chip.link_j * flow.vertex_crossings
    return float(
        batch.node_rows * (chip.read_j + (1 - traffic.nodes_local) * cross_j)
        + traffic.copied_rows * chip.read_j
        + batch.pair_rows * chip.write_j
        + _fetch_j(chip, flow, design, traffic, own_reads, own_writes, own_reads, 0.0)
        + _fetch_j(chip, flow, design, traffic, batch.vertex_reads, edges, edges, batch.list_reads)
        + batch.vertices * (batch.nodes > 0) * chip.instruction_j
    )


@subkernel
def _write_j(chip: Record, flow: Record, design: Record, batch: Record, traffic: Record) -> float:
    """Each vertex goes back to its one row: within its tile, over a link, or to the host."""
    kept = batch.vertices * design.vertices_on_chip
    spilled, remote = batch.vertices - kept, kept * (1 - traffic.values_local)
    return float(
        kept * (chip.read_j + chip.write_j)
        + remote * (chip.link_j * flow.vertex_crossings)
        + spilled * (chip.read_j + chip.host_round_trip_j)
        + batch.vertices * chip.instruction_j
    )


@subkernel
def _write_copies_j(
    chip: Record, flow: Record, design: Record, kinds: Records, batch: Record
) -> float:
    """Each vertex goes to every copy: from its lane, or in a piece of its holder's own copy."""
    near = 0.0  # The vertices whose lanes first write only their own tile's copy.
    if not flow.capacity or design.copies == 1:
        for kind in kinds:
            near += batch.vertices * kind.tiles * kind.lanes * kind.has_copy
    write_j = chip.write_j + chip.instruction_j
    joules = near * (chip.read_j + write_j) + (batch.vertices - near) * (
        chip.read_j + flow.vertex_crossings * chip.link_j + design.copies * write_j
    )
    if design.copies > 1:
        pieces = batch.vertices * design.pieces
        joules += pieces * (chip.read_j + (design.copies - 1) * write_j)
        joules += (near * flow.slot_crossings if flow.sized else pieces) * chip.link_j
    return float(joules)


@kernel
def price_traffic(given: Designs, traffic: Records) -> Floats:
    """Fill in each group's `TRAFFIC`, and return each design's joules in stages B and G."""
    joules = np.zeros((len(given.designs), 2))
    for i, design in enumerate(given.designs):
        chip, flow = given.chips[i], given.flows[i]
        kinds = given.kinds[int(design.first_kind) : int(design.stop_kind)]
        for group, batch in enumerate(given.groups[i]):
            count = batch["count"]
            if count > 0:
                _find_local(kinds, batch, traffic[i, group])
                joules[i, 0] += count * _load_j(chip, flow, design, batch, traffic[i, group])
                if design.copies:
                    joules[i, 1] += count * _write_copies_j(chip, flow, design, kinds, batch)
                else:
                    joules[i, 1] += count * _write_j(chip, flow, design, batch, traffic[i, group])
    return joules
