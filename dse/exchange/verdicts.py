"""Which rows of a table of results failed or are infeasible, and why."""

import math
import re
from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from dse.exchange.sentinels import warn_of_sentinels
from dse.exchange.tools import is_marked_parameter
from dse.outcome import Outcome, Status
from pimdse_base.errors import InputError, log
from pimdse_base.numbers import is_missing, is_number
from pimdse_base.table import Table
from pimdse_base.table_shape import folded
from pimdse_base.words import counted

_TRUE = {"true", "yes", "y", "1", "1.0", "1,0", "ok", "valid", "feasible", "wahr", "vrai"}
_FALSE = {"false", "no", "n", "0", "0.0", "0,0", "invalid", "infeasible", "falsch", "faux", ""}

# Column names, without case or spacing. A `power_state` is a design's, not a run's.
_RUN = r"(trial|job|run|flow|task|sim|simulation|build|eval|evaluation|synth|synthesis|exit)?"
_FEASIBLE = re.compile(r"(is)?(feasible|valid)")
_STATUS = re.compile(rf".*status|{_RUN}(state|outcome|result|verdict)")
_SUCCEEDED = re.compile(rf"(is)?{_RUN}(success(ful)?|succeeded|ok|passed|completed|converged)")
_FAILED = re.compile(rf"(is|has)?{_RUN}(failed|failure|error|crashed|timedout)")
_FITS = re.compile(
    r"(is|did|does)?(fits?|fitted|routed|routable|legal|synthesi[sz]able|drcclean"
    r"|(timing|constraints)(met|ok|closed)|(meets?|met)(timing|constraints))"
)
_EXIT_CODE = re.compile(rf"{_RUN}((exit|return|ret)code|exitstatus)")
_CONSTRAINT = re.compile(r"systemattrsconstraints(:.*)?")

# Words in a status.
_GOOD = re.compile(
    r"\b(ok(ay)?|complete(d)?|success(ful(ly)?)?|succeeded|done|finished|pass(ed)?|valid|feasible"
    r"|optimal|converged|cached|good|true|yes)\b"
)
_INFEASIBLE = re.compile(r"\b(infeasible|invalid|illegal|violat\w+|unroutable)\b")
_BAD = re.compile(
    r"\b(fail\w*|err(or\w*)?|crash\w*|time(d )? ?out|killed|abort\w*|abandoned|cancel\w*|pruned"
    r"|running|waiting|pending|queued|staged|candidate|paused|stopped|preempted|skipped|oom"
    r"|out of \w+|exception|segfault|diverged|incomplete|unfinished|unsuccessful|not|false|no)\b"
)
_HARMLESS = re.compile(r"\b(no|0|without) (error|violation|failure)s?\b")
_QUANTITY = re.compile("[-+\u2212~$\u20ac\u00a3]?\\s*[.,]?\\d")

Faults = dict[int, tuple[Status, str, float]]
"""By row: its status, reason and violation. Run files hold a hash of these tuples' `repr`."""


class Verdicts(NamedTuple):
    table: Table
    """With empty cells in place of the markers."""
    columns: frozenset[int]
    """Those that gave the verdicts."""
    feasible_column: int | None
    feasible: list[bool]
    """What the column of feasibility says of each row."""
    faults: Faults
    """The rows that a status, a constraint or a text in place of a result rules out."""
    quoted: dict[int, str]
    """By row: the reason with the cell's own capitals, which the hashed one in `faults` lacks."""

    def outcome(self, row: int, names: Sequence[str], values: Sequence[float]) -> Outcome:
        metrics = {name: value for name, value in zip(names, values, strict=True) if value == value}
        if row in self.faults:
            status, reason, violation = self.faults[row]
            return Outcome(metrics, status, self.quoted.get(row, reason), violation)
        if self.feasible[row]:
            return Outcome(metrics)
        return Outcome(metrics, Status.INFEASIBLE, "the table marks it as infeasible")


