"""The slow results of one graph's layout: computed when needed, and kept in the cache."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simulator.graphs.graph import Graph
from simulator.layout.on_chip import LayoutGenes
from simulator.layout.reference import reference_hours
from simulator.layout.settings import LayoutSettings
from simulator.layout.settled import settling, settling_hours
from simulator.pim import cache
from simulator.pim.storage import Integers
from simulator.pim.workload import Task
from simulator.workloads.layout.trace import (
    SAMPLES,
    Stops,
    TraceJob,
    Variant,
    compute_reference,
    compute_settled,
    compute_trace,
    rough_seconds,
)

_REFERENCE = "start", "reference", "ends"
_SETTLED = "ends", "settled"
_TRACE = "errors", "trees", "batches"


class Drawing(NamedTuple):
    """All of a design that changes what the chip draws."""

    genes: LayoutGenes
    iterations: int


class TraceStore:
    """Each count of iterations has its own entries, which do not depend on the other counts.

    Whenever a layout is run, it is summarised at all of `stops`, so it need not be run again.
    """

    def __init__(
        self,
        graph: Graph,
        settings: LayoutSettings,
        variants: Sequence[Variant],
        parallelisms: tuple[int, ...],
        stops: Sequence[int],
    ) -> None:
        self._graph, self._settings, self._stops = graph, settings, stops
        self._variants, self._parallelisms = variants, parallelisms
        self._starts = range(settings.starts)
        self._of_start = [
            settings.of_start(start).model_dump_json(exclude={"iterations", "settled_quality"})
            for start in self._starts
        ]
        settled = settling(settings, graph.vertices).model_dump_json()
        self._settled_key = repr((graph.digest, settled, settings.starts, "settled"))
        self._entries: dict[str, cache.Arrays] = {}
        self._references: dict[tuple[int, int], cache.Arrays] = {}
        self._traced: set[Drawing] = set()
        self._job: TraceJob | None = None

    def key(self, start: int, iterations: int, *name: object) -> str:
        return repr((self._graph.digest, self._of_start[start], iterations, *name))

    def reference(self, start: int, iterations: int) -> cache.Arrays:
        return self._references[start, iterations]

    def traces(self, drawing: Drawing, variant: Variant) -> list[cache.Arrays]:
        """One for each start."""
        return [self._entries[self._trace_key(drawing, start, variant)] for start in self._starts]

    def samples(self, drawing: Drawing) -> NDArray[np.int32]:
        return self._entries[self._trace_key(drawing, 0, SAMPLES)][SAMPLES]

    def ends(self, iterations: int) -> NDArray[np.float64]:
        """The scores that `WorstOf.between` takes, once `scale_tasks` are done."""
        if self._settings.settled_quality:
            return self._entries[self._settled_key]["ends"]
        ends = [self.reference(start, iterations)["ends"] for start in self._starts]
        return np.array(ends)[..., :1]

    def never_settled(self) -> bool:
        """Whether the `ends` come from a layout that should have settled, and did not."""
        return self._settings.settled_quality and not self._entries[self._settled_key]["settled"]

    def job(self, slots: Callable[[str], Integers]) -> TraceJob:
        """The same object, until another reference is known."""
        if self._job is None:
            known = self._references.items()
            self._job = TraceJob(
                self._graph,
                self._settings,
                self._variants,
                {variant.order: slots(variant.order) for variant in self._variants if known},
                self._parallelisms,
                {start: entry["start"] for (start, _), entry in known},
                {stop: entry["reference"] for (start, stop), entry in known if start == 0},
            )
        return self._job

    def is_traced(self, drawing: Drawing) -> bool:
        return drawing in self._traced

    def tasks(self, drawings: Iterable[Drawing]) -> list[Task]:
        """The references that these drawings wait for, or else their traces."""
        if not (wanted := self._stops_by_genes(drawings)):
            return []
        if tasks := self.scale_tasks({stop for stops in wanted.values() for stop in stops}):
            return tasks
        for genes, stops in wanted.items():
            own = [
                Task("Trace", compute_trace, (genes, start, missing), self._seconds(genes, missing))
                for start in self._starts
                if (missing := tuple(n for n in stops if not self._has_trace(genes, n, start)))
            ]
            if not own:
                self._traced.update(Drawing(genes, stop) for stop in stops)
            tasks += own
        return tasks

    def scale_tasks(self, stops: Iterable[int]) -> list[Task]:
        """The missing references that the losses of layouts with these stops are measured by."""
        tasks = []
        for start, own in self._reference_stops(stops).items():
            tasks += self.reference_tasks(start, own)
        if self._settings.settled_quality and not self._has(self._settled_key, *_SETTLED):
            seconds = 3600 * settling_hours(self._graph, self._settings)
            tasks.append(Task("Reference layout", compute_settled, (), seconds, seconds > 1))
        return sorted(tasks, key=lambda task: -task.seconds)

    def reference_tasks(self, start: int, stops: Stops) -> list[Task]:
        if not (missing := tuple(stop for stop in stops if not self._has_reference(start, stop))):
            return []
        seconds = self._reference_seconds(missing)
        return [Task("Reference layout", compute_reference, (start, missing), seconds, seconds > 1)]

    def outlook(self, drawings: Iterable[Drawing]) -> list[float]:
        """The rough seconds of each layout that the cache does not seem to hold."""
        wanted, variant = self._stops_by_genes(drawings), self._variants[0]
        seconds = [
            self._seconds(genes, stops)
            for genes, stops in wanted.items()
            for start in self._starts
            if not cache.holds(self._trace_key(Drawing(genes, stops[-1]), start, variant))
        ]
        if not wanted:
            return seconds
        for start, stops in self._reference_stops(max(wanted.values(), key=max)).items():
            if stops[-1] and not cache.holds(self.key(start, stops[-1], "reference")):
                seconds.append(self._reference_seconds(stops))
        if self._settings.settled_quality and not cache.holds(self._settled_key):
            seconds.append(3600 * settling_hours(self._graph, self._settings))
        return seconds

    def keep(self, task: Task, result: Any) -> None:
        entries: Mapping[str, cache.Arrays]
        if task.function is compute_settled:
            entries = {self._settled_key: result}
        elif task.function is compute_reference:
            start, _ = task.arguments
            entries = {self.key(start, stop, "reference"): entry for stop, entry in result.items()}
        else:
            genes, start, _ = task.arguments
            entries = {
                self._trace_key(Drawing(genes, stop), start, variant): entry
                for (stop, variant), entry in result.items()
            }
        for key, entry in entries.items():
            if key not in self._entries:  # A killed run may have saved a part of a trace.
                self._entries[key] = entry
                cache.save(key, entry)

    def _stops_by_genes(self, drawings: Iterable[Drawing]) -> dict[LayoutGenes, Stops]:
        wanted: dict[LayoutGenes, set[int]] = {}
        for genes, iterations in sorted(set(drawings)):
            wanted.setdefault(genes, set(self._stops)).add(iterations)
        return {genes: tuple(sorted(stops)) for genes, stops in wanted.items()}

    def _reference_stops(self, stops: Iterable[int]) -> dict[int, Stops]:
        """By start. With a settled layout, only the accuracy loss needs more than the start."""
        first = tuple(sorted(stops))
        later = (0,) if self._settings.settled_quality else first
        return {start: later if start else first for start in self._starts}

    def _seconds(self, genes: LayoutGenes, stops: Stops) -> float:
        return rough_seconds(self._graph, self._settings.stopping_at(stops[-1]), genes)

    def _reference_seconds(self, stops: Stops) -> float:
        return 3600 * reference_hours(self._graph, self._settings.stopping_at(stops[-1]))

    def _trace_key(self, drawing: Drawing, start: int, variant: Variant | str) -> str:
        name: tuple[object, ...]
        if not isinstance(variant, Variant):  # The tallest block says when a trace may end early.
            name = variant, max(each.rows for each in self._variants)
        else:
            name = (variant, self._parallelisms) if start == 0 else (variant.rows,)
        return self.key(start, drawing.iterations, drawing.genes, *name)

    def _has_reference(self, start: int, stop: int) -> bool:
        key = self.key(start, stop, "reference")
        if (start, stop) not in self._references and self._has(key, *_REFERENCE):
            self._references[start, stop], self._job = self._entries[key], None
        return (start, stop) in self._references

    def _has_trace(self, genes: LayoutGenes, stop: int, start: int) -> bool:
        drawing = Drawing(genes, stop)
        keys = (self._trace_key(drawing, start, variant) for variant in self._variants)
        found = [self._has(key, *_TRACE) for key in keys]  # All are sought, for `keep`.
        if start == 0:
            found.append(self._has(self._trace_key(drawing, 0, SAMPLES), SAMPLES))
        return all(found)

    def _has(self, key: str, *arrays: str) -> bool:
        """Whether the entry is in memory, once it has been sought in the cache."""
        if key not in self._entries and (entry := cache.load(key, *arrays)):
            self._entries[key] = entry
        return key in self._entries
