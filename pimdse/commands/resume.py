from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from pimdse.commands import search_options as shared
from pimdse.commands.flags import flag


def command(
    run: Annotated[Path, Argument(metavar="RUN", help="The run file.")],
    generations: shared.Generations = None,
    evaluations: shared.Evaluations = None,
    time: shared.Time = None,
    stall: shared.Stall = None,
    jobs: shared.Jobs = None,
    scheduler: shared.Scheduler = None,
    graph: Annotated[
        list[str] | None, flag("FILE", "Where the graph is now, if it has moved.")
    ] = None,
    retry_failed: Annotated[
        bool, Option("--retry-failed", help="First evaluate the failed designs again.")
    ] = False,
    accept_changes: Annotated[
        bool,
        Option("--accept-changes", help="Go on with a changed evaluator or input, and record it."),
    ] = False,
) -> None:
    """Continue an interrupted run, or extend a finished one."""
    from pimdse.api.running import Runner
    from pimdse.commands.ending import print_ending

    budgets = {"generations": generations, "evaluations": evaluations, "time": time, "stall": stall}
    flags = {"retry_failed": retry_failed, "accept_changes": accept_changes}
    runner = Runner(jobs, scheduler, progress=True)
    print_ending(runner.resume(run, budgets, graph=graph or None, **flags))
