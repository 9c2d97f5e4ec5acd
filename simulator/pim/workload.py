"""The seam between the chip and what runs on it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from numpy.typing import NDArray

from simulator.graphs.graph import Graph
from simulator.pim.chip import Chip
from simulator.pim.dataflow import Dataflow
from simulator.pim.design import PimDesign, Shortfall
from simulator.pim.gates.assembler import RowFullError
from simulator.pim.storage import Integers, slots_in

DEFAULT_PARALLELISMS = tuple(2**power for power in range(3, 12))
_OF_THE_MAPPING = ("parallelism", "placement")
"""Genes that say how the blocks are used. One dataflow serves all their values."""

OnWork = Callable[[str, int, int], None]
"""Told what is being done, how much of it is done, and how much there is."""


@dataclass(frozen=True)
class Variants:
    """The values of the genes that change how work is batched, or when it stops.

    One trace summarises its batches for all of them.
    """

    parallelisms: Sequence[int] = ()
    orders: Sequence[str] = ("natural",)
    block_sizes: Sequence[tuple[int, int]] = ()
    """Rows and columns, besides the chip's own."""
    iterations: Sequence[int] = ()


class Task(NamedTuple):
    """Slow work, which any process can do as `function(job, *arguments, threads, on_iteration)`."""

    label: str
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    seconds: float
    """On one core, to within a few times."""
    threaded: bool = False
    """Whether it keeps all of a machine's cores busy by itself."""


def run_task(jobs: Sequence[object], item: tuple[int, Task, int]) -> Any:
    """For a worker. The item says whose job the task needs, and how many threads it may use."""
    owner, task, threads = item
    return task.function(jobs[owner], *task.arguments, threads, lambda done, total: None)


class Workload(ABC):
    """A job on one graph. It states its genes, its dataflow and its error; the chip prices it."""

    name: str
    genes: tuple[str, ...]
    """The fields of `PimDesign` that make a difference to it, apart from the mapping."""
    stages: Mapping[str, str]
    """What it does in each of the chip's stages, by letter."""

    def __init__(self, graph: Graph, chip: Chip, variants: Variants) -> None:
        self.graph, self.chip = graph, chip
        self.parallelisms = tuple(sorted({*DEFAULT_PARALLELISMS, *variants.parallelisms}))
        self.orders = tuple(dict.fromkeys(variants.orders))
        self.block_sizes = tuple(sorted({(chip.rows, chip.columns), *variants.block_sizes}))
        self.threads: int | None = None
        self.on_work: OnWork = lambda label, done, total: None
        self._slots: dict[str, Integers] = {}
        self._chips: dict[object, Chip] = {}
        self._dataflows: dict[object, Dataflow | Shortfall] = {}

    @abstractmethod
    def make_dataflow(self, design: PimDesign, chip: Chip) -> Dataflow | Shortfall:
        """Or why these genes cannot run on this chip, whatever the mapping."""

    @abstractmethod
    def judge(self, design: PimDesign) -> Mapping[str, float]:
        """The metrics of its error, for a design that can run."""

    @abstractmethod
    def states(self, design: PimDesign) -> Iterator[Integers]:
        """The vertices' records at the start and after each iteration: unsigned, one row a word."""

    @abstractmethod
    def result(self, design: PimDesign, state: Integers) -> Mapping[str, NDArray[Any]]:
        """What those records stand for, in named columns."""

    @property
    def facts(self) -> Mapping[str, Any]:
        """Fields of a `Simulation` that hold for every design. A run file keeps them too."""
        return {}

    @property
    def digest(self) -> str:
        """Of all that it takes from its graph."""
        return self.graph.digest

    def final_state(self, design: PimDesign) -> Integers:
        for state in self.states(design):  # noqa: B007 (only the last is wanted)
            pass
        return state

    def describe(self, design: PimDesign, state: Integers, latency_s: float) -> Mapping[str, Any]:
        """Further fields of a `Simulation`, given the state that it ended on."""
        return {}

    @property
    def job(self) -> object:
        """What the present tasks share. A worker receives it once."""
        return None

    def tasks(self, designs: Iterable[PimDesign]) -> list[Task]:
        """The slow work that these designs wait for and that can start now; none once all is done.

        Whoever does a task hands its result to `keep`.
        """
        return []

    def outlook(self, designs: Iterable[PimDesign]) -> list[float]:
        """The rough seconds of each trace that these designs may still need."""
        return []

    def keep(self, task: Task, result: Any) -> None:  # noqa: B027
        """Remember a task's result."""

    def do(self, task: Task) -> None:
        """In this process."""

        def report(done: int, total: int) -> None:
            self.on_work(f"{task.label} of {self.graph.name}", done, total)

        self.keep(task, task.function(self.job, *task.arguments, self.threads, report))

    def prepare(self, design: PimDesign) -> None:
        while tasks := self.tasks([design]):
            for task in tasks:
                self.do(task)

    def dataflow(self, design: PimDesign) -> Dataflow | Shortfall:
        genes = (getattr(design, name) for name in self.genes if name not in _OF_THE_MAPPING)
        key = design.chip_keys, *genes
        if key not in self._dataflows:
            chip = self.chip_of(design)
            try:
                self._dataflows[key] = self.make_dataflow(design, chip)
            except RowFullError as error:
                cause = f"the program does not fit a row of {chip.columns} cells"
                cause += f" at {design.word_bits} bits"
                if error.place:
                    cause = f"{error.place}: {cause}"
                self._dataflows[key] = Shortfall(cause, 1.0)
        return self._dataflows[key]

    def chip_of(self, design: PimDesign) -> Chip:
        if design.chip_keys not in self._chips:
            self._chips[design.chip_keys] = self.chip.changed(dict(design.chip_keys))
        return self._chips[design.chip_keys]

    def slots(self, order: str) -> Integers:
        if order not in self._slots:
            self._slots[order] = slots_in(self.graph, order)
        return self._slots[order]
