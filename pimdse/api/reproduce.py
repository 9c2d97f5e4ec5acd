"""The paper's results beside ours: the Python twin of `pimdse reproduce`."""

import os
from collections.abc import Sequence
from pathlib import Path

from dse.runs.session import Execution
from dse.study.study import Study
from experiments.reproduce.published import BENCHMARKS, ITERATIONS, find_graphs
from experiments.reproduce.reproduction import WITHOUT_GRAPHS, Reproduction, reproduce_paper
from pimdse.terminal.progress import watching
from pimdse_base.errors import InputError, log
from pimdse_base.output_files import check_new, make_folder, new_file, save_csv
from simulator.layout.settings import LayoutSettings
from viz.figures import PLOTS

StrPath = str | os.PathLike[str]


def reproduce(
    data: StrPath | None = None,
    *,
    graphs: Sequence[str] = (),
    iterations: int = ITERATIONS,
    population: int = 100,
    generations: int = 100,
    seed: int = 1,
    out: StrPath | None = None,
    force: bool = False,
    jobs: int | None = None,
    progress: bool = False,
) -> Reproduction:
    """Set the results of Li, Song, Wu and John beside those of the paper model.

    Args:
        data: The folder with the paper's graphs. Without it only the cycle counts and the
            analytical model are compared.
        graphs: Names of those to use, such as "twitch-pt". By default all that are there.
        iterations: Of each layout.
        population: Of each graph's search.
        generations: Of each graph's search.
        seed: Of the searches.
        out: A folder for the tables and the plots.
        force: Whether files in `out` may be replaced.
        jobs: Traces at once; one a core by default.
        progress: Whether to show progress.

    Returns:
        The `tables` by name, each with a `title`, a pandas `frame` and a `note`.

    Example:
        >>> int(reproduce().tables["cycles"].frame["gates"][0])
        289
    """
    names = [graphs] if isinstance(graphs, str) else list(graphs)
    if names and data is None:
        raise InputError("option graphs", "there is no folder to find them in", "Give --data too")
    files = {} if data is None else find_graphs(Path(data), names)
    LayoutSettings.parse({"iterations": iterations}, "option")
    settings = {"population": population, "generations": generations, "seed": seed}
    Study().searching(**settings)
    plots = PLOTS if files else {}
    if out is not None:
        tables = [f"{name}.csv" for name in (*WITHOUT_GRAPHS, *plots)]
        _prepare(Path(out), [*tables, *(f"{name}.png" for name in plots)], force)
    if data is None:
        log.info("The other comparisons need the paper's graphs: give their folder with --data.")
    elif not names and (absent := [name for name in BENCHMARKS if name not in files]):
        log.warning("Left out, as %s does not hold them: %s.", data, ", ".join(absent))

    with watching(progress) as watcher:
        result = reproduce_paper(files, iterations, settings, Execution(jobs, None, watcher))
    if out is not None:
        for name, table in result.tables.items():
            rows = table.frame.itertuples(index=False)
            save_csv(Path(out, f"{name}.csv"), list(table.frame.columns), rows, force)
        for name, plot in plots.items():
            with new_file(Path(out, f"{name}.png"), force) as draft:
                plot(result).savefig(draft)
    return result


def _prepare(folder: Path, names: list[str], force: bool) -> None:
    """Refuse a bad destination before the work that would fill it."""
    make_folder(folder)
    if not os.access(folder, os.W_OK):
        raise InputError(folder, "this folder cannot be written", "Choose another")
    for name in names:
        check_new(folder / name, force, "Choose another folder with --out, or add --force")
