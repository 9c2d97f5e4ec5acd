"""What other tools' exports say about their columns."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from pimdse_base.table import Table

# Optuna, Ray Tune, DeepHyper, MLflow, and nested records.
_MARKED = re.compile(r"params[_ ]|p:|(config|(hyper)?param(eter)?s|inputs|design)[/.]", re.I)
_ANY_TOOL = (
    r"|unnamed: \d+|number|design|id|index|pareto|timestamp|datetime_.*|duration|state|status"
    r"|reason|system_attrs_.*|__index_level_\d+__"
)

Finder = Callable[[Table, list[int], Sequence[int]], list[int]]
"""From a table, its free columns and its objectives to its parameters."""


class Tool(NamedTuple):
    telltale_columns: tuple[str, ...]
    """Its export has all of these columns."""
    bookkeeping: str
    """A pattern for the names of the columns that describe neither a design nor its results."""
    parameters: Finder | None = None
    """For a tool that does not mark its parameters."""


def _ax_parameters(table: Table, free: list[int], objectives: Sequence[int]) -> list[int]:
    """Take the columns after the objectives.

    A trial that has no results yet has its parameters, which tells them from other metrics.
    """
    later = [column for column in free if column > max(objectives)] or free
    waiting = [row for row, cell in enumerate(table.text(objectives[0])) if not cell]
    cells = {column: table.text(column) for column in later}
    return [c for c in later if any(cells[c][row] for row in waiting)] or later


def _wandb_parameters(table: Table, free: list[int], objectives: Sequence[int]) -> list[int]:
    """Take the first alphabetical run of the columns before the objectives.

    The settings come in the order of the alphabet, and then the results do.
    """
    earlier = [column for column in free if column < min(objectives)] or free
    names = [table.names[column] for column in earlier]
    breaks = [i for i in range(1, len(names)) if names[i] < names[i - 1]]
    ordered = len(breaks) == 1 and names[-1] < table.names[min(objectives)]
    return earlier[: breaks[0]] if ordered else earlier


TOOLS = {
    "Ax": Tool(
        ("trial_index", "arm_name"),
        r"trial_index|arm_name|trial_status|generation_(method|node)|(fail|status)_reason",
        _ax_parameters,
    ),
    "Ray Tune": Tool(
        ("trial_id", "training_iteration"),
        r"trial_id|training_iteration|done|date|time_(this_iter_s|total_s|since_restore)|pid"
        r"|hostname|node_ip|logdir|experiment_(id|tag)|checkpoint_dir_name|should_checkpoint"
        r"|(iterations|timesteps)_since_restore|(timesteps|episodes)_total|warmup_time",
    ),
    "Weights & Biases": Tool(
        ("name", "created", "runtime"),
        r"notes|user|tags|created|runtime|sweep|group|job type|hostname|description|commit|github"
        r"|updated|end time|gpu (count|type)|_(step|runtime|timestamp|wandb.*)",
        _wandb_parameters,
    ),
    "DeepHyper": Tool(("job_id",), r"job_(id|status)|(m:)?timestamp_.*|pareto_efficient|sol\..*"),
}


def find_tool(table: Table) -> Tool:
    names = {name.lower() for name in table.names}
    return next(
        (tool for tool in TOOLS.values() if names.issuperset(tool.telltale_columns)), Tool((), "")
    )


def is_bookkeeping(name: str, tool: Tool) -> bool:
    return bool(re.fullmatch(f"{_ANY_TOOL}|{tool.bookkeeping}", name, re.IGNORECASE))


def is_marked_parameter(table: Table, column: int) -> bool:
    return bool(_MARKED.match((table.paths or table.names)[column]))
