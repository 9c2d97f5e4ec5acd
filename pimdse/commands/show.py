"""`pimdse show`."""

import textwrap
from pathlib import Path
from typing import Annotated, Any

from typer import Argument

from pimdse.commands.flags import AsJson
from pimdse.commands.output import cell, print_json, print_table, print_text


def command(
    run: Annotated[Path, Argument(metavar="RUN", help="The run file.")],
    design: Annotated[int, Argument(metavar="DESIGN", help="Its number, as in an export.")],
    as_json: AsJson = False,
) -> None:
    """Print one design, with its error output and kept folder."""
    from dse.analysis.report_text import UNSETTLED
    from pimdse.api.show import show

    shown = show(run, design)
    if as_json:
        print_json(shown)
        return
    print(cell(_heading(shown)), end="\n\n")
    if shown["settled"] is False:
        print_text(f"{UNSETTLED}\n")
    rows = {**shown["labels"], **shown["parameters"]}
    rows |= {"mapping": shown["mapping"]} if shown["mapping"] else {}
    print_table(["parameter", "value"], [(name, _exact(value)) for name, value in rows.items()])
    if metrics := shown["metrics"]:
        print()
        figures = [(n, _exact(v), shown["units"].get(n, "")) for n, v in metrics.items()]
        print_table(["metric", "value", "unit"], figures)
    for key, title in ("output", "Its output"), ("error_output", "Its error output"):
        if shown[key] and (key == "error_output" or shown["status"] == "failed"):
            print(f"\n{title}:\n{textwrap.indent(cell(shown[key]), '    ')}")
    if shown["folder"]:
        print(f"\nIts scratch folder is kept in {cell(shown['folder'])}")
    elif shown["status"] == "failed" and shown["keep"] in ("none", "front"):
        print('\nWith keep = "failed" in [problem], a run keeps its files and its whole output.')


def _heading(shown: dict[str, Any]) -> str:
    origin = f"Design {shown['design']}, from generation {shown['generation']}"
    origin += f", bred from {' and '.join(map(str, shown['parents']))}" * bool(shown["parents"])
    verdict = "on the front" if shown["pareto"] else shown["status"].replace("ok", "feasible")
    verdict += ", after another try" * shown["retried"]
    return f"{origin}: {verdict}." + f"\n{shown['reason']}" * bool(shown["reason"])


def _exact(value: object) -> str:
    return "-" if value is None else repr(value) if isinstance(value, float) else cell(value)
