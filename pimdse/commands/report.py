from pathlib import Path
from typing import Annotated

from typer import Argument

from pimdse.commands.flags import AsJson, Force, flag
from pimdse.commands.output import cell, print_json, print_table, print_text
from pimdse.terminal.notes import note


def command(
    runs: Annotated[list[Path], Argument(metavar="RUN...", help="One run, or several to compare.")],
    limit: Annotated[
        list[str] | None,
        flag("'NAME<=X'", "Also the best within this, as in 'energy_j<=200mJ, policy==lru'."),
    ] = None,
    as_json: AsJson = False,
    html: Annotated[Path | None, flag("FILE", "Also write one page to share.")] = None,
    force: Force = False,
) -> None:
    """Help to choose a design: the best, what failed, what is untried, whether to go on."""
    from dse.analysis.report_text import comparison_section, sections
    from pimdse.api.reporting import reported

    reports, comparisons = reported(runs, limit or (), html, force)
    if html:
        note(f"Wrote {html}.")
    if as_json:
        comparison = list(map(vars, comparisons))
        print_json({"runs": [report.to_json() for report in reports], "comparison": comparison})
        return
    found = [section for report in reports for section in sections(report)]
    if comparisons:
        found.append(comparison_section(comparisons))
    for section in found:
        print_text(f"== {section.title}")
        if section.rows:
            print_table(section.header, section.rows, section.units)
        if section.rows and section.remark:
            print()
        print_text(section.remark)
        if section.command:
            print(f"  {cell(section.command)}")
        print()
