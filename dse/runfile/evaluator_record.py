"""All that a measurement depends on, apart from the values that the evaluator is given."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any


@dataclass(frozen=True)
class EvaluatorRecord:
    """A run stores this, and `resume`, `--reuse` and `--from` compare it. All is JSON."""

    files: Mapping[str, str]
    """A hash of each file, function, graph or chip, by a name that a user would know it by."""
    programs: Mapping[str, str] | None = None
    """A hash of each program outside the study's folder; None in a run from before version 0.3."""
    settings: Mapping[str, Any] = field(default_factory=dict)
    """The command and what goes with it, by their places in the study."""
    searches: Mapping[str, Any] = field(default_factory=dict)
    """Where each metric is found in a command's output, and in which unit."""
    texts: Sequence[str] = ()
    """The texts among the cases and choices, each of which may bring files of its own."""
    patience: Sequence[Any] = ()
    """The timeout and the retries, which decide only whether an evaluation fails."""
    required: Sequence[str] = ()
    """The metrics without which an evaluation fails."""

    def differences(self, other: "EvaluatorRecord") -> list[str]:
        """Name what differs. A new value's own files and a new metric's search do not count."""
        own_values = {*self.texts} ^ {*other.texts}
        one_sided = self.files.keys() ^ other.files.keys()
        files = [name for name in one_sided if not _belongs_to(own_values, name)]
        return [
            *sorted([*files, *_changed(self.files, other.files)]),
            *(f"the program {n}" for n in _changed(self.programs or {}, other.programs or {})),
            *_changed(self.settings, other.settings),
            *(f"[metrics] {name}" for name in _changed(self.searches, other.searches)),
        ]


def _changed(before: Mapping[str, Any], now: Mapping[str, Any]) -> list[str]:
    return [name for name in before if name in now and before[name] != now[name]]


def _belongs_to(values: Collection[str], file: str) -> bool:
    """Say whether a value names a file or its folder, as `gcc` does `traces/gcc.trc.gz`."""
    path = PurePath(file)
    names = {*path.parts, path.name.partition(".")[0], path.stem}
    return any(v in names or PurePath(v) in (path, *path.parents[:-1]) for v in values)
