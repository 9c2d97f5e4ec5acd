"""Draw a graph: the Python twin of `pimdse layout`."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import Field

from pimdse.api.destination import check_destination
from pimdse.terminal.progress import watching
from pimdse_base.errors import InputError
from pimdse_base.output_files import new_file, save_csv
from simulator.graphs.graph import Graph
from simulator.graphs.read import GraphOptions, load_graph
from simulator.layout.barnes_hut import BarnesHut, barnes_hut_layout
from simulator.layout.exact import edge_ends, exact_layout
from simulator.layout.formats import Formats
from simulator.layout.on_chip import LayoutGenes, chip_iterations
from simulator.layout.reference import APPROXIMATE_REFERENCE, start_positions
from simulator.layout.settings import LayoutSettings
from simulator.layout.spectral import separated, spectral_layout
from simulator.layout.wire_length import on_common_scale, wire_length
from simulator.pim.design import MAX_TERMS, PAPER_CAPACITY, PAPER_TERMS, WordBits
from simulator.workloads.models import Model, model_layout

_ALWAYS = {"method", "dimensions", "seed", "jobs", "model"}
_ITERATED = {*_ALWAYS, "iterations", "range", "step", "start", "momentum", "compact_start"}
_SETTINGS_OF = {
    "force": _ITERATED,
    "pim": {*_ITERATED, *LayoutGenes._fields},
    "barnes-hut": {*_ITERATED, "theta", "group_width"},
    "laplacian": _ALWAYS,
    "normalized": _ALWAYS,
}


class _Options(LayoutSettings):
    method: Literal["force", "pim", "barnes-hut", "laplacian", "normalized"]
    capacity: int = Field(PAPER_CAPACITY, ge=1, le=2**31)
    terms: int = Field(PAPER_TERMS, ge=1, le=MAX_TERMS)
    far_field: bool = False
    word_bits: WordBits = 32
    model: Model = "full"
    theta: float = APPROXIMATE_REFERENCE.theta
    group_width: int = APPROXIMATE_REFERENCE.group_width
    jobs: int | None = Field(None, ge=1, le=1024)


@dataclass(frozen=True, eq=False)
class Layout:
    positions: pd.DataFrame
    """`vertex, x, y[, z]`, scaled alike on all axes so that their variances average 1."""
    wire_length: float
    """The sum of the edges' lengths on that scale, before any vertices were separated."""
    edges: int
    separated: int
    """Vertices that were moved a little, because they landed on another."""


def _positions(graph: Graph, o: _Options, report: Callable[[int], None]) -> NDArray[np.floating]:
    if o.method in ("laplacian", "normalized"):
        return spectral_layout(graph, o.dimensions, o.method == "normalized", o.seed)
    approximation = BarnesHut(o.theta, o.group_width)
    settings = model_layout(o.model, o, graph.vertices)
    start = start_positions(graph, settings)
    if o.method == "force":
        return exact_layout(graph, settings, start, o.jobs, report)
    if o.method == "barnes-hut":
        return barnes_hut_layout(graph, settings, start, approximation, o.jobs, report)
    formats = Formats.of(settings, o.word_bits)
    if formats.fault:
        raise InputError("option word_bits", formats.fault, "Give a wider word or a smaller range")
    genes = LayoutGenes(o.capacity, o.terms, o.far_field, o.word_bits)
    for done, iteration in enumerate(chip_iterations(graph, settings, start, genes, o.jobs), 1):
        points = iteration.points
        report(done)
    return np.asarray(points / 2**formats.coordinate_bits)


def layout(
    graph: Any,
    method: str = "force",
    *,
    out: str | os.PathLike[str] | None = None,
    force: bool = False,
    read: Mapping[str, Any] | None = None,
    progress: bool = False,
    **settings: Any,
) -> Layout:
    """Draw a graph in two or three dimensions.

    Args:
        graph: A file, a NetworkX graph or the word "generated".
        method: "force" (exact), "pim" (as the chip would), "barnes-hut", "laplacian" or
            "normalized".
        out: A .csv file for the positions, or a .png or .svg file for a picture.
        force: Whether `out` may replace a file.
        read: Options that settle an ambiguous file, such as `{"header": False}`.
        progress: Whether to show progress.
        **settings: Every method takes `dimensions`, `seed` and `jobs`. The first three take
            `model`, `iterations`, `range`, `step` and `start`; "pim" `capacity`, `terms`,
            `far_field` and `word_bits`; and "barnes-hut" `theta` and `group_width`.

    Returns:
        The `positions` as a frame, and their `wire_length`.

    Example:
        >>> list(layout("generated", "pim", capacity=128).positions.columns)
        ['vertex', 'x', 'y']
    """
    given = {k: v.item() if isinstance(v, np.generic) else v for k, v in settings.items()}
    given = {k: v for k, v in given.items() if v is not None}
    options = _Options.parse({**given, "method": method}, "option")
    if unused := sorted(set(given) - _SETTINGS_OF[method]):
        cause = f"the method {method} has no such setting"
        raise InputError(f"option {unused[0]}", cause, "Leave it out, or choose another method")
    check_destination(out, (".csv", ".png", ".svg"), graph, force)
    loaded = load_graph(graph, GraphOptions.parse(read or {}, "option"))

    with watching(progress) as watcher:
        report = partial(watcher.working, "Layout", total=options.iterations)
        drawn = _positions(loaded, options, report)
    points, moved = separated(on_common_scale(drawn))
    frame = pd.DataFrame({"vertex": loaded.labels, **dict(zip("xyz", points, strict=False))})
    result = Layout(frame, wire_length(loaded, drawn), loaded.edges, moved)

    if out is not None and Path(out).suffix.lower() == ".csv":
        save_csv(
            Path(out), list(frame.columns), zip(loaded.labels, *points.tolist(), strict=True), force
        )
    elif out is not None:
        from viz.drawing import save_drawing  # Matplotlib is slow to import.

        title = f"{loaded.name}: {method}, wire length {result.wire_length:,.1f}"
        with new_file(Path(out), force) as draft:
            save_drawing(draft, points.T, edge_ends(loaded), title)
    return result
