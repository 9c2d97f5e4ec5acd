"""The flags that settle an ambiguous file, shared by every command that reads one.

Decorate a command that has a keyword parameter `read: dict[str, Any]`. It then receives the flags
that were given, as the keys of a `GraphOptions` (or `TableOptions`):

    @graph_options
    def command(graph: Path, *, read: dict[str, Any]) -> None:
        load_graph(graph, GraphOptions.parse(read, "option"))
"""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Annotated, Any

import typer

Command = Callable[..., None]
Flags = Mapping[str, tuple[Any, str, str]]  # Each key's type, placeholder and help.

_TABLE: Flags = {
    "encoding": (str | None, "NAME", "The file's code page, if it is not Unicode."),
    "delimiter": (str | None, "CHAR", "What separates the cells: a character, tab or space."),
    "header": (bool | None, "", "Whether the first row names the columns."),
    "comments": (bool | None, "", "Whether lines that start with # or % are comments."),
    "skip_lines": (int | None, "N", "Ignore the file's first N lines."),
    "last_line": (int | None, "N", "Ignore what follows line N."),
}
_RESULTS: Flags = {
    "decimal": (str | None, "CHAR", "The decimal mark: a point or a comma."),
    "sheet": (str | None, "NAME", "The sheet of an xlsx workbook to read."),
}
_GRAPH: Flags = {
    "format": (str | None, "NAME", "The file's format, such as edges, adjlist, matrix or metis."),
    "source_column": (str | None, "NAME", "The column where edges start: a name, or 1, 2, ..."),
    "target_column": (str | None, "NAME", "The column where edges end."),
    "directed": (bool | None, "", "Whether an edge list's rows are arcs; a layout ignores it."),
    "bipartite": (bool | None, "", "Whether the edges' two ends are numbered separately."),
    "top_module": (str | None, "NAME", "The module of a netlist to read."),
    "max_fanout": (int | None, "N", "Leave out nets that reach more cells (default 32)."),
}


def graph_options(command: Command) -> Command:
    return _with_flags(command, {**_GRAPH, **_TABLE})


def table_options(command: Command) -> Command:
    return _with_flags(command, {**_TABLE, **_RESULTS})


def _with_flags(command: Command, flags: Flags) -> Command:
    signature = inspect.signature(command, eval_str=True)
    parameters = [p for p in signature.parameters.values() if p.name != "read"]
    for key, (kind, placeholder, text) in flags.items():
        name = key.replace("_", "-")
        spelling = f"--{name}" if placeholder else f"--{name}/--no-{name}"
        option = typer.Option(spelling, metavar=placeholder or None, help=text, show_default=False)
        parameters.append(
            inspect.Parameter(
                f"read_{key}",
                inspect.Parameter.KEYWORD_ONLY,
                default=None,
                annotation=Annotated[kind, option],
            )
        )

    @functools.wraps(command)
    def with_flags(**arguments: Any) -> None:
        values = {key: arguments.pop(f"read_{key}", None) for key in flags}
        command(**arguments, read={k: value for k, value in values.items() if value is not None})

    with_flags.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {p.name: p.annotation for p in parameters}
    return with_flags
