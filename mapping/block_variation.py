"""Sampling, crossover, mutation and repair of block mappings."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import combinations_with_replacement, compress, islice, product
from random import Random
from typing import NamedTuple

from mapping.blocks import BlockMapping

Tiles = list[list[int]]

STORAGE, TREE, COMPUTE = range(3)


class Needs(NamedTuple):
    """What the other genes make use of. Each tuple ascends; less than its first is infeasible."""

    storage: int
    trees: tuple[int, ...]
    lanes: int
    lane_widths: tuple[int, ...]
    tight_trees: range = range(0)
    """Counts of tree blocks that hold a second tree from some starts only."""
    copy: float = 0
    """The blocks that a tile's own copy of the values fills, if tiles are to hold copies."""
    lists: float = 0
    """Beside the copies, the blocks that the edge lists fill on the whole chip."""

    def storage_with_copy(self, share: float) -> int:
        """For a tile with this share of the lanes. Its lanes' lists may be longer than others'."""
        return math.ceil(self.copy + self.lists * min(1.5 * share, 1))


def _shares(total: int, weights: Sequence[int], limits: Sequence[int]) -> list[int]:
    """Deal `total` in proportion to `weights` as far as `limits` allow, remainders to the front."""
    shares = [0] * len(weights)
    while total and (takers := [i for i in range(len(weights)) if shares[i] < limits[i]]):
        weight, to_deal = sum(weights[i] for i in takers), total
        for i in takers:
            more = min(max(to_deal * weights[i] // weight, 1), limits[i] - shares[i], total)
            shares[i] += more
            total -= more
    return shares


@lru_cache(maxsize=1 << 14)
def _in_blocks(tiles: tuple[tuple[int, int, int], ...], step: int) -> BlockMapping:
    return BlockMapping.of([(s * step, t * step, c * step) for s, t, c in tiles])


@dataclass(frozen=True)
class BlockSpace:
    """All mappings onto at most `tiles` tiles in multiples of `step` blocks.

    The operators work on lists of tiles whose counts are in steps.
    """

    tiles: int
    blocks_per_tile: int
    step: int

    @cached_property
    def _room(self) -> int:
        return self.blocks_per_tile // self.step

    def size(self) -> int:
        kinds = math.comb(self._room + 3, 3)
        return math.comb(kinds + self.tiles - 1, self.tiles) - 1

    def __iter__(self) -> Iterator[BlockMapping]:
        kinds = [t for t in product(range(self._room + 1), repeat=3) if sum(t) <= self._room]
        every = combinations_with_replacement(kinds, self.tiles)
        return map(self._mapping, islice(every, 1, None))

    def sample(self, needs: Needs, rng: Random) -> BlockMapping:
        """A mapping sized for `needs`, on a log-uniform number of tiles."""
        totals = self._totals(needs, rng.choice(needs.trees), rng.choice(needs.lane_widths))
        used = min(int((self.tiles + 1) ** rng.random()), self.tiles)
        tiles = [[0, 0, 0] for _ in range(self.tiles)]
        for role in COMPUTE, TREE, STORAGE:
            self._spread(tiles, role, totals[role], used, rng)
        return self._mapping(tiles)

    def sample_uniformly(self, rng: Random) -> BlockMapping:
        """A mapping drawn with no knowledge of the other genes, for the random baseline."""
        while True:
            cuts = (sorted(rng.sample(range(self._room + 3), 3)) for _ in range(self.tiles))
            tiles = [(a, b - a - 1, c - b - 1) for a, b, c in cuts][: rng.randint(1, self.tiles)]
            if any(map(any, tiles)):
                return self._mapping(tiles)

    def crossover(self, a: BlockMapping, b: BlockMapping, rng: Random) -> BlockMapping:
        """Line the tiles up by size; take whole tiles, or where one role lives, from `b`."""
        tiles, donors = (sorted(self._tiles(m), key=sum, reverse=True) for m in (a, b))
        if rng.random() < 0.5:
            tiles = [rng.choice(pair) for pair in zip(tiles, donors, strict=True)]
        else:
            role = rng.randrange(3)
            self._resize(tiles, role, sum(t[role] for t in tiles), [d[role] for d in donors])
        return self._mapping(tiles) if any(map(any, tiles)) else a

    def mutate(self, mapping: BlockMapping, needs: Needs, rng: Random) -> BlockMapping:
        tiles = self._tiles(mapping)
        moves = (
            self._move_between_roles,
            self._move_between_tiles,
            self._switch_tile,
            self._respread,
            self._respread,
            self._change_level,
            self._change_level,
        )
        rng.choice(moves)(tiles, needs, rng)
        return self._mapping(tiles) if any(map(any, tiles)) else mapping

    def fitted(self, mapping: BlockMapping) -> BlockMapping:
        """A mapping from a larger chip, with its totals as far as this one has the room."""
        if len(mapping.tiles) <= self.tiles and mapping.fullest <= self.blocks_per_tile:
            return mapping
        shape = sorted(self._tiles(mapping), key=sum, reverse=True)[: self.tiles]
        tiles = [[0, 0, 0] for _ in shape]
        for role in TREE, STORAGE, COMPUTE:
            total = mapping.totals[role] // self.step
            self._resize(tiles, role, total, [tile[role] for tile in shape])
        return self._mapping(tiles)

    def repair(self, mapping: BlockMapping, needs: Needs) -> BlockMapping:
        """Grow the trees and the compute to the least that can run, if they are under it.

        A second tree that only just fits gets its spare blocks too, or else goes. So do tree
        blocks where there is no tree.
        """
        if mapping.totals.tree in needs.tight_trees or (mapping.totals.tree and not needs.trees[0]):
            storage, _, compute = (count // self.step for count in mapping.totals)
            one, two = (-(-blocks // self.step) for blocks in needs.trees)
            tree = two if storage + two + compute <= self.tiles * self._room else one
            mapping = self._resized(mapping, (storage, tree, compute))
        least = self._totals(needs, needs.trees[0], needs.lane_widths[0])
        have = [count // self.step for count in mapping.totals]
        if all(have[role] >= least[role] for role in (TREE, COMPUTE)):
            return mapping
        wanted = [have[STORAGE], max(have[TREE], least[TREE]), max(have[COMPUTE], least[COMPUTE])]
        fits = sum(wanted) <= self.tiles * self._room
        return self._resized(mapping, tuple(wanted if fits else least))

    def with_copies(self, mapping: BlockMapping, needs: Needs) -> BlockMapping:
        """Give each tile that computes the storage for a copy, and the other tiles none.

        Where that overfills a tile, all roles are spread evenly over as few more as will do. A
        chip with no room for the copies keeps the mapping.
        """
        if not (needs.copy and mapping.totals.compute):
            return mapping
        tiles, (_, tree, compute) = self._tiles(mapping), (n // self.step for n in mapping.totals)
        for tile in tiles:
            blocks = needs.storage_with_copy(tile[COMPUTE] / compute) if tile[COMPUTE] else 0
            tile[STORAGE] = -(-blocks // self.step)
        if all(sum(tile) <= self._room for tile in tiles):
            return self._mapping(tiles)
        for count in range(sum(tile[COMPUTE] > 0 for tile in tiles), self.tiles + 1):
            storage = -(-needs.storage_with_copy(1 / count) // self.step)
            if tree + compute <= count * (self._room - storage):
                tiles = [[storage, 0, 0] for _ in range(count)]
                self._resize(tiles, COMPUTE, compute, [1] * count)
                self._resize(tiles, TREE, tree, [1] * count)
                return self._mapping(tiles)
        return mapping

    def refit(self, mapping: BlockMapping, before: Needs, after: Needs) -> BlockMapping:
        """Keep the number of trees, the lane width and the shape while the other genes change.

        Blocks that `before` had no use for are switched off.
        """
        totals = mapping.totals
        trees = max(sum(totals.tree >= blocks for blocks in before.trees), 1)
        widths = [w for w in before.lane_widths if w * before.lanes <= totals.compute]
        wanted = self._totals(after, after.trees[trees - 1], max(widths, default=1))
        wanted[STORAGE] = min(wanted[STORAGE], totals.storage // self.step)
        return self._resized(mapping, tuple(wanted))

    def _tiles(self, mapping: BlockMapping) -> Tiles:
        step = self.step
        tiles = [[s // step, t // step, c // step] for s, t, c in mapping.tiles]
        return tiles + [[0, 0, 0] for _ in range(self.tiles - len(tiles))]

    def _mapping(self, tiles: Sequence[Sequence[int]]) -> BlockMapping:
        return _in_blocks(tuple(sorted([(s, t, c) for s, t, c in tiles if s or t or c])), self.step)

    def _totals(self, needs: Needs, tree_blocks: int, lane_width: int) -> list[int]:
        blocks = needs.storage, tree_blocks, needs.lanes * lane_width
        return [-(-count // self.step) for count in blocks]

    @lru_cache(maxsize=4096)  # noqa: B019 (a space is three integers)
    def _resized(self, mapping: BlockMapping, totals: tuple[int, ...]) -> BlockMapping:
        tiles = self._tiles(mapping)
        growth = [new - old // self.step for new, old in zip(totals, mapping.totals, strict=True)]
        # Shrink first, so that the roles which grow find the room.
        for role in sorted(range(3), key=growth.__getitem__):
            if growth[role]:
                self._resize(tiles, role, totals[role], [tile[role] for tile in tiles])
        return self._mapping(tiles)

    def _resize(self, tiles: Tiles, role: int, total: int, weights: Sequence[int]) -> None:
        """Give `role` its total by `weights`; what does not fit goes to the fullest other tiles."""
        for tile in tiles:
            tile[role] = 0
        takers, weights = list(compress(tiles, weights)), list(filter(None, weights))
        limits = [self._room - sum(tile) for tile in takers]
        for tile, share in zip(takers, _shares(total, weights, limits), strict=True):
            tile[role] = share
            total -= share
        if not total:
            return
        for tile in sorted(tiles, key=sum, reverse=True):
            more = min(total, self._room - sum(tile))
            tile[role] += more
            total -= more

    def _spread(self, tiles: Tiles, role: int, total: int, over: int, rng: Random) -> None:
        """Spread a role evenly over some tiles, chosen to be near the compute or far from it."""
        others = [sum(tile) - tile[role] for tile in tiles]
        near = role == COMPUTE or rng.random() < 0.75
        ranked = sorted(
            range(self.tiles), key=lambda i: (tiles[i][COMPUTE] > 0) + others[i], reverse=near
        )
        tiles[:] = [tiles[i] for i in ranked]
        self._resize(tiles, role, total, [int(i < over) for i in range(self.tiles)])

    def _move_between_roles(self, tiles: Tiles, needs: Needs, rng: Random) -> None:
        """Move blocks from one role of a tile to another; off counts as a role."""
        tile = rng.choice([tile for tile in tiles if any(tile)])
        counts = [*tile, self._room - sum(tile)]
        source = rng.choice([role for role in range(4) if counts[role]])
        amount = min(counts[source], 1 + int(rng.expovariate(1.5)))
        counts[source] -= amount
        counts[rng.choice([role for role in range(4) if role != source])] += amount
        tile[:] = counts[:3]

    def _move_between_tiles(self, tiles: Tiles, needs: Needs, rng: Random) -> None:
        source = rng.choice([tile for tile in tiles if any(tile)])
        targets = [t for t in tiles if t is not source and 0 < sum(t) < self._room]
        if targets:
            target = rng.choice(targets)
            role = rng.choice([role for role in range(3) if source[role]])
            most = min(source[role], self._room - sum(target))
            amount = min(int((most + 1) ** rng.random()), most)
            source[role] -= amount
            target[role] += amount

    def _switch_tile(self, tiles: Tiles, needs: Needs, rng: Random) -> None:
        """Switch a tile on with an even share of the compute, or off, handing its blocks on."""
        on = [tile for tile in tiles if any(tile)]
        totals = [sum(tile[role] for tile in on) for role in range(3)]
        if len(on) < self.tiles and (len(on) == 1 or rng.random() < 0.5):
            self._spread(tiles, COMPUTE, totals[COMPUTE], len(on) + 1, rng)
        elif len(on) > 1:
            rng.choice(on)[:] = 0, 0, 0
            for role in range(3):
                self._resize(tiles, role, totals[role], [tile[role] for tile in tiles])

    def _respread(self, tiles: Tiles, needs: Needs, rng: Random) -> None:
        """Spread one role, or all, over up to twice or half as many tiles."""
        roles = rng.choice([(STORAGE,), (TREE,), (COMPUTE,), (COMPUTE, TREE, STORAGE)])
        over = sum(tile[roles[0]] > 0 for tile in tiles) * 2 ** rng.uniform(-1, 1)
        totals = [sum(tile[role] for tile in tiles) for role in range(3)]
        for tile, role in product(tiles, roles):
            tile[role] = 0
        for role in roles:
            self._spread(tiles, role, totals[role], max(int(over + rng.random()), 1), rng)

    def _change_level(self, tiles: Tiles, needs: Needs, rng: Random) -> None:
        """Resize one role to another amount that the other genes can use in full."""
        role = rng.choice([STORAGE, TREE, COMPUTE, COMPUTE])
        levels = {
            self._totals(needs, trees, width)[role]
            for trees, width in product(needs.trees, needs.lane_widths)
        }
        if role == STORAGE:  # Less storage than the graph needs still runs, by spilling.
            levels.add(rng.randrange(max(levels)))
        weights = [tile[role] for tile in tiles]
        if choices := sorted(levels - {sum(weights)}):
            self._resize(tiles, role, rng.choice(choices), weights)
