"""The layout of one graph, with the traces that its designs need."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pimdse_base.errors import log
from simulator.graphs.graph import Graph
from simulator.layout.formats import Formats
from simulator.layout.on_chip import LayoutGenes, chip_iterations, start_points, step_words
from simulator.layout.quality import Loss, WorstOf, neighbourhood, stress
from simulator.layout.reference import nudged, reference_layout
from simulator.layout.settings import LayoutSettings
from simulator.layout.settled import STRETCHES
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
from simulator.workloads.layout.store import Drawing, TraceStore
from simulator.workloads.layout.trace import TraceJob, Variant, layout_storage

LOSS_PARTS = ("neighbourhood_loss", "edge_order_loss")
"""The metrics of which a settled quality loss is the worse."""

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
        "iterations",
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
        summaries = [Variant(*size, o) for size, o in product(self.block_sizes, self.orders)]
        self._store = TraceStore(graph, settings, summaries, self.parallelisms, variants.iterations)
        self._judged: dict[Drawing, Mapping[str, float]] = {}
        self._storage: dict[object, Storage] = {}
        self._scales: dict[int, WorstOf] = {}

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
        drawing = self._drawing(design)
        key = design.order, chip.columns, design.word_bits
        if key not in self._storage:
            self._storage[key] = layout_storage(self.graph, self.slots(design.order), *key[1:])
        return Dataflow(
            chip,
            self._storage[key],
            design.order != "natural",
            steps,
            drawing.iterations,
            dict(zip(self.parallelisms, traces[0]["batches"], strict=True)),
            [Sample(*each) for each in self._store.samples(drawing)],
            TreeUse(*shape, blocks, safe, centre_constants),
            lambda: step_words(self.graph, settings, formats).astype(np.int64),
        )

    def judge(self, design: PimDesign) -> Mapping[str, float]:
        if (drawing := self._drawing(design)) not in self._judged:
            loss, accuracy_loss = self._loss(design), float(self._traces(design)[0]["errors"][0])
            metrics = {"quality_loss": loss.worst, "accuracy_loss": accuracy_loss}
            if self.settings.settled_quality:
                metrics.update(zip(LOSS_PARTS, loss.parts, strict=True))
            self._judged[drawing] = metrics
        return self._judged[drawing]

    @property
    def scale(self) -> WorstOf:
        """The scale of quality for a design that does not set its own iterations."""
        return self.scale_at(self.settings.iterations)

    def scale_at(self, iterations: int) -> WorstOf:
        """The scale for a design that stops there. Only the released models' depends on that."""
        key = 0 if self.settings.settled_quality else iterations
        if key not in self._scales:
            self._finish(lambda: self._store.scale_tasks([key]))
            self._scales[key] = WorstOf.between(self._store.ends(key))
            if not self._scales[key].tells_apart:
                self._warn_of_no_structure()
            elif self._store.never_settled():
                log.warning(
                    "The exact drawing of %s had not settled after %s iterations. quality_loss is "
                    "measured against that drawing, and so may be too low.",
                    *(self.graph.name, f"{sum(STRETCHES):,}"),
                )
        return self._scales[key]

    def _warn_of_no_structure(self) -> None:
        why = (
            "A clique or a star has no structure to draw; any other graph may need more iterations"
        )
        log.warning(
            "%s cannot tell designs apart: its exact drawing keeps neighbours together no "
            "better than a random one. It gives every design a quality_loss of 0. %s.",
            self.graph.name,
            "It has no structure to draw" if self.settings.settled_quality else why,
        )

    def _loss(self, design: PimDesign) -> Loss:
        drawn = [trace["errors"][1:].tolist() for trace in self._traces(design)]
        return self.scale_at(self._drawing(design).iterations).loss(drawn)

    def states(self, design: PimDesign) -> Iterator[Integers]:
        genes, iterations = self._drawing(design)
        formats, start = self._formats(design), self.reference(0, iterations)["start"]

        def records(points: NDArray[np.int32]) -> Integers:
            state = np.zeros((VERTEX_WORDS, self.graph.vertices), np.int64)
            state[list(AXIS_WORDS[: len(points)])] = points
            state[INDEX_WORD] = tree_indices(points, formats.side) << formats.word - INDEX_BITS
            return state

        yield records(start_points(start, formats))
        settings = self.settings.stopping_at(iterations)
        for each in chip_iterations(self.graph, settings, start, genes, self.threads):
            yield records(each.points)

    def final_state(self, design: PimDesign) -> Integers:
        genes, iterations = self._drawing(design)
        key = self._store.key(0, iterations, "drawing", genes)
        if not (entry := cache.load(key, "state")):
            cache.save(key, entry := {"state": super().final_state(design)})
        return entry["state"]

    def result(self, design: PimDesign, state: Integers) -> Mapping[str, NDArray[Any]]:
        unit = 2 ** self._formats(design).coordinate_bits
        axes = zip("xyz"[: self.settings.dimensions], AXIS_WORDS, strict=False)
        return {axis: state[word] / unit for axis, word in axes}

    def describe(self, design: PimDesign, state: Integers, latency_s: float) -> Mapping[str, Any]:
        graph, settings, iterations = self.graph, self.settings, self._drawing(design).iterations
        drawn = np.array(list(self.result(design, state).values()))
        size = graph.vertices, graph.edges, iterations
        return {
            "accuracy_loss": settings.loss(self.reference(0, iterations)["reference"], drawn),
            "quality_noise": self._loss(design).noise,
            "stress": stress(graph, drawn, settings.seed),
            "neighbourhood": neighbourhood(graph, drawn, settings.seed),
            "estimates": estimates(*size, design.capacity, settings.dimensions, latency_s),
        }

    def noise_floor(self) -> float:
        """The accuracy loss of the exact layout against itself with its start moved by one unit."""
        own, key = self.reference(), self._store.key(0, self.settings.iterations, "nudged")
        if not (entry := cache.load(key, "reference")):
            start = nudged(own["start"], self.settings)
            entry = {"reference": reference_layout(self.graph, self.settings, start, self.threads)}
            cache.save(key, entry)
        return self.settings.loss(own["reference"], entry["reference"])

    def reference(self, start: int = 0, iterations: int | None = None) -> cache.Arrays:
        """A `start`, and the `reference` layout from it after as many iterations as the chip's."""
        stop = iterations or self.settings.iterations
        self._finish(lambda: self._store.reference_tasks(start, (stop,)))
        return self._store.reference(start, stop)

    @property
    def job(self) -> TraceJob:
        return self._store.job(self.slots)

    def tasks(self, designs: Iterable[PimDesign]) -> list[Task]:
        return self._store.tasks(self._untraced(designs))

    def outlook(self, designs: Iterable[PimDesign]) -> list[float]:
        return self._store.outlook(self._untraced(designs))

    def keep(self, task: Task, result: Any) -> None:
        self._store.keep(task, result)

    def _finish(self, tasks: Callable[[], list[Task]]) -> None:
        while waiting := tasks():
            self.do(waiting[0])

    def _drawing(self, design: PimDesign) -> Drawing:
        return Drawing(_genes(design), design.iterations or self.settings.iterations)

    def _formats(self, design: PimDesign) -> Formats:
        return Formats.of(self.settings, design.word_bits)

    def _impossible(self, design: PimDesign) -> Shortfall | None:
        """What rules the genes out before any trace."""
        if design.capacity > (rows := self.chip_of(design).rows):
            reason = f"a node of capacity {design.capacity} does not fit a block of {rows} rows"
            return Shortfall(reason, 1 - rows / design.capacity)
        return Shortfall(fault, 1.0) if (fault := self._formats(design).fault) else None

    def _untraced(self, designs: Iterable[PimDesign]) -> list[Drawing]:
        new = (design for design in designs if not self._store.is_traced(self._drawing(design)))
        return [self._drawing(design) for design in new if not self._impossible(design)]

    def _traces(self, design: PimDesign) -> list[cache.Arrays]:
        """One for each start."""
        self.prepare(design)
        chip = self.chip_of(design)
        variant = Variant(chip.rows, chip.columns, design.order)
        return self._store.traces(self._drawing(design), variant)
