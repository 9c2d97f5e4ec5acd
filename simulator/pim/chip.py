"""The chip's geometry, timing and energy."""

import hashlib
import math
import re
from collections.abc import Collection, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, NamedTuple, get_args

from pydantic import Field, NonNegativeFloat, PositiveFloat

from mapping.blocks import MAX_TILES, BlockMapping
from pimdse_base.errors import InputError, log
from pimdse_base.schema import Section, read_toml
from simulator.pim.technologies import TECHNOLOGIES, TECHNOLOGY_KEYS, technology_keys

PAPER_CHIP_FILE = Path(__file__).with_name("paper_chip.toml")

Divider = Literal["paper", "nonrestoring"]
DIVIDERS: tuple[str, ...] = get_args(Divider)

LINK_BITS = 64
_STATED_LINES = 1024  # The rows and the columns of the block that the constants are stated for.
_STATED_BLOCKS, _STATED_TILES = 256, 32


class Prices(NamedTuple):
    """What each action costs at every fidelity, once the `count_` keys have had their say."""

    gate_s: float
    gate_j: float
    read_s: float
    read_j: float
    write_s: float
    write_j: float
    link_s: float
    link_j: float
    host_round_trip_s: float
    host_round_trip_j: float
    instruction_s: float
    instruction_j: float


