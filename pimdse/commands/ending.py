"""What `run` and `resume` print when the search ends."""

import shlex

import typer

from dse.analysis.convergence import resume_command
from dse.analysis.limits import units_of
from dse.analysis.picks import against_baselines, trade_offs
from dse.analysis.report_text import baseline_words, extent_words, picks_remarks, picks_table
from dse.exchange.export import why_no_front
from dse.outcome import Status
from dse.runfile.reader import Run
from dse.search.stops import REASONS
from pimdse.commands.output import cell, print_table, print_text
from pimdse.terminal.notes import note

_SIGNAL_EXIT_CODES = {"interrupted": 130, "terminated": 143}


def print_ending(run: Run) -> None:
    history, stop = run.history, run.stop or "error"
    name = shlex.quote(str(run.path) if str(run.path)[0] != "-" else f"./{run.path}")
    note(f"Stopped after {extent_words(history)}, because {REASONS[stop]}.")
    if stop in _SIGNAL_EXIT_CODES:
        note(f"Nothing finished is lost. Continue with: pimdse resume {name}")
        raise typer.Exit(_SIGNAL_EXIT_CODES[stop])

    if len(history.front()):
        print(f"\nThe best trade-offs of the {len(history.front()):,} on the front:\n")
        picks = trade_offs(history)
        print_table(*picks_table(run, picks, brief=True), units_of(run.description))
        for remark in picks_remarks(run, picks):
            print_text(f"\n{remark}")
        for comparison in against_baselines(run):
            print_text(f"\n{baseline_words(comparison, run.description)}")
    else:
        print_text(why_no_front(history))
    steps = {
        f"pimdse view {name}": "explore the search",
        f"pimdse export {name} --out front.csv": "save the front",
        f"pimdse report {name}": "choose a design",
    }
    if len(failed := (history.status == Status.FAILED).nonzero()[0]):
        steps[f"pimdse show {name} {failed[0]}"] = f"see the first of {len(failed):,} that failed"
    if stop in ("time", "generations", "stalled", "evaluations"):
        steps[resume_command(run)] = "search on"
    print(f"\nThe run is in {cell(run.path)}. Next:")
    for command, purpose in steps.items():
        print(cell(f"  {command:<{max(map(len, steps))}}  # {purpose}"))
