"""A chip's blocks by role, for one mapping or for two laid over each other."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from mapping.blocks import OFF, BlockMapping, Roles, paired_tiles
from viz.models.run_data import RunData

ROLES = (*Roles._fields, "off")


class Stretch(NamedTuple):
    """Consecutive blocks of a tile."""

    role: int
    blocks: int
    differs: bool = False
    copy: bool = False
    """Whether this is the storage of a tile that holds its own copy of the values."""


Tile = list[Stretch]


def workloads_of(data: RunData) -> list[str]:
    """A run from before there were several workloads names none, and is of the layout."""
    return list(data.description.facts.get("workloads", ["layout"]))


def roles_in_use(data: RunData) -> list[str]:
    """Only the layout builds a tree."""
    return [role for role in Roles._fields if role != "tree" or "layout" in workloads_of(data)]


def chip_size(data: RunData, design: int) -> tuple[int, int]:
    """The tiles of a design's own chip, and the blocks in each."""
    names = (parameter.name for parameter in data.description.parameters)
    genes: dict[str, Any] = dict(zip(names, data.history.design(design).values, strict=True))
    tiles, blocks = (
        int(genes.get(f"chip.{key}") or data.description.facts[key])
        for key in ("tiles", "blocks_per_tile")
    )
    return tiles, blocks


def design_plans(data: RunData, designs: Sequence[int]) -> tuple[list[list[Tile]], bool]:
    """Each design's plan, and whether two are laid over each other, which takes the same chip."""
    mappings = [data.history.mappings[d] for d in designs]
    chips = [chip_size(data, d) for d in designs]
    if len(set(chips)) == 1:
        plans, overlaid = floor_plans(mappings, *chips[0]), len(designs) > 1
    else:
        plans = [floor_plans([m], *chip)[0] for m, chip in zip(mappings, chips, strict=True)]
        overlaid = False
    copies = [int(data.history.outcome(d).metrics.get("copies", 0)) for d in designs]
    return list(map(_with_copies, plans, copies)), overlaid


def _with_copies(plan: list[Tile], copies: int) -> list[Tile]:
    """Mark the holders. Of the tiles that compute, they are those with most storage."""

    def blocks(tile: Tile, role: str) -> int:
        return sum(stretch.blocks for stretch in tile if ROLES[stretch.role] == role)

    computing = [number for number, tile in enumerate(plan) if blocks(tile, "compute")]
    marked = list(plan)
    for number in sorted(computing, key=lambda n: -blocks(plan[n], "storage"))[:copies]:
        marked[number] = [s._replace(copy=ROLES[s.role] == "storage") for s in plan[number]]
    return marked


def holds_copy(tile: Tile) -> bool:
    return any(stretch.copy for stretch in tile)


def tiles_on(mapping: str) -> list[tuple[Roles, int]]:
    """Each kind of tile with how many there are, in the order of the floor plan."""
    return sorted(BlockMapping.parse(mapping).groups(), key=lambda group: _place(group[0]))


def _place(tile: Roles) -> tuple[int, ...]:
    return not any(tile), -tile.storage, -tile.tree, -tile.compute


def floor_plans(mappings: Sequence[str], tiles: int, blocks_per_tile: int) -> list[list[Tile]]:
    """A plan for each of one or two mappings.

    Two plans pair their tiles, and put the blocks that keep their role in the same places. The
    places that differ then number the mapping distance.
    """
    first, last = BlockMapping.parse(mappings[0]), BlockMapping.parse(mappings[-1])
    pairs = paired_tiles(first, last) if first != last else [(tile, tile) for tile in first.tiles]
    pairs.sort(key=lambda pair: list(map(_place, pair)))
    pairs += [(OFF, OFF)] * (tiles - len(pairs))
    sides = [pairs, [(b, a) for a, b in pairs]][: len(mappings)]
    return [[_tile(own, other, blocks_per_tile) for own, other in side] for side in sides]


def _tile(own: Roles, other: Roles, blocks: int) -> Tile:
    kept, used = list(map(min, own, other)), max(sum(own), sum(other))
    stretches = [Stretch(role, count) for role, count in enumerate(kept)]
    stretches += [Stretch(role, own[role] - count, True) for role, count in enumerate(kept)]
    stretches += [Stretch(3, used - sum(own), True), Stretch(3, blocks - used)]
    return [stretch for stretch in stretches if stretch.blocks > 0]
