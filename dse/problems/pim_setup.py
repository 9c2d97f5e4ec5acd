"""A PIM study's `[problem]` table: the model, the chip, the graphs and the workloads on them."""

import os
from typing import Any, Literal

from pydantic import Field

from dse.evaluators.sources import digests, with_imports
from dse.study.study import Study
from pimdse_base.errors import InputError, log
from simulator.graphs.read import GENERATED, GraphOptions
from simulator.layout.settings import LayoutSettings
from simulator.pim.workload import Variants, Workload
from simulator.workloads.kinds import Setting, workload_kind
from simulator.workloads.models import Model, model_chip

NOT_A_FILE = "<a graph object>"


class _Settings(LayoutSettings):
    kind: Literal["pim"] = "pim"
    model: Model | None = None
    workload: str | list[str] = "layout"
    graph: Any = GENERATED
    chip: str | dict[str, Any] | None = None
    read: dict[str, Any] = Field(default_factory=dict)


class PimSetup:
    """All that a design's results depend on. `place` is where the settings came from."""

    def __init__(self, study: Study, place: str = "") -> None:
        self._study, self._place = study, place or study.place("problem")
        self._given = given = _Settings.parse(study.problem, self._place)
        self._options = GraphOptions.parse(given.read, place or study.place("problem.read"))
        self.model = given.model or _unnamed_model(study)
        self.iterations = given.iterations
        """Of a layout whose design does not set its own."""
        source = study.path(given.chip) if isinstance(given.chip, str) else given.chip
        self.chip = model_chip(self.model, source)
        self._sources = self._listed("graph")
        names = dict.fromkeys(self._listed("workload"))
        self.kinds = [workload_kind(name, study.path, f"{self._place} workload") for name in names]
        details = (name for kind in self.kinds for name in kind.details(self.model, given))
        self.details = tuple(dict.fromkeys(details))

    def _listed(self, key: str) -> list[Any]:
        given = getattr(self._given, key)
        if not (listed := list(given) if isinstance(given, list | tuple) else [given]):
            raise InputError(f"{self._place} {key}", "the list is empty", f"Name a {key}")
        return listed

    def workloads(self, variants: Variants) -> list[Workload]:
        """Make each kind of workload on each graph, graph by graph."""
        made = []
        for source in self._sources:
            setting = Setting(self._located(source), self._options, self.model, self._given)
            made += [kind.make(setting, self.chip, variants) for kind in self.kinds]
        if any(workload.facts.get("reference") == "barnes-hut" for workload in made):
            log.info("Accuracy is measured against a Barnes-Hut layout, not the exact one.")
        return made

    def _located(self, source: Any) -> Any:
        place = f"{self._place} graph"
        if not isinstance(source, str | os.PathLike):
            if not hasattr(source, "edges"):
                raise InputError(place, f"{source!r} is not a graph", "Give a file name in quotes")
        elif source == NOT_A_FILE:
            raise InputError(place, "the graph was never a file", "Give it again, as graph=...")
        elif source == GENERATED:
            log.info("The graph is generated, not real data. Give your own with --graph.")
        else:
            return self._study.path(source)
        return source

    @property
    def settings(self) -> dict[str, Any]:
        """The settings as stored. The model stands for the settings that were not given."""
        names = [
            os.fspath(s) if isinstance(s, str | os.PathLike) else NOT_A_FILE for s in self._sources
        ]
        given = self._given.model_dump(include=self._given.model_fields_set - {"graph"})
        return {"kind": "pim", **given, "model": self.model, "graph": names}

    def inputs(self, workloads: list[Workload]) -> dict[str, str]:
        count = len(self.kinds)
        graphs = [workloads[first : first + count] for first in range(0, len(workloads), count)]
        names = (
            [f"graph {n}" for n in range(1, len(graphs) + 1)] if len(graphs) > 1 else ["the graph"]
        )
        files = with_imports(kind.file for kind in self.kinds if kind.file)
        return {
            "the chip": self.chip.digest,
            **{
                name: " ".join(dict.fromkeys(workload.digest for workload in on_graph))
                for name, on_graph in zip(names, graphs, strict=True)
            },
            **digests(files, self._study.folder),
        }


def _unnamed_model(study: Study) -> Model:
    """Choose the model of a study that names none.

    Runs and studies from before there were two models keep the one that they had.
    """
    if study.resumed:
        return "paper"
    if "accuracy_loss" not in (*study.objectives, *study.limits):
        return "full"
    log.info(
        "This study names no model and uses accuracy_loss, so it runs under the paper model. "
        'For the full one, use quality_loss, or set model = "full".'
    )
    return "paper"
