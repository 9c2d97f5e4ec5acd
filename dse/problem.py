"""The interface between the search and whatever is being searched."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from random import Random
from typing import Any, Protocol

from dse.description import Description
from dse.outcome import Outcome
from dse.runfile.evaluator_record import EvaluatorRecord
from dse.runfile.history import History
from dse.runfile.reader import Run
from dse.runfile.writer import RunWriter
from dse.space import Design, Value, Values, every_combination, grid_size
from dse.workers.pool import Workers
from dse.workers.queue import InlineQueue, WorkQueue

DesignQueue = WorkQueue[Design, Outcome]


class MappingOperators(Protocol):
    """Variation of a design's mapping. Results are canonical, and depend on `rng` alone."""

    def sample(self, values: Values, rng: Random) -> Design:
        """Draw a promising design with these values, for the first population."""

    def sample_uniformly(self, values: Values, rng: Random) -> Design:
        """Draw any design with these values, for random search."""

    def crossover(self, a: Design, b: Design, rng: Random) -> Design:
        """Give `a` parts of `b`'s mapping."""

    def adapt(self, design: Design, values: Values, rng: Random) -> Design:
        """Carry a design's mapping over to other values."""

    def mutate(self, design: Design, rng: Random) -> Design: ...

    def read(self, values: Values, text: str, place: str) -> Design:
        """Read a mapping that a user wrote. Raises InputError if it is not in the space."""


class Problem(ABC):
    description: Description
    inputs: Mapping[str, str]
    """A hash of each thing that the results depend on, by a name that a user would know it by."""
    settings: Mapping[str, Any]
    """The study's `[problem]` table with its defaults filled in, as JSON values."""
    operators: MappingOperators | None = None
    built_in = False
    """Whether evaluation is cheap and repeatable, so that a resumed run can check it."""
    open_metrics = False
    """Whether the first generation's results may name more metrics than the description does."""
    conditional = False
    """Whether a design may have inactive parameters."""
    listed: Sequence[Design] | None = None
    """Every design that exists, if they are a known list: each once, in its canonical form.

    The search then samples from the list. `canonical` must reject whatever is not in it.
    """

    @abstractmethod
    def evaluate(
        self, designs: Sequence[Design], workers: Workers
    ) -> Iterator[tuple[int, Outcome]]:
        """Give each design's position and outcome, in whatever order they finish."""

    def queue(self, workers: Workers) -> DesignQueue:
        """Make the queue that evaluates designs. A parallel one lets generations overlap."""
        return InlineQueue(lambda designs: self.evaluate(designs, workers))

    def jobs_per_design(self, workers: Workers) -> int | None:
        """Give how many jobs one design keeps busy, or None if jobs do not take single designs."""
        return None

    def canonical(self, design: Design) -> Design | None:
        """Give the one form of a design that is evaluated, or None if it is known not to exist.

        The search asks before it spends an evaluation, for many more designs than it evaluates,
        so this must be quick and depend on the design alone. Each value of the result lies in
        its parameter's range, and the result is its own canonical form.
        """
        return design

    def inactive(self, values: Values) -> Sequence[int]:
        """Give the positions of the parameters that have no meaning in this design.

        `canonical` gives each its `stand_in`, and the run file leaves it empty.
        """
        return ()

    def as_stored(self, values: Values) -> Values:
        """Put `""` for each inactive parameter, as readers of the run file get it."""
        inactive = self.inactive(values)
        return tuple("" if i in inactive else value for i, value in enumerate(values))

    def rehearse(self, design: Design, workers: Workers) -> tuple[Outcome, list[tuple[str, str]]]:
        """Evaluate one design, and give the steps of that as titles and texts."""
        ((_, outcome),) = self.evaluate([design], workers)
        return outcome, []

    def reread(self, inputs: Mapping[str, str]) -> str:
        """Say how a run's `inputs` differ from these, if only in how they are judged."""
        return ""

    def record(self) -> EvaluatorRecord:
        """Give all that the results depend on, for a run to store and compare."""
        return EvaluatorRecord(dict(self.inputs))

    def unlisted_values(self) -> Mapping[str, Value]:
        """Give the value of each parameter that a study may leave out of its space."""
        return {}

    def attach(self, run: Run, writer: RunWriter) -> None:  # noqa: B027
        """Take in what a run holds of earlier evaluations, and store more in it from now on."""

    def forget_failures(self, designs: Sequence[Design]) -> None:  # noqa: B027
        """Drop what is known of these designs' failures, so that they run again."""

    def tidy(self, history: History) -> None:  # noqa: B027
        """After a generation, drop whatever was kept for designs that no longer need it."""

    def prepare(self, values: Sequence[Values], workers: Workers) -> None:  # noqa: B027
        """Do slow work that designs with these values share, before the operators need it."""

    def baselines(self, workers: Workers) -> list[tuple[str, Design]]:
        """Give named designs to compare the front with."""
        return []

    def close(self) -> None:  # noqa: B027
        """End whatever evaluation started."""

    def size(self) -> int | None:
        """Count the designs, or give None if a parameter is continuous.

        It is only an upper bound where `canonical` rejects or merges designs that are not listed.
        """
        return grid_size(self.description.parameters) if self.listed is None else len(self.listed)

    def designs(self) -> Iterator[Design]:
        """Give every design of a finite space, in a fixed order. The search applies `canonical`."""
        if self.listed is not None:
            return iter(self.listed)
        return map(Design, every_combination(self.description.parameters))
