import shutil
import textwrap
from pathlib import Path
from typing import Annotated

from typer import Argument

from pimdse.commands import search_options as shared
from pimdse.commands.flags import AsJson, LimitFlag, flag
from pimdse.commands.output import cell, print_json


def command(
    run: Annotated[Path, Argument(metavar="RUN", help="A PIM run.")],
    graph: Annotated[
        list[str] | None, flag("FILE", "Where the graph is now, if it has moved.")
    ] = None,
    sample: Annotated[int, flag("N", "Designs of the front to add to the picks (default 6).")] = 6,
    seeds: Annotated[int, flag("N", "Other layout seeds to try (default 2).")] = 2,
    iterations: Annotated[int, flag("N", "The most at instruction level (default 10).")] = 10,
    limit: LimitFlag = None,
    jobs: shared.Jobs = None,
    scheduler: shared.Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Say which conclusions of a PIM run survive a closer look, and where its gain comes from."""
    from dse.analysis.trust_text import check_paragraphs
    from pimdse.api.check import check

    found = check(
        run,
        graph=graph or None,
        sample=sample,
        seeds=seeds,
        iterations=iterations,
        limits=limit or (),
        jobs=jobs,
        scheduler=scheduler,
        progress=True,
    )
    paragraphs = check_paragraphs(found)
    if as_json:
        print_json({**found.to_json(), "sentences": paragraphs})
        return
    width = min(shutil.get_terminal_size((100, 24)).columns, 100)
    for title, sentences in paragraphs.items():
        print(f"== {title}")
        for sentence in sentences:
            print(textwrap.fill(cell(sentence), width, initial_indent="- ", subsequent_indent="  "))
        print()
