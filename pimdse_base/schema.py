"""Settings files: TOML checked against a schema, with errors that name the key and the remedy."""

import difflib
import re
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from pimdse_base.errors import InputError
from pimdse_base.text import read_text

MAX_SETTINGS_BYTES = 16 << 20
MAX_KEY_PARTS = 16

_STRING_OR_COMMENT = re.compile(
    r'(?s)"""(?:[^"\\]++|\\.|"(?!""))*+"*|"(?:[^"\\\n]++|\\.)*+"?|'
    r"'''(?:[^']++|'(?!''))*+'*|'[^'\n]*+'?|#[^\n]*"
)
_LONG_KEY = re.compile(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{MAX_KEY_PARTS}}}")


def suggestion(name: str, known: Iterable[str]) -> str:
    """Write the remedy for a name that is not among `known`: the nearest, or all of them."""
    names = list(known)
    spellings = {known_name.lower(): known_name for known_name in names}
    nearest = difflib.get_close_matches(name.lower(), spellings, n=1)
    if nearest:
        return f"Use '{spellings[nearest[0]]}' if that is what you meant"
    return f"Use one of {', '.join(names)}"


def read_toml(path: Path) -> dict[str, Any]:
    # Text pasted from a web page is indented and spaced with no-break spaces.
    text = re.sub(
        r"(?m)^[^\"'\n]+",
        lambda unquoted: unquoted[0].replace("\u00a0", " "),
        read_text(path, max_bytes=MAX_SETTINGS_BYTES),
    )
    _check_keys(text, path)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        cause, _, position = str(error).partition(" (at ")
        place = f"{path}, {position.rstrip(')')}"
        remedy = 'Write key = value, with text in "quotes" and a point in decimals'
        if re.search(r"hex value|backslash|Unescaped '\\'", cause):
            remedy = "Write a Windows path with forward slashes, or in 'single quotes'"
        line = re.match(r"line (\d+)", position)
        content = text.split("\n")[int(line[1]) - 1] if line else text.rstrip().rpartition("\n")[2]
        if curly := re.search("[\u2018-\u201e]", content.partition("#")[0]):
            cause = f"{curly[0]} is a word processor's smart quote"
            remedy = 'Type straight "quotes" in a plain text editor'
        raise InputError(place, f"not valid TOML ({cause})", remedy) from None
    except RecursionError:
        raise InputError(path, "nested too deeply", "Flatten the lists and tables") from None
    except ValueError:
        raise InputError(path, "a number has thousands of digits", "Shorten it") from None


def _check_keys(text: str, path: Path) -> None:
    """Refuse a key of very many dotted parts, which takes tomllib quadratic time and memory."""
    bare = _STRING_OR_COMMENT.sub(lambda found: "s" + "\n" * found[0].count("\n"), text)
    if key := _LONG_KEY.search(bare):
        line = bare.count("\n", 0, key.start()) + 1
        cause = f"a key has more dotted parts than the limit of {MAX_KEY_PARTS}"
        raise InputError(f"{path}, line {line}", cause, "Shorten it, or put text in quotes")


class Section(BaseModel):
    """A table of settings: frozen, with no unknown keys and no silent conversions."""

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False)

    @classmethod
    def parse(cls, values: object, place: object) -> Self:
        """Check `values`. `place` says where they came from, such as `study.toml, [search]`."""
        keys = [field.alias or name for name, field in cls.model_fields.items()]
        if not isinstance(values, Mapping):
            remedy = f"Give a table of {', '.join(keys)}"
            raise InputError(place, f"{values!r} is not a table", remedy)
        try:
            return cls.model_validate(dict(values))
        except ValidationError as error:
            problems = error.errors()
        # A misspelt key also shows up as a missing one; the spelling is the real fault.
        first = min(problems, key=lambda problem: problem["type"] != "extra_forbidden")
        key = str(first["loc"][0]) if first["loc"] else ""
        where = f"{place} {key}".strip()
        if first["type"] == "extra_forbidden":
            raise InputError(where, "unknown key", suggestion(key, keys))
        if first["type"] == "missing":
            raise InputError(where, "this key is required", "Add it")
        if not key:
            raise InputError(where, "these values do not fit together", str(first["ctx"]["error"]))
        wanted = first["msg"].replace("Input should", "It must").removeprefix("Value error, ")
        raise InputError(where, f"{first['input']!r} is not allowed", wanted)
