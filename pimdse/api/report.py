"""The report on one run or several, as frames."""

import os
from pathlib import Path

import pandas as pd

from dse.analysis.limits import Limits
from dse.analysis.report import RunReport
from pimdse.api.reporting import reported

_CAUSE_COLUMNS = ["cause", "count", "status", "where", "designs"]
_REGION_COLUMNS = ["where", "combinations"]


def report(
    *runs: str | os.PathLike[str],
    limits: Limits = (),
    html: str | os.PathLike[str] | None = None,
    force: bool = False,
) -> dict[str, pd.DataFrame]:
    """What runs found, to help you choose a design.

    The frames `summary`, `picks`, `picks_within_limits`, `closest`, `excluded`, `unvisited`,
    `indistinguishable`, `importance`, `importance_fit` and `convergence` are indexed first by run.
    `summary` has the counts, the coverage and `converged`. `comparison` has a row for each of
    several runs.

    Args:
        runs: One run file, or several with the same objectives to compare.
        limits: Also pick among the designs within these. Texts such as `"energy_j<=200mJ"` or
            `"policy==lru"`, or a dictionary such as `{"energy_j": {"max": "200mJ"}}`.
        html: A file to write the report to as well, as one page that needs no network.
        force: Replace `html` if it exists.

    Example:
        picks = pimdse.report("night.db", limits=["energy_j<=200mJ"], html="night.html")["picks"]
    """
    page = None if html is None else Path(html)
    reports, comparisons = reported(list(map(Path, runs)), limits, page, force)
    names = [str(each.run.path) for each in reports]
    frames = {
        "picks": [pd.DataFrame.from_dict(r.rows(r.picks), "index") for r in reports],
        "picks_within_limits": [
            pd.DataFrame.from_dict(r.rows(r.picks_within_limits), "index") for r in reports
        ],
        "closest": [pd.DataFrame.from_dict(r.rows(r.closest), "index") for r in reports],
        "excluded": [
            pd.DataFrame([c.to_json() for c in r.causes], columns=_CAUSE_COLUMNS) for r in reports
        ],
        "unvisited": [
            pd.DataFrame(r.coverage.to_json()["regions"], columns=_REGION_COLUMNS) for r in reports
        ],
        "indistinguishable": [
            pd.DataFrame(list(r.indistinguishable.items()), columns=["design", "like"])
            for r in reports
        ],
        "importance": [pd.DataFrame(r.importance.shares) for r in reports],
        "importance_fit": [
            pd.DataFrame(map(vars, r.importance.fits.values()), list(r.importance.fits))
            for r in reports
        ],
        "convergence": [pd.DataFrame(map(vars, r.convergence)) for r in reports],
    }
    return {
        "summary": pd.DataFrame(map(_summary, reports), index=names),
        **{title: pd.concat(parts, keys=names) for title, parts in frames.items()},
        "comparison": pd.DataFrame(map(vars, comparisons)),
    }


def _summary(report: RunReport) -> dict[str, object]:
    coverage = {key: vars(report.coverage)[key] for key in ("visited", "combinations", "forbidden")}
    return {**report.counts, **coverage, "converged": report.verdict.converged}
