"""The time of stages B and G where no transfer waits for a block or a port.

The links are then a pool. This is how the models `paper` and `0.2` count.
"""

import math

import numpy as np

from pimdse_base.compiled import kernel, subkernel
from simulator.pim.formulas.records import Designs, Floats, Record, Records


@subkernel
def _fetch(
    chip: Record,
    flow: Record,
    design: Record,
    local: float,
    reads: float,
    writes: float,
    carried: float,
    list_reads: float,
) -> tuple[float, float]:
    """From storage: seconds if all were local, and seconds on the links.

    `reads` rows hold `carried` vertices, which go to `writes` rows. The share `local` finds its
    storage in the lane's own tile.
    """
    chip_lists = list_reads * design.lists_on_chip
    chip_reads = reads * design.vertices_on_chip + chip_lists
    chip_writes = writes * design.vertices_on_chip
    host_reads = reads + list_reads - chip_reads
    # A path is held for each read and each write, and while their instructions arrive.
    held_s = chip_reads * chip.read_s + chip_writes * chip.write_s
    held_s += (chip_writes + chip_lists) * chip.instruction_s
    crossings = chip_reads
    if flow.sized:
        crossings = carried * design.vertices_on_chip * flow.vertex_crossings
        crossings += chip_lists * flow.row_crossings
    # What is not local takes a link, and so does every row that has spilled to the host.
    link_s = (1 - local) * (held_s + crossings * chip.link_s)
    link_s += host_reads * chip.host_round_trip_s + (writes - chip_writes) * chip.write_s
    link_s += (writes - chip_writes + list_reads - chip_lists) * chip.instruction_s
    return held_s, link_s / design.links


@subkernel
def _rank(kinds: Records) -> tuple[Floats, Floats]:
    """How heavy a part of a batch each kind of tile must expect: its depth, and its skew.

    A tile serves one of 2^depth parts. Alone it can expect a mean part; but the busiest of the
    tiles with at least as many lanes gets a heavier one, and the heaviest if they serve all parts.
    The skew runs from 0 for a mean part to 1 for the heaviest.
    """
    depths, skews = np.zeros((2, len(kinds)))
    for k, kind in enumerate(kinds):
        if 0 < kind.lanes < 1:
            as_large = 0.0
            for other in kinds:
                as_large += other.tiles * (other.lanes >= kind.lanes)
            depths[k] = -math.log2(kind.lanes)
            skews[k] = math.log2(as_large) / depths[k]
    return depths, skews


@subkernel
def _heaviest(batch: Record, depth: float) -> float:
    """The mean node size in the heaviest of 2^depth parts of the batch."""
    below = min(int(depth), len(batch.heaviest_part) - 2)
    low, high = batch.heaviest_part[below], batch.heaviest_part[below + 1]
    return float(min(low + (high - low) * (depth - below), batch.largest_node))


@subkernel
def _unevenness(
    design: Record, kinds: Records, loads_s: Floats, batch: Record, link_s: float, edge_s: float
) -> float:
    """How much longer the busiest path takes on average than it does for the mean batch.

    Chance decides which degrees a tile's lanes get, and so how many fetches stay on its switches.
    That matters where two paths are about as busy, as a search makes them. For normal loads, the
    mean of the larger exceeds the larger mean by s (pdf(z) - z (1 - cdf(z))), with z = gap / s.
    """
    first, second, excess_s = link_s, 0.0, 0.0
    for k, kind in enumerate(kinds):
        for _ in range(int(min(kind.tiles, 2))):
            first, second = max(first, loads_s[k]), max(second, min(first, loads_s[k]))
    for k, kind in enumerate(kinds):
        rival_s = second if loads_s[k] == first else first
        edges = math.sqrt(batch.vertices * kind.lanes * (1 - kind.lanes) * batch.degree_variance)
        # What a tile gains, the links lose.
        spread_s = edges * kind.storage * edge_s * (1 + (rival_s == link_s) / design.links)
        if abs(rival_s - loads_s[k]) < 4 * spread_s:
            z = abs(rival_s - loads_s[k]) / spread_s
            beyond = math.exp(-z * z / 2) / math.sqrt(2 * math.pi) - z * math.erfc(z / 2**0.5) / 2
            # The largest of m like tiles grows about as the root of m, for the few that a chip has.
            excess_s = max(excess_s, spread_s * beyond * math.sqrt(kind.tiles))
    return excess_s


