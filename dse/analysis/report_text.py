"""A report as titled tables and sentences, for the terminal and for the explorer."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from dse.analysis.answers_text import cause_words, count_words, coverage_remarks, coverage_words
from dse.analysis.convergence import has_history
from dse.analysis.importance import SHARED, UNEXPLAINED, Importance
from dse.analysis.limits import AnyLimit, limit_words, units_of, why_none_within
from dse.analysis.noise import noise_words, repeats_of
from dse.analysis.picks import BaselineComparison, Pick, against_baseline, settled
from dse.analysis.report import RunComparison, RunReport
from dse.description import Description
from dse.exchange.export import why_no_front
from dse.outcome import Outcome
from dse.runfile.amendments import amendment_words
from dse.runfile.history import History
from dse.runfile.reader import Run
from dse.space import Design
from pimdse_base.quantities import quantity
from pimdse_base.words import counted

Rows = list[list[object]]

IMPORTANCE, CONVERGENCE = "Which parameters matter", "Convergence"
EXCLUDED, COVERAGE = "Why designs were excluded", "What was never tried"
LISTED_CAUSES = 10
BASELINE_MEANINGS = {"fair baseline": "the paper design with its idle blocks switched off"}
UNSETTLED = (
    "The chip's values never settled, so the cost is that of the most iterations allowed, "
    "not of reaching a result."
)

_BRIEF_PARAMETERS = 8
_LOSS = re.compile("loss|error", re.I)


@dataclass(frozen=True)
class Section:
    """A title, a table and a remark.

    All are plain text, and the last two may be empty.
    """

    title: str
    header: Sequence[str] = ()
    rows: Sequence[Sequence[object]] = ()
    remark: str = ""
    units: Mapping[str, str] = field(default_factory=dict)
    """By the name of a column."""
    command: str = ""
    """What the remark advises to type. It is shown on one line, so that it can be copied."""


def picks_table(run: Run, picks: Sequence[Pick], brief: bool = False) -> tuple[list[str], Rows]:
    """Tabulate the picks and the baselines. A `brief` table has no mapping, nor many parameters."""
    description, history = run.description, run.history
    metrics = [description.metrics[description.columns[o.name]] for o in description.objectives]
    parameters = [parameter.name for parameter in description.parameters]
    if brief and len(parameters) > _BRIEF_PARAMETERS:
        parameters = []
    mapped = bool(description.mapping) and not brief
    listed = [
        (p.label, p.design, history.design(p.design), history.outcome(p.design)) for p in picks
    ]
    baselines = [(b.name, float("nan"), b.design, b.outcome) for b in run.baselines]
    flagged = any(settled(description, outcome) is False for *_, outcome in (*listed, *baselines))

    def row(label: str, number: object, design: Design, outcome: Outcome) -> list[object]:
        values = [outcome.metrics.get(metric.name, float("nan")) for metric in metrics]
        shown: list[object] = [
            int(v) if m.integer and v % 1 == 0 else v for m, v in zip(metrics, values, strict=True)
        ]
        if flagged:
            shown.append({True: "yes", False: "no", None: "-"}[settled(description, outcome)])
        shown += design.values[: len(parameters)]
        if mapped:
            shown.append(design.mapping)
        return [label, number, *shown]

    header = ["", "design", *(metric.name for metric in metrics)]
    if flagged:
        header.append("settled")
    header += parameters
    if mapped:
        header.append("mapping")
    return header, [row(*r) for r in (*listed, *baselines)]


def picks_remarks(run: Run, picks: Sequence[Pick]) -> list[str]:
    """Say what a reader must know before relying on the designs of a `picks_table`."""
    outcomes = {f"design {pick.design}": run.history.outcome(pick.design) for pick in picks}
    outcomes |= {f"the {baseline.name}": baseline.outcome for baseline in run.baselines}
    names = [name for name, each in outcomes.items() if settled(run.description, each) is False]
    if not names:
        return []
    remedy = "Try a wider word or more iterations, or put settled = { min = 1 } in [limits]."
    return [f"Not settled: {', '.join(names)}. {UNSETTLED} {remedy}"]


def extent_words(history: History) -> str:
    return f"{counted(history.generations, 'generation')} and {counted(len(history), 'design')}"


def baseline_words(comparison: BaselineComparison, description: Description) -> str:
    name, units = comparison.name, units_of(description)
    if name in BASELINE_MEANINGS:
        name += f" ({BASELINE_MEANINGS[name]})"
    if not comparison.dominating:
        return f"No design of the front dominates the {name}."
    parts = []
    for objective, (own, base) in comparison.values.items():
        mine, theirs = (quantity(value, units[objective]) for value in (own, base))
        if own == base:
            parts.append(f"the same {objective}")
        elif _LOSS.search(objective) or own <= 0 or base <= 0:
            # A loss is a share already, and may be 0, so a share of it tells the reader nothing.
            parts.append(f"{objective} {mine} against {theirs}")
        else:
            parts.append(f"{quantity(100 * own / base, digits=3)}% of its {objective}")
    count = counted(comparison.dominating, "design")
    if comparison.settled is False:
        parts.append("but its values never settled")
    return (
        f"The {name} is dominated by {count} of the front. "
        f"Design {comparison.best} has {', '.join(parts)}."
    )


def recommendation_words(report: RunReport) -> str:
    """Say which design to start with, and why. Empty if none is feasible and within the limits."""
    if report.recommended is None:
        return ""
    return choice_words(report.run, report.recommended, report.limits)


def choice_words(run: Run, design: int, limits: Sequence[AnyLimit]) -> str:
    """Say why `design`, which `recommended` chose within the limits, is the one to start with."""
    description = run.description
    given = f", given {limit_words(limits, description)}" if limits else ""
    what = "the knee of the front" if len(description.objectives) > 1 else "the best found"
    why = f", {what}{given}"
    if run.baselines:
        comparison = against_baseline(run, run.baselines[-1], np.array([design]))
        if comparison and comparison.dominating:
            first = description.objectives[0]
            why = (
                f"{given}. It matches or beats the {comparison.name} on every objective, with the "
                f"{'most' if first.maximize else 'least'} {first.name} of all that do"
            )
    outcome, units = run.history.outcome(design), units_of(description)
    names = (objective.name for objective in description.objectives)
    figures = ", ".join(f"{n} {quantity(outcome.metrics[n], units[n])}" for n in names)
    sentence = f"Start with design {design}{why}. It has {figures}."
    return f"{sentence} {UNSETTLED}" if settled(description, outcome) is False else sentence


def summary_words(report: RunReport) -> str:
    """Count a run's designs, and say how it was amended."""
    run = report.run
    extent = extent_words(run.history) if has_history(run) else counted(len(run.history), "design")
    counts = "{ok:,} feasible, {infeasible:,} infeasible, {failed:,} failed, {front:,} on the front"
    return "\n".join([f"{extent}: {counts.format(**report.counts)}.", *amendment_words(run.meta)])


