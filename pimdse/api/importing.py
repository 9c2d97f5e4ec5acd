"""The work behind `import_table`. It needs no pandas, so that the command starts quickly."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from dse.exchange.export import why_no_front
from dse.exchange.importing import Roles, import_run
from dse.runfile.history import History
from pimdse_base.errors import log
from pimdse_base.table import TableOptions


def imported(
    table: Path, out: Path, read: Mapping[str, Any], population: int | None, **roles: Any
) -> History:
    """Write a table as a run, and warn if it has no front. `roles` are the fields of `Roles`."""
    options = TableOptions.parse(read, "option")
    history = import_run(table, out, Roles(**roles), options, population).history
    if not len(history.front()):
        log.warning(why_no_front(history))
    return history
