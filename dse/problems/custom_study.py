"""What a custom study says, read without any of its files. A stored study is read so too."""

import json
from collections.abc import Mapping
from typing import Any, Literal

from pydantic import Field

from dse.evaluators.cases import Cases, parse_cases
from dse.evaluators.command import REPEAT
from dse.evaluators.results import VERDICTS
from dse.runfile.evaluator_record import EvaluatorRecord
from dse.space import Choice, Parameter, Value
from dse.study.metric_syntax import parse_metrics
from dse.study.rules import Rules, without_condition
from dse.study.space_syntax import parse_custom_parameter, without_numpy
from dse.study.study import Study
from pimdse_base.duration import Seconds
from pimdse_base.errors import InputError
from pimdse_base.schema import Section

NOT_A_FILE = "<a callable>"


class CustomSettings(Section):
    kind: Literal["custom"] = "custom"
    python: Any = None
    command: Any = None
    table: None = None
    timeout: Seconds | None = None
    files: list[str] = Field(default_factory=list)
    metrics: list[str] = Field(default_factory=list)
    templates: dict[str, str] = Field(default_factory=dict)
    constraints: list[str] = Field(default_factory=list)
    cases: Any = None
    repeats: int | None = Field(None, ge=1, le=1000)
    env: dict[str, str | int] = Field(default_factory=dict)
    batch: bool = False
    retries: int = Field(0, ge=0, le=100)
    keep: Literal["none", "failed", "front", "all"] = "none"

    @classmethod
    def of(cls, study: Study) -> "CustomSettings":
        plain = {key: without_numpy(study.problem.get(key)) for key in ("cases", "repeats")}
        return cls.parse({**study.problem, **plain}, study.place("problem"))

    def stored(self) -> dict[str, Any]:
        """Give the settings as JSON values, for the run file."""
        python = NOT_A_FILE if callable(self.python) else self.python
        return self.model_dump(exclude={"python"}) | {"python": python}


class CustomStudy:
    def __init__(self, study: Study) -> None:
        self.study = study
        self.settings = settings = CustomSettings.of(study)
        self.parameters = _parameters(study)
        self.rules = Rules(study, self.parameters, settings.constraints)
        names = [*self.rules.names, *self.rules.derived]
        self.cases: Cases = {}
        if settings.cases is not None:
            self.cases = parse_cases(settings.cases, names, study.place("problem", "cases"))
        self.case_keys = list(next(iter(self.cases.values()), ()))
        self.names = [*names, *self.case_keys]
        """All that an evaluation is given."""
        self.repeats = settings.repeats or 1
        if settings.repeats:
            if REPEAT in self.names:
                cause = f"the evaluator gets each repeat's number as {REPEAT!r}, which is in use"
                raise InputError(study.place("problem", "repeats"), cause, "Rename yours")
            self.names.append(REPEAT)
        self.reading = parse_metrics(
            study, self.names, settings.metrics, self.cases, settings.python is None, self.repeats
        )

    def listed_values(self) -> dict[str, list[Value]]:
        """Give the values of each choice, and of each key of the cases."""
        listed = {p.name: list(p.values) for p in self.parameters if isinstance(p, Choice)}
        for key in self.case_keys:
            listed[key] = list(dict.fromkeys(case[key] for case in self.cases.values()))
        return listed

    def record(
        self, files: Mapping[str, str], programs: Mapping[str, str] | None
    ) -> EvaluatorRecord:
        stored, reading = self.settings.stored(), self.reading
        settings = {f"[problem] {k}": stored[k] for k in ("command", "python", "templates", "env")}
        settings["whether the output's last line is read as JSON"] = reading.wants_json
        # As an objective or with a limit, `valid` is a metric like any other.
        as_metrics = sorted(name for name in reading.named if name.lower() in VERDICTS)
        settings["the meaning of `valid`"] = as_metrics
        searches = reading.searches()
        for search in searches.values():
            del search["over_cases"]
        values = (value for values in self.listed_values().values() for value in values)
        record = {
            "files": dict(files),
            "programs": programs,
            "settings": settings,
            "searches": searches,
            "texts": [value for value in values if isinstance(value, str) and value],
            "patience": [stored["timeout"], stored["retries"]],
            "required": sorted(reading.named),
        }
        return EvaluatorRecord(**json.loads(json.dumps(record)))  # As a run file gives it back.


def _parameters(study: Study) -> tuple[Parameter, ...]:
    if not study.space:
        remedy = "Add one, as in ways = [1, 2, 4] or volts = { min = 0.6, max = 1.2 }"
        raise InputError(study.place("space"), "there is no parameter", remedy)
    places = {name: study.place("space", name) for name in study.space}
    return tuple(
        parse_custom_parameter(name, without_condition(study.space[name], place), place)
        for name, place in places.items()
    )
