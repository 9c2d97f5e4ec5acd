"""The way a flag is declared, and the flags that several commands share."""

from typing import Annotated, Any

import typer

AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
Force = Annotated[bool, typer.Option("--force", help="Replace the output file if it exists.")]


def flag(placeholder: str, text: str, *names: str) -> Any:
    """Declare a flag. Its help states its default, which for most is decided by the API."""
    return typer.Option(*names, metavar=placeholder, help=text, show_default=False)


ModelFlag = Annotated[str | None, flag("NAME", "full (the default), paper or 0.2.")]
WORKLOAD_HELP = "layout (the default), pagerank, spmv or FILE.py:NAME."
LimitFlag = Annotated[
    list[str] | None,
    flag("'NAME<=X'", "Only designs within this, as in 'energy_j<=200mJ, policy==lru'."),
]
ToleranceFlag = Annotated[
    str | None, flag("1%", "Leave out each design that a kept one matches within this much.")
]