def judge_rows(
    table: Table,
    needed: Sequence[int],
    parameters: Collection[int],
    feasible: str | None,
    status: str | None,
    prefix: str,
) -> Verdicts:
    """Find the rows that failed or are infeasible, and log what was found.

    `feasible` and `status` name columns: None finds them, and "" means that there is none.

    `needed` are the objectives and limited metrics. `prefix` starts an option's name in messages.
    """
    free = [c for c in range(len(table.names)) if c not in (*needed, *parameters)]
    free = [c for c in free if not is_marked_parameter(table, c)]
    feasible_column = _find_feasible_column(table, feasible, free)
    used = set() if feasible_column is None else {feasible_column}
    status_columns = []
    if status is None:
        status_columns = free
    elif status:
        status_columns = [table.find(status)]
    faults: Faults = {}
    quoted: dict[int, str] = {}
    for column in status_columns:
        if column == feasible_column:
            continue
        found = _status_faults(table, column, bool(status), prefix)
        if found is not None:
            used.add(column)
            cells = table.text(column)
            words = [_shown(cells[row]) for row in found]
            for row in found.keys() - faults.keys():
                quoted[row] = f"its {table.names[column]} is {_shown(cells[row])[:200]}"
            faults = found | faults
            _log_ruled_out(table, column, words, f" ({prefix}status)")
            if not found:
                log.info("%s: %s marks no row as failed.", table.source, table.names[column])
    for column in needed:
        cells = table.text(column)
        table, found = _without_markers(table, column, faults)
        faults = found | faults
        _log_ruled_out(table, column, [cells[row] for row in found], "")
    constraints = [c for c in free if _CONSTRAINT.fullmatch(folded(table.names[c]))]
    faults = _broken_constraints(table, constraints, faults) | faults
    allowed = _feasible_rows(table, feasible_column, faults, prefix)
    good_rows = [row for row in range(len(table)) if allowed[row] and row not in faults]
    warn_of_sentinels(table, needed, good_rows)
    return Verdicts(
        table, frozenset((*used, *constraints)), feasible_column, allowed, faults, quoted
    )


def _find_feasible_column(table: Table, name: str | None, free: list[int]) -> int | None:
    if name is not None:
        return table.find(name) if name else None
    for column in free:
        if _FEASIBLE.fullmatch(folded(name := table.names[column])):
            log.info("%s: rows where %s is false count as infeasible.", table.source, name)
            return column
    return None


def _log_ruled_out(table: Table, column: int, cells: list[str], option: str) -> None:
    """Log how many rows a column rules out, and the commonest of their `cells`."""
    if cells:
        words = Counter(cell[:40] for cell in cells)
        listed = ", ".join(word for word, _ in words.most_common(5))
        message = "%s: kept %s off the front, where %s is %s%s."
        rows = counted(len(cells), "row")
        log.info(message, table.source, rows, table.names[column], listed, option)


def _feasible_rows(table: Table, column: int | None, faults: Faults, prefix: str) -> list[bool]:
    if column is None:
        return [True] * len(table)
    words = [cell.lower() for cell in table.text(column)]
    for row, word in enumerate(words):
        if word not in _TRUE and word not in _FALSE and row not in faults:
            cause = f"{word[:60]!r} in column {table.names[column]!r} is neither true nor false"
            remedy = f'Write true or false, or give {prefix}feasible another column, or "" for none'
            raise InputError(table.place(row), cause, remedy)
    return [word in _TRUE for word in words]


def _status_faults(table: Table, column: int, named: bool, prefix: str) -> Faults | None:
    """Find the rows that a column of statuses rules out. None if it is no such column."""
    name = table.names[column]
    key = folded(re.split("[/.:]", name)[-1])
    patterns = (_EXIT_CODE, _SUCCEEDED, _FAILED, _FITS, _STATUS)
    kind = next((pattern for pattern in patterns if pattern.fullmatch(key)), None)
    if kind is None and not named:
        return None
    cells = table.text(column)
    statuses = _statuses(set(cells), kind)
    if statuses is None:
        if named or (kind is _STATUS and not key.endswith("result") and any(cells)):
            cause = f"cannot tell from the column {name!r} which rows failed"
            remedy = f"Write ok or failed in it, or give {prefix}feasible a true-or-false column"
            if named:
                raise InputError(table.source, cause, remedy)
            log.warning("%s: %s. %s.", table.source, cause, remedy)
        return None
    return {
        row: (statuses[cell], f"its {name} is {_plain(cell)[:200]}", 0.0)
        for row, cell in enumerate(cells)
        if statuses[cell] != Status.OK
    }


def _plain(cell: str) -> str:
    return _shown(cell).lower()


def _shown(cell: str) -> str:
    """Quote a status or a message, without a prefix such as `TrialState.`."""
    return re.sub(r"(?i)^\w*(state|status)\.", "", cell) or "empty"


