"""The questions of the Report tab. Each is answered by a part of `pimdse report`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from dse.analysis.answers_text import count_words, coverage_remarks, coverage_words
from dse.analysis.causes import Cause, causes_of
from dse.analysis.convergence import verdict_on
from dse.analysis.coverage import Region, coverage_of
from dse.analysis.limits import limit_words, units_of
from dse.analysis.noise import indistinguishable, noise_words, repeats_of
from dse.analysis.picks import Pick, against_baselines, recommended, trade_offs
from dse.analysis.report import run_report
from dse.analysis.report_text import (
    Section,
    baseline_words,
    choice_words,
    picks_remarks,
    picks_table,
    sections,
)
from dse.exchange.export import best_first, why_no_front
from pimdse_base.words import counted
from viz.models.limited import SetLimits
from viz.models.run_data import RunData
from viz.page.key import key_of

_MOST_CAUSES = 100
_HYPERVOLUME = (
    "The hypervolume is the part of the objective space that the front beats, so it grows as the "
    "front improves. The Progress tab plots it."
)
_KNEE = "The knee is the design of the front that comes nearest to the best on every objective."


@dataclass(frozen=True)
class Answer:
    sections: Sequence[Section]
    targets: Sequence[Cause | Region] = ()
    """What a click on each row of the first section leads to."""


@dataclass(frozen=True)
class Question:
    text: str
    answer: Callable[[RunData, SetLimits], Answer]
    """It may be slow."""
    follows_limits: bool = False


def _choice(data: RunData, limits: SetLimits) -> Answer:
    run, description, limited = data.run, data.description, data.limited(limits)
    front, words = limited.fronts.at(data.generations), limit_words(limits, description)
    if len(front):
        title = choice_words(run, recommended(run, best_first(data.history, front)), limits)
        picks = trade_offs(data.history, front)
        remarks = [_KNEE] if len(data.objectives) > 1 else []
        if not limits:
            remarks += [baseline_words(each, description) for each in against_baselines(run, front)]
        if repeats_of(run) > 1:
            remarks.append(noise_words(run, indistinguishable(run, front)))
    elif len(limited.closest):
        title, remarks = f"Closest to {words}", []
        picks = [Pick("", design) for design in limited.closest.tolist()]
    else:
        return Answer([Section("No front", remark=why_no_front(data.history))])
    if limits and run.baselines:
        remarks.append("The baselines are listed for comparison, and may break the limits.")
    remark = "\n".join([*picks_remarks(run, picks), *remarks])
    table = picks_table(run, picks, brief=True)
    return Answer([Section(title, *table, remark, units_of(description))])


def _causes(data: RunData, limits: SetLimits) -> Answer:
    causes = causes_of(data.history)
    if not causes:
        return Answer([Section("No design failed, and none was infeasible.")])
    listed, excluded = causes[:_MOST_CAUSES], sum(cause.count for cause in causes)
    title = (
        f"{excluded:,} of the run's {counted(data.count, 'design')} failed or were infeasible. "
        "Click a cause to select its designs."
    )
    rows = [[cause.count, cause.status.name.lower(), cause.cause, cause.where] for cause in listed]
    remark = ""
    if len(causes) > len(listed):
        remark = f"These are the commonest of {len(causes):,}. The Table has every design's reason."
    return Answer([Section(title, ["designs", "status", "cause", "where"], rows, remark)], listed)


def _coverage(data: RunData, limits: SetLimits) -> Answer:
    coverage = coverage_of(data.run)
    header = ["largest regions never visited (click one to see it)", "combinations"]
    rows = [
        [each.where, count_words(each.combinations, coverage.exact)] for each in coverage.regions
    ]
    remark = "\n".join(coverage_remarks(data.run))
    return Answer([Section(coverage_words(coverage), header, rows, remark)], coverage.regions)


def _verdict(data: RunData, limits: SetLimits) -> Answer:
    verdict = verdict_on(data.run)
    found = [Section(verdict.sentence, command=verdict.command)]
    if data.has_history and len(data.objectives) > 1:
        found.append(Section("", remark=_HYPERVOLUME))
    return Answer(found)


def _whole_report(data: RunData, limits: SetLimits) -> Answer:
    report = run_report(data.run, limits)
    key = (f"{term}: {meaning}" for term, meaning in key_of(report, compared=False).items())
    return Answer([*sections(report), Section("Key", remark="\n".join(key))])


QUESTIONS = (
    Question("Which design should I build?", _choice, follows_limits=True),
    Question("Why did designs fail?", _causes),
    Question("What was never tried?", _coverage),
    Question("Should I run longer?", _verdict),
    Question("The whole report", _whole_report, follows_limits=True),
)
