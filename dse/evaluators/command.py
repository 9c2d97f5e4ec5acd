"""A command line with parameters in it. Each word stays one argument; no shell ever reads it."""

import difflib
import json
import os
import re
import shutil
import sys
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from dse.list_parameters import Items, ListParameter
from dse.space import Value
from pimdse_base.errors import InputError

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
    ) -> "Command":
        """Check a command's words, and find the files they name, except those `made` for it."""
        items = {
            f"{p.name}[{at}]": (p.name, at) for p in lists for at in range(-p.length, p.length)
        }
        known = [*names, *items, *_BUILT_IN]
        for _, name in (found for text in texts for found in _PLACEHOLDER.findall(text)):
            near = difflib.get_close_matches(name.lower(), known, 1, 0.75)
            if near and name not in known:
                remedy = f"Write {{{near[0]}}}, or {{{{{name}}}}} for that text in braces"
                raise InputError(place, f"there is no parameter {name!r}", remedy)
        words = tuple(_word(text, folder, made) for text in texts)
        program = words[0]
        if program.file and not os.access(folder / program.file, os.X_OK):
            remedy = 'Run chmod +x on it, or put its interpreter first, as in ["{python}", ...]'
            raise InputError(place, f"{program.text} is not executable", remedy)
        later = "{" in program.text or os.path.normpath(program.text) in made
        if not (program.file or later or shutil.which(program.text)):
            remedy = "Give its path from the study file, and each argument as an item of the list"
            raise InputError(place, f"there is no program {program.text!r}", remedy)
        return cls(words, items)

    @property
    def used(self) -> set[str]:
        names = {name for word in self.words for _, name in _PLACEHOLDER.findall(word.text)}
        return {self.items[name][0] if name in self.items else name for name in names}

    def argv(self, parameters: Mapping[str, Value | None], folder: Path) -> list[str]:
        texts = {"python": sys.executable, "study": str(folder)}
        for item, (name, at) in self.items.items():
            whole = parameters[name]
            texts[item] = _text(whole[at] if isinstance(whole, Items) else None)
        texts |= {name: _text(value) for name, value in parameters.items()}

        def filled(match: re.Match[str]) -> str:
            return f"{{{match[1]}}}" if match[1] else texts.get(match[2], match[0])

        return [
            word.text.removesuffix(word.file) + str(folder / word.file)
            if word.file
            else _PLACEHOLDER.sub(filled, word.text)
            for word in self.words
        ]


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
