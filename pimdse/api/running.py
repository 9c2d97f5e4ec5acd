"""The work behind `run` and `resume`. It needs no pandas, so that the commands start quickly."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from dse.runfile.reader import Run
from dse.runs.dry_run import DryRun, dry_run
from dse.runs.earlier.taking import Earlier
from dse.runs.session import Execution, resume_run, start_run
from dse.study.study import Study
from pimdse.terminal.notes import printable
from pimdse.terminal.progress import watching
from pimdse_base.errors import InputError

StrPath = str | os.PathLike[str]


def load_study(
    source: StrPath | Mapping[str, Any] | None,
    search: Mapping[str, object],
    *,
    space: Mapping[str, Any] | None = None,
    objectives: Mapping[str, str] | Sequence[str] | None = None,
    limits: Mapping[str, Mapping[str, float]] | None = None,
    constraints: Sequence[str] | None = None,
    batch: bool = False,
    **problem: Any,
) -> Study:
    """Read a study, and override it with the arguments that are not None.

    `search` holds keys of `[search]`, and `problem` the arguments of `Study.on`.
    """
    study = Study.load(source).on(**problem).searching(**search)
    if isinstance(objectives, str):
        objectives = [objectives]
    if isinstance(objectives, Sequence):
        objectives = dict.fromkeys(objectives, "min")
    tables: dict[str, Any] = {"space": space, "objectives": objectives, "limits": limits}
    for name, example in ("space", '{"ways": [1, 2]}'), ("limits", '{"blocks": {"max": 256}}'):
        if not isinstance(tables[name], Mapping | None):
            raise InputError(name, "this is not a dictionary", f"Write it as in {example}")
    tables["problem"] = dict(study.problem)
    if constraints is not None:
        listed = list(constraints) if isinstance(constraints, list | tuple) else [constraints]
        tables["problem"]["constraints"] = listed
    if batch:
        tables["problem"]["batch"] = True
    return replace(study, **{name: table for name, table in tables.items() if table is not None})


def earlier_work(
    from_run: StrPath | Sequence[StrPath] | None,
    reuse: StrPath | Sequence[StrPath] | None,
    assume: Mapping[str, object] | Sequence[str] | None,
    accept_changes: bool,
) -> Earlier:
    """Gather the arguments about earlier runs. `assume` may be texts such as "banks=2"."""
    if not isinstance(assume, Mapping):
        texts = [assume] if isinstance(assume, str) else list(assume or ())
        if wrong := [text for text in texts if "=" not in text]:
            raise InputError("--assume", f"{wrong[0]!r} gives no value", "Write NAME=VALUE")
        assume = {name.strip(): value for name, _, value in (t.partition("=") for t in texts)}
    return Earlier(_paths(from_run), _paths(reuse), assume, accept_changes)


def _paths(given: StrPath | Sequence[StrPath] | None) -> list[Path]:
    return [Path(given)] if isinstance(given, str | os.PathLike) else [*map(Path, given or ())]


@dataclass(frozen=True)
class Runner:
    """Runs studies with the given workers, with or without the progress display."""

    jobs: int | None
    scheduler: str | None
    progress: bool

    def dry_run(self, study: Study, earlier: Earlier) -> DryRun:
        """Evaluate one design, and print each step."""
        tried = dry_run(study, Execution(self.jobs, self.scheduler), earlier)
        print(printable(tried.text().expandtabs()))
        return tried

    def start(self, study: Study, out: StrPath | None, earlier: Earlier) -> Run:
        path = Path(out) if out else study.unused_run_name()
        with self._execution() as execution:
            return start_run(study, path, execution, earlier)

    def resume(self, run: StrPath, budgets: Mapping[str, object], **options: Any) -> Run:
        """Continue a run. The `options` are those of `resume_run`."""
        with self._execution() as execution:
            return resume_run(Path(run), execution, budgets, **options)

    @contextmanager
    def _execution(self) -> Iterator[Execution]:
        with watching() if self.progress else nullcontext() as watcher:
            yield Execution(self.jobs, self.scheduler, watcher)
