"""What other tools' exports say about their columns."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from pimdse_base.table import Table
from pimdse_base.table_shape import folded

# Optuna, Ray Tune, DeepHyper, MLflow, and nested records. `params_m` is a model's size.
_MARKED = re.compile(
    r"params[_ ](?![(\[]|([kmb]|count|total)$)|p:|(config|(hyper)?param(eter)?s|inputs|design)[/.]",
    re.IGNORECASE,
)
_ANY_TOOL = (
    r"|unnamed: \d+|pareto|timestamp|datetime_.*|duration|state|status"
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
    """Take the columns after the objectives, where Ax usually puts the parameters.

    They come first in an old Summary, and if the first trial has no results. A trial without
    results has its parameters, which tells them from other metrics.
    """
    earlier = [column for column in free if column < min(objectives)]
    later = [column for column in free if column > max(objectives)]
    waiting = [row for row, cell in enumerate(table.text(objectives[0])) if not cell]
    cells = {column: table.text(column) for column in free}
    filled = [column for column in later if any(cells[column][row] for row in waiting)]
    if filled:
        return later[later.index(filled[0]) :]
    old_summary = "status" in table.names and "generation_method" in table.names
    return earlier if earlier and (waiting or old_summary or not later) else later


def _earlier_columns(table: Table, free: list[int], objectives: Sequence[int]) -> list[int]:
    """Take the columns before the objectives. MLflow writes parameters, metrics, then tags."""
    return [column for column in free if column < min(objectives)] or free


def _later_columns(table: Table, free: list[int], objectives: Sequence[int]) -> list[int]:
    return [column for column in free if column > max(objectives)] or free


def _wandb_parameters(table: Table, free: list[int], objectives: Sequence[int]) -> list[int]:
    """Take the columns before the objectives, up to where the alphabet starts again.

    The settings come in the order of the alphabet, and then the results do, unless the user has
    moved columns.
    """
    earlier = _earlier_columns(table, free, objectives)
    columns = [*earlier, min(objectives)]
    for spelling in str, str.lower:
        names = [spelling(table.names[column]) for column in columns]
        breaks = [i for i in range(1, len(names)) if names[i] < names[i - 1]]
        if len(breaks) == 1 and all(map(table.is_numeric, earlier[breaks[0] :])):
            return earlier[: breaks[0]]
    return earlier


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
    "MLflow's table": Tool(
        ("run id", "start time", "source type"),
        r"start time|run id|source (type|name)|user",
        _earlier_columns,
    ),
    "MLflow's chart": Tool(("run", "run id"), r"run id", _later_columns),
    "MLflow's search_runs": Tool(
        ("run_id", "experiment_id", "artifact_uri"),
        r"(run|experiment)_id|artifact_uri|(start|end)_time|tags\.mlflow\.(?!runName).*",
    ),
    "DeepHyper": Tool(("job_id",), r"job_(id|status)|(m:)?timestamp_.*|pareto_efficient|sol\..*"),
}


def find_tool(table: Table) -> Tool:
    names = set(map(folded, table.names))
    found = (t for t in TOOLS.values() if names.issuperset(map(folded, t.telltale_columns)))
    return next(found, Tool((), ""))


def is_bookkeeping(table: Table, column: int, tool: Tool) -> bool:
    name = table.names[column]
    if name.lower() in ("number", "design", "id", "index"):  # With text, it names the designs.
        return table.is_numeric(column)
    pattern = re.compile(f"{_ANY_TOOL}|{tool.bookkeeping}", re.IGNORECASE)
    return any(map(pattern.fullmatch, (name, name.replace(" ", "_"), name.replace("_", " "))))


def is_marked_parameter(table: Table, column: int) -> bool:
    return bool(_MARKED.match((table.paths or table.names)[column]))
