from itertools import permutations
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mapping.block_variation import BlockSpace, Needs
from mapping.blocks import BlockMapping, block_distance


def tile_lists(tiles, blocks):
    """A chip as the role of each block: 0 to 2, or 3 for off."""
    tile = st.lists(st.integers(0, 3), min_size=blocks, max_size=blocks)
    return st.lists(tile, min_size=tiles, max_size=tiles)


def counted(chip):
    return BlockMapping.of([[tile.count(role) for role in range(3)] for tile in chip])


@given(tile_lists(3, 4), tile_lists(3, 4))
def test_distance_equals_brute_force_over_tiles_and_blocks(a, b):
    def changes(x, y):
        return min(sum(p != q for p, q in zip(x, z, strict=True)) for z in permutations(y))

    fewest = min(sum(map(changes, a, order)) for order in permutations(b))
    assert block_distance(counted(a), counted(b)) == fewest


@given(tile_lists(6, 10), tile_lists(6, 10), tile_lists(6, 10))
def test_distance_is_a_metric(a, b, c):
    a, b, c = map(counted, (a, b, c))
    assert block_distance(a, a) == 0
    assert (block_distance(a, b) == 0) == (a == b)
    assert block_distance(a, b) == block_distance(b, a)
    assert block_distance(a, c) <= block_distance(a, b) + block_distance(b, c)


@given(tile_lists(5, 8), tile_lists(5, 8), st.permutations(range(5)))
def test_tile_order_changes_neither_the_text_nor_the_distance(a, b, order):
    shuffled = counted([a[i] for i in order])
    assert str(shuffled) == str(counted(a))
    assert block_distance(shuffled, counted(b)) == block_distance(counted(a), counted(b))
    assert BlockMapping.parse(str(shuffled)) == shuffled


def test_text_is_read_as_people_type_it():
    typed = BlockMapping.parse(" (32, 0,0) + 30 X (0,8,248), (32,0,0)")
    assert str(typed) == "30x(0,8,248) 2x(32,0,0)"
    assert typed.totals == (64, 240, 7440)


@pytest.mark.parametrize("text", ["", "3x(1,2)", "2x(1,2,-3)", "2x(1,2,3) x", "999999x(1,1,1)"])
def test_bad_text_is_refused(text):
    with pytest.raises(ValueError, match="mapping"):
        BlockMapping.parse(text)


def test_enumeration_gives_each_mapping_once():
    space = BlockSpace(tiles=3, blocks_per_tile=8, step=4)
    every = list(space)
    assert len(every) == len(set(every)) == space.size() == 219


@pytest.mark.parametrize(
    "space", [BlockSpace(32, 256, 8), BlockSpace(3, 70, 4), BlockSpace(1, 9, 1)]
)
def test_operators_stay_on_the_chip_and_repair_makes_room(space):
    rng = Random(0)

    def needs():
        tree = rng.choice([1, 3, 40, 900])
        return Needs(rng.choice([1, 20]), (tree, 2 * tree), rng.choice([2, 64, 2048]), (1, 2, 4))

    mapping, changed = space.sample_uniformly(rng), 0
    for _ in range(400):
        need = needs()
        made = [
            space.sample(need, rng),
            space.sample_uniformly(rng),
            space.mutate(mapping, need, rng),
        ]
        made += [space.crossover(mapping, made[0], rng), space.refit(mapping, needs(), need)]
        made.append(repaired := space.repair(rng.choice(made), need))
        for each in made:
            assert 0 < len(each.tiles) <= space.tiles
            assert all(sum(tile) <= space.blocks_per_tile for tile in each.tiles)
            assert all(n >= 0 and n % space.step == 0 for tile in each.tiles for n in tile)
        least = sum(-(-n // space.step) for n in (need.storage, need.trees[0], need.lanes))
        if least <= space.tiles * (space.blocks_per_tile // space.step):
            assert repaired.totals.tree >= need.trees[0]
            assert repaired.totals.compute >= need.lanes
        changed += made[2] != mapping
        mapping = rng.choice(made)
    assert changed > (50 if space.tiles == 1 else 100)  # One tile has no moves between tiles.


def test_refit_keeps_two_trees_and_the_lane_width():
    before, after = Needs(8, (16, 32), 64, (1, 2, 4)), Needs(8, (40, 80), 256, (1, 2, 4))
    mapping = BlockMapping.parse("1x(8,32,0) 4x(0,0,32)")
    assert BlockSpace(32, 256, 8).refit(mapping, before, after).totals == (8, 80, 512)


@pytest.mark.parametrize("seed", range(20))
def test_every_tile_that_computes_gets_room_for_a_copy(seed):
    rng = Random(seed)
    space = BlockSpace(12, 32, rng.choice([1, 4]))
    needs = Needs(9, (10, 20), rng.choice([8, 64]), (1, 2), copy=rng.uniform(1, 12), lists=6.5)
    before = space.sample(needs, rng)
    after = space.with_copies(before, needs)
    assert after.totals[1:] == before.totals[1:] and after.fullest <= 32
    for tile in after.tiles:
        share = tile.compute / after.totals.compute
        assert tile.storage >= needs.copy + share * needs.lists if share else tile.storage == 0