@subkernel
def _transfers(
    chip: Record,
    flow: Record,
    design: Record,
    kinds: Records,
    ranks: tuple[Floats, Floats],
    batch: Record,
    traffic: Record,
    out: Record,
) -> None:
    move_s, cross_s = chip.read_s + chip.write_s, chip.link_s * flow.vertex_crossings
    storage_local, node_local = traffic.values_local, traffic.nodes_local
    mean_node = batch.pair_rows / batch.vertices

    # Each row of each node is read once and sent to all its tiles. Several links share the rows.
    broadcast_s = batch.node_rows * (move_s + (1 - node_local) * cross_s)
    broadcast_link_s = batch.node_rows * (1 - node_local) * (move_s + cross_s)
    broadcast_s -= broadcast_link_s * (1 - 1 / design.links)

    own_reads = batch.vertices * (1 + flow.recalls)
    own_writes = own_reads + batch.vertices * design.forces_apart
    own_s, own_link_s = _fetch(
        chip, flow, design, storage_local, own_reads, own_writes, own_reads, 0.0
    )
    edges = batch.neighbours
    fetch_s, fetch_link_s = _fetch(
        chip, flow, design, storage_local, batch.vertex_reads, edges, edges, batch.list_reads
    )

    # The busiest path while the nodes load, while the neighbours do, and while both do at once.
    nodes_s, neighbours_s, both_s = own_link_s, fetch_link_s, own_link_s + fetch_link_s
    link_only_s = neighbours_s if design.forces_in_turn else both_s
    (depths, skews), loads_s, busiest_local = ranks, np.zeros(len(kinds)), 0.0
    for k, kind in enumerate(kinds):
        lanes, local = batch.vertices * kind.lanes, kind.storage * kind.lanes
        if lanes == 0:
            continue
        # One lane of the tile receives each node's broadcast, and the others copy it from there.
        receivers = min(1 + (batch.nodes - 1) * kind.lanes, lanes)
        node = mean_node + (_heaviest(batch, depths[k]) - mean_node) * skews[k]
        copy_s = (math.ceil(lanes - 1e-9) - max(receivers, 1.0)) * node * move_s
        nodes_s = max(nodes_s, copy_s + local * own_s)
        neighbours_s = max(neighbours_s, local * fetch_s)
        both_s = max(both_s, copy_s + local * (own_s + fetch_s))
        busiest_local = max(busiest_local, local)
        loads_s[k] = (
            local * fetch_s if design.forces_in_turn else copy_s + local * (own_s + fetch_s)
        )
    out.load_s = broadcast_s + (nodes_s + neighbours_s if design.forces_in_turn else both_s)
    if flow.waits and edges:
        out.load_s += _unevenness(design, kinds, loads_s, batch, link_only_s, fetch_s / edges)

    # Stage G writes each vertex back: within its tile, over a link, or to the host.
    kept = batch.vertices * design.vertices_on_chip
    spilled, remote = batch.vertices - kept, kept * (1 - storage_local)
    link_s = remote * (move_s + cross_s) + spilled * (chip.read_s + chip.host_round_trip_s)
    link_s = (link_s + (remote + spilled) * chip.instruction_s) / design.links
    out.write_s = max(link_s, kept * busiest_local * (move_s + chip.instruction_s))
    out.link_s = broadcast_link_s / design.links + own_link_s + fetch_link_s + link_s
    out.copy_s = mean_node * move_s * (traffic.copied_rows > 0)


@kernel
def time_pooled(given: Designs, traffic: Records, out: Records) -> None:
    """Fill in the `TRANSFERS` of the designs whose chips count no contention."""
    for i, design in enumerate(given.designs):
        chip, flow = given.chips[i], given.flows[i]
        if flow.contention:
            continue
        kinds = given.kinds[int(design.first_kind) : int(design.stop_kind)]
        ranks = _rank(kinds)
        for group, batch in enumerate(given.groups[i]):
            if batch["count"] > 0:
                _transfers(
                    chip, flow, design, kinds, ranks, batch, traffic[i, group], out[i, group]
                )
