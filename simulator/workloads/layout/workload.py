"""The layout of one graph, with the traces that its designs need."""

import math
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pimdse_base.errors import log
from simulator.graphs.graph import Graph
from simulator.layout.formats import Formats
from simulator.layout.on_chip import LayoutGenes, chip_iterations, start_points, step_words
from simulator.layout.quality import QualityScale, neighbourhood, stress
from simulator.layout.reference import nudged, reference_hours, reference_layout
from simulator.layout.settings import LayoutSettings
from simulator.layout.tree import INDEX_BITS, tree_indices
from simulator.pim import cache
from simulator.pim.chip import Chip
from simulator.pim.dataflow import Dataflow, TreeUse
from simulator.pim.design import PimDesign, Shortfall
from simulator.pim.gates.opcodes import VERTEX_WORDS
from simulator.pim.samples import Sample
from simulator.pim.storage import Integers, Storage
from simulator.pim.workload import Task, Variants, Workload
from simulator.workloads.layout.analytical import estimates
from simulator.workloads.layout.routines import AXIS_WORDS, INDEX_WORD, layout_steps
from simulator.workloads.layout.trace import (
    SAMPLES,
    TraceJob,
    Variant,
    compute_reference,
    compute_trace,
    layout_storage,
    rough_seconds,
)

STAGES = {
    "A": "update the tree",
    "B": "fetch nodes and neighbours",
    "C": "distances",
    "D": "forces",
    "E": "decompose forces",
    "F": "sum and move",
    "G": "write back",
}


def _genes(design: PimDesign) -> LayoutGenes:
    return LayoutGenes(design.capacity, design.terms, design.far_field, design.word_bits)


