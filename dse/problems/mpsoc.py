"""Mapping a streaming application onto a multiprocessor system-on-chip."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal

from pydantic import Field

from dse.description import Description, Metric
from dse.outcome import Outcome
from dse.problem import Problem
from dse.problems.mpsoc_space import MpsocSpace
from dse.space import Design
from dse.study.study import Study
from dse.workers.pool import Workers
from mapping.tasks import TaskMapping
from pimdse_base.errors import InputError, log
from pimdse_base.schema import Section
from pimdse_base.text import plain_name
from simulator.mpsoc.application import MOTION_JPEG, Application
from simulator.mpsoc.platform import Hertz, Platform
from simulator.mpsoc.schedule import Simulator
from simulator.mpsoc.sdf3 import read_desyde_platform, read_sdf3

METRICS = (
    Metric.named("time_s"),
    Metric.named("power_w"),
    Metric("cost"),
    Metric.named("energy_j"),
    Metric("processor_load", detail=True),
    Metric("bus_load", detail=True),
)
OBJECTIVES = ("time_s", "power_w", "cost")


class _Settings(Section):
    kind: Literal["mpsoc"] = "mpsoc"
    application: str | None = None
    platform: str | None = None
    execution_times: str | None = None
    token_unit: Literal["bits", "bytes"] | None = None
    iterations: int = Field(32, ge=1, le=1_000_000)
    in_flight: int = Field(4, ge=1)
    iterations_per_s: Hertz | None = None


def build(study: Study) -> "MpsocProblem":
    return MpsocProblem(study)


def _is_xml(study: Study, name: str | None) -> bool:
    return name is not None and plain_name(study.path(name)).suffix.lower() in (".xml", ".sdf3")


def _platform(study: Study, name: str | None) -> Platform:
    if name is None:
        return Platform.read()
    path = study.path(name)
    return read_desyde_platform(path) if _is_xml(study, name) else Platform.read(path)


def _application(study: Study, settings: _Settings, platform: Platform) -> Application:
    name, times = settings.application, settings.execution_times
    path = MOTION_JPEG if name is None else study.path(name)
    if _is_xml(study, name):
        table = None if times is None else study.path(times)
        return read_sdf3(path, platform, table, settings.token_unit)
    for key in "execution_times", "token_unit":
        if getattr(settings, key) is not None:
            place = study.place("problem", key)
            raise InputError(place, "this goes with an SDF3 graph only", "Remove it")
    return Application.read(path, platform)


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


class MpsocProblem(Problem):
    built_in = True

    def __init__(self, study: Study) -> None:
        settings = _Settings.parse(study.problem, study.place("problem"))
        platform = _platform(study, settings.platform)
        application = _application(study, settings, platform)
        rate = settings.iterations_per_s or application.iterations_per_s
        application = replace(application, iterations_per_s=rate)
        objectives, limits = study.goals([metric.name for metric in METRICS], OBJECTIVES)
        for limit in limits:
            study.refuse_impossible(limit, most=1 if limit.name.endswith("load") else float("inf"))
        if not rate and any(objective.name == "power_w" for objective in objectives):
            log.info(
                "Power is taken flat out, so stalls lower it. Give iterations_per_s to fix a rate."
            )
        self._simulator = Simulator(application, platform, settings.iterations, settings.in_flight)
        self.operators = self._space = MpsocSpace(study, application, platform)

        marked = {"task costs": application.illustrative, "platform figures": platform.illustrative}
        title = application.name
        if made_up := " and ".join(what for what, illustrative in marked.items() if illustrative):
            log.info("The %s are illustrative, not measured.", made_up)
            title += " (illustrative)"
        facts = {"tasks": [t.name for t in application.tasks], "branches": self._space.branches}
        self.description = Description(
            "mpsoc", title, self._space.parameters, METRICS, objectives, limits, "tasks", facts
        )
        tasks = [list(task.cycles.items()) for task in application.tasks]
        channels = [list(channel.model_dump().values()) for channel in application.channels]
        processors = [(name, kind.model_dump_json()) for name, kind in platform.processors.items()]
        self.settings = settings.model_dump()
        self.inputs = {
            "the platform": _digest(processors, platform.bus.model_dump_json()),
            "the application": _digest(tasks, channels, application.ends, rate),
        }

    def size(self) -> int:
        return self._space.size()

    def designs(self) -> Iterator[Design]:
        return iter(self._space)

    def evaluate(
        self, designs: Sequence[Design], workers: Workers
    ) -> Iterator[tuple[int, Outcome]]:
        """Schedule each design in this process, which is quicker than sending it to a worker."""
        for position, design in enumerate(designs):
            mapping, policy = TaskMapping.parse(design.mapping), str(design.values[2])
            yield position, Outcome(vars(self._simulator.run(mapping, policy)))
