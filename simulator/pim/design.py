"""A design: its genes, the chip keys that it changes, and its mapping."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal, get_args

from mapping.blocks import BlockMapping

MAX_PARALLELISM = 2**20
MAX_TERMS = 32
WordBits = Literal[16, 24, 32]
WORD_BITS: tuple[int, ...] = get_args(WordBits)
Placement = Literal["dealt", "copies"]
PLACEMENTS: tuple[str, ...] = get_args(Placement)

PAPER_PARALLELISM, PAPER_CAPACITY, PAPER_TERMS = 256, 1024, 3

CHIP_GENE = "chip."
"""A gene of this name and a chip key, such as `chip.links`, changes that key."""


@dataclass(frozen=True)
class PimDesign:
    """The defaults are the paper's. A workload ignores the genes that are not its own."""

    parallelism: int = PAPER_PARALLELISM
    capacity: int = PAPER_CAPACITY
    terms: int = PAPER_TERMS
    mapping: BlockMapping = BlockMapping(())  # noqa: RUF009 (frozen)
    divider: str | None = None
    """One of `DIVIDERS`, or None for the chip's own."""
    order: str = "natural"
    """One of `ORDERS`, which the workload must have been given."""
    far_field: bool = False
    word_bits: int = 32
    chip_keys: tuple[tuple[str, Any], ...] = ()
    placement: str = "dealt"
    """One of `PLACEMENTS`: whether a tile with room holds its own copy of the values."""
    iterations: int | None = None
    """Of the layout, or None for those of its settings."""

    @classmethod
    def of(cls, genes: Mapping[str, Any]) -> "PimDesign":
        """From genes under their names in a study."""
        keys = [(n.removeprefix(CHIP_GENE), v) for n, v in genes.items() if "." in n]
        return cls(**{n: v for n, v in genes.items() if "." not in n}, chip_keys=tuple(keys))

    def lane_width(self, widths: Sequence[int]) -> int:
        """The widest lanes of which there are enough. A lane's blocks share a tile."""
        compute = [tile.compute for tile in self.mapping.tiles]
        for width in sorted(widths, reverse=True):
            if sum([blocks // width for blocks in compute]) >= self.parallelism:
                return width
        return 0

    def lanes(self, width: int) -> tuple[int, ...]:
        """Lanes in each tile, in proportion to its room for them."""
        return _dealt(self.parallelism, tuple([t.compute // width for t in self.mapping.tiles]))


@lru_cache(maxsize=4096)
def _dealt(count: int, room: tuple[int, ...]) -> tuple[int, ...]:
    """The largest remainders round up."""
    total = sum(room)
    exact = [divmod(count * places, total) for places in room]
    shares = [whole for whole, _ in exact]
    by_remainder = sorted(range(len(room)), key=lambda tile: -exact[tile][1])
    for tile in by_remainder[: count - sum(shares)]:
        shares[tile] += 1
    return tuple(shares)


@dataclass(frozen=True)
class Shortfall:
    """Why a design cannot run. `violation` adds up the missing fraction of each need."""

    reason: str
    violation: float