class Chip(Section):
    """`paper_chip.toml` explains each constant and gives its source."""

    tiles: int = Field(ge=1, le=MAX_TILES)
    blocks_per_tile: int = Field(ge=1, le=65_536)
    rows: int = Field(ge=2, le=65_536)
    columns: int = Field(ge=256, le=65_536, multiple_of=128)
    gate_s: PositiveFloat
    gate_j: NonNegativeFloat
    read_s: PositiveFloat
    read_j: NonNegativeFloat
    write_s: PositiveFloat
    write_j: NonNegativeFloat
    switch_w: NonNegativeFloat
    controller_w: NonNegativeFloat
    decoder_w: NonNegativeFloat
    link_s: NonNegativeFloat
    link_j: NonNegativeFloat
    host_round_trip_s: NonNegativeFloat
    host_round_trip_j: NonNegativeFloat
    count_initialisation: bool
    divider: Divider
    links: int = Field(ge=1, le=64)
    link_w: NonNegativeFloat
    ports: int = Field(ge=1, le=64)
    port_w: NonNegativeFloat
    line_delay: NonNegativeFloat
    switch_delay: NonNegativeFloat
    link_delay: NonNegativeFloat
    instruction_s: NonNegativeFloat
    instruction_j: NonNegativeFloat
    host_bytes_per_s: PositiveFloat
    host_memory_bytes: NonNegativeFloat
    host_memory_w: NonNegativeFloat
    reorder_edge_s: NonNegativeFloat
    reorder_edge_j: NonNegativeFloat
    cell_mm2: NonNegativeFloat
    line_mm2: NonNegativeFloat
    link_mm2: NonNegativeFloat
    port_mm2: NonNegativeFloat
    endurance: PositiveFloat
    technology: Literal[*TECHNOLOGIES] = "reram"  # type: ignore[valid-type]
    count_instructions: bool = False
    count_full_bit: bool = False
    count_link_bits: bool = False
    count_setup: bool = False
    count_host_memory: bool = False
    count_size: bool = False
    count_waits: bool = False
    count_contention: bool = False
    count_wires: bool = False
    count_block_power: bool = False

    @cached_property
    def prices(self) -> Prices:
        wider = self.columns / _STATED_LINES if self.count_size else 1
        gate, row, link = self._slowdowns() if self.count_wires else (1, 1, 1)
        return Prices(
            *(self.gate_s * gate, self.gate_j, self.read_s * row, self.read_j * wider),
            *(self.write_s * row, self.write_j * wider, self.link_s * link, self.link_j),
            *(self.host_round_trip_s, self.host_round_trip_j),
            self.instruction_s * self.count_instructions,
            self.instruction_j * self.count_instructions,
        )

    def _slowdowns(self) -> tuple[float, float, float]:
        """The times of a gate, a row's access and a link, over those of the paper's geometry."""
        rows, columns = self.rows / _STATED_LINES, self.columns / _STATED_LINES
        lines = (rows**2 + columns**2) / 2
        tile_side = math.sqrt(rows * columns * self.blocks_per_tile / _STATED_BLOCKS)
        link_length = tile_side * self.tiles / _STATED_TILES
        line, switch, link = self.line_delay, self.switch_delay, self.link_delay
        return (
            (1 + line * lines) / (1 + line),
            (1 + line * lines + switch * tile_side) / (1 + line + switch),
            (1 + link * link_length) / (1 + link),
        )

    @property
    def host_row_j(self) -> float:
        """Streaming a whole row to or from the host."""
        return self.host_round_trip_j * (self.columns / _STATED_LINES if self.count_wires else 1)

    def crossings(self, bits: int) -> int:
        """How many times `link_s` and `link_j` a transfer of this size takes."""
        return -(-bits // LINK_BITS) if self.count_link_bits else 1

    def static_w(self, tiles: int, blocks: int) -> float:
        """With this many tiles and blocks on."""
        lines = (self.rows + self.columns) / (2 * _STATED_LINES) if self.count_size else 1
        links_w = self._link_ends * self.link_w * self.count_size
        decoders_w = blocks * self.decoder_w * lines
        controlled = blocks if self.count_block_power else tiles
        ports_w = blocks * self._further_ports * self.port_w
        return controlled * (self.switch_w + self.controller_w) + decoders_w + links_w + ports_w

    def area_mm2(self, tiles: int) -> float:
        """Of a die with this many whole tiles, and with links laid out for all of `self.tiles`."""
        block = (
            self.rows * self.columns * self.cell_mm2 + (self.rows + self.columns) * self.line_mm2
        )
        block += self._further_ports * self.port_mm2
        return tiles * self.blocks_per_tile * block + self._link_ends * self.link_mm2

    @property
    def _further_ports(self) -> int:
        """The first port is part of the paper's tile. Each other needs a way to each block."""
        return self.ports - 1

    @property
    def _link_ends(self) -> int:
        """Every link reaches every port of every tile."""
        return self.links * self.tiles * self.ports

    @property
    def digest(self) -> str:
        """Keys after `divider` count only if changed, as run files of format 1 hashed the rest."""
        keys, default = list(Chip.model_fields), load_chip()
        later = keys[keys.index("divider") + 1 :]
        unchanged = {key for key in later if getattr(self, key) == getattr(default, key)}
        return hashlib.sha256(self.model_dump_json(exclude=unchanged).encode()).hexdigest()

    def changed(self, keys: Mapping[str, Any], place: object = "chip") -> "Chip":
        """A `technology` among the keys replaces this chip's constants with its own."""
        return Chip.parse({**self.model_dump(), **_with_technology(keys)}, place) if keys else self

    def mapping_fault(self, mapping: BlockMapping) -> str:
        """Why a mapping does not describe this chip, if it does not."""
        if len(mapping.tiles) > self.tiles:
            return f"the mapping has {len(mapping.tiles)} tiles and the chip has {self.tiles}"
        if mapping.fullest > self.blocks_per_tile:
            return f"a tile is given {mapping.fullest} blocks and has {self.blocks_per_tile}"
        return ""

    def read_mapping(self, text: str, place: object) -> BlockMapping:
        """Parse a user's mapping and check that it describes this chip."""
        try:
            mapping = BlockMapping.parse(text)
        except ValueError as error:
            remedy = "Write tiles x (storage,tree,compute), such as '30x(0,8,248) 2x(32,0,0)'"
            raise InputError(place, str(error), remedy) from None
        if cause := self.mapping_fault(mapping):
            raise InputError(place, cause, "Use fewer, or a chip file with more")
        return mapping


def _with_technology(keys: Mapping[str, Any]) -> Mapping[str, Any]:
    name = keys.get("technology")
    return {**technology_keys(name), **keys} if name in [*TECHNOLOGIES] else keys


def load_chip(
    source: Path | Mapping[str, Any] | None = None,
    counted: bool = False,
    uncounted: Collection[str] = (),
) -> Chip:
    """The paper's chip, with the keys of a TOML file or a table in place of its own.

    `counted` is the default of every `count_` key, apart from those in `uncounted`.
    """
    changes = read_toml(source) if isinstance(source, Path) else source or {}
    place = f"{source}," if isinstance(source, Path) else "chip"
    if isinstance(source, Path) and not changes:
        log.warning("%s: the file sets no key, so this is the default chip. Was it saved?", source)
    if "technology" in changes and changes.keys() >= set(TECHNOLOGY_KEYS):
        cause = "it would change nothing, since every key that it sets is given too"
        raise InputError(f"{place} technology", cause, "Remove it, or those keys")
    switches = {key: counted for key in Chip.model_fields if key.startswith("count_")}
    switches |= dict.fromkeys(uncounted, False)
    return Chip.parse(
        {**read_toml(PAPER_CHIP_FILE), **switches, **_with_technology(changes)}, place
    )


def assumed_constants() -> list[str]:
    """The real-valued keys that the default chip marks as assumed, in value or in meaning."""
    keys = re.findall(r"^(\w+) = .*#.*\bassumed\b", PAPER_CHIP_FILE.read_text("utf-8"), re.M)
    return [key for key in keys if Chip.model_fields[key].annotation is float]
