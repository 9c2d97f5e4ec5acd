"""The other readings of the chip's constants, from `scenarios.toml`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pimdse_base.schema import read_toml
from simulator.pim.chip import Chip, load_chip


@dataclass(frozen=True)
class Scenario:
    name: str
    words: str
    """As they would end a sentence."""
    chip: Mapping[str, Any]
    """The keys that it changes."""

    def is_reading_of(self, chips: Sequence[Chip]) -> bool:
        """Whether these chips already have all its keys."""
        return all(getattr(chip, key) == self.chip[key] for chip in chips for key in self.chip)

    def foreign_keys(self, chips: Sequence[Chip]) -> list[str]:
        """The numbers that it would replace, but in which one of these chips is not the default."""
        default = load_chip()
        numbers = [key for key, value in self.chip.items() if not isinstance(value, bool)]
        return [
            key
            for key in numbers
            if any(getattr(chip, key) != getattr(default, key) for chip in chips)
        ]


def load_scenarios() -> list[Scenario]:
    tables = read_toml(Path(__file__).with_name("scenarios.toml"))
    return [Scenario(name, **table) for name, table in tables.items()]
