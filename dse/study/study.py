"""A study: what to search, for which objectives, within which limits, and how."""

import importlib
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from dse.description import RESERVED, STDERR, Limit, Objective
from dse.problem import Problem
from dse.search.settings import SearchSettings
from dse.study.space_syntax import without_numpy
from pimdse_base.bounds import read_bound, unit_of_column
from pimdse_base.duration import note_if_ambiguous
from pimdse_base.errors import InputError
from pimdse_base.schema import Section, read_toml, suggestion

KINDS = ("pim", "mpsoc", "custom")
EVALUATORS = ("python", "command", "table")
MAX_OBJECTIVES = 30  # moocore's hypervolume goes no further.

Table = Mapping[str, Any]


class _Sections(Section):
    problem: dict[str, Any] = Field(default_factory=dict)
    space: dict[str, Any] = Field(default_factory=dict)
    derived: dict[str, Any] = Field(default_factory=dict)
    metrics: dict[str, Any] = Field(default_factory=dict)
    objectives: dict[str, Any] = Field(default_factory=dict)
    limits: dict[str, Any] = Field(default_factory=dict)
    search: dict[str, Any] = Field(default_factory=dict)


class _Bounds(Section):
    min: float | None = None
    max: float | None = None

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("Give a min, a max or both, as in { max = 0.01 }")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("No value can meet this limit: put min at or under max")
        return self


