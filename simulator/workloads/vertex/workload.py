"""A vertex program on one graph, as a workload for the chip."""

import hashlib
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pimdse_base.errors import log
from simulator.graphs.arcs import Arcs
from simulator.layout.tree import Tree
from simulator.pim.batches import BatchTally
from simulator.pim.chip import Chip
from simulator.pim.dataflow import Dataflow
from simulator.pim.design import PimDesign, Shortfall
from simulator.pim.gates.opcodes import VERTEX_WORDS
from simulator.pim.samples import Sample
from simulator.pim.storage import VERTEX_ID_BITS, Integers, Storage
from simulator.pim.workload import Task, Variants, Workload
from simulator.workloads.vertex.description import (
    UNSETTLED,
    Description,
    columns_of,
    describe,
    edge_formula,
    program_graph,
    update_formula,
)
from simulator.workloads.vertex.fixed_point import FixedProgram, fixed_program
from simulator.workloads.vertex.gather import Values
from simulator.workloads.vertex.program import Floats, VertexProgram
from simulator.workloads.vertex.reference import Reference, compute_reference
from simulator.workloads.vertex.routines import vertex_steps
from simulator.workloads.vertex.words import WordOverflowError

SEARCHED = ("parallelism", "order", "word_bits")
SETTLED = "settled"
"""The metric that says whether the chip's own values settled, for a program with a test of that."""


class VertexTrace(NamedTuple):
    iterations: int
    values: Values


def program_genes(program: VertexProgram) -> tuple[str, ...]:
    divides = edge_formula(program).uses("divide") or update_formula(program).uses("divide")
    genes = (*SEARCHED, "placement")
    return (*genes, "divider") if divides else genes


def program_details(program: VertexProgram) -> tuple[str, ...]:
    return (SETTLED,) if UNSETTLED in update_formula(program).outputs else ()


def compute_trace(
    program: Description, fixed: FixedProgram, threads: int | None, on_iteration: Any
) -> VertexTrace | Shortfall:
    try:
        for done, values in enumerate(fixed.run(program), 1):  # noqa: B007 (the last are kept)
            on_iteration(done, program.iterations)
    except WordOverflowError as error:
        return Shortfall(str(error), 1.0)
    return VertexTrace(done, values)


def _in_storage_order(slots: Integers) -> Tree:
    """The order in which vertices go to the lanes, as a tree with no leaves."""
    return Tree(np.argsort(slots), np.zeros(1, np.int64), 0)


