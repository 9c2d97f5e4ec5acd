import json
import math
import textwrap
from pathlib import Path
from typing import Annotated, Any

from typer import Argument

from pimdse.commands.flags import AsJson, flag
from pimdse.commands.output import cell, print_json, print_table, print_text


def command(
    run: Annotated[Path, Argument(metavar="RUN", help="The run file.")],
    design: Annotated[int, Argument(metavar="DESIGN", help="Its number, as in an export.")],
    against: Annotated[
        str | None, flag("DESIGN", "Compare it with this design, or with a baseline by its name.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Print one design, with its error output and kept folder."""
    from dse.analysis.report_text import UNSETTLED
    from pimdse.api.show import show

    shown = show(run, design, against)
    if as_json:
        print_json(shown)
        return
    print(cell(_heading(shown)), end="\n\n")
    if shown["settled"] is False:
        print_text(f"{UNSETTLED}\n")
    if shown["against"]:
        _print_differences(shown)
        return
    rows = {**shown["labels"], **shown["parameters"]}
    if shown["mapping"]:
        rows["mapping"] = shown["mapping"]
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


def _print_differences(shown: dict[str, Any]) -> None:
    against, rows = shown["against"], []
    names = [f"design {shown['design']}", against["name"]]
    print_text(against["sentence"])
    for name, pair in against["parameters"].items():
        rows.append([name, _exact(pair["own"]), _exact(pair["other"])])
    if rows:
        print()
        print_table(["parameter", *names], rows)
    figures = []
    for name, each in against["metrics"].items():
        numbers = [
            math.nan if each[key] is None else each[key] for key in ("own", "other", "ratio")
        ]
        figures.append([name, shown["units"].get(name, ""), *numbers])
    if figures:
        print()
        print_table(["metric", "unit", *names, "ratio"], figures)


def _heading(shown: dict[str, Any]) -> str:
    origin = f"Design {shown['design']}"
    if shown["has_history"]:
        origin += f", from generation {shown['generation']}"
    if shown["parents"]:
        origin += f", bred from {' and '.join(map(str, shown['parents']))}"
    verdict = "feasible" if shown["status"] == "ok" else shown["status"]
    if shown["pareto"]:
        verdict = "on the front"
    if shown["retried"]:
        verdict += ", after another try"
    heading = f"{origin}: {verdict}."
    return f"{heading}\n{shown['reason']}" if shown["reason"] else heading


def _exact(value: object) -> str:
    if value is None:
        return "-"
    if isinstance(value, list):
        return cell(json.dumps(value, ensure_ascii=False))
    return repr(value) if isinstance(value, float) else cell(value)
