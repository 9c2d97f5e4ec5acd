"""The slow level of an evaluation: run the layout as the chip would, and summarise its work."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from simulator.graphs.graph import Graph
from simulator.layout.formats import Formats
from simulator.layout.on_chip import LayoutGenes, chip_iterations
from simulator.layout.quality import neighbourhood, random_neighbourhood
from simulator.layout.reference import reference_layout, start_positions
from simulator.layout.settings import LayoutSettings
from simulator.pim.batches import BatchTally
from simulator.pim.cache import Arrays
from simulator.pim.dataflow import TREE
from simulator.pim.gates.opcodes import VERTEX_WORDS
from simulator.pim.samples import Sample, sampled_iterations
from simulator.pim.storage import VERTEX_ID_BITS, Integers, Storage

OnIteration = Callable[[int, int], None]

SAMPLES = "samples"
"""Beside the variants in a trace: a few of its trees, whole."""


class Variant(NamedTuple):
    """What a summary of batches depends on, besides the drawing."""

    rows: int
    columns: int
    order: str


@dataclass(frozen=True, eq=False)
class TraceJob:
    """All that a trace depends on, apart from its genes."""

    graph: Graph
    settings: LayoutSettings
    variants: Sequence[Variant]
    slots: Mapping[str, Integers]
    """By storage order."""
    parallelisms: tuple[int, ...]
    references: Sequence[Arrays]
    """For each start, as `compute_reference` gives it; none until they are all known."""


def layout_storage(graph: Graph, slots: Integers, columns: int, word_bits: int) -> Storage:
    return Storage(graph, slots, columns // (VERTEX_WORDS * word_bits), columns // VERTEX_ID_BITS)


def rough_seconds(graph: Graph, settings: LayoutSettings, genes: LayoutGenes) -> float:
    """A trace's time on one core, to within a few times."""
    node = min(genes.capacity, graph.vertices)
    centres = min(3 * graph.vertices / node, 1024) * genes.far_field
    pairs = graph.vertices * (node / 4 + centres) + 2 * graph.edges
    return settings.iterations * (5e-4 + 4e-9 * pairs)


def compute_reference(
    job: TraceJob, start: int, threads: int | None, on_iteration: OnIteration
) -> Arrays:
    """A start, the reference layout from it, and the two ends of the scale of quality."""
    graph, settings = job.graph, job.settings.of_start(start)
    on_iteration(0, settings.iterations)
    begun = start_positions(graph, settings)
    drawn = reference_layout(
        graph, settings, begun, threads, lambda done: on_iteration(done, settings.iterations)
    )
    ends = (
        neighbourhood(graph, drawn, settings.seed),
        random_neighbourhood(graph, settings.dimensions, settings.seed),
    )
    return {"start": begun, "reference": drawn, "ends": np.array(ends)}


def compute_trace(
    job: TraceJob, genes: LayoutGenes, start: int, threads: int | None, on_iteration: OnIteration
) -> dict[Variant | str, Mapping[str, Any]]:
    """One layout. Costs come from the first start, so only its batches are summarised.

    A far field with more centres than any block can hold ends the layout early.
    """
    graph, settings, reference = job.graph, job.settings.of_start(start), job.references[start]
    tallies = {}
    for variant in job.variants if start == 0 else ():
        storage = layout_storage(graph, job.slots[variant.order], variant.columns, genes.word_bits)
        tallies[variant] = BatchTally(
            storage.work(), genes.capacity, variant.rows, job.parallelisms
        )
    trees: dict[int, list[tuple[int, ...]]] = {variant.rows: [] for variant in job.variants}
    sampled = sampled_iterations(graph.vertices, settings.iterations) if start == 0 else set()
    samples = []
    layout = chip_iterations(graph, settings, reference["start"], genes, threads)
    for done, (tree, points) in enumerate(layout, 1):  # noqa: B007 (the last points are judged)
        sizes = np.diff(tree.bounds)
        if done - 1 in sampled:
            samples.append(Sample.of(tree))
        for rows, records in trees.items():
            # A full node keeps its block until it has emptied itself into its children's.
            blocks = (-(-sizes // rows)).sum() + (tree.splits > 0)
            records.append((len(sizes), blocks, tree.splits, sizes.max()))
        if genes.far_field and len(sizes) >= max(trees):
            break
        for tally in tallies.values():
            tally.add(tree, genes.far_field)
        on_iteration(done, settings.iterations)

    drawn = points / 2 ** Formats.of(settings, genes.word_bits).coordinate_bits
    errors = (
        settings.loss(reference["reference"], drawn),
        neighbourhood(graph, drawn, settings.seed),
    )
    entries: dict[Variant | str, Mapping[str, Any]] = {
        variant: {
            "errors": np.array(errors),
            "trees": np.array(trees[variant.rows], TREE),
            "batches": tallies[variant].groups() if tallies else np.empty(0),
        }
        for variant in job.variants
    }
    if start == 0:
        entries[SAMPLES] = {SAMPLES: np.array(samples)}
    return entries
