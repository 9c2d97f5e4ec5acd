"""Dividing up a PIM chip for a workload on a graph, or for several of each."""

import math
import os
from collections.abc import Iterator, Sequence
from functools import lru_cache, reduce
from itertools import product
from operator import add

from dse.description import Description, Metric
from dse.outcome import Outcome, Status
from dse.problem import Problem
from dse.problems.pim_genes import GENES, pim_parameters, values_of, variants_of
from dse.problems.pim_setup import PimSetup
from dse.problems.pim_space import pim_mappings
from dse.problems.pim_traces import Tracer
from dse.space import Design, Value, Values
from dse.study.study import Study
from dse.workers.pool import Workers
from mapping.block_variation import Needs
from mapping.blocks import BlockMapping
from simulator.pim.baselines import copies, needs, paper_genes, spread_evenly, without_idle_blocks
from simulator.pim.chip import Chip
from simulator.pim.cost import SETUP_STAGE, STAGES, Cost, cost_designs
from simulator.pim.design import CHIP_GENE, PimDesign, Shortfall
from simulator.workloads.simulation import ERRORS, OVER_WORKLOADS
from simulator.workloads.vertex.workload import SETTLED

PAPER_DESIGN, FAIR_BASELINE = "paper design", "fair baseline"

_SIZES = ("storage_blocks", "tree_blocks", "compute_blocks", "tiles")
_COUNTS = (*_SIZES, "blocks")
_METRICS = (
    *(*_SIZES, "latency_s", "energy_j", "accuracy_loss", "blocks", "quality_loss", "error"),
    *("area_mm2", "power_w", "lifetime_runs"),
)
_STAGE_METRICS = tuple(f"stage_{letter}_s" for letter in (*STAGES, *SETUP_STAGE))


def build(study: Study) -> "PimProblem":
    return PimProblem(study)


