"""A command line with parameters in it. Each word stays one argument; no shell ever reads it."""

import difflib
import json
import os
import re
import shutil
import sys
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from dse.list_parameters import Items, ListParameter
from dse.space import Value
from pimdse_base.errors import InputError

REPEAT, WORKER = "repeat", "worker"

_PLACEHOLDER = re.compile(r"\{\{([^{}]+)\}\}|\{([^{}]+)\}")
_BUILT_IN = ("python", "study")


@dataclass(frozen=True)
class Word:
    text: str
    file: str = ""
    """The end of the word, where that names a file beside the study."""


@dataclass(frozen=True)
class Command:
    words: tuple[Word, ...]
    items: Mapping[str, tuple[str, int]] = field(default_factory=dict)
    """The list parameter and the position that each name such as `split[0]` stands for."""

    @classmethod
    def parse(
        cls,
        texts: Sequence[str],
        names: Sequence[str],
        folder: Path,
        place: str,
        made: Container[str] = (),
        lists: Sequence[ListParameter] = (),
        search_path: str | None = None,
    ) -> "Command":
        """Check a command's words, and find the files they name, except those `made` for it."""
        items = {
            f"{p.name}[{at}]": (p.name, at) for p in lists for at in range(-p.length, p.length)
        }
        check_placeholders(texts, [*names, *items], place)
        words = tuple(_word(text, folder, made) for text in texts)
        program = words[0]
        if program.file and not os.access(folder / program.file, os.X_OK):
            remedy = 'Run chmod +x on it, or put its interpreter first, as in ["{python}", ...]'
            raise InputError(place, f"{program.text} is not executable", remedy)
        later = "{" in program.text or os.path.normpath(program.text) in made
        if not (program.file or later or shutil.which(program.text, path=search_path)):
            remedy = "Give its path from the study file, and each argument as an item of the list"
            raise InputError(place, f"there is no program {program.text!r}", remedy)
        return cls(words, items)

    def used(self, more: Iterable[str] = ()) -> set[str]:
        """Give the names that its words use, or these `more` texts."""
        names = placeholders([*(word.text for word in self.words), *more])
        return {self.items[name][0] if name in self.items else name for name in names}

    def texts(
        self, parameters: Mapping[str, Value | None], folder: Path, worker: int = 0
    ) -> dict[str, str]:
        """Give what each placeholder stands for."""
        texts = built_in_texts(folder, worker)
        for item, (name, at) in self.items.items():
            whole = parameters.get(name)
            texts[item] = _text(whole[at] if isinstance(whole, Items) else None)
        for name, value in parameters.items():
            texts[name] = _text(value)
        # `filled` looks these up after a dollar sign, where only the study's own names count.
        return texts | {f"${name}": texts[name] for name in (REPEAT, WORKER) if name in parameters}

    def argv(self, texts: Mapping[str, str], folder: Path) -> list[str]:
        return [
            word.text.removesuffix(word.file) + str(folder / word.file)
            if word.file
            else filled(word.text, texts)
            for word in self.words
        ]


def placeholders(texts: Iterable[str]) -> set[str]:
    return {name for text in texts for _, name in _PLACEHOLDER.findall(text) if name}


def check_placeholders(texts: Iterable[str], names: Sequence[str], place: str) -> None:
    """Refuse a name that is nearly a known one. Any other text in braces stays as it is."""
    known = [*names, *_BUILT_IN]
    for name in sorted(placeholders(texts) - {*known, REPEAT, WORKER}):
        if near := difflib.get_close_matches(name.lower(), known, 1, 0.75):
            remedy = f"Write {{{near[0]}}}, or {{{{{name}}}}} for that text in braces"
            raise InputError(place, f"there is no parameter {name!r}", remedy)


def built_in_texts(folder: Path, worker: int) -> dict[str, str]:
    return {"python": sys.executable, "study": str(folder), REPEAT: "0", WORKER: str(worker)}


def filled(text: str, texts: Mapping[str, str]) -> str:
    """Put `texts` in place of their placeholders."""

    def replacement(match: re.Match[str]) -> str:
        if match[1]:
            return f"{{{match[1]}}}"
        # A script's own ${worker} is the shell's to fill in, unless a parameter has that name.
        of_a_shell = match[2] in (REPEAT, WORKER) and text[: match.start()].endswith("$")
        return texts.get(f"${match[2]}" if of_a_shell else match[2], match[0])

    return _PLACEHOLDER.sub(replacement, text)


def _text(value: Value | None) -> str:
    if value is None:
        return ""
    return value if isinstance(value, str) else json.dumps(value)


def _word(text: str, folder: Path, made: Container[str]) -> Word:
    """Find the file in a word such as `sim.py` or `--config=base.cfg`, which needs its folder."""
    names = [text, text.partition("=")[2]] if text.startswith("-") else [text]
    for name in names:
        if os.path.normpath(name) in made:
            break
        if name and not os.path.isabs(name) and os.path.isfile(folder / name):  # noqa: PTH113, PTH117
            return Word(text, name)
    return Word(text)
