"""The work behind `report`. It needs no pandas, so that the command starts quickly."""

from collections.abc import Sequence
from pathlib import Path

from dse.analysis.limits import Limits
from dse.analysis.report import RunComparison, RunReport, report_on
from pimdse import __version__
from pimdse.api.destination import check_destination
from pimdse_base.errors import InputError
from pimdse_base.output_files import new_file


def reported(
    runs: Sequence[Path], limits: Limits, html: Path | None, force: bool
) -> tuple[list[RunReport], list[RunComparison]]:
    """Report on the runs and compare them, and write the page if `html` names one."""
    if not runs:
        raise InputError("report", "there is no run", "Name a run file")
    for run in runs:
        check_destination(html, (".html", ".htm"), run, force)
    reports, comparisons = report_on(runs, limits)
    if html:
        from viz.page.page import report_page

        with new_file(html, force) as draft:
            # A file's name may hold bytes that are no text.
            draft.write_text(report_page(reports, comparisons, __version__), "utf-8", "replace")
    return reports, comparisons
