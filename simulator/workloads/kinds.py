"""The workloads that a study can name."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from pimdse_base.errors import InputError, log
from pimdse_base.schema import suggestion
from simulator.graphs.arcs import Arcs
from simulator.graphs.graph import Graph
from simulator.graphs.options import GraphOptions
from simulator.graphs.read import load_arcs, load_graph
from simulator.layout.settings import LayoutSettings
from simulator.pim.chip import Chip
from simulator.pim.workload import Variants, Workload
from simulator.workloads.layout.workload import LOSS_PARTS, LayoutWorkload
from simulator.workloads.models import Model, model_layout
from simulator.workloads.vertex.built_in import PageRank, SparseProduct
from simulator.workloads.vertex.loading import load_program
from simulator.workloads.vertex.program import VertexProgram
from simulator.workloads.vertex.workload import (
    SEARCHED,
    VertexWorkload,
    program_details,
    program_genes,
)


@dataclass(frozen=True)
class Setting:
    """What a study says of one graph, which is read as far as its workloads need."""

    source: Any
    options: GraphOptions
    model: Model
    given: LayoutSettings

    @cached_property
    def graph(self) -> Graph:
        return load_graph(self.source, self.options, edgeless=True)

    @cached_property
    def arcs(self) -> Arcs:
        arcs = load_arcs(self.source, self.options)
        log.info("%s: %s", arcs.graph.name, arcs.how)
        return arcs


class WorkloadKind(NamedTuple):
    make: Callable[[Setting, Chip, Variants], Workload]
    genes: tuple[str, ...]
    searched: tuple[str, ...]
    """The genes that a study varies unless it says otherwise."""
    errors: Callable[[Model], tuple[str, ...]]
    """The metrics of its error. The first is a default objective."""
    details: Callable[[Model, LayoutSettings], tuple[str, ...]]
    """The other metrics that it judges a design by."""
    file: Path | None = None


def _layout(setting: Setting, chip: Chip, variants: Variants) -> Workload:
    settings = model_layout(setting.model, setting.given, setting.graph.vertices)
    return LayoutWorkload(setting.graph, settings, chip, variants)


def _layout_errors(model: Model) -> tuple[str, ...]:
    if model == "paper":
        return "accuracy_loss", "quality_loss"
    return "quality_loss", "accuracy_loss"


def _layout_details(model: Model, given: LayoutSettings) -> tuple[str, ...]:
    return LOSS_PARTS if model_layout(model, given, 1).settled_quality else ()


def _vertex_kind(name: str, program: VertexProgram, file: Path | None = None) -> WorkloadKind:
    def make(setting: Setting, chip: Chip, variants: Variants) -> Workload:
        iterations = setting.given.model_dump(exclude_unset=True).get("iterations")
        return VertexWorkload(name, program, setting.arcs, iterations, chip, variants)

    genes, details = program_genes(program), program_details(program)
    return WorkloadKind(make, genes, SEARCHED, lambda model: ("error",), lambda *_: details, file)


WORKLOADS = {
    "layout": WorkloadKind(
        _layout,
        LayoutWorkload.genes,
        ("parallelism", "capacity", "terms"),
        _layout_errors,
        _layout_details,
    ),
    "pagerank": _vertex_kind("pagerank", PageRank()),
    "spmv": _vertex_kind("spmv", SparseProduct()),
}


def workload_kind(name: str, path_of: Callable[[str], Path], place: str) -> WorkloadKind:
    """`name` is one of `WORKLOADS`, or FILE.py:NAME."""
    if name in WORKLOADS:
        return WORKLOADS[name]
    stem, suffix, inner = name.rpartition(".py")
    if not suffix or inner[:1] not in ("", ":"):
        remedy = suggestion(name, WORKLOADS) + ', or "FILE.py:NAME" for your own'
        raise InputError(place, f"there is no workload {name!r}", remedy)
    file = path_of(stem + suffix)
    program = load_program(file, inner[1:], place)
    return _vertex_kind(type(program).__name__, program, file.absolute())
