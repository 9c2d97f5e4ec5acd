from pathlib import Path
from typing import Annotated, Any

import typer

from pimdse.commands.flags import AsJson
from pimdse.commands.graph_options import graph_options
from pimdse.commands.output import print_json, print_table


@graph_options
def command(
    file: Annotated[Path, typer.Argument(help="A graph, matrix, mesh, netlist or run file.")],
    as_json: AsJson = False,
    *,
    read: dict[str, Any],
) -> None:
    """Say what a file holds, as the other commands will read it."""
    from pimdse.api.info import info

    facts = info(file, **read)
    if as_json:
        print_json(facts)
    else:
        shown = {name: value for name, value in facts.items() if value != []}
        print_table(None, [(name.replace("_", " "), _text(value)) for name, value in shown.items()])


def _text(value: object) -> object:
    if isinstance(value, list):
        return ", ".join(value)
    if value is None:
        return "none yet: still running, or killed"
    return f"{value:,}" if isinstance(value, int) else value
