"""The block mappings of a PIM study, and their variation."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from random import Random

from pydantic import Field

from dse.space import Design, Values
from dse.study.study import Study
from mapping.block_variation import BlockSpace, Needs
from mapping.blocks import BlockMapping, block_distance
from pimdse_base.errors import InputError
from pimdse_base.schema import Section
from simulator.pim.baselines import block_step
from simulator.pim.chip import Chip

_WITHOUT_COPIES = 0.2
"""How often a mutant keeps its storage as it is, so that some tiles may go without a copy."""


class _Grid(Section):
    step: int = Field(ge=1)
    tiles: int = Field(ge=1)


def pim_mappings(
    study: Study,
    smallest: Chip,
    chip: Chip,
    chip_of: Callable[[Values], Chip],
    needs: Callable[[Values], Needs],
    has_tree: bool,
) -> "FreeMappings | ListedMappings":
    """`chip` is the largest that the space allows, and `chip_of` gives a design's own."""
    given, place = study.space.get("mapping", {}), study.place("space", "mapping")
    if isinstance(given, Mapping):
        grid = _Grid.parse({"step": block_step(smallest), "tiles": chip.tiles, **given}, place)
        if grid.step > smallest.blocks_per_tile or grid.tiles > chip.tiles:
            cause = f"the chip has only {chip.tiles} tiles of {smallest.blocks_per_tile} blocks"
            raise InputError(place, cause, "Lower tiles or step")
        space = BlockSpace(grid.tiles, chip.blocks_per_tile, grid.step)
        return FreeMappings(space, chip_of, needs, has_tree)
    texts = given if isinstance(given, list | tuple) else [given]
    if not texts:
        raise InputError(place, "the list is empty", "List mappings, or give { step = 8 }")
    listed = dict.fromkeys(chip.read_mapping(str(text), place) for text in texts)
    return ListedMappings(chip, tuple(listed))


# A search that has converged breeds the same few mappings over and over.
@lru_cache(maxsize=1 << 14)
def _repaired(space: BlockSpace, mapping: BlockMapping, needs: Needs) -> str:
    """The mapping with all that the other genes need of it."""
    return str(space.with_copies(space.repair(mapping, needs), needs))


@lru_cache(maxsize=1 << 14)
def _adapted(space: BlockSpace, text: str, before: Needs, after: Needs) -> str:
    """A mapping for genes with the needs `before`, sized for those `after`."""
    mapping = space.fitted(BlockMapping.parse(text))
    if before != after:
        mapping = space.refit(mapping, before, after)
    return _repaired(space, mapping, after)


@dataclass(frozen=True)
class FreeMappings:
    """Any mapping on a grid. Variation keeps each one sized for the design's other genes."""

    space: BlockSpace
    """On the largest chip. A design whose chip is smaller gets mappings that fit it."""
    chip_of: Callable[[Values], Chip]
    needs: Callable[[Values], Needs]
    has_tree: bool

    def size(self) -> int:
        return self.space.size()

    def __iter__(self) -> Iterator[BlockMapping]:
        return iter(self.space)

    def sample(self, values: Values, rng: Random) -> Design:
        return self._repaired(values, self._space(values).sample(self.needs(values), rng))

    def sample_uniformly(self, values: Values, rng: Random) -> Design:
        mapping = self._space(values).sample_uniformly(rng)
        if not self.has_tree:
            mapping = BlockMapping.of((s, 0, tree + c) for s, tree, c in mapping.tiles)
        return Design(values, str(mapping))

    def crossover(self, a: Design, b: Design, rng: Random) -> Design:
        space = self._space(a.values)
        parents = (space.fitted(BlockMapping.parse(parent.mapping)) for parent in (a, b))
        return self._repaired(a.values, space.crossover(next(parents), next(parents), rng))

    def adapt(self, design: Design, values: Values, rng: Random) -> Design:
        before, after = self.needs(design.values), self.needs(values)
        return Design(values, _adapted(self._space(values), design.mapping, before, after))

    def mutate(self, design: Design, rng: Random) -> Design:
        space, needs = self._space(design.values), self.needs(design.values)
        mapping = space.fitted(BlockMapping.parse(design.mapping))
        mapping = space.mutate(mapping, needs, rng)
        if needs.copy and rng.random() < _WITHOUT_COPIES:
            return Design(design.values, str(space.repair(mapping, needs)))
        return Design(design.values, _repaired(space, mapping, needs))

    def read(self, values: Values, text: str, place: str) -> Design:
        mapping, space = self.chip_of(values).read_mapping(text, place), self.space
        off_grid = any(count % space.step for tile in mapping.tiles for count in tile)
        if off_grid or not 0 < len(mapping.tiles) <= space.tiles:
            remedy = f"Use multiples of {space.step} blocks on 1 to {space.tiles} tiles"
            raise InputError(place, f"the mapping {mapping} is not in [space]", remedy)
        return Design(values, str(mapping))

    def _repaired(self, values: Values, mapping: BlockMapping) -> Design:
        return Design(values, _repaired(self._space(values), mapping, self.needs(values)))

    def _space(self, values: Values) -> BlockSpace:
        chip, space = self.chip_of(values), self.space
        if chip.tiles >= space.tiles and chip.blocks_per_tile == space.blocks_per_tile:
            return space
        return replace(
            space, tiles=min(chip.tiles, space.tiles), blocks_per_tile=chip.blocks_per_tile
        )


@dataclass(frozen=True)
class ListedMappings:
    """Only the mappings that the study lists."""

    chip: Chip
    mappings: Sequence[BlockMapping]

    def size(self) -> int:
        return len(self.mappings)

    def __iter__(self) -> Iterator[BlockMapping]:
        return iter(self.mappings)

    def sample(self, values: Values, rng: Random) -> Design:
        return Design(values, str(rng.choice(self.mappings)))

    sample_uniformly = sample

    def crossover(self, a: Design, b: Design, rng: Random) -> Design:
        return a._replace(mapping=b.mapping)

    def adapt(self, design: Design, values: Values, rng: Random) -> Design:
        return design._replace(values=values)

    def mutate(self, design: Design, rng: Random) -> Design:
        """The nearer of two others."""
        own = BlockMapping.parse(design.mapping)
        others = rng.choices([m for m in self.mappings if m != own] or [own], k=2)
        return design._replace(mapping=str(min(others, key=lambda m: block_distance(own, m))))

    def read(self, values: Values, text: str, place: str) -> Design:
        mapping = self.chip.read_mapping(text, place)
        if mapping not in self.mappings:
            raise InputError(place, f"the mapping {mapping} is not in [space]", "List it there")
        return Design(values, str(mapping))
