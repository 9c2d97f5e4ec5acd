"""Hand designs to the formulas, and collect what each stage costs."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import compress, groupby
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from simulator.pim.batches import BATCH
from simulator.pim.chip import LINK_BITS
from simulator.pim.dataflow import Dataflow, Stored
from simulator.pim.design import PimDesign
from simulator.pim.formulas import records
from simulator.pim.formulas.arithmetic import price_arithmetic
from simulator.pim.formulas.contention import time_contended
from simulator.pim.formulas.pooled import time_pooled
from simulator.pim.formulas.records import Designs, Floats, Records
from simulator.pim.formulas.schedule import B, schedule
from simulator.pim.formulas.traffic import TRAFFIC, price_traffic
from simulator.pim.formulas.tree import price_trees
from simulator.pim.operations import step_cycles, step_instructions
from simulator.pim.shapes import MOST_SHAPES, Shapes, shapes_of
from simulator.pim.storage import Storage

Job = tuple[Dataflow, PimDesign, Stored]


def price_stages(jobs: Sequence[Job]) -> tuple[Floats, Floats]:
    """For each design: critical seconds, busy seconds and dynamic joules by stage; and its wear.

    The wear is the gate cycles of the busiest block.
    """
    given = _described(jobs)
    traffic = np.zeros(given.groups.shape, TRAFFIC)
    transfers = np.zeros(given.groups.shape, records.TRANSFERS)
    loads = np.zeros((len(jobs), MOST_SHAPES), records.LOAD)
    arrays = given.chips, given.flows, given.designs, given.kinds, given.groups
    load_j, write_j = price_traffic(given, traffic).T
    for i, (flow, design, stored) in enumerate(jobs):
        if flow.chip.count_contention:
            shapes = _shapes(
                _Sampled(_constants(flow).digest, flow.storage, flow), design.parallelism
            )
            tiles, blocks = _dealt_over(design, stored)
            own = shapes.shapes, shapes.sums, shapes.hottest(tiles), shapes.hottest(blocks)
            time_contended(*arrays, traffic, transfers, loads, i, *own)
    if not given.flows["contention"].all():
        time_pooled(given, traffic, transfers)
    arithmetic_s, arithmetic_j, wear = price_arithmetic(given)
    tree, centres = price_trees(given)
    critical_s, busy_s = schedule(given, transfers, loads, arithmetic_s, tree[:, 0].copy())
    critical_s[:, B] += centres[:, 0]
    busy_s[:, B] += centres[:, 0]
    joules = np.column_stack([tree[:, 1], load_j + centres[:, 1], arithmetic_j, write_j])

    # In a pipeline the first set of blocks takes every other batch, from the first.
    counts = given.groups["count"]
    batches = counts.sum(axis=1) / counts[:, 0]
    wear *= np.where(given.designs["pipelined"], np.ceil(batches / 2) / batches, 1)
    return np.stack([critical_s, busy_s, joules], axis=1), wear


def _dealt_over(design: PimDesign, stored: Stored) -> tuple[int, int]:
    """The tiles and the blocks round which the shared rows of values are dealt."""
    blocks = [tile.storage for tile in design.mapping.tiles if tile.storage]
    if stored.copies:
        blocks = [tile.storage for tile in compress(design.mapping.tiles, stored.copies.holders)]
    return len(blocks), sum(blocks)


def _described(jobs: Sequence[Job]) -> Designs:
    designs: list[tuple[float, ...]] = []
    kinds: list[tuple[float, ...]] = []
    for flow, design, stored in jobs:
        first_kind, width = len(kinds), design.lane_width(flow.lane_widths)
        kinds += _tile_kinds(design, width, stored)
        designs.append(
            (
                *(first_kind, len(kinds), design.parallelism, *flow.schedule(width)),
                *(flow.trees(design), flow.links(design), *_storage_facts(flow, design, stored)),
            )
        )
    chips, flows, steps, _ = zip(*(_constants(flow) for flow, _, _ in jobs), strict=True)
    batches = [flow.batches[design.parallelism].tobytes() for flow, design, _ in jobs]
    return Designs(
        _joined(chips, records.PRICES),
        _joined(flows, records.FLOW),
        _joined(steps, records.STEPS).reshape(len(jobs), 2),
        np.array(designs, records.DESIGN),
        np.array(kinds, records.TILE_KIND),
        _joined(batches, BATCH).reshape(len(jobs), -1),
    )


def _tile_kinds(design: PimDesign, width: int, stored: Stored) -> Iterator[tuple[float, ...]]:
    """A `TILE_KIND` for each stretch of like tiles."""
    tiles, totals, lanes = design.mapping.tiles, design.mapping.totals, design.lanes(width)
    trees = max(totals.tree, 1)
    if not (copies := stored.copies):
        for (tile, own), alike in groupby(zip(tiles, lanes, strict=True)):
            share = tile.storage / max(totals.storage, 1)
            shares = own / design.parallelism, tile.tree / trees, share, share
            yield len(list(alike)), *shares, False, False, tile.storage
        return
    holders, room = sum(copies.holders), max(sum(copies.room), 1)
    # Where no list is shared, the room that is left makes no difference.
    lists = copies.room if copies.shared_list_rows else [0] * len(tiles)
    columns = zip(tiles, lanes, copies.holders, copies.keeps_lists, lists, strict=True)
    for (tile, own, holds, keeps, left), same in groupby(columns):
        shares = own / design.parallelism, tile.tree / trees, holds / holders, left / room
        yield len(list(same)), *shares, holds, keeps, tile.storage


def _storage_facts(flow: Dataflow, design: PimDesign, stored: Stored) -> tuple[float, ...]:
    """The last four fields of a `DESIGN`."""
    storage = flow.storage
    if copies := stored.copies:
        lists = 1 - stored.spilled_rows / max(copies.shared_list_rows, 1)
        return 1, lists, sum(copies.holders), copies.pieces / storage.graph.vertices
    rows = design.mapping.totals.storage * flow.chip.rows
    left = max(rows - storage.vertex_rows, 0)  # Edge lists spill first.
    return min(rows / storage.vertex_rows, 1), min(left / max(storage.list_rows, 1), 1), 0, 0


def _joined(parts: Sequence[bytes], kind: np.dtype[np.void]) -> Records:
    return np.frombuffer(b"".join(parts), kind)


class _Constants(NamedTuple):
    """The formulas' arguments that do not depend on the mapping."""

    prices: bytes
    flow: bytes
    steps: bytes
    digest: bytes
    """Of all but the storage that the batches' shapes depend on."""


