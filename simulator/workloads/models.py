"""The models. Each is a preset of the layout's settings and of the chip's `count_` keys."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from simulator.layout.settings import LayoutSettings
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
    # A converged drawing is up to twice as wide as its compact start. A range far wider than that
    # would waste the tree's levels and a short word's bits.
    width = 2 * vertices ** (1 / given.dimensions)
    side = next((side for side in (64, 128, 256, 512, 1024) if side >= width), 2048)
    return LayoutSettings.model_validate({**_FULL_LAYOUT, "range": side, **own})
