"""Map a table's rows with t-SNE: the Python twin of `pimdse embed`."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dse.analysis.embedding.features import features, standardized
from dse.analysis.embedding.neighbours import r_nx
from dse.analysis.embedding.tsne import ITERATIONS, PERPLEXITY, checked_rows, tsne
from pimdse.api.destination import check_destination
from pimdse.terminal.progress import watching
from pimdse_base.errors import InputError, log
from pimdse_base.output_files import new_file, save_csv
from pimdse_base.table import TableOptions, parse_table, read_table
from simulator.layout.barnes_hut import BarnesHut

_NEIGHBOURS = 32


@dataclass(frozen=True, eq=False)
class Embedding:
    positions: pd.DataFrame
    """`x, y[, z]`, in the rows' order."""
    r_nx: float
    """R_NX(k): 1 if every row keeps its `k` nearest neighbours, 0 if no more than by chance."""
    k: int
    """32, or half the other rows of a small table."""
    columns: tuple[str, ...]


def _load(
    source: Any, columns: Sequence[str], ignore: Sequence[str], read: Mapping[str, Any]
) -> tuple[tuple[str, ...], NDArray[np.float64]]:
    if isinstance(source, str | os.PathLike):
        table = read_table(source, TableOptions.parse(read, "option"), [*columns, *ignore])
        return features(table, columns, ignore)
    if isinstance(source, pd.DataFrame):
        # Through text, so that a frame and its file are read by the same rules.
        plain = TableOptions(delimiter=",", decimal=".", header=True, comments=False)
        table = parse_table(source.to_csv(index=False, lineterminator="\n"), "frame", plain)
        return features(table, columns, ignore)
    if columns or ignore:
        raise InputError("option columns", "an array's columns have no names", "Slice the array")
    values = checked_rows(source)
    return tuple(map(str, range(values.shape[1]))), values


def embed(
    table: Any,
    *,
    dimensions: int = 2,
    columns: Sequence[str] = (),
    ignore: Sequence[str] = (),
    standardize: bool = False,
    perplexity: float = PERPLEXITY,
    iterations: int = ITERATIONS,
    theta: float = BarnesHut.theta,
    group_width: int = BarnesHut.group_width,
    seed: int = 0,
    jobs: int | None = None,
    out: str | os.PathLike[str] | None = None,
    force: bool = False,
    read: Mapping[str, Any] | None = None,
    progress: bool = False,
) -> Embedding:
    """Place the rows of a table with t-SNE, so that near rows stay near.

    Args:
        table: A file, a frame or an array.
        dimensions: 2 or 3.
        columns: Those over which Euclidean distances are taken. By default all numeric ones.
        ignore: Columns to leave out.
        standardize: Whether to give every column the same variance first.
        perplexity: About how many neighbours each row heeds.
        iterations: Of the descent.
        theta: The Barnes-Hut approximation, from 0 (exact) to 1.
        group_width: How many points walk the tree together: 1, 2, 4 ... 64.
        seed: Of the start.
        jobs: Threads; one a core by default.
        out: A .csv file for the positions, or a .png or .svg file for a picture.
        force: Whether `out` may replace a file.
        read: Options that settle an ambiguous file, such as `{"delimiter": ";"}`.
        progress: Whether to show progress.

    Returns:
        The `positions` as a frame, and `r_nx`, which says how well they keep neighbours.

    Example:
        >>> embed(np.random.default_rng(0).random((200, 8))).positions.shape
        (200, 2)
    """
    approximation = BarnesHut(theta, group_width)
    if jobs is not None and not 1 <= jobs <= 1024:
        raise InputError("option jobs", f"{jobs} is not allowed", "Give a number from 1 to 1024")
    check_destination(out, (".csv", ".png", ".svg"), table, force)
    place = table if isinstance(table, str | os.PathLike) else "table"
    names, values = _load(table, columns, ignore, read or {})
    if len(values) < 3:
        raise InputError(place, "there are too few rows to embed", "Give at least 3")
    variances = (values / (np.abs(values).max() or 1)).var(axis=0)
    if standardize:
        values = standardized(values)
    elif len(names) > 2 and variances.max() > 0.9 * variances.sum():
        advice = "Column %r holds over 90%% of the variance; --standardize weighs all alike."
        log.info(advice, names[variances.argmax()])

    with watching(progress) as watcher:
        points = tsne(
            values,
            dimensions=dimensions,
            perplexity=perplexity,
            iterations=iterations,
            approximation=approximation,
            seed=seed,
            threads=jobs,
            on_iteration=lambda done: watcher.working("t-SNE", done, iterations),
        )
    k = min(_NEIGHBOURS, (len(values) - 1) // 2)
    frame = pd.DataFrame(points, columns=list("xyz"[:dimensions]))
    if isinstance(table, pd.DataFrame):
        frame.index = table.index
    result = Embedding(frame, r_nx(values, points, k, jobs), k, names)

    if out is not None and Path(out).suffix.lower() == ".csv":
        save_csv(Path(out), list(frame.columns), points.tolist(), force)
    elif out is not None:
        from viz.drawing import save_drawing  # Matplotlib is slow to import.

        title = f"{Path(place).name}: t-SNE, R_NX({k}) {result.r_nx:.3f}"
        with new_file(Path(out), force) as draft:
            save_drawing(draft, points, np.empty((2, 0), np.int64), title)
    return result
