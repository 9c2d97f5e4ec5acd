"""From a custom study to what runs it, with every mistake found before anything slow starts."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from dse.evaluators.cases import Cases, parse_cases
from dse.evaluators.command import Command
from dse.evaluators.evaluator import EvaluatorSpec
from dse.evaluators.formulas import NoValue
from dse.evaluators.sources import with_imports
from dse.evaluators.templates import Templates
from dse.list_parameters import ListParameter
from dse.space import Choice, Parameter
from dse.study.metric_syntax import check_within_scratch, parse_metrics, try_formulas
from dse.study.rules import Inputs, Rules, without_condition
from dse.study.space_syntax import parse_custom_parameter, without_numpy
from dse.study.study import Study
from pimdse_base.duration import Seconds
from pimdse_base.errors import InputError, log
from pimdse_base.schema import Section

NOT_A_FILE = "<a callable>"

_MOST_TRIALS = 200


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
    batch: bool = False
    retries: int = Field(0, ge=0, le=100)
    keep: Literal["none", "failed", "front", "all"] = "none"

    @classmethod
    def of(cls, study: Study) -> "CustomSettings":
        cases = without_numpy(study.problem.get("cases"))
        return cls.parse({**study.problem, "cases": cases}, study.place("problem"))

    def stored(self) -> dict[str, Any]:
        """Give the settings as JSON values, for the run file."""
        python = NOT_A_FILE if callable(self.python) else self.python
        return self.model_dump(exclude={"python"}) | {"python": python}


class CustomSetup:
    def __init__(self, study: Study) -> None:
        self._study = study
        self.settings = settings = CustomSettings.of(study)
        self.parameters = _parameters(study)
        self._lists = [p for p in self.parameters if isinstance(p, ListParameter)]
        self.rules = Rules(study, self.parameters, settings.constraints)
        names = [*self.rules.names, *self.rules.derived]
        self.cases: Cases = {}
        if settings.cases is not None:
            self.cases = parse_cases(settings.cases, names, study.place("problem", "cases"))
        self.names = [*names, *next(iter(self.cases.values()), ())]
        """All that an evaluation is given."""
        has_command = settings.python is None
        reading = parse_metrics(study, self.names, settings.metrics, self.cases, has_command)
        self._made = {os.path.normpath(name) for name in settings.templates}
        self._made |= {os.path.normpath(r.file) for r in reading.rules.values() if r.file}

        listed = list(_listed_files(study, settings.files))
        if self.cases or settings.templates or reading.searches():
            listed += self._files_named_by_values()
        spec, named = self._command(listed, reading.searches()) if has_command else self._function()
        spec = replace(spec, has_lists=bool(self._lists))
        self.spec = replace(spec, reading=reading, retries=settings.retries, keep=settings.keep)
        self.files = with_imports([*named, *listed])
        if self.rules.restricts or study.derived or study.metrics or settings.templates:
            self._try_on_examples(self.rules.examples())

    def _command(
        self, listed: Sequence[Path], searches: object
    ) -> tuple[EvaluatorSpec, list[Path]]:
        study, settings, folder = self._study, self.settings, self._study.folder
        if settings.batch:
            cause, remedy = "only a function can take arrays", "Remove it, or give `python`"
            raise InputError(study.place("problem", "batch"), cause, remedy)
        place, words = study.place("problem", "command"), settings.command
        if not (isinstance(words, list) and words and all(isinstance(w, str) for w in words)):
            remedy = 'Give a list of texts, as in ["./sim", "--ways", "{ways}"]; there is no shell'
            raise InputError(place, f"{words!r} is not allowed", remedy)
        command = Command.parse(words, self.names, folder, place, self._made, self._lists)
        files = [folder / word.file for word in command.words if word.file]
        title = files[0].name if files else words[0].replace("{python}", "python")
        spec = EvaluatorSpec(title, folder, settings.timeout, command)
        if settings.templates:
            place = study.place("problem", "templates")
            for name in settings.templates:
                check_within_scratch(name, place)
            templates = Templates.load(settings.templates, folder, self.names, place)
            files += [folder / name for name in templates.sources]
            spec = replace(spec, templates=templates)
            self._warn_of_unused(templates.used | command.used)
        # A study with none of these is promised an empty folder.
        if self.cases or settings.templates or searches:
            names = {os.path.relpath(path, folder) for path in listed} - self._made
            spec = replace(spec, brought=sorted(n for n in names if ".." not in Path(n).parts))
        return spec, files

    def _function(self) -> tuple[EvaluatorSpec, list[Path]]:
        study, given, timeout_s = self._study, self.settings.python, self.settings.timeout
        if self.settings.templates or self.settings.keep != "none":
            key = "templates" if self.settings.templates else "keep"
            cause = "only a command has a scratch folder"
            raise InputError(study.place("problem", key), cause, "Remove it, or give a command")
        if callable(given):
            title = getattr(given, "__name__", "evaluator")
            return EvaluatorSpec(title, study.folder, timeout_s, batch=self.settings.batch), []
        place = study.place("problem", "python")
        if given == NOT_A_FILE:
            remedy = "Call pimdse.resume(run, evaluate=...)"
            raise InputError(place, "the evaluator was never a file", remedy)
        name, _, function = str(given).rpartition(":")
        if not (name and function.isidentifier()):
            name, function = str(given), "evaluate"
        file = study.path(name).absolute()
        if not file.is_file():
            remedy = 'Write "FILE.py:FUNCTION", with the path from the study file'
            raise InputError(place, f"there is no file {study.path(name)}", remedy)
        source = {"file": os.path.relpath(file, study.folder), "function": function}
        title = f"{file.name}:{function}"
        batch = self.settings.batch
        return EvaluatorSpec(title, study.folder, timeout_s, function=source, batch=batch), [file]

    def _files_named_by_values(self) -> Iterator[Path]:
        """Find the files that values name by a path from the study, such as a case's trace."""
        folder = self._study.folder
        columns = {p.name: list(p.values) for p in self.parameters if isinstance(p, Choice)}
        for case in self.cases.values():
            for name, value in case.items():
                columns.setdefault(name, []).append(value)
        for name, values in columns.items():
            texts = [v for v in values if isinstance(v, str) and v and not Path(v).is_absolute()]
            found = [text for text in texts if os.path.isfile(folder / text)]  # noqa: PTH113
            if not found:
                continue
            for text in texts:
                if text not in found and Path(text).suffix:
                    log.warning("%s can be %s, but there is no such file by the study.", name, text)
            yield from (folder / text for text in found)

    def _warn_of_unused(self, used: frozenset[str]) -> None:
        rules = self.rules
        formulas = [*rules.derived.values(), *(when for _, _, when, _ in rules.conditional)]
        used = used.union(*(formula.names for formula in formulas))
        unused = [name for name in self.names if name not in used and name not in rules.derived]
        if unused and "design" not in used:
            advice = "A template takes a value as {{ name }}"
            log.warning("No template or argument uses %s. %s.", ", ".join(unused), advice)

    def _try_on_examples(self, examples: Sequence[Inputs]) -> None:
        """Find the mistakes in formulas and templates that show only with values."""
        cases = list(self.cases.values()) or [{}]
        trials = list(islice(({**e, **case} for e in examples for case in cases), _MOST_TRIALS))
        try_formulas(self.spec.reading, trials)
        blank: set[str] = set()
        faults: list[NoValue] = []
        for inputs in trials:
            inactive = {name for name, value in inputs.items() if value is None}
            blank |= inactive & (self.spec.command.used if self.spec.command else set())
            try:
                if self.spec.templates:
                    self.spec.templates.filled(inputs, self._study.folder, blank)
            except NoValue as fault:
                faults.append(fault)
        if faults and len(faults) == len(trials):
            place = self._study.place("problem", "templates")
            raise InputError(
                place, f"no design can be filled in ({faults[0]})", "Mend the template"
            )
        for name in sorted(blank):
            advice = "If the simulator needs a value there, give the parameter `otherwise = VALUE`"
            log.warning("Where %s is inactive, it is printed as nothing. %s.", name, advice)


def _parameters(study: Study) -> tuple[Parameter, ...]:
    if not study.space:
        remedy = "Add one, as in ways = [1, 2, 4] or volts = { min = 0.6, max = 1.2 }"
        raise InputError(study.place("space"), "there is no parameter", remedy)
    places = {name: study.place("space", name) for name in study.space}
    return tuple(
        parse_custom_parameter(name, without_condition(study.space[name], place), place)
        for name, place in places.items()
    )


def _listed_files(study: Study, names: Sequence[str]) -> Iterator[Path]:
    for name in names:
        path = study.path(name).absolute()
        if not path.exists():
            cause, remedy = f"there is no {name}", "Give its path from the study file"
            raise InputError(study.place("problem", "files"), cause, remedy)
        within = [path, *path.rglob("*")]
        yield from (each for each in within if each.is_file() and "__pycache__" not in each.parts)
