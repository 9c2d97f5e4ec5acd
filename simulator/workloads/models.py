"""The models. Each is a preset of the layout's settings and of the chip's `count_` keys."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from simulator.layout.settings import LayoutSettings, fitting_range
from simulator.pim.chip import Chip, load_chip

Model = Literal["full", "0.2", "paper"]

_FULL_LAYOUT = {"momentum": True, "compact_start": True, "spare_tree_blocks": True, "starts": 3}
_SINCE_0_2 = ("count_contention", "count_wires", "count_block_power")


def model_chip(model: Model, source: Path | Mapping[str, Any] | None) -> Chip:
    return load_chip(
        source, counted=model != "paper", uncounted=_SINCE_0_2 if model == "0.2" else ()
    )


def model_layout(model: Model, given: LayoutSettings, vertices: int) -> LayoutSettings:
    """The model's settings, apart from those that `given` sets explicitly."""
    own = given.model_dump(include=given.model_fields_set & set(LayoutSettings.model_fields))
    if model == "paper":
        return LayoutSettings(**own)
    preset = {
        **_FULL_LAYOUT,
        "range": fitting_range(vertices, given.dimensions),
        "settled_quality": model == "full",
    }
    return LayoutSettings.model_validate(preset | own)