def sections(report: RunReport) -> list[Section]:
    run = report.run
    summary = f"{summary_words(report)}\n{recommendation_words(report)}".rstrip()
    found = [Section(f"{run.path}: {run.description.title}", remark=summary)]
    if report.picks:
        found += _pick_sections(report)
    else:
        found.append(Section("No front", remark=why_no_front(run.history)))
    if report.causes:
        found.append(_causes_section(report))
    if len(run.history) and run.description.parameters:
        found.append(_coverage_section(report))
    if report.picks:
        found.append(_importance_section(report.importance))
    if len(run.history) and has_history(run):
        found.append(_convergence_section(report))
    return found


def _pick_sections(report: RunReport) -> list[Section]:
    run, units = report.run, units_of(report.run.description)
    against = [baseline_words(each, run.description) for each in report.baselines]
    remark = "\n".join([*picks_remarks(run, report.picks), *against])
    title = "Extremes and knee, without the limits" if report.limits else "Extremes and knee"
    found = [Section(title, *picks_table(run, report.picks), remark, units)]
    if report.limits:
        picks = report.picks_within_limits or report.closest
        remarks, words = picks_remarks(run, picks), limit_words(report.limits, run.description)
        title = f"Best with {words}"
        if report.closest:
            title = f"Closest to {words}"
            remarks.insert(0, why_none_within(run.history, report.limits))
        found.insert(0, Section(title, *picks_table(run, picks), "\n".join(remarks), units))
    if repeats_of(run) > 1:
        found.append(Section("Noise", remark=noise_words(run, report.indistinguishable)))
    return found


