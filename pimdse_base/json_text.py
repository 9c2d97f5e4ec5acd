"""The one way in for JSON in users' data files."""

import json
import re
from typing import Any

from pimdse_base.errors import InputError
from pimdse_base.size_limits import check_count

MAX_VALUES = 30_000_000

_STRING_OR_COMMENT = re.compile(r'("(?:[^"\\\n]++|\\.)*+")|/\*(?s:.*?)(?:\*/|\Z)|//.*')


def parse_json(text: str, source: str, first_line: int = 1) -> Any:
    """Parse JSON, or name the line of its fault. Comments are allowed, since Yosys writes them."""
    check_count(sum(map(text.count, ",[{")), MAX_VALUES, "JSON values", source)
    try:
        try:
            return json.loads(text)
        except json.JSONDecodeError:
            return json.loads(_STRING_OR_COMMENT.sub(_without_comment, text))
    except json.JSONDecodeError as error:
        place = f"{source}, line {error.lineno + first_line - 1}"
        cause = f"not valid JSON ({error.msg})"
        raise InputError(place, cause, "Check that the file is whole") from None
    except (RecursionError, ValueError):
        cause = "the JSON is nested too deeply, or a number is too long"
        raise InputError(source, cause, "Check that it is the right file") from None


def _without_comment(match: re.Match[str]) -> str:
    return match[1] or " " + "\n" * match[0].count("\n")
