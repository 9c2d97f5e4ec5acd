"""The time of stages B and G where a transfer waits for its path, its ports and its blocks.

Each phase takes as long as its busiest resource: the links, a tile's switches, a tile's ports, a
tile's storage blocks, or the block of the lane with most neighbours. A group's mean batch says how
much work there is, and its shapes say which tile gets it.
"""

import math
from typing import NamedTuple

import numpy as np

from pimdse_base.compiled import kernel, subkernel
from simulator.pim.formulas.records import Floats, Record, Records
from simulator.pim.storage import Integers

VERTICES, NEIGHBOURS, READS, RECEIVED, COPIED, VALUES_S, LISTS_S, ENTERING_S, SERVING_S = range(9)
"""The columns of a table of tiles: the work that each gets, and then room for the formulas."""


class _Times(NamedTuple):
    """Seconds for which a transfer holds all that it needs, for each vertex and each neighbour."""

    vertex_s: float
    neighbour_s: float
    read_s: float
    """For each row of neighbours."""


class _Fetches(NamedTuple):
    """The `_Times` of a kind of fetch, by where it finds its row."""

    values_near: _Times
    values_far: _Times
    lists_near: _Times
    lists_far: _Times
    from_host: _Times


@subkernel
def _fetches(
    chip: Record, flow: Record, design: Record, batch: Record, own: bool, neighbours: bool
) -> _Fetches:
    """For the lanes' `own` vertices, their `neighbours`, or both."""
    reads = own * (1 + flow.recalls)
    writes = reads + own * design.forces_apart
    write_s, cross_s = chip.write_s + chip.instruction_s, flow.vertex_crossings * chip.link_s
    # A sized link is paid for each vertex, and any other for each row that is read.
    carry_s, read_far_s = cross_s * flow.sized, chip.read_s + cross_s * (1 - flow.sized)
    kept, spilled = design.vertices_on_chip, 1 - design.vertices_on_chip
    near = _Times(
        kept * (reads * chip.read_s + writes * write_s),
        kept * neighbours * write_s,
        kept * neighbours * chip.read_s,
    )
    far = _Times(
        near.vertex_s + kept * reads * cross_s,
        kept * neighbours * (write_s + carry_s),
        kept * neighbours * read_far_s,
    )

    # A list takes a row, and further rows by its length.
    list_rows = batch.list_reads * neighbours
    first_rows = min(list_rows, batch.vertices)
    first, more = first_rows / batch.vertices, (list_rows - first_rows) / max(batch.neighbours, 1)
    near_s = design.lists_on_chip * (chip.read_s + chip.instruction_s)
    far_s = near_s + design.lists_on_chip * flow.row_crossings * chip.link_s
    trip_s = (1 - design.lists_on_chip) * (chip.host_round_trip_s + chip.instruction_s)
    from_host = _Times(
        spilled * (reads * chip.host_round_trip_s + writes * write_s) + first * trip_s,
        spilled * neighbours * write_s + more * trip_s,
        spilled * neighbours * chip.host_round_trip_s,
    )
    lists = _Times(first * near_s, more * near_s, 0.0), _Times(first * far_s, more * far_s, 0.0)
    return _Fetches(near, far, *lists, from_host)


@subkernel
def _seconds(times: _Times, vertices: float, neighbours: float, reads: float) -> float:
    return vertices * times.vertex_s + neighbours * times.neighbour_s + reads * times.read_s


@subkernel
def _each_tile(kinds: Records) -> Records:
    """Each kind, once for every tile of that kind."""
    count = 0
    for kind in kinds:
        count += int(kind.tiles)
    tiles, t = np.empty(count, kinds.dtype), 0
    for kind in kinds:
        for _ in range(int(kind.tiles)):
            tiles[t], t = kind, t + 1
    return tiles


@subkernel
def _busiest(tiles: Records) -> Integers:
    """Up to seven tiles with most lanes and storage, busiest first. The earlier wins a tie."""
    weights = np.empty(len(tiles))
    for t, tile in enumerate(tiles):
        weights[t] = tile.lanes + tile.storage
    busiest = np.zeros(min(len(tiles), 7), np.int64)
    for rank in range(len(busiest)):
        for t in range(len(tiles)):
            if weights[t] > weights[busiest[rank]]:
                busiest[rank] = t
        weights[busiest[rank]] = -1
    return busiest


