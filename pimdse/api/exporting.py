"""The table behind `export`. It needs no pandas, so that the command starts quickly."""

from collections.abc import Iterator, Sequence
from logging import INFO, WARNING
from pathlib import Path
from typing import NamedTuple

from dse.analysis.choosing import select
from dse.analysis.limits import Limits, units_of
from dse.runfile.reader import read_run
from pimdse_base.errors import InputError, log
from pimdse_base.schema import suggestion


class Exported(NamedTuple):
    header: list[str]
    rows: Iterator[list[object]]
    units: dict[str, str]


def exported(
    run: Path,
    out: Path | None,
    everything: bool,
    generation: int | None,
    limits: Limits,
    tolerance: str | float | None,
    columns: Sequence[str],
) -> Exported:
    """Build the table for `export`'s arguments."""
    history = read_run(run).history
    description = history.description
    if out and out.exists() and out.samefile(run):
        raise InputError(out, "this is the run file itself", "Give --out a new .csv name")
    if everything and tolerance is not None:
        cause = "it thins the front, and --all asks for every design"
        raise InputError("--tolerance", cause, "Give one of the two")
    selection = select(history, limits, tolerance, generation)
    header, rows = selection.table(everything)
    wanted = [columns] if isinstance(columns, str) else list(columns)
    if not wanted and out and out.suffix.lower() == ".tex":
        spare = {"generation", "mapping", "reason", *description.columns}
        spare -= {objective.name for objective in description.objectives}
        wanted = [name for name in header if name not in spare]
    if wanted:
        # A comma separates names, unless a column's own name holds it.
        split = ([text] if text in header else map(str.strip, text.split(",")) for text in wanted)
        wanted = list(dict.fromkeys(name for names in split for name in names))
        for name in wanted:
            if name not in header:
                cause = f"the table has no column {name!r}"
                raise InputError("--columns", cause, suggestion(name, header))
        positions = list(map(header.index, wanted))
        header, rows = wanted, ([row[i] for i in positions] for row in rows)
    if selection.note:
        log.log(INFO if len(selection.front) else WARNING, "%s", selection.note)
    return Exported(header, rows, units_of(description))