class PimProblem(Problem):
    """A PIM study's problem.

    With several graphs or workloads, latency and energy add up and each error is their mean.
    """

    built_in = True

    def __init__(self, study: Study, announce: bool = True) -> None:
        self.setup = setup = PimSetup(study)
        parameters, chip = pim_parameters(study, setup), setup.chip
        errors = [kind.errors(setup.model) for kind in setup.kinds]
        names = [n for n in _METRICS if n not in ERRORS or any(n in each for each in errors)]
        default = ("latency_s", "energy_j", *(each[0] for each in errors), "blocks")
        objectives, limits = study.goals([*names, *setup.details, *_STAGE_METRICS], default)
        sizes = {
            key: values_of(parameters, CHIP_GENE + key, getattr(chip, key))
            for key in ("tiles", "blocks_per_tile")
        }
        smallest, largest = (chip.changed({k: f(v) for k, v in sizes.items()}) for f in (min, max))
        for limit in limits:
            study.refuse_impossible(limit, *_bounds(limit.name, largest))

        self._names = [parameter.name for parameter in parameters]
        self._genes = lru_cache(maxsize=1 << 16)(self._design_of)
        chip_of = lru_cache(maxsize=1 << 16)(self._chip_of)
        self._needs = lru_cache(maxsize=1 << 16)(self._needs_of)
        self.operators = self._mappings = pim_mappings(
            study, smallest, largest, chip_of, self._needs, "capacity" in self._names
        )
        self.workloads = setup.workloads(variants_of(study, parameters, chip))
        self._tracer, self._announced = Tracer(self.workloads), not announce
        self.settings, self.inputs = setup.settings, setup.inputs(self.workloads)

        stages = {k: v for w in reversed(self.workloads) for k, v in w.stages.items()}
        stages = dict(sorted(stages.items())) | (SETUP_STAGE if chip.count_setup else {})
        metrics = (
            *(Metric.named(name, integer=name in _COUNTS) for name in names),
            *(Metric.named(name, detail=True) for name in _STAGE_METRICS),
        )
        if "placement" in self._names:
            metrics += (Metric.named("copies", integer=True, detail=True),)
        for name in setup.details:
            # An export says whether a design settled, unless its columns are those of a release.
            exported = name == SETTLED and setup.model == "full"
            metrics += (Metric.named(name, integer=name == SETTLED, detail=not exported),)
        on_graphs = self.workloads[:: len(setup.kinds)]
        facts = {
            "model": setup.model,
            "workloads": [workload.name for workload in self.workloads[: len(setup.kinds)]],
            "tiles": largest.tiles,
            "blocks_per_tile": largest.blocks_per_tile,
            "stages": stages,
            "chip": chip.model_dump(),
            "graphs": [
                {"name": w.graph.name, "vertices": w.graph.vertices, "edges": w.graph.edges}
                | dict(w.facts)
                for w in on_graphs
            ],
        }
        title = ", ".join(os.path.basename(w.graph.name) for w in on_graphs)  # noqa: PTH119
        self.description = Description(
            "pim", title, parameters, metrics, objectives, limits, "blocks", facts
        )

    def size(self) -> int | None:
        genes = super().size()
        return genes and genes * self._mappings.size()

    def designs(self) -> Iterator[Design]:
        for design in super().designs():
            for mapping in self._mappings:
                yield Design(design.values, str(mapping))

    def unlisted_values(self) -> dict[str, Value]:
        chip, default = self.setup.chip, PimDesign()
        values = {CHIP_GENE + key: value for key, value in chip.model_dump().items()}
        values |= {name: getattr(default, name) for name in GENES}
        return values | {"divider": chip.divider, "iterations": self.setup.iterations}

    def baselines(self, workers: Workers) -> list[tuple[str, Design]]:
        """Give the paper's design on the study's chip, and the same with its idle blocks off."""
        genes = {**self.unlisted_values(), **vars(paper_genes(self.setup.chip))}
        genes |= {"divider": "paper", "iterations": self.setup.iterations}
        values = tuple(genes[name] for name in self._names)
        self.prepare([values], workers)
        paper = spread_evenly(self.workloads, self._genes(values))
        named = {PAPER_DESIGN: paper, FAIR_BASELINE: without_idle_blocks(self.workloads, paper)}
        return [(name, Design(values, str(design.mapping))) for name, design in named.items()]

    def prepare(self, values: Sequence[Values], workers: Workers) -> None:
        if not self._announced:
            self._announced = True
            self._tracer.announce(self._possible(), workers)
        self._tracer.prepare(list(map(self._genes, dict.fromkeys(values))), workers)

    def evaluate(
        self, designs: Sequence[Design], workers: Workers
    ) -> Iterator[tuple[int, Outcome]]:
        self.prepare([design.values for design in designs], workers)
        own = list(map(self.pim_design, designs))
        costs = zip(*(cost_designs(workload, own) for workload in self.workloads), strict=True)
        return enumerate(map(self.outcome, own, costs))

    def pim_design(self, design: Design) -> PimDesign:
        genes = vars(self._genes(design.values))
        return PimDesign(**{**genes, "mapping": BlockMapping.parse(design.mapping)})

    def outcome(self, design: PimDesign, costs: Sequence[Cost | Shortfall]) -> Outcome:
        """Make a design's outcome from what it costs on each workload, at any fidelity."""
        mapping = design.mapping
        counts = (*mapping.totals, len(mapping.tiles), mapping.blocks)
        metrics: dict[str, float] = dict(zip(_COUNTS, counts, strict=True))
        metrics["area_mm2"] = self.workloads[0].chip_of(design).area_mm2(len(mapping.tiles))
        if shortfalls := [cost for cost in costs if isinstance(cost, Shortfall)]:
            worst = max(shortfalls, key=lambda shortfall: shortfall.violation)
            return Outcome(metrics, Status.INFEASIBLE, worst.reason, worst.violation)
        cost = reduce(add, (cost for cost in costs if isinstance(cost, Cost)))
        metrics.update(latency_s=cost.latency_s, energy_j=cost.energy_j)
        metrics.update(power_w=cost.power_w, lifetime_runs=cost.lifetime_runs)
        metrics.update(zip(_STAGE_METRICS, (*cost.critical_s, cost.setup_s), strict=True))
        if "placement" in self._names:
            metrics["copies"] = copies(self.workloads, design)
        errors = [workload.judge(design) for workload in self.workloads]
        for name, combine in OVER_WORKLOADS.items():
            if values := [each[name] for each in errors if name in each]:
                metrics[name] = float(combine(values))
        return Outcome(metrics)

    def _design_of(self, values: Values) -> PimDesign:
        return PimDesign.of(dict(zip(self._names, values, strict=True)))

    def _chip_of(self, values: Values) -> Chip:
        return self.workloads[0].chip_of(self._genes(values))

    def _needs_of(self, values: Values) -> Needs:
        return needs(self.workloads, self._genes(values))

    def _possible(self) -> list[PimDesign]:
        """List a design for each setting of the traced genes, on the tallest block."""
        parameters, default = self.description.parameters, PimDesign()
        traced = ("capacity", "terms", "far_field", "word_bits", "iterations")
        each = (values_of(parameters, name, getattr(default, name)) for name in traced)
        tallest = {"chip.rows": max(values_of(parameters, "chip.rows", self.setup.chip.rows))}
        return [PimDesign.of(dict(zip(traced, v, strict=True)) | tallest) for v in product(*each)]


def _bounds(metric: str, chip: Chip) -> tuple[float, float]:
    """Give the least and the most that a feasible design's metric can be."""
    blocks = chip.tiles * chip.blocks_per_tile
    if metric == "tiles":
        return 1, chip.tiles
    if metric.endswith("blocks"):
        return (1 if metric in ("blocks", "compute_blocks") else 0), blocks
    return 0, math.inf