@dataclass(frozen=True)
class Study:
    """The tables of a study file. The kind of problem checks all of them but `search`."""

    name: str = "study"
    folder: Path = field(default_factory=Path.cwd)
    problem: Table = field(default_factory=dict)
    space: Table = field(default_factory=dict)
    objectives: Table = field(default_factory=dict)
    limits: Table = field(default_factory=dict)
    search: SearchSettings = field(default_factory=SearchSettings)
    derived: Table = field(default_factory=dict)
    metrics: Table = field(default_factory=dict)
    resumed: bool = False
    """Whether it comes from a run file, where a missing key means that the run predates the key."""
    as_written: Table | None = None
    """The tables of its file, before any flag or default, by which a later edit is noticed."""

    @classmethod
    def of(cls, tables: Table, name: str, folder: Path) -> "Study":
        sections = _Sections.parse(tables, f"{name},")
        search = SearchSettings.parse(without_numpy(sections.search), f"{name}, [search]")
        return cls(name, folder, **{**dict(sections), "search": search})

    @classmethod
    def load(cls, source: str | os.PathLike[str] | Table | None) -> "Study":
        """Read a study from a TOML file or its tables. No source gives the built-in study."""
        if source is None or isinstance(source, Mapping):
            return cls.of(source or {}, "study", Path.cwd())
        path = Path(source)
        if path.suffix.lower() in (".csv", ".tsv", ".gz", ".mtx", ".db"):
            remedy = "Give a graph with --graph, and continue a run with `pimdse resume`"
            raise InputError(path, "this is not a study, which is a TOML file", remedy)
        tables = read_toml(path)
        study = cls.of(tables, str(path), path.absolute().parent)
        if not any(tables.values()):
            remedy = "Save it, start from `pimdse init`, or name no file for the built-in study"
            raise InputError(path, "the study is empty", remedy)
        note_if_ambiguous(tables.get("search", {}).get("time"), study.place("search", "time ="))
        return replace(study, as_written=tables)

    def on(
        self,
        graph: Any = None,
        evaluate: object = None,
        read: Table | None = None,
        **settings: object,
    ) -> "Study":
        """Copy the study, with another graph, evaluator, reading options or PIM `settings`."""
        given = {key: value for key, value in settings.items() if value is not None}
        for key, value in {"graph": graph, **given}.items():
            if value is not None and self.kind != "pim":
                cause = f"a {self.kind} study has no {key}"
                raise InputError(f"--{key}", cause, "Leave it out, or give a PIM study")
        problem = {**self.problem, **given}
        if graph is not None:
            graphs = graph if isinstance(graph, list | tuple) else [graph]
            problem["graph"] = list(map(self._from_here, graphs))
        if evaluate is not None:
            problem = {k: v for k, v in problem.items() if k not in EVALUATORS}
            problem["python"] = evaluate
        if read and isinstance(own := problem.get("read", {}), Mapping):
            problem["read"] = {**own, **read}
        return replace(self, problem=problem)

    def _from_here(self, source: object) -> object:
        """Anchor a path to the current folder, so that it is not looked for beside the study."""
        named = isinstance(source, str | os.PathLike) and source != "generated"
        return Path(str(source)).absolute() if named and self.folder != Path.cwd() else source

    def unused_run_name(self) -> Path:
        """Name a run file after the study, with a number if that name is taken."""
        stem = Path(self.name).stem if self.name != "study" else "run"
        names = (f"{stem}-{number}.db" if number > 1 else f"{stem}.db" for number in count(1))
        return next(path for path in map(Path, names) if not path.exists())

    def tables(self) -> dict[str, Any]:
        given = {name: dict(getattr(self, name)) for name in _Sections.model_fields}
        return {**given, "search": self.search.model_dump()}

    def searching(self, **flags: object) -> "Study":
        """Copy the study, with the search settings of the command line in place of its own."""
        given = {name: value for name, value in flags.items() if value is not None}
        try:
            search = SearchSettings.parse(
                {**self.search.model_dump(exclude_unset=True), **without_numpy(given)}, ""
            )
        except InputError as error:
            flag = f"--{error.place or 'population'}"
            raise InputError(flag, error.cause, error.remedy) from None
        if isinstance(given.get("time"), str):  # A number in Python is plainly seconds.
            note_if_ambiguous(given["time"], "--time")
        return replace(self, search=search)

    def place(self, section: str, key: str = "") -> str:
        """Name a key of the study, for a message."""
        return f"{self.name}, [{section}] {key}".rstrip()

    def path(self, text: str | os.PathLike[str]) -> Path:
        """Resolve a path relative to the study file. It may be written as on Windows."""
        folder = Path() if self.folder == Path.cwd() else self.folder
        path = folder / os.path.expanduser(text)  # noqa: PTH111 (Path's raises on ~name)
        other = folder / str(text).replace("\\", "/")
        return other if other.exists() and not path.exists() else path

    @property
    def kind(self) -> str:
        custom = self.problem.keys() & set(EVALUATORS)
        kind = self.problem.get("kind", "custom" if custom else "pim")
        if kind not in KINDS:
            place, cause = self.place("problem", "kind"), f"there is no kind {kind!r}"
            raise InputError(place, cause, suggestion(str(kind), KINDS))
        return str(kind)

    def build(self) -> Problem:
        """Check the study, and make its problem."""
        for section in "derived", "metrics":
            if getattr(self, section) and self.kind != "custom":
                cause = f"a {self.kind} study has no such table"
                raise InputError(self.place(section), cause, 'Remove it, or write kind = "custom"')
        problem: Problem = importlib.import_module(f"dse.problems.{self.kind}").build(self)
        return problem

    def goals(
        self, metrics: Sequence[str] | None = None, default: Sequence[str] = ()
    ) -> tuple[tuple[Objective, ...], tuple[Limit, ...]]:
        """Parse the objectives (or take `default`, minimised) and the limits.

        Where the `metrics` are known beforehand, they are the only names allowed.
        """
        for section in "objectives", "limits":
            for name in getattr(self, section):
                if metrics is not None and name not in metrics:
                    remedy = suggestion(name, metrics)
                    raise InputError(self.place(section, name), "there is no such metric", remedy)
        senses = self.objectives or dict.fromkeys(default, "min")
        if not 0 < len(senses) <= MAX_OBJECTIVES:
            remedy = f'Name 1 to {MAX_OBJECTIVES} metrics, as in latency_s = "min"'
            raise InputError(self.place("objectives"), f"there are {len(senses)}", remedy)
        objectives = (Objective(name, self._sense(name, s) == "max") for name, s in senses.items())
        return tuple(objectives), self.parsed_limits()

    def parsed_limits(self, units: Mapping[str, str] | None = None) -> tuple[Limit, ...]:
        """Parse the limits. A bound such as "200mJ" is converted to the metric's unit.

        `units` gives the units of metrics that `[metrics]` does not define.
        """
        limits = []
        for name, bounds in self.limits.items():
            place, unit = self.place("limits", name), self._unit(name, units or {})
            if isinstance(bounds, Mapping):
                bounds = {
                    key: read_bound(bound, name, unit, place) if isinstance(bound, str) else bound
                    for key, bound in bounds.items()
                }
            limits.append(Limit(name, **dict(_Bounds.parse(bounds, place))))
        return tuple(limits)

    def _unit(self, name: str, units: Mapping[str, str]) -> str:
        """Give a metric's unit. `delay_s[50]` and `delay_s_stderr` have that of `delay_s`."""
        rule = self.metrics.get(name)
        if isinstance(rule, Mapping):
            unit = rule.get("unit", unit_of_column(name) or rule.get("printed_unit"))
            return unit if isinstance(unit, str) else ""
        metric = name.partition("[")[0] if name.endswith("]") else name.removesuffix(STDERR)
        of_metric = self._unit(metric, units) if metric != name else ""
        return units.get(name) or of_metric or unit_of_column(name)

    def refuse_as_metrics(self, names: Iterable[str], parameters: Iterable[str]) -> None:
        if taken := {*names} & {*RESERVED, *parameters, "feasible"}:
            name = min(taken)
            cause = f"{name!r} is a parameter or has a meaning of its own, so it cannot be a metric"
            raise InputError(self.name, cause, "Give the result another name")

    def refuse_impossible(self, limit: Limit, least: float = 0, most: float = math.inf) -> None:
        """Refuse a limit that no value from `least` to `most` can meet."""
        if limit.max is not None and limit.max < least:
            cause = f"no design can meet {limit}, since it is never under {least:g}"
            raise InputError(self.place("limits", limit.name), cause, "Raise the max")
        if limit.min is not None and limit.min > most:
            cause = f"no design can meet {limit}, since it is never over {most:g}"
            raise InputError(self.place("limits", limit.name), cause, "Lower the min")

    def _sense(self, name: str, sense: object) -> Literal["min", "max"]:
        if str(sense).lower() in ("min", "minimize", "minimise"):
            return "min"
        if str(sense).lower() in ("max", "maximize", "maximise"):
            return "max"
        remedy = 'Write "min" or "max"'
        if isinstance(sense, Mapping):
            remedy += ', and put a name with dots in "quotes"'
        raise InputError(self.place("objectives", name), f"{sense!r} is not allowed", remedy)