@subkernel
def _share_out(
    design: Record, tiles: Records, batch: Record, shape: Record, sums: Records, work: Floats
) -> int:
    """Give each tile its lanes' part of the mean batch. Returns the tile that has the hub."""
    whole, size = sums[shape.first + shape.vertices], shape.vertices
    neighbours = batch.neighbours / max(whole.neighbours, 1)
    reads = batch.vertex_reads / max(whole.vertex_reads, 1)
    pairs = batch.pair_rows / max(whole.pair_rows, 1)
    nodes = batch.node_rows / max(whole.node_rows, 1)
    low = lanes = hub_tile = 0
    for t, tile in enumerate(tiles):
        lanes += int(tile.lanes * design.parallelism + 0.5)
        high = lanes  # A short last batch is spaced out over the lanes.
        if size < design.parallelism:
            high = -(-lanes * size // int(design.parallelism))
        before, after = sums[shape.first + low], sums[shape.first + high]
        work[t, VERTICES] = (high - low) * batch.vertices / size
        work[t, NEIGHBOURS] = (after.neighbours - before.neighbours) * neighbours
        work[t, READS] = (after.vertex_reads - before.vertex_reads) * reads
        # One lane of the tile receives each node's broadcast, and the others copy it from there.
        second = sums[shape.first + min(low + 1, high)]
        received = second.pair_rows - before.pair_rows + after.node_rows - second.node_rows
        work[t, RECEIVED] = received * nodes
        work[t, COPIED] = (after.pair_rows - before.pair_rows - received) * pairs
        if low <= shape.hub < high:
            hub_tile = t
        low = high
    return hub_tile


@subkernel
def _odd_port_s(flow: Record, tiles: Records, busiest: Integers, work: Floats) -> float:
    """A transfer takes two ports, so among tiles with an odd number of ports one is always idle.

    That matters for a few tiles, so this tries the three `busiest`, then five, and so on.
    """
    storage = lists = values_s = lists_s = own_s = longest_s = 0.0
    for count, t in enumerate(busiest, 1):
        storage, lists = storage + tiles[t].storage, lists + tiles[t].lists
        values_s, lists_s = values_s + work[t, VALUES_S], lists_s + work[t, LISTS_S]
        own_s += tiles[t].storage * work[t, VALUES_S] + tiles[t].lists * work[t, LISTS_S]
        if count > 1:
            among_s = storage * values_s + lists * lists_s - own_s
            longest_s = max(longest_s, among_s / (count * flow.ports // 2))
    return longest_s


@subkernel
def _load(
    flow: Record,
    design: Record,
    tiles: Records,
    busiest: Integers,
    work: Floats,
    fetches: _Fetches,
    copy_s: float,
    hottest: tuple[float, float],
) -> tuple[float, float]:
    """The busiest resource's seconds; and the same for those that the tree needs too.

    `hottest` are the shares of the dealt rows' reads that fall on one tile, and on one block.
    """
    links_s = switches_s = values_s = lists_s = 0.0
    for t, tile in enumerate(tiles):
        own = work[t, VERTICES], work[t, NEIGHBOURS], work[t, READS]
        # What the tile's lanes would take from the shared rows, if all of those were elsewhere.
        work[t, VALUES_S] = (1 - tile.has_copy) * _seconds(fetches.values_far, *own)
        work[t, LISTS_S] = (1 - tile.keeps_lists) * _seconds(fetches.lists_far, *own)
        work[t, ENTERING_S] = (
            (1 - tile.storage) * work[t, VALUES_S]
            + (1 - tile.lists) * work[t, LISTS_S]
            + _seconds(fetches.from_host, *own)
        )
        local_s = max(tile.storage, tile.has_copy) * _seconds(fetches.values_near, *own)
        local_s += max(tile.lists, tile.keeps_lists) * _seconds(fetches.lists_near, *own)
        work[t, SERVING_S] = local_s
        values_s, lists_s = values_s + work[t, VALUES_S], lists_s + work[t, LISTS_S]
        links_s += work[t, ENTERING_S]
        switches_s = max(switches_s, local_s + work[t, COPIED] * copy_s)

    shared_s = max(links_s / design.links, _odd_port_s(flow, tiles, busiest, work))
    busiest_s, sent_s, other_s = switches_s, 0.0, 0.0
    for t, tile in enumerate(tiles):
        own_values_s = tile.storage * (values_s - work[t, VALUES_S])
        own_lists_s = tile.lists * (lists_s - work[t, LISTS_S])
        ports_s = (work[t, ENTERING_S] + own_values_s + own_lists_s) / flow.ports
        blocks_s = (work[t, SERVING_S] + own_values_s + own_lists_s) / max(tile.storage_blocks, 1)
        busiest_s = max(busiest_s, ports_s, blocks_s)
        if tile.storage or tile.tree:
            shared_s = max(shared_s, ports_s, blocks_s)
        sent_s += own_values_s
        other_s += tile.storage * (work[t, ENTERING_S] + own_lists_s)
    # The tile and the block whose values this batch happens to want most.
    hottest_s = max((hottest[0] * sent_s + other_s) / flow.ports, hottest[1] * values_s)
    return max(busiest_s, hottest_s, shared_s), shared_s


@subkernel
def _hub_s(tile: Record, batch: Record, shape: Record, sums: Records, fetches: _Fetches) -> float:
    """A lane's block takes one transfer at a time, so the largest degree is a bound too."""
    before, after = sums[shape.first + shape.hub], sums[shape.first + shape.hub + 1]
    whole = sums[shape.first + shape.vertices]
    own = (
        1.0,
        (after.neighbours - before.neighbours) * batch.neighbours / max(whole.neighbours, 1),
        (after.vertex_reads - before.vertex_reads)
        * batch.vertex_reads
        / max(whole.vertex_reads, 1),
    )
    values, lists = max(tile.storage, tile.has_copy), max(tile.lists, tile.keeps_lists)
    return float(
        values * _seconds(fetches.values_near, *own)
        + (1 - values) * _seconds(fetches.values_far, *own)
        + lists * _seconds(fetches.lists_near, *own)
        + (1 - lists) * _seconds(fetches.lists_far, *own)
        + _seconds(fetches.from_host, *own)
    )


@subkernel
def _broadcast(
    chip: Record,
    flow: Record,
    design: Record,
    tiles: Records,
    work: Floats,
    batch: Record,
    local: float,
) -> tuple[float, float]:
    """Seconds to send each node to the tiles that want it; and those on the links and ports."""
    move_s = chip.read_s + chip.write_s
    remote_s = (1 - local) * (move_s + flow.vertex_crossings * chip.link_s)
    shared_s, switches_s = batch.node_rows * remote_s / design.links, 0.0
    for t, tile in enumerate(tiles):
        received = work[t, RECEIVED]
        rows = received + tile.tree * (batch.node_rows - received)
        shared_s = max(shared_s, rows * remote_s / flow.ports)
        switches_s = max(switches_s, min(received * tile.tree, batch.node_rows * local) * move_s)
    return max(shared_s, switches_s, batch.largest_node * (remote_s + local * move_s)), shared_s


@subkernel
def _write_dealt(
    chip: Record, flow: Record, design: Record, tiles: Records, batch: Record
) -> tuple[float, float]:
    """Each vertex goes back to its one row. Gives seconds as `_load` does."""
    kept = batch.vertices * design.vertices_on_chip
    near_s = chip.read_s + chip.write_s + chip.instruction_s
    far_s = near_s + flow.vertex_crossings * chip.link_s
    host_s = (batch.vertices - kept) * (chip.read_s + chip.host_round_trip_s + chip.instruction_s)
    links_s, switches_s, shared_s = host_s, 0.0, 0.0
    for tile in tiles:
        local_s = kept * tile.lanes * tile.storage * near_s
        leaving_s = kept * tile.lanes * (1 - tile.storage) * far_s
        entering_s = kept * (1 - tile.lanes) * tile.storage * far_s
        ports_s = (leaving_s + entering_s + host_s * tile.lanes) / flow.ports
        blocks_s = (local_s + entering_s) / max(tile.storage_blocks, 1)
        links_s, switches_s = links_s + leaving_s, max(switches_s, local_s)
        shared_s = max(shared_s, ports_s, blocks_s)
    shared_s = max(shared_s, links_s / design.links)
    # In storage order a batch fills whole rows, and a row takes its vertices one after another.
    row_s = 0.0 if flow.capacity else min(kept, flow.vertices_per_row) * near_s
    return max(shared_s, switches_s, row_s), shared_s


@subkernel
def _write_copies(
    chip: Record, flow: Record, design: Record, tiles: Records, batch: Record
) -> tuple[float, float]:
    """Each vertex goes to every copy. Gives seconds as `_load` does."""
    # A transfer to the copies needs a link, and a port and a block in every holder.
    at_once, near, most = min(design.links, flow.ports), 0.0, 0.0
    for tile in tiles:
        if tile.has_copy:
            at_once = min(at_once, tile.storage_blocks)
            if not flow.capacity or design.copies == 1:
                near, most = near + batch.vertices * tile.lanes, max(most, tile.lanes)
    move_s = chip.read_s + chip.write_s
    local_s = batch.vertices * most * (move_s + chip.instruction_s)
    direct_s = move_s + flow.vertex_crossings * chip.link_s + design.copies * chip.instruction_s
    sent_s = (batch.vertices - near) * direct_s
    if design.copies > 1:
        pieces = batch.vertices * design.pieces
        sent_s += pieces * (move_s + (design.copies - 1) * chip.instruction_s)
        sent_s += (near * flow.slot_crossings if flow.sized else pieces) * chip.link_s
    if flow.capacity:
        return max(local_s, sent_s / at_once), sent_s / at_once
    # In storage order a batch fills whole rows, and a row takes its transfers one after another.
    at_once = min(at_once, math.ceil(batch.vertices / flow.vertices_per_row))
    row_s = min(batch.vertices - near, flow.vertices_per_row) * direct_s
    return local_s + max(sent_s / at_once, row_s), sent_s / at_once


@kernel
def time_contended(
    prices: Records,
    flows: Records,
    designs: Records,
    all_kinds: Records,
    all_groups: Records,
    traffic: Records,
    out: Records,
    loads: Records,
    i: int,
    shapes: Records,
    sums: Records,
    hottest_tile: Floats,
    hottest_block: Floats,
) -> None:
    """Fill design `i`'s `LOAD` for each shape, and its `TRANSFERS` with each group's mean."""
    chip, flow, design, groups = prices[i], flows[i], designs[i], all_groups[i]
    kinds = all_kinds[int(design.first_kind) : int(design.stop_kind)]
    tiles = _each_tile(kinds)
    busiest = _busiest(tiles)
    work, move_s = np.empty((len(tiles), 9)), chip.read_s + chip.write_s
    counts, in_turn = np.zeros(len(groups)), design.forces_in_turn > 0
    for shape in shapes:
        counts[shape.group] += 1
    fetches = _fetches(chip, flow, design, groups[0], not in_turn, True)
    own = _fetches(chip, flow, design, groups[0], True, False)  # The same for every batch.
    for s, shape in enumerate(shapes):
        batch = groups[shape.group]
        hub_tile = _share_out(design, tiles, batch, shape, sums, work)
        if shape.group != shapes[max(s - 1, 0)].group:
            fetches = _fetches(chip, flow, design, batch, not in_turn, True)
        hottest = hottest_tile[s], hottest_block[s]
        fetching = _load(
            flow, design, tiles, busiest, work, fetches, 0.0 if in_turn else move_s, hottest
        )
        hub_s = _hub_s(tiles[hub_tile], batch, shape, sums, fetches)
        copying = sending = (0.0, 0.0)
        if in_turn:  # The node and the lane's own vertex come in a round of their own.
            copying = _load(flow, design, tiles, busiest, work, own, move_s, hottest)
        if flow.capacity:
            local = traffic[i, shape.group].nodes_local
            sending = _broadcast(chip, flow, design, tiles, work, batch, local)

        load, mean, count = loads[i, s], out[i, shape.group], counts[shape.group]
        load.batches, load.group, load.before = batch["count"] / count, shape.group, shape.before
        load.load_s = sending[0] + copying[0] + max(fetching[0], hub_s)
        mean.load_s += load.load_s / count
        mean.link_s += (sending[1] + copying[1] + fetching[1]) / count

    for group, batch in enumerate(groups):
        if counts[group] == 0:
            continue
        mean = out[i, group]
        if design.copies:
            writing = _write_copies(chip, flow, design, tiles, batch)
        else:
            writing = _write_dealt(chip, flow, design, tiles, batch)
        mean.write_s, mean.link_s = writing[0], mean.link_s + writing[1]
        if traffic[i, group].copied_rows > 0:
            mean.copy_s = batch.pair_rows / batch.vertices * move_s