def _causes_section(report: RunReport) -> Section:
    """Give a line to each of the first `LISTED_CAUSES`, and one to all the rest."""
    lines = []
    for cause in report.causes[:LISTED_CAUSES]:
        example = "It is" if cause.count == 1 else "The first is"
        lines.append(f"{cause_words(cause)} {example} design {cause.designs[0]}.")
    if rest := report.causes[LISTED_CAUSES:]:
        designs = counted(sum(cause.count for cause in rest), "more design")
        lines.append(f"{designs}, of {counted(len(rest), 'other cause')}; --json lists them all.")
    return Section(EXCLUDED, remark="\n".join(lines))


def _coverage_section(report: RunReport) -> Section:
    coverage = report.coverage
    rows = [
        [region.where, region.combinations]
        if coverage.exact and coverage.combinations < 1e9
        else [region.where, count_words(region.combinations, coverage.exact)]
        for region in coverage.regions
    ]
    remark = "\n".join([coverage_words(coverage), *coverage_remarks(report.run)])
    return Section(COVERAGE, ["largest regions never visited", "combinations"], rows, remark)


def _convergence_section(report: RunReport) -> Section:
    rows = [list(vars(checkpoint).values()) for checkpoint in report.convergence]
    header = ["generation", "designs", "front", "hypervolume"]
    verdict = report.verdict
    return Section(CONVERGENCE, header, rows, verdict.sentence, command=verdict.command)


def _importance_section(importance: Importance) -> Section:
    shares, fits = importance.shares, importance.fits
    designs = next(iter(fits.values())).designs
    too_few = (
        f"There are too few designs to tell: {designs:,} feasible, where about "
        f"{importance.designs_wanted:,} are needed."
    )
    if not shares:
        return Section(IMPORTANCE, remark=too_few)
    totals = {
        name: sum(each[name] for each in shares.values()) for name in shares[next(iter(fits))]
    }
    names = sorted(totals, key=lambda name: (name == UNEXPLAINED, -totals[name]))
    percents = list(map(_whole_percents, shares.values()))
    rows: Rows = [
        [name, *(each[name] for each in percents)]
        for name in names
        if name != SHARED or importance.twins
    ]
    scores = (
        f"{name} {fit.held_out_r2:.2f}" for name, fit in fits.items() if fit.held_out_r2 is not None
    )
    lines = [f"Fit on held-out designs (R², at best 1): {', '.join(scores) or 'none'}."]
    if any(fit.verdict == "too few designs" for fit in fits.values()):
        lines.append(f"{too_few} Take these shares as a hint.")
    for name, fit in fits.items():
        if fit.verdict == "constant":
            lines.append(f"{name} is the same for every design.")
        elif fit.verdict == "poor fit":
            lines.append(f"The fit of {name} is poor: it is noisy, or needs more designs.")
    for twins in importance.twins:
        lines.append(f"{' and '.join(twins)} always change together, so theirs is {SHARED}.")
    lines.append("A share counts interactions. It describes the designs seen, not the whole space.")
    return Section(IMPORTANCE, ["% of variance", *shares], rows, "\n".join(lines))


def _whole_percents(shares: Mapping[str, float]) -> dict[str, int]:
    """Round shares to percents that add up to 100, by rounding the largest remainders up."""
    percents = {name: int(100 * share) for name, share in shares.items()}
    by_remainder = sorted(shares, key=lambda name: percents[name] - 100 * shares[name])
    for name in by_remainder[: 100 - sum(percents.values())]:
        percents[name] += 1
    return percents


def comparison_section(comparisons: Sequence[RunComparison]) -> Section:
    numbers = range(1, len(comparisons) + 1)
    header = ["", "run", "designs", "front", "hypervolume", "% dominated"]
    rows = [
        [number, s.run, s.designs, s.front, s.hypervolume]
        + [round(100 * share, 1) for share in (s.dominated, *s.dominated_by)]
        for number, s in zip(numbers, comparisons, strict=True)
    ]
    remark = (
        "These hypervolumes share one scale: that of the front of all the runs together.\n"
        "A front scores 0 if each design is well past that one's worst on some objective."
    )
    return Section("Runs compared", header + [f"by {number}" for number in numbers], rows, remark)
