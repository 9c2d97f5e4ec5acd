"""The text of the limits box."""

import re
from collections.abc import Sequence

import numpy as np

from dse.analysis.limits import limit_words, numbers_of, parse_limit
from dse.description import Description, Limit
from viz.models.run_data import RunData

_SIGN = re.compile("[<>=≤≥]+")
_BETWEEN_LIMITS = re.compile(r"\s+and\s+|,(?!\d)")


def parse_limits(text: str, description: Description) -> tuple[Limit, ...]:
    """Read limits with semicolons between them. A comma or `and` does as well."""
    texts = []
    for part in text.split(";"):
        several = len(_SIGN.findall(part)) > 1  # Else a comma may belong to the name.
        texts += _BETWEEN_LIMITS.split(part) if several else [part]
    return tuple(parse_limit(each, description) for each in texts if each.strip())


def limits_text(limits: Sequence[Limit], description: Description) -> str:
    """Write limits so that `parse_limits` reads them, which refuses a comma between thousands."""
    texts = (limit_words([limit], description) for limit in limits)
    return "; ".join(re.sub(r"(?<=\d),(?=\d{3})", "", text) for text in texts)


def example_limits(data: RunData) -> str:
    """Make up limits in this run's own names and units, near the middle of its front."""
    front, examples = data.front(data.generations), []
    for objective in data.description.objectives[-2:]:
        values = numbers_of(data.history, objective.name, front)
        bound = float(f"{np.median(values):.2g}") if len(values) else 1.0
        side = "min" if objective.maximize else "max"
        examples.append(Limit(objective.name, **{side: bound}))
    return limits_text(examples, data.description)
