from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from pimdse.commands import search_options as shared
from pimdse.commands.flags import WORKLOAD_HELP, ModelFlag, flag
from pimdse.commands.graph_options import graph_options


@graph_options
def command(
    study: Annotated[
        Path | None, Argument(metavar="[STUDY.toml]", help="The built-in study by default.")
    ] = None,
    graph: Annotated[
        list[str] | None, flag("FILE", "The graph; repeat it to score on several.")
    ] = None,
    out: Annotated[Path | None, flag("RUN", "The new run file; a free name by default.")] = None,
    model: ModelFlag = None,
    workload: Annotated[list[str] | None, flag("NAME", WORKLOAD_HELP)] = None,
    seed: Annotated[int | None, flag("N", "The search's seed (1).")] = None,
    algorithm: Annotated[
        str | None,
        flag("NAME", "hypervolume (the default), nsga2, nsga3, spea2, random or exhaustive."),
    ] = None,
    population: Annotated[int | None, flag("N", "New designs a generation (100).")] = None,
    overlap: Annotated[
        int | None, flag("N", "Generations in flight, to keep many jobs busy (1).")
    ] = None,
    generations: shared.Generations = None,
    evaluations: shared.Evaluations = None,
    time: shared.Time = None,
    stall: shared.Stall = None,
    jobs: shared.Jobs = None,
    scheduler: shared.Scheduler = None,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Check the study and show one evaluation; write no run.")
    ] = False,
    from_run: Annotated[
        list[Path] | None,
        Option(
            "--from",
            metavar="RUN_OR_TABLE",
            help="Start from its designs, and measure only what is missing; may be repeated.",
        ),
    ] = None,
    reuse: Annotated[
        list[Path] | None,
        flag("RUN_OR_TABLE", "Search afresh, but use its result for any design that it has."),
    ] = None,
    assume: Annotated[
        list[str] | None, flag("NAME=VALUE", "The value of a new parameter in the earlier designs.")
    ] = None,
    accept_changes: Annotated[
        bool,
        Option("--accept-changes", help="Take earlier results although the evaluator has changed."),
    ] = False,
    *,
    read: dict[str, Any],
) -> None:
    """Search a design space. Flags override the study."""
    from pimdse.api.running import Runner, earlier_work, load_study
    from pimdse.commands.ending import print_ending

    search = {"seed": seed, "algorithm": algorithm, "population": population, "overlap": overlap}
    budgets = {"generations": generations, "evaluations": evaluations, "time": time, "stall": stall}
    chosen = load_study(
        study,
        search | budgets,
        graph=graph or None,
        read=read,
        model=model,
        workload=workload or None,
    )
    earlier = earlier_work(from_run, reuse, assume, accept_changes)
    runner = Runner(jobs, scheduler, progress=True)
    if dry_run:
        raise Exit(2 if runner.dry_run(chosen, earlier).failed else 0)
    print_ending(runner.start(chosen, out, earlier))