def _statuses(cells: set[str], kind: re.Pattern[str] | None) -> dict[str, Status] | None:
    """Give the status that each cell stands for, or None if the cells do not tell.

    `kind` is the pattern that the column's name matched.
    """

    def failing(bad: Collection[str]) -> dict[str, Status]:
        return {cell: Status.FAILED if cell in bad else Status.OK for cell in cells}

    words = {cell.lower() for cell in cells}
    if not any(cells):
        return None
    if kind is _EXIT_CODE and all(is_number(cell) or is_missing(cell) for cell in cells):
        return failing([cell for cell in cells if not re.fullmatch("0([.,]0*)?", cell)])
    if kind in (_SUCCEEDED, _FAILED) and words <= _TRUE | _FALSE:
        return failing([cell for cell in cells if (cell.lower() in _TRUE) == (kind is _FAILED)])
    if kind is _FITS:
        if not words <= _TRUE | _FALSE:
            return None
        return {c: Status.OK if c.lower() in _TRUE else Status.INFEASIBLE for c in cells}
    if kind is _FAILED:  # A column of messages, empty where all went well.
        quiet = {c for c in cells if is_missing(c) or c.lower() in ("none", "null", "-", "ok")}
        messages = cells - quiet
        return failing(messages) if quiet and not any(map(is_number, messages)) else None
    known = {cell: _status_of(cell) for cell in cells}
    if Status.OK not in known.values():  # Ray Tune's word for a trial that ran to its end.
        known |= {cell: Status.OK for cell in cells if _plain(cell) == "terminated"}
    if all(status is None for status in known.values()):
        return None
    # Beside a word for success, any other word is no success; without one, only failure is named.
    other = Status.FAILED if Status.OK in known.values() else Status.OK
    return {cell: other if status is None else status for cell, status in known.items()}


def _status_of(cell: str) -> Status | None:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", cell).lower()
    words = _HARMLESS.sub("ok", spaced)
    for pattern, status in (_INFEASIBLE, Status.INFEASIBLE), (_BAD, Status.FAILED):
        if pattern.search(words):
            return status
    return Status.OK if _GOOD.search(words) else None


def _without_markers(table: Table, column: int, failed: Faults) -> tuple[Table, Faults]:
    """Fail the rows that have text in place of a result, and empty those cells.

    A number with a unit stays, to be refused later.
    """
    cells = table.text(column)
    texts = {cell for cell in set(cells) if not is_number(cell) and not is_missing(cell)}
    if not texts or (not any(map(is_number, set(cells))) and len(failed) < len(table)):
        return table, {}
    of_good_rows = {cell for row, cell in enumerate(cells) if row not in failed}
    markers = {cell for cell in texts if not _QUANTITY.match(cell) or cell not in of_good_rows}
    found = {
        row: (_status_of(cell) or Status.FAILED, f"its {table.names[column]} is {cell[:200]}", 0.0)
        for row, cell in enumerate(cells)
        if cell in markers and row not in failed
    }
    return table.without(column, markers), found


def _broken_constraints(table: Table, columns: Sequence[int], failed: Faults) -> Faults:
    """Find the rows that break one of Optuna's constraints, which a value above 0 does."""
    totals = np.zeros(len(table))
    for column in columns:
        if table.is_numeric(column):
            totals += np.fmax(table.numbers(column), 0)
        elif any(cells := table.text(column)):
            totals += list(map(_listed_violation, cells))
    found = {
        row: (Status.INFEASIBLE, "it breaks a constraint", total)
        if total < math.inf
        else (Status.INFEASIBLE, "its constraints have no finite value", 0.0)
        for row, total in enumerate(totals.tolist())
        if total != 0 and row not in failed
    }
    if found:
        rows = counted(len(found), "row")
        log.info("%s: Optuna's constraints make %s infeasible.", table.source, rows)
    return found


def _listed_violation(cell: str) -> float:
    """Sum the positive numbers of a list such as `[0.5, np.float64(-1)]`. NaN if it is no list."""
    words = re.findall(r"[^\s,\[\]()]+", re.sub(r"\b[\w.]+\(", "(", cell))
    try:
        return float(np.maximum([float(word) for word in words], 0).sum()) if cell else math.nan
    except ValueError:
        return math.nan
