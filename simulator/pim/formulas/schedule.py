"""Put the stages in order: what overlaps, and so which part of each stage nothing hides."""

import numpy as np

from pimdse_base.compiled import kernel, subkernel
from simulator.pim.formulas.records import Designs, Floats, Record, Records

A, B, C, D, E, F, G = range(7)


@subkernel
def _join_wait_s(
    given: Designs, i: int, transfer_s: float, compute_s: float, copy_s: float
) -> float:
    """How long a pipeline waits to join its two forces over the tile's switches.

    That comes just before the update. If the next batch is still loading then, the join waits for
    the copy that is under way.
    """
    if not (given.flows[i].waits and given.designs[i].forces_apart):
        return 0.0
    cycles = given.steps[i, 0]
    joining_s = compute_s - (cycles.update + cycles.sum_add) * given.chips[i].gate_s
    return float(min(max(transfer_s - joining_s, 0.0), copy_s))


@subkernel
def _hide(critical: Floats, count: float, load_s: float, write_s: float, compute: Floats) -> None:
    """Of transfers and arithmetic that run side by side, only the longer is critical."""
    if load_s + write_s > compute.sum():
        for stage in range(C, G):
            critical[stage] -= count * compute[stage - C]
    else:
        critical[B] -= count * load_s
        critical[G] -= count * write_s


@subkernel
def _overlap(
    given: Designs,
    i: int,
    transfers: Records,
    loads: Records,
    arithmetic_s: Floats,
    critical: Floats,
) -> None:
    """While a batch computes, the one before it is written and then the one after it loads."""
    for load in loads:
        group, before = int(load.group), int(load.before)
        if load.batches == 0 or group == 0:
            continue
        compute, write_s = arithmetic_s[before].copy(), transfers[before].write_s
        earlier_s = write_s if before else 0.0  # Nothing is written beside the first batch.
        transfer_s = load.load_s + earlier_s
        wait_s = _join_wait_s(given, i, transfer_s, compute.sum(), transfers[group].copy_s / 2)
        compute[F - C] += wait_s
        critical[F] += load.batches * wait_s
        _hide(critical, load.batches, load.load_s, earlier_s, compute)
        if group == 1:  # No batch loads beside the last.
            _hide(critical, load.batches, 0.0, write_s, arithmetic_s[group])
    for stage in range(B, G + 1):  # The samples may have hidden a little more than there is.
        critical[stage] = max(critical[stage], 0.0)


@subkernel
def _batches(
    given: Designs, i: int, transfers: Records, arithmetic_s: Floats, critical: Floats, busy: Floats
) -> tuple[float, float]:
    """Add up stages B to G. Returns the time of the first batches, and of their arithmetic."""
    flow, design = given.flows[i], given.designs[i]
    seconds, first_s, first_compute_s = np.zeros(7), 0.0, 0.0
    for group, batch in enumerate(given.groups[i]):
        count, moves = batch["count"], transfers[group]
        if count == 0:
            continue
        seconds[B], seconds[G] = moves.load_s, moves.write_s
        for stage in range(C, G):
            seconds[stage] = arithmetic_s[group, stage - C]
        transfer_s = seconds[B] + seconds[G]
        compute_s = seconds[C] + seconds[D] + seconds[E] + seconds[F]
        if design.pipelined and group and not flow.contention:
            wait_s = _join_wait_s(given, i, transfer_s, compute_s, moves.copy_s)
            seconds[F], compute_s = seconds[F] + wait_s, compute_s + wait_s
        for stage in range(B, G + 1):
            busy[stage] += count * seconds[stage]
            # With two sets of blocks, one batch's transfers run beside another's arithmetic,
            # except while each iteration's pipeline fills and drains. Where there are shapes,
            # `_overlap` takes out what is hidden.
            leads = (stage in (B, G)) == (transfer_s > compute_s)
            if not design.pipelined or leads or group == 0 or flow.contention:
                critical[stage] += count * seconds[stage]
        if group == 0:
            first_s, first_compute_s = count * (transfer_s + compute_s), count * compute_s
    return first_s, first_compute_s


@subkernel
def _hidden_tree_s(
    flow: Record,
    design: Record,
    groups: Records,
    transfers: Records,
    first: tuple[float, float],
    critical: Floats,
    busy: Floats,
) -> float:
    """With room for two trees, the next one grows while its path is idle."""
    (first_s, first_compute_s), iterations = first, groups[0]["count"]
    inserts = batches = later_link_s = later_transfer_s = 0.0
    for group, batch in enumerate(groups):
        count, moves = batch["count"], transfers[group]
        inserts, batches = inserts + count * batch.vertices, batches + count
        if group:
            later_link_s += count * moves.link_s
            later_transfer_s += count * (moves.load_s + moves.write_s)

    # The first tree has nothing to hide behind, nor have the vertices of each last batch.
    last = groups[1] if groups[1]["count"] else groups[0]
    hideable_s = busy[A] * (1 - 1 / iterations) * (1 - last.vertices * iterations / inserts)
    idle_s = critical[B:].sum() - busy[B] - busy[G]
    if flow.full_bit and later_transfer_s:
        # Then each insert waits on a link, whatever the tiles do. None can begin until the
        # first batch is written, by when a pipeline has loaded some or all of the second.
        loaded = min(first_compute_s / later_transfer_s, iterations / (batches - iterations))
        idle_s = critical[B:].sum() - first_s - later_link_s * (1 - design.pipelined * loaded)
        idle_s *= 1 - 1 / iterations
    return float(min(hideable_s, max(idle_s, 0.0)))


@kernel
def schedule(
    given: Designs, transfers: Records, loads: Records, arithmetic_s: Floats, tree_s: Floats
) -> tuple[Floats, Floats]:
    """For each design, by stage: the critical seconds, and the busy seconds."""
    critical, busy = np.zeros((2, len(given.designs), 7))
    for i, design in enumerate(given.designs):
        first = _batches(given, i, transfers[i], arithmetic_s[i], critical[i], busy[i])
        if design.pipelined:
            _overlap(given, i, transfers[i], loads[i], arithmetic_s[i], critical[i])
        critical[i, A] = busy[i, A] = tree_s[i]
        if design.trees > 1:
            critical[i, A] -= _hidden_tree_s(
                given.flows[i], design, given.groups[i], transfers[i], first, critical[i], busy[i]
            )
    return critical, busy
