"""Causes and coverage in words, the same for the terminal, the page and the explorer."""

from dse.analysis.causes import Cause
from dse.analysis.coverage import Coverage
from dse.analysis.levels import level_of
from dse.runfile.reader import Run
from dse.space import levels
from pimdse_base.quantities import percent


def cause_words(cause: Cause) -> str:
    """Write a cause as `12 failed: no licence. Only where ways >= 8: all 12 designs there.`"""
    text = cause.cause if cause.cause.endswith((".", "?", "!")) else f"{cause.cause}."
    return f"{cause.count:,} {cause.status.name.lower()}: {text} {cause.where}".rstrip()


def count_words(count: int, exact: bool = True) -> str:
    """Write a count that may be vast, or an estimate."""
    digits = str(count)
    if len(digits) > 12:
        return f"about {digits[0]}.{digits[1]}e{len(digits) - 1}"
    return f"{count:,}" if exact else f"about {round(count, 3 - len(digits)):,}"


def coverage_words(coverage: Coverage) -> str:
    total = count_words(coverage.combinations, coverage.exact)
    allowed = "allowed " if coverage.forbidden else ""
    if coverage.visited == coverage.combinations and not coverage.exact:
        share = f"{coverage.visited:,} combinations, and no other allowed one was found"
    elif coverage.visited == coverage.combinations:
        share = f"all {coverage.visited:,} {allowed}combinations of the parameters"
    else:
        share = f"{coverage.visited:,} of {total} {allowed}combinations of the parameters"
        if (part := coverage.visited / coverage.combinations) >= 1e-6:
            share += f" ({percent(part)})"
    if not coverage.forbidden:
        return f"The run visited {share}."
    forbidden = count_words(coverage.forbidden, coverage.exact)
    return f"The run visited {share}. The study rules out {forbidden} more."


def coverage_remarks(run: Run) -> list[str]:
    """Say what a count of combinations leaves out."""
    binned = []
    for parameter in run.description.parameters:
        values = levels(parameter)
        if values is None or len(values) > len(level_of(parameter).labels):
            binned.append(parameter.name)
    remarks = []
    if binned:
        names = ", ".join(binned) if len(binned) <= 5 else f"{len(binned)} parameters"
        remarks.append(f"The values of {names} count in a few ranges, as in the explorer's tree.")
    if run.description.mapping:
        remarks.append("Mappings are not counted: a visited combination may have untried ones.")
    problem = run.meta.get("study", {}).get("tables", {}).get("problem", {})
    if problem.get("unlisted") == "skip" and run.stop != "exhausted":
        remarks.append("A combination that the table lacks counts as never visited.")
    return remarks
