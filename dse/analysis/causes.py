"""Why designs were infeasible or failed, and where in the space."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dse.analysis.locating import locate
from dse.description import Description
from dse.outcome import Status
from dse.runfile.history import History, Ids

_NAME = r"[\w.~+@%=-]"
_PATH = (
    rf"(?:(?<![\w/])(?:[A-Za-z]:|~|\.\.?)?[/\\]{_NAME}+|(?<!{_NAME}){_NAME}+[/\\]{_NAME}+(?=[/\\]))"
    rf"(?:[/\\]{_NAME}*)*(?<!\.)|(?<![\w/\\-])(?:[\w-]+[/\\])?[\w-]+\.[A-Za-z]\w{{0,4}}\b(?![.(]\w)"
)
_NUMBER = (
    r"0x[\da-fA-F]+|\b(?=[a-f]*\d)[\da-f]{7,}\b(?!\.\d)"
    r"|(?:(?<![\w-])-)?\d+(?:,\d{3}\b)*(?:\.\d+)?(?:[eE][+-]?\d+)?"
)
_SLOT = "\0"

_LOCATED_CAUSES = 20


@dataclass(frozen=True, eq=False)
class Cause:
    cause: str
    """The designs' message. A number that differs among them is a range, and a path is `…`.

    Where several numbers of a clause differ, it is the first design's message, and says so.
    """
    status: Status
    designs: Ids
    where: str
    """A sentence on where in the space it occurs. Empty if the parameters do not explain it."""

    @property
    def count(self) -> int:
        return len(self.designs)

    def to_json(self) -> dict[str, Any]:
        return {
            "cause": self.cause,
            "count": self.count,
            "status": self.status.name.lower(),
            "where": self.where,
            "designs": self.designs.tolist(),
        }


def causes_of(history: History) -> list[Cause]:
    """Group the infeasible and failed designs by their message, most frequent first.

    Each design has one cause, so one that breaks two limits counts under the pair.
    """
    by_message = defaultdict[tuple[int, str], list[int]](list)
    excluded = np.flatnonzero(history.status != Status.OK.value)
    for design, status in zip(excluded.tolist(), history.status[excluded].tolist(), strict=True):
        by_message[status, history.reasons[design]].append(design)
    variable = _variable_parts(history.description)
    groups = defaultdict[tuple[int, str], list[tuple[list[str], list[int]]]](list)
    for (status, message), designs in by_message.items():
        parts = _split(message, variable)
        # "1 block" and "2 blocks" differ only in a number too.
        form = re.sub(rf"({_SLOT} \w+?)s\b", r"\1", _SLOT.join(parts[::2]))
        groups[status, form].append((parts, designs))
    causes = []
    ranked = sorted(groups.items(), key=lambda item: -sum(len(each) for _, each in item[1]))
    for rank, ((status, _), members) in enumerate(ranked):
        numbers = np.sort(np.concatenate([designs for _, designs in members]))
        where = locate(history, numbers) if rank < _LOCATED_CAUSES else ""
        message = _with_limits_in_words(_merged([p for p, _ in members]), history.description)
        causes.append(Cause(message, Status(status), numbers, where))
    return causes


def _variable_parts(description: Description) -> re.Pattern[str]:
    """Match a path or a number, or else one of the run's names, such as `l2_misses`, to skip."""
    names = [each.name for each in (*description.parameters, *description.metrics)]
    odd = sorted(
        (n for n in names if re.search(r"[\d./]", n) and re.search(r"[^\W\d]", n)), key=len
    )
    known = "|".join(map(re.escape, reversed(odd))) or "(?!)"
    return re.compile(rf"(?<!\w)(?:{known})(?!\w)|({_PATH}|{_NUMBER})")


def _split(message: str, variable: re.Pattern[str]) -> list[str]:
    """Cut a message into its fixed text and its variable parts, in turn."""
    parts, start = [], 0
    for match in variable.finditer(message):
        if match[1]:
            parts += [message[start : match.start()], match[1]]
            start = match.end()
    return [*parts, message[start:]]


def _merged(messages: Sequence[list[str]]) -> str:
    """Write messages of one form as one."""
    merged, ranges = [], 0
    for position, column in enumerate(zip(*messages, strict=True)):
        texts = list(dict.fromkeys(column))
        merged.append(_range_words(texts) if position % 2 else max(texts, key=len))
        if position % 2:
            ranges += len(texts) > 1 and merged[-1] != "…"
        elif "; " in merged[-1]:
            ranges = 0
        if ranges > 1:  # Ranges would hide which numbers go together.
            return f"{''.join(messages[0])} (the numbers vary by design)"
    return "".join(merged) or "no reason was given"


def _with_limits_in_words(message: str, description: Description) -> str:
    """Reword `2.1 to 3 breaks area_mm2 <= 2`, so that the metric comes first."""
    for limit in description.limits:
        breach = rf"(^|; )([^;]+) breaks {re.escape(str(limit))}(?![\w.])"
        if match := re.search(breach, message):
            bound = f"outside the limit {limit}"
            if limit.min is None:
                bound = f"over its limit of {limit.max:.12g}"
            elif limit.max is None:
                bound = f"under its limit of {limit.min:.12g}"
            message = message.replace(match[0], f"{match[1]}{limit.name} is {match[2]}, {bound}")
    return message


def _range_words(texts: list[str]) -> str:
    if len(texts) == 1:
        return texts[0]
    try:
        texts = sorted(texts, key=lambda text: float(text.replace(",", "")))
    except ValueError:
        return "…"
    return f"{texts[0]} {'or' if len(texts) == 2 else 'to'} {texts[-1]}"
