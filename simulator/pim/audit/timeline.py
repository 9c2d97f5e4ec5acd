"""Put a run's streams, one after another, through every check of a timeline."""

from collections.abc import Sequence

from simulator.pim.audit.case import ROUNDING, Case, Finding
from simulator.pim.audit.durations import check_durations
from simulator.pim.audit.jobs import Job
from simulator.pim.audit.occupancy import check_occupancy
from simulator.pim.audit.replay import Image, Replay, check_image


class TimelineAudit:
    """A stream is the first tree, or an iteration with the next one's tree. Each starts at 0."""

    def __init__(self, case: Case, image: Image) -> None:
        self._case, self._seconds = case, 0.0
        self._found = check_image(case, image)
        self._replay = None if self._found else Replay(case, image)

    def add(self, jobs: Sequence[Job]) -> None:
        self._found += check_occupancy(self._case, jobs) + check_durations(self._case, jobs)
        if self._replay and (faults := self._replay.check(jobs)):
            self._found += faults
            self._replay = None
        self._seconds += max(job.start_s + job.seconds for job in jobs)

    def findings(self, claimed_s: float) -> list[Finding]:
        """The first breach of each rule. The machine says that the streams take `claimed_s`."""
        found = list(self._found)
        if self._replay and not self._replay.finished:
            found.append(Finding("data", "the timeline has too few iterations"))
        if claimed_s < self._seconds * (1 - ROUNDING):
            detail = f"the jobs take {self._seconds:.4g} s, and {claimed_s:.4g} s is reported"
            found.append(Finding("total", detail))
        first: dict[str, Finding] = {}
        for finding in found:
            first.setdefault(finding.rule, finding)
        return list(first.values())
