"""The `pimdse` command."""

import atexit
import gc
import importlib
import os
import sys
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from pimdse import __version__
from pimdse.commands.output import print_on_any_terminal
from pimdse.terminal.notes import note, show_log
from pimdse_base.errors import InputError

GROUPS = {
    "The main job": ("run", "view", "report", "export"),
    "More to do with a run": ("plot", "resume", "show", "check"),
    "Set up your own study": ("init", "import_", "info"),
    "One design, one graph, or the paper": ("simulate", "layout", "reorder", "embed", "reproduce"),
}
COMMANDS = tuple(name for names in GROUPS.values() for name in names)


class _Grouped(TyperGroup):
    """Lists the commands under headings.

    Typer's own panels need rich, which would slow `--help` down.
    """

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        longest = max(map(len, self.commands))
        for title, names in GROUPS.items():
            commands = {name: self.commands[name] for name in (n.rstrip("_") for n in names)}
            with formatter.section(title):
                formatter.write_dl(
                    [(n.ljust(longest), c.get_short_help_str(200)) for n, c in commands.items()]
                )


app = typer.Typer(
    cls=_Grouped,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _name in COMMANDS:
    app.command(_name.rstrip("_"))(importlib.import_module(f"pimdse.commands.{_name}").command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"pimdse {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Explore the design space of a processing-in-memory chip. Start with `pimdse run`."""


def _collect_garbage_seldom() -> None:
    """Spare the scans of the libraries' many lasting objects, as they load and as Python ends."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)


def main() -> None:
    _collect_garbage_seldom()
    print_on_any_terminal()
    show_log()
    try:
        app(prog_name="pimdse")
    except InputError as error:
        note(f"Error: {error}")
        sys.exit(2)
    except BrokenPipeError:  # The reader, such as `head`, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
