"""What the user's choices leave on show. Every view draws from the same `Shown`."""

from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from dse.analysis.picks import recommended
from dse.exchange.export import best_first
from dse.outcome import Status
from dse.runfile.history import Ids
from viz.models import colours
from viz.models.colour_scale import ColourScale
from viz.models.generations import Replay, Spans, generation_mask
from viz.models.limited import SetLimits
from viz.models.run_data import RunData


class Aggregate(Enum):
    """What colours a node that stands for many designs."""

    BEST = "best"
    MEAN = "mean"
    WORST = "worst"


@dataclass(frozen=True)
class Options:
    objective: int = 0
    aggregate: Aggregate = Aggregate.BEST
    colour_blind: bool = False
    stretched: bool = False
    """Whether the colours spread over the tree's unfolded nodes, or evenly over the run."""
    repeats: bool = True
    unvisited: bool = True
    listed: Spans = ()
    """The generation filter; empty for none."""
    local: bool = True
    """Whether the filter hides other generations, or only highlights its own."""
    replay: Replay = field(default_factory=Replay)
    limits: SetLimits = ()


@dataclass(frozen=True)
class Summary:
    """Of the designs on show below a node."""

    count: int = 0
    feasible: int = 0
    value: float = np.nan
    all_failed: bool = False
    latest: int = 0
    pareto: int = 0
    has_new: bool = False
    highlighted: bool = False


class Shown:
    def __init__(self, data: RunData, options: Options) -> None:
        self.data, self.options = data, options
        self.column = data.objectives[options.objective]
        self.maximize = data.description.objectives[options.objective].maximize
        self.palette = colours.YELLOW_TO_BLUE if options.colour_blind else colours.YELLOW_TO_RED
        self.scale = ColourScale.even(self.column.axis_range, self.maximize)
        """To stretch it, the tree replaces it as it is laid out, and every view follows."""
        self.generation = options.replay.current(data.generations)
        self.generations = generation_mask(
            (options.replay.span(data.generations),), data.generations
        )
        listed = generation_mask(options.listed, data.generations)
        if options.listed and options.local:
            self.generations &= listed
        self.latest = data.latest(self.generations)
        self.limited = data.limited(options.limits)
        self.visible = (self.latest > 0) & self.limited.passing
        self.visible[self.limited.closest] = self.latest[self.limited.closest] > 0
        self.highlighted: NDArray[np.bool_] | None = None
        if options.listed and not options.local:
            self.highlighted = data.latest(self.generations & listed) > 0
        self.first_new = data.count
        """Designs from this number on were first seen in the generation being replayed."""
        if options.replay.generation is not None and self.generation:
            self.first_new = data.history.count(self.generation - 1)

    @cached_property
    def designs(self) -> Ids:
        return np.flatnonzero(self.visible)

    @cached_property
    def whole_front(self) -> Ids:
        """The front within the limits at the current generation, whatever the filter hides."""
        return self.limited.fronts.at(self.generation)

    @cached_property
    def front(self) -> Ids:
        """The part of the front that is on show."""
        return self.whole_front[self.visible[self.whole_front]]

    @cached_property
    def on_front(self) -> NDArray[np.bool_]:
        mask = np.zeros(self.data.count, bool)
        mask[self.front] = True
        return mask

    @cached_property
    def palette_array(self) -> NDArray[np.uint8]:
        return np.array(self.palette, np.uint8)

    @property
    def shows_unvisited(self) -> bool:
        """Whether empty nodes are drawn. Limits or a filter would leave visited ones empty too."""
        options = self.options
        return options.unvisited and not (options.listed and options.local) and not options.limits

    def first_choice(self) -> list[int]:
        """Give the design that the report recommends, or the closest to the limits."""
        if len(self.front):
            return [recommended(self.data.run, best_first(self.data.history, self.front))]
        return [int(design) for design in self.limited.closest[:1]]

    def shade(self, summary: Summary) -> int:
        if summary.feasible:
            return int(colours.shades_of(self.scale.badness(summary.value)))
        if not summary.count:
            return colours.UNVISITED
        return colours.FAILED if summary.all_failed else colours.INFEASIBLE

    def shades(self, designs: Ids) -> NDArray[np.uint8]:
        status = self.data.history.status[designs]
        shades = colours.shades_of(self.scale.badness(self.column.values[designs]))
        shades[status == Status.INFEASIBLE] = colours.INFEASIBLE
        shades[status == Status.FAILED] = colours.FAILED
        return shades

    def lateness(self, generation: int) -> float:
        """0 for the run's first generation, 1 for its last and for a table with no history."""
        total = self.data.generations if self.data.has_history else 1
        return (generation - 1) / (total - 1) if total > 1 else 1.0

    def repeats(self, design: int) -> list[int]:
        """The generations of the copies stacked behind a design, nearest (latest) first."""
        if not self.options.repeats:
            return []
        return [g for g in self.data.appearances(design) if self.generations[g]][-2::-1]

    @property
    def aggregate_name(self) -> str:
        return aggregate_name(self.options.aggregate, self.maximize)

    def summary(self, designs: Ids) -> Summary:
        """`designs` are on show, and ascending."""
        if not len(designs):
            return Summary()
        values = self.column.values[designs[self.data.feasible[designs]]]
        if len(values):
            combine = {"minimum": values.min, "mean": values.mean, "maximum": values.max}
            value, all_failed = float(combine[self.aggregate_name]()), False
        else:
            value = np.nan
            all_failed = bool((self.data.history.status[designs] == Status.FAILED).all())
        return Summary(
            len(designs),
            len(values),
            value,
            all_failed,
            int(self.latest[designs].max()),
            int(np.count_nonzero(self.on_front[designs])),
            bool(designs[-1] >= self.first_new),
            self.highlighted is not None and bool(self.highlighted[designs].any()),
        )


def aggregate_name(aggregate: Aggregate, maximize: bool) -> str:
    if aggregate is Aggregate.MEAN:
        return "mean"
    return "maximum" if (aggregate is Aggregate.BEST) == maximize else "minimum"
