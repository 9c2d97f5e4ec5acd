"""Which worker holds each design that was handed out. A worker is a process."""

import uuid
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from dse.runfile import presence
from dse.runfile.writer import RunWriter


class Holders:
    """The numbers of each worker's designs. Use it only as the run's writer."""

    def __init__(self, path: Path, meta: Mapping[str, Any]) -> None:
        self._run = path.resolve()
        self._held: dict[str, list[int]] = dict(meta.get("holders", {}))
        self.reissued: set[int] = set(meta.get("reissued", ()))
        """The designs that were handed out again, and so may be told twice."""

    def refresh(self, untold: Collection[int]) -> None:
        """Forget the workers that have gone, and the designs that have been told."""
        self._held = {
            name: [number for number in numbers if number in untold]
            for name, numbers in self._held.items()
            if presence.is_present(self._run, name)
        }

    def available(self, untold: Collection[int]) -> list[int]:
        """List the untold designs that no other living worker holds."""
        self.refresh(untold)
        own = presence.own_name(self._run)
        taken = {n for name, numbers in self._held.items() if name != own for n in numbers}
        return [number for number in untold if number not in taken]

    def take(self, numbers: Collection[int], writer: RunWriter, **meta: object) -> None:
        """Record that this worker holds these designs too, in one transaction with `meta`."""
        name = presence.own_name(self._run) or uuid.uuid4().hex
        self._held[name] = sorted({*self._own(), *numbers})
        writer.record(holders=self._held, reissued=sorted(self.reissued), **meta)
        presence.enter(self._run, name)  # Last, so that a kill leaves no file that none knows of.

    def take_over(self, numbers: Collection[int], writer: RunWriter) -> None:
        """Take those of these available designs that were a lost worker's."""
        if lost := set(numbers).difference(self._own()):
            self.reissued |= lost
            self.take(lost, writer)

    def leave_if_done(self, untold: Collection[int]) -> None:
        """Remove this worker's file once it holds no untold design."""
        if not any(number in untold for number in self._own()):
            presence.leave(self._run)

    def _own(self) -> list[int]:
        return self._held.get(presence.own_name(self._run) or "", [])
