"""From a custom study to what runs it, with every mistake found before anything slow starts."""

import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, product
from pathlib import Path

from dse.evaluators.command import (
    REPEAT,
    WORKER,
    Command,
    check_placeholders,
    filled,
    placeholders,
)
from dse.evaluators.evaluator import EvaluatorSpec
from dse.evaluators.formulas import NoValue
from dse.evaluators.programs import program_digests
from dse.evaluators.sources import with_imports
from dse.evaluators.templates import Templates
from dse.list_parameters import ListParameter
from dse.problems.custom_study import NOT_A_FILE, CustomStudy
from dse.study.metric_syntax import check_within_scratch, try_formulas
from dse.study.rules import Inputs
from dse.study.study import Study
from pimdse_base.errors import InputError, log

_MOST_TRIALS = 200


class CustomSetup(CustomStudy):
    def __init__(self, study: Study) -> None:
        super().__init__(study)
        settings, reading = self.settings, self.reading
        self._lists = [p for p in self.parameters if isinstance(p, ListParameter)]
        self._made = {os.path.normpath(name) for name in settings.templates}
        self._made |= {os.path.normpath(r.file) for r in reading.rules.values() if r.file}
        self._env = self._checked_env()
        self._search_path = None
        if "PATH" in self._env:
            self._search_path = filled(self._env["PATH"], {"study": str(study.folder)})

        listed = list(_listed_files(study, settings.files))
        if self.cases or settings.templates or reading.searches():
            listed += self._files_named_by_values()
        has_command = settings.python is None
        spec, named = self._command(listed, reading.searches()) if has_command else self._function()
        spec = replace(spec, has_lists=bool(self._lists), env=self._env)
        self.spec = replace(spec, reading=reading, retries=settings.retries, keep=settings.keep)
        self.files = with_imports([*named, *listed])
        if self.rules.restricts or study.derived or study.metrics or settings.templates:
            self._try_on_examples(self.rules.examples())

    def numbers_workers(self) -> bool:
        """Say whether anything uses `{worker}`."""
        spec = self.spec
        used = placeholders(self._env.values()) | (spec.command.used() if spec.command else set())
        return WORKER in used.union(spec.templates.used if spec.templates else ())

    def programs(self) -> dict[str, str]:
        """Hash the command's programs, with each listed value in a word such as `sim-{isa}`."""
        if not (command := self.spec.command):
            return {}
        listed, folder, words = self.listed_values(), self.study.folder, []
        for word in command.words:
            columns = {n: listed[n] for n in sorted(placeholders([word.text])) if n in listed}
            if word.file or word.text == "{python}":
                continue
            if math.prod(map(len, columns.values())) > _MOST_TRIALS:
                columns = {}
            for values in product(*columns.values()):
                texts = command.texts(dict(zip(columns, values, strict=True)), folder)
                words.append(filled(word.text, {**texts, "python": ""}))
        return program_digests(words, folder, self._search_path)

    def _checked_env(self) -> dict[str, str]:
        place = self.study.place("problem", "env")
        env = {name: str(value) for name, value in self.settings.env.items()}
        for name, text in env.items():
            if not name or "=" in name or "\0" in name + text:
                cause, remedy = f"{name!r} cannot be set to {text!r}", 'Write { NAME = "value" }'
                raise InputError(place, cause, remedy)
            if f"${name}" in text or f"${{{name}}}" in text:
                cause = f"no shell fills in the ${name} in it"
                raise InputError(f"{place} {name}", cause, "Write the whole value out")
        check_placeholders(env.values(), self.names, place)
        if self.settings.python and (own := placeholders(env.values()).intersection(self.names)):
            cause = f"a function's process serves many designs, so it cannot have {{{min(own)}}}"
            raise InputError(place, cause, "Take it from the function's argument")
        return env

    def _command(
        self, listed: Sequence[Path], searches: object
    ) -> tuple[EvaluatorSpec, list[Path]]:
        study, settings, folder = self.study, self.settings, self.study.folder
        if settings.batch:
            cause, remedy = "only a function can take arrays", "Remove it, or give `python`"
            raise InputError(study.place("problem", "batch"), cause, remedy)
        place, words = study.place("problem", "command"), settings.command
        if not (isinstance(words, list) and words and all(isinstance(w, str) for w in words)):
            remedy = 'Give a list of texts, as in ["./sim", "--ways", "{ways}"]; there is no shell'
            raise InputError(place, f"{words!r} is not allowed", remedy)
        command = Command.parse(
            words, self.names, folder, place, self._made, self._lists, self._search_path
        )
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
            self._warn_of_unused(templates.used | command.used(self._env.values()))
        # A study with none of these is promised an empty folder.
        if self.cases or settings.templates or searches:
            names = {os.path.relpath(path, folder) for path in listed} - self._made
            spec = replace(spec, brought=sorted(n for n in names if ".." not in Path(n).parts))
        return spec, files

    def _function(self) -> tuple[EvaluatorSpec, list[Path]]:
        study, given, timeout_s = self.study, self.settings.python, self.settings.timeout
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
        folder = self.study.folder
        for name, values in self.listed_values().items():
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
        unused = [name for name in (*rules.names, *self.case_keys) if name not in used]
        if unused and "design" not in used:
            advice = "A template takes a value as {{ name }}"
            log.warning("No template or argument uses %s. %s.", ", ".join(unused), advice)

    def _try_on_examples(self, examples: Sequence[Inputs]) -> None:
        """Find the mistakes in formulas and templates that show only with values."""
        cases = list(self.cases.values()) or [{}]
        first_repeat = {REPEAT: 0} if self.settings.repeats else {}
        every = ({**first_repeat, **example, **case} for example in examples for case in cases)
        trials = list(islice(every, _MOST_TRIALS))
        try_formulas(self.spec.reading, trials)
        blank: set[str] = set()
        faults: list[NoValue] = []
        for inputs in trials:
            inactive = {name for name, value in inputs.items() if value is None}
            blank |= inactive & (self.spec.command.used() if self.spec.command else set())
            try:
                if self.spec.templates:
                    self.spec.templates.filled(inputs, self.study.folder, blank)
            except NoValue as fault:
                faults.append(fault)
        if faults and len(faults) == len(trials):
            place = self.study.place("problem", "templates")
            raise InputError(
                place, f"no design can be filled in ({faults[0]})", "Mend the template"
            )
        for name in sorted(blank):
            advice = "If the simulator needs a value there, give the parameter `otherwise = VALUE`"
            log.warning("Where %s is inactive, it is printed as nothing. %s.", name, advice)


def _listed_files(study: Study, names: Sequence[str]) -> Iterator[Path]:
    for name in names:
        path = study.path(name).absolute()
        if not path.exists():
            cause, remedy = f"there is no {name}", "Give its path from the study file"
            raise InputError(study.place("problem", "files"), cause, remedy)
        within = [path, *path.rglob("*")]
        yield from (each for each in within if each.is_file() and "__pycache__" not in each.parts)