class LayoutWorkload(Workload):
    """Each trace is computed when first needed, then found in memory or in the cache."""

    name = "layout"
    genes = (
        "parallelism",
        "capacity",
        "terms",
        "divider",
        "order",
        "far_field",
        "word_bits",
        "placement",
    )
    stages = STAGES

    def __init__(
        self,
        graph: Graph,
        settings: LayoutSettings,
        chip: Chip,
        variants: Variants = Variants(),  # noqa: B008 (frozen)
    ) -> None:
        super().__init__(graph, chip, variants)
        self.settings = settings
        self._variants = [Variant(*size, o) for size, o in product(self.block_sizes, self.orders)]
        self._starts = range(settings.starts)
        self._keys = [settings.of_start(start).model_dump_json() for start in self._starts]
        self._entries: dict[object, cache.Arrays] = {}
        self._traced: set[LayoutGenes] = set()
        self._judged: dict[LayoutGenes, Mapping[str, float]] = {}
        self._storage: dict[object, Storage] = {}
        self._jobs: dict[bool, TraceJob] = {}

    @property
    def facts(self) -> Mapping[str, Any]:
        return {"reference": self.settings.resolved_reference(self.graph.vertices)}

    def make_dataflow(self, design: PimDesign, chip: Chip) -> Dataflow | Shortfall:
        genes, settings, formats = _genes(design), self.settings, self._formats(design)
        if lack := self._impossible(design):
            return lack
        divider = design.divider or chip.divider
        steps = layout_steps(settings, genes._replace(capacity=0), divider, chip.columns)
        traces = self._traces(design)
        if genes.far_field and max(trace["trees"]["nodes"].max() for trace in traces) >= chip.rows:
            cause = f"capacity {genes.capacity} gives more centres than fit {chip.rows} rows"
            return Shortfall(f"with the far field, {cause}", 1 / genes.capacity)

        def centre_constants(count: int) -> tuple[int, int, int]:
            return *formats.reciprocal(count), min(count, formats.largest_weight)

        blocks = int(max(trace["trees"]["blocks"].max() for trace in traces))
        # The count of leaves varies between starts about as a count of chance events does.
        safe = blocks + math.ceil(2 * math.sqrt(blocks)) * settings.spare_tree_blocks
        shape = genes.capacity, settings.dimensions, traces[0]["trees"]
        samples = self._entries[0, *self._trace_name(genes, 0, SAMPLES)]
        key = design.order, chip.columns, design.word_bits
        if key not in self._storage:
            self._storage[key] = layout_storage(self.graph, self.slots(design.order), *key[1:])
        return Dataflow(
            chip,
            self._storage[key],
            design.order != "natural",
            steps,
            settings.iterations,
            dict(zip(self.parallelisms, traces[0]["batches"], strict=True)),
            [Sample(*each) for each in samples[SAMPLES]],
            TreeUse(*shape, blocks, safe, centre_constants),
            lambda: step_words(self.graph, settings, formats).astype(np.int64),
        )

    def judge(self, design: PimDesign) -> Mapping[str, float]:
        if (genes := _genes(design)) not in self._judged:
            errors = [trace["errors"].tolist() for trace in self._traces(design)]
            loss, _ = self.scale.loss([neighbourhood for _, neighbourhood in errors])
            self._judged[genes] = {"quality_loss": loss, "accuracy_loss": errors[0][0]}
        return self._judged[genes]

    @cached_property
    def scale(self) -> QualityScale:
        ends = [self.reference(start)["ends"].tolist() for start in self._starts]
        scale = QualityScale(*zip(*ends, strict=True))
        if not scale.tells_apart:
            log.warning(
                "%s cannot tell designs apart: its exact drawing keeps neighbours together no "
                "better than a random one. It gives every design a quality_loss of 0. A clique or "
                "a star has no structure to draw; any other graph may need more iterations.",
                self.graph.name,
            )
        return scale

    def states(self, design: PimDesign) -> Iterator[Integers]:
        formats, start = self._formats(design), self.reference()["start"]

        def records(points: NDArray[np.int32]) -> Integers:
            state = np.zeros((VERTEX_WORDS, self.graph.vertices), np.int64)
            state[list(AXIS_WORDS[: len(points)])] = points
            state[INDEX_WORD] = tree_indices(points, formats.side) << formats.word - INDEX_BITS
            return state

        yield records(start_points(start, formats))
        for each in chip_iterations(self.graph, self.settings, start, _genes(design), self.threads):
            yield records(each.points)

    def final_state(self, design: PimDesign) -> Integers:
        key = self._key(0, "drawing", _genes(design))
        if not (entry := cache.load(key, "state")):
            cache.save(key, entry := {"state": super().final_state(design)})
        return entry["state"]

    def result(self, design: PimDesign, state: Integers) -> Mapping[str, NDArray[Any]]:
        unit = 2 ** self._formats(design).coordinate_bits
        axes = zip("xyz"[: self.settings.dimensions], AXIS_WORDS, strict=False)
        return {axis: state[word] / unit for axis, word in axes}

    def describe(self, design: PimDesign, state: Integers, latency_s: float) -> Mapping[str, Any]:
        graph, settings = self.graph, self.settings
        drawn = np.array(list(self.result(design, state).values()))
        size = graph.vertices, graph.edges, settings.iterations
        return {
            "accuracy_loss": settings.loss(self.reference()["reference"], drawn),
            "quality_noise": self.scale.loss([t["errors"][1] for t in self._traces(design)])[1],
            "stress": stress(graph, drawn, settings.seed),
            "neighbourhood": neighbourhood(graph, drawn, settings.seed),
            "estimates": estimates(*size, design.capacity, settings.dimensions, latency_s),
        }

    def noise_floor(self) -> float:
        """The accuracy loss of the exact layout against itself with its start moved by one unit."""
        own, key = self.reference(), self._key(0, "nudged")
        if not (entry := cache.load(key, "reference")):
            start = nudged(own["start"], self.settings)
            entry = {"reference": reference_layout(self.graph, self.settings, start, self.threads)}
            cache.save(key, entry)
        return self.settings.loss(own["reference"], entry["reference"])

    def reference(self, start: int = 0) -> cache.Arrays:
        for task in self._reference_tasks([start]):
            self.do(task)
        return self._entries[start, "reference"]

    @property
    def job(self) -> TraceJob:
        ready = all((start, "reference") in self._entries for start in self._starts)
        if ready not in self._jobs:
            slots = {order: self.slots(order) for order in self.orders if ready}
            references = [self.reference(start) for start in self._starts if ready]
            shared = self._variants, slots, self.parallelisms, references
            self._jobs[ready] = TraceJob(self.graph, self.settings, *shared)
        return self._jobs[ready]

    def tasks(self, designs: Iterable[PimDesign]) -> list[Task]:
        if not (wanted := self._untraced(designs)):
            return []
        tasks = self._reference_tasks(self._starts)
        for genes in () if tasks else wanted:
            seconds = rough_seconds(self.graph, self.settings, genes)
            missing = [start for start in self._starts if not self._has_trace(genes, start)]
            tasks += [Task("Trace", compute_trace, (genes, start), seconds) for start in missing]
            if not missing:
                self._traced.add(genes)
        return tasks

    def outlook(self, designs: Iterable[PimDesign]) -> list[float]:
        return [
            rough_seconds(self.graph, self.settings, genes)
            for genes, start in product(self._untraced(designs), self._starts)
            if not cache.holds(self._key(start, *self._trace_name(genes, start, self._variants[0])))
        ] + [
            3600 * reference_hours(self.graph, self.settings)
            for start in self._starts
            if not cache.holds(self._key(start, "reference"))
        ]

    def keep(self, task: Task, result: Any) -> None:
        *genes, start = task.arguments
        entries = {("reference",): result}
        if genes:
            entries = {self._trace_name(genes[0], start, v): entry for v, entry in result.items()}
        for name, entry in entries.items():
            self._entries[start, *name] = entry
            cache.save(self._key(start, *name), entry)

    def _formats(self, design: PimDesign) -> Formats:
        return Formats.of(self.settings, design.word_bits)

    def _impossible(self, design: PimDesign) -> Shortfall | None:
        """What rules the genes out before any trace."""
        if design.capacity > (rows := self.chip_of(design).rows):
            reason = f"a node of capacity {design.capacity} does not fit a block of {rows} rows"
            return Shortfall(reason, 1 - rows / design.capacity)
        return Shortfall(fault, 1.0) if (fault := self._formats(design).fault) else None

    def _untraced(self, designs: Iterable[PimDesign]) -> list[LayoutGenes]:
        new = (design for design in designs if _genes(design) not in self._traced)
        return sorted({_genes(design) for design in new if not self._impossible(design)})

    def _reference_tasks(self, starts: Iterable[int]) -> list[Task]:
        seconds = 3600 * reference_hours(self.graph, self.settings)
        return [
            Task("Reference layout", compute_reference, (start,), seconds, seconds > 1)
            for start in starts
            if not self._has(start, ("reference",), "start", "reference", "ends")
        ]

    def _traces(self, design: PimDesign) -> list[cache.Arrays]:
        """One for each start."""
        self.prepare(design)
        chip, genes = self.chip_of(design), _genes(design)
        variant = Variant(chip.rows, chip.columns, design.order)
        return [self._entries[s, *self._trace_name(genes, s, variant)] for s in self._starts]

    def _trace_name(
        self, genes: LayoutGenes, start: int, variant: Variant | str
    ) -> tuple[Any, ...]:
        if not isinstance(variant, Variant):  # The tallest block says when a trace may end early.
            return genes, variant, max(each.rows for each in self._variants)
        return (genes, variant, self.parallelisms) if start == 0 else (genes, variant.rows)

    def _has_trace(self, genes: LayoutGenes, start: int) -> bool:
        if start == 0 and not self._has(0, self._trace_name(genes, 0, SAMPLES), SAMPLES):
            return False
        names = (self._trace_name(genes, start, variant) for variant in self._variants)
        return all(self._has(start, name, "errors", "trees", "batches") for name in names)

    def _has(self, start: int, name: tuple[Any, ...], *arrays: str) -> bool:
        """Whether the entry is in memory, once it has been sought in the cache."""
        if (start, *name) not in self._entries:
            if not (entry := cache.load(self._key(start, *name), *arrays)):
                return False
            self._entries[start, *name] = entry
        return True

    def _key(self, start: int, *name: object) -> str:
        return repr((self.graph.digest, self._keys[start], *name))