class VertexWorkload(Workload):
    """Its traces take no longer than reading the graph, so they are not kept on disk."""

    def __init__(
        self,
        name: str,
        program: VertexProgram,
        arcs: Arcs,
        iterations: int | None,
        chip: Chip,
        variants: Variants,
    ) -> None:
        super().__init__(arcs.graph, chip, variants)
        self.name, self.genes = name, program_genes(program)
        self._program, self._graph = program, program_graph(arcs)
        self.description = describe(program, self._graph, iterations)
        self.stages = {
            "B": "fetch neighbours",
            "C": "set up the rows",
            "D": "contributions of the arcs",
            "F": f"{program.combine} and update",
            "G": "write back",
        }
        self._reference: Reference | None = None
        self._fixed: dict[int, FixedProgram] = {}
        self._traces: dict[int, VertexTrace | Shortfall] = {}
        self._errors: dict[int, float] = {}
        self._summaries: dict[object, tuple[Storage, NDArray[np.void]]] = {}

    @cached_property
    def digest(self) -> str:
        arcs = self._graph.sources, self._graph.targets, self._graph.weights
        return hashlib.sha256(b"".join([self.graph.digest.encode(), *map(bytes, arcs)])).hexdigest()

    @property
    def job(self) -> Description:
        return self.description

    def tasks(self, designs: Iterable[PimDesign]) -> list[Task]:
        program = self.description
        seconds = 5e-9 * program.iterations * len(program.lists.indices)
        if self._reference is None:
            return [Task("Reference result", compute_reference, (), seconds)]
        tasks = []
        for word in sorted({design.word_bits for design in designs} - self._traces.keys()):
            try:
                self._fixed[word] = fixed_program(program, self._reference, word)
                tasks.append(Task("Trace", compute_trace, (self._fixed[word],), seconds))
            except WordOverflowError as error:
                self._traces[word] = Shortfall(str(error), 1.0)
        return tasks

    def keep(self, task: Task, result: Any) -> None:
        if task.arguments:
            self._traces[task.arguments[0].word] = result
            return
        self._reference = result
        if not result.settled:
            log.warning(
                "%s has not settled on %s after %d iterations. Give it more with `iterations`.",
                *(self.name, self.graph.name, self.description.iterations),
            )

    def make_dataflow(self, design: PimDesign, chip: Chip) -> Dataflow | Shortfall:
        self.prepare(design)
        if isinstance(trace := self._traces[design.word_bits], Shortfall):
            return trace
        fixed = self._fixed[design.word_bits]
        steps = vertex_steps(self.description, fixed, design.divider or chip.divider, chip.columns)
        storage, groups = self._summary(design, chip, trace.iterations)
        return Dataflow(
            chip,
            storage,
            design.order != "natural",
            steps,
            trace.iterations,
            dict(zip(self.parallelisms, groups, strict=True)),
            [Sample.of(_in_storage_order(storage.slots))],
            edge_values=fixed.weights,
            polls=UNSETTLED in fixed.update.outputs,
        )

    def _summary(
        self, design: PimDesign, chip: Chip, iterations: int
    ) -> tuple[Storage, NDArray[np.void]]:
        """Vertices go to the lanes in storage order, so all iterations have the same batches."""
        key = design.order, design.word_bits, chip.rows, chip.columns
        if key not in self._summaries:
            word, slots = design.word_bits, self.slots(design.order)
            entry_bits = VERTEX_ID_BITS + word * (self.description.weights is not None)
            per_row = chip.columns // (VERTEX_WORDS * word), chip.columns // entry_bits
            storage = Storage(self.description.lists, slots, *per_row)
            tally = BatchTally(storage.work, 1, chip.rows, self.parallelisms)
            tally.add(_in_storage_order(slots))
            groups = tally.groups()
            groups["count"] *= iterations
            self._summaries[key] = storage, groups
        return self._summaries[key]

    def judge(self, design: PimDesign) -> Mapping[str, float]:
        if design.word_bits not in self._errors:
            found = self.result(design, self.final_state(design))
            assert self._reference
            true = self._columns(self._reference.values)
            self._errors[design.word_bits] = _error(
                *(next(iter(c.values())) for c in (found, true))
            )
        metrics = {"error": self._errors[design.word_bits]}
        trace = self._traces[design.word_bits]
        if isinstance(trace, VertexTrace) and UNSETTLED in trace.values:
            metrics[SETTLED] = not trace.values[UNSETTLED].any()
        return metrics

    def states(self, design: PimDesign) -> Iterator[Integers]:
        self.prepare(design)
        fixed = self._fixed[design.word_bits]
        yield self._records(fixed.start(self.description), fixed.word)
        yield from (self._records(values, fixed.word) for values in fixed.run(self.description))

    def final_state(self, design: PimDesign) -> Integers:
        self.prepare(design)
        trace = self._traces[design.word_bits]
        assert isinstance(trace, VertexTrace)
        return self._records(trace.values, design.word_bits)

    def result(self, design: PimDesign, state: Integers) -> Mapping[str, NDArray[Any]]:
        fixed, word = self._fixed[design.word_bits], design.word_bits
        named = zip(self.description.start, state - (state >> word - 1 << word), strict=False)
        return self._columns({name: fixed.floats(name, words) for name, words in named})

    def _columns(self, values: Mapping[str, Floats]) -> dict[str, Floats]:
        own = {name: np.array(column) for name, column in values.items()}
        return columns_of(self._program, "result", self.graph.vertices, own, self._graph)

    def _records(self, values: Values, word: int) -> Integers:
        state = np.zeros((VERTEX_WORDS, self.graph.vertices), np.int64)
        state[: len(values)] = list(values.values())
        return state & (1 << word) - 1


def _error(found: Floats, true: Floats) -> float:
    """The L1 distance over the true L1 size. A wrong infinity counts as the largest true value."""
    finite, sizes = np.isfinite(found) & np.isfinite(true), abs(true[np.isfinite(true)])
    apart = abs(found[finite] - true[finite]).sum()
    apart += np.count_nonzero(found[~finite] != true[~finite]) * (sizes.max(initial=0) or 1)
    return float(apart / (sizes.sum() or len(true)))