_CONSTANTS: WeakKeyDictionary[Dataflow, _Constants] = WeakKeyDictionary()


def _constants(flow: Dataflow) -> _Constants:
    if flow not in _CONSTANTS:
        chip, steps, has_constant = flow.chip, flow.steps, flow.constants is not None
        tree: tuple[float, ...] = (0,) * 5
        if flow.tree:
            each = flow.tree.iterations
            largest = np.minimum(each["largest_node"], chip.rows)
            folds = np.ceil(np.log2(largest)).sum(), (largest - 1).sum()
            tree = flow.tree.capacity, each["splits"].sum(), each["nodes"].sum(), *folds
        vertex_bits = steps.vertex_words * steps.instructions.word
        facts = (
            *(*tree, bool(steps.recall), chip.count_full_bit, chip.count_link_bits),
            *(chip.count_waits, chip.count_contention, chip.ports),
            *(chip.crossings(vertex_bits), chip.crossings(chip.columns)),
            *(steps.slot_bits / LINK_BITS, flow.storage.vertices_per_row),
            *(steps.spread_bits, steps.sum_bits),
        )
        cycles = step_cycles(steps, chip.count_initialisation, has_constant)
        counts = *cycles, *step_instructions(steps, has_constant)
        prices, own, both = (
            np.array(x, np.float64).tobytes() for x in (chip.prices, facts, counts)
        )
        digest = hashlib.sha1(repr((tree[0], chip.rows)).encode())
        for array in (*flow.batches.values(), *(part for each in flow.samples for part in each)):
            digest.update(array.tobytes())
        _CONSTANTS[flow] = _Constants(prices, own, both, digest.digest())
    return _CONSTANTS[flow]


@dataclass(frozen=True)
class _Sampled:
    """A dataflow, as equal to those that differ from it only in prices or arithmetic."""

    digest: bytes
    storage: Storage
    flow: Dataflow = field(compare=False)


@lru_cache(maxsize=384)  # Each takes up to 0.5 MB.
def _shapes(sampled: _Sampled, parallelism: int) -> Shapes:
    return shapes_of(sampled.flow, parallelism)
