"""How far a front can be trusted: the Python twin of `pimdse check`."""

import os
from pathlib import Path
from typing import Any

from dse.analysis.limits import Limits
from dse.analysis.trust import SHORT_ITERATIONS, Check, check_run
from dse.runs.session import Execution
from pimdse.terminal.progress import watching


def check(
    run: str | os.PathLike[str],
    *,
    graph: Any = None,
    sample: int = 6,
    seeds: int = 2,
    iterations: int = SHORT_ITERATIONS,
    limits: Limits = (),
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Check:
    """Cost a PIM run's picks again, say which conclusions survive, and explain its gain.

    The trials are the instruction level, other starts, each assumed constant halved and doubled,
    and other readings of the chip.

    Args:
        run: The run file.
        graph: The graph, if it has moved or was never a file.
        sample: How many further designs of the front to take, besides the picks.
        seeds: How many other layout seeds to try. Each needs traces of its own.
        iterations: The most that the instruction level runs.
        limits: Check only designs within these, such as `["quality_loss<=0.1"]`.
        jobs: Traces at once; one a core by default.
        scheduler: The address of a Dask cluster for the traces.
        progress: Whether to show progress.

    Returns:
        The `conclusions`, the `gains` over the baselines, and the figures behind them. For the
        `recommended` design, also its `attribution`, `scenarios` and `host_s`.

    Example:
        >>> [c.claim for c in check("run.db").conclusions if not c.holds]  # doctest: +SKIP
        ['Of those, design 412 has the least energy_j']
    """
    with watching(progress) as watcher:
        execution = Execution(jobs, scheduler, watcher)
        return check_run(Path(run), execution, graph, sample, seeds, iterations, limits)
