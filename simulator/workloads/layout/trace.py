"""The slow level of an evaluation: run the layout as the chip would, and summarise its work."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simulator.graphs.graph import Graph
from simulator.layout.fixed_point import Words
from simulator.layout.formats import Formats
from simulator.layout.on_chip import LayoutGenes, chip_iterations
from simulator.layout.quality import chance_scores, scores
from simulator.layout.reference import reference_iterations, start_positions
from simulator.layout.settings import LayoutSettings
from simulator.layout.settled import settled_layout
from simulator.pim.batches import BatchTally
from simulator.pim.cache import Arrays
from simulator.pim.dataflow import TREE
from simulator.pim.gates.opcodes import VERTEX_WORDS
from simulator.pim.samples import Sample, sampled_iterations
from simulator.pim.storage import VERTEX_ID_BITS, Integers, Storage

OnIteration = Callable[[int, int], None]
Stops = tuple[int, ...]
"""Counts of iterations at which a layout is summarised."""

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
    starts: Mapping[int, NDArray[np.float64]]
    """The positions that each start begins with."""
    references: Mapping[int, NDArray[np.float32]]
    """The first start's reference layout, by its iterations."""


def layout_storage(graph: Graph, slots: Integers, columns: int, word_bits: int) -> Storage:
    return Storage(graph, slots, columns // (VERTEX_WORDS * word_bits), columns // VERTEX_ID_BITS)


def rough_seconds(graph: Graph, settings: LayoutSettings, genes: LayoutGenes) -> float:
    """A trace's time on one core, to within a few times."""
    node = min(genes.capacity, graph.vertices)
    centres = min(3 * graph.vertices / node, 1024) * genes.far_field
    pairs = graph.vertices * (node / 4 + centres) + 2 * graph.edges
    return settings.iterations * (5e-4 + 4e-9 * pairs)


def compute_reference(
    job: TraceJob, start: int, stops: Stops, threads: int | None, on_iteration: OnIteration
) -> dict[int, Arrays]:
    """At each stop: a start, the reference layout from it, and the ends of a scale of quality."""
    graph, settings = job.graph, job.settings.of_start(start).stopping_at(max(stops))
    begun = start_positions(graph, settings)
    chance = chance_scores(graph, settings.dimensions, settings.seed)
    found: dict[int, Arrays] = {}
    layout = reference_iterations(graph, settings, begun, threads)
    for done, drawn in enumerate(chain([begun.astype(np.float32)], layout)):
        if done in stops:
            ends = np.array([scores(graph, drawn, settings.seed), chance])
            found[done] = {"start": begun, "reference": drawn, "ends": ends}
        if settings.iterations:
            on_iteration(done, settings.iterations)
    return found


def compute_settled(job: TraceJob, threads: int | None, on_iteration: OnIteration) -> Arrays:
    """The ends of the scale of quality. One settled layout is scored on each start's sample."""
    graph, settings = job.graph, job.settings
    drawn, settled = settled_layout(graph, settings, threads, on_iteration)
    seeds = (settings.of_start(start).seed for start in range(settings.starts))
    ends = [(scores(graph, drawn, s), chance_scores(graph, settings.dimensions, s)) for s in seeds]
    return {"ends": np.array(ends), "settled": np.array(settled)}


def compute_trace(
    job: TraceJob,
    genes: LayoutGenes,
    start: int,
    stops: Stops,
    threads: int | None,
    on_iteration: OnIteration,
) -> dict[tuple[int, Variant | str], Mapping[str, Any]]:
    """One layout, summarised at each stop just as a layout that ended there would be.

    Costs and the accuracy loss come from the first start, so only its batches are summarised. A far
    field with more centres than any block can hold ends the layout early.
    """
    graph, settings = job.graph, job.settings.of_start(start).stopping_at(max(stops))
    tallies = {}
    if start == 0:
        for variant in job.variants:
            slots = job.slots[variant.order]
            work = layout_storage(graph, slots, variant.columns, genes.word_bits).work
            tallies[variant] = BatchTally(work, genes.capacity, variant.rows, job.parallelisms)
    trees: dict[int, list[tuple[int, ...]]] = {variant.rows: [] for variant in job.variants}
    sampled = {stop: sampled_iterations(graph.vertices, stop) for stop in stops}
    samples: dict[int, list[Sample]] = {stop: [] for stop in stops}
    entries: dict[tuple[int, Variant | str], Mapping[str, Any]] = {}

    def summarise(stop: int, points: Words) -> None:
        drawn = points / 2 ** Formats.of(settings, genes.word_bits).coordinate_bits
        accuracy_loss = settings.loss(job.references[stop], drawn) if start == 0 else np.nan
        errors = np.array([accuracy_loss, *scores(graph, drawn, settings.seed)])
        for variant in job.variants:
            entries[stop, variant] = {
                "errors": errors,
                "trees": np.array(trees[variant.rows], TREE),
                "batches": tallies[variant].groups() if tallies else np.empty(0),
            }
        if start == 0:
            entries[stop, SAMPLES] = {SAMPLES: np.array(samples[stop])}

    layout = chip_iterations(graph, settings, job.starts[start], genes, threads)
    for done, (tree, points) in enumerate(layout, 1):
        sizes = np.diff(tree.bounds)
        for stop in stops:
            if start == 0 and done - 1 in sampled[stop]:
                samples[stop].append(Sample.of(tree))
        for rows, records in trees.items():
            # A full node keeps its block until it has emptied itself into its children's.
            blocks = (-(-sizes // rows)).sum() + (tree.splits > 0)
            records.append((len(sizes), blocks, tree.splits, sizes.max()))
        if genes.far_field and len(sizes) >= max(trees):
            for stop in stops:
                if stop >= done:
                    summarise(stop, points)
            break
        for tally in tallies.values():
            tally.add(tree, genes.far_field)
        if done in stops:
            summarise(done, points)
        on_iteration(done, settings.iterations)
    return entries
