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
    reuse: Annotated[
        list[Path] | None, flag("RUN_OR_TABLE", "Earlier results to use again; may be repeated.")
    ] = None,
    *,
    read: dict[str, Any],
) -> None:
    """Search a design space. Flags override the study."""
    from pimdse.api.running import Runner, load_study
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
    runner = Runner(jobs, scheduler, progress=True)
    if dry_run:
        raise Exit(2 if runner.dry_run(chosen, reuse or ()).failed else 0)
    print_ending(runner.start(chosen, out, reuse or ()))
