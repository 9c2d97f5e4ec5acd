"""A run's timeline in the Chrome trace format, which Perfetto opens."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from pimdse_base.errors import log
from simulator.pim.cost import SETUP_STAGE, STAGES, setup_cost
from simulator.pim.machine.controllers import LINK
from simulator.pim.machine.isa import LINES, NEXT_LINE, disassemble
from simulator.pim.machine.run import Machine, Timed

MOST_EVENTS = 300_000
"""About 60 MB, which a browser still opens quickly."""


class ChromeTrace:
    """A process for each tile and one for the link; a thread for the switches and each block."""

    def __init__(self, machine: Machine, stages: Mapping[str, str]) -> None:
        self._names = [f"{letter}: {stages.get(letter)}" for letter in STAGES]
        self._links_free_s = [0.0] * machine.plan.links
        self._plan, self._library = machine.plan, machine.library
        self._events: list[dict[str, Any]] = []
        self._paths: set[int] = set()
        self._began_s, self._jobs = setup_cost(machine.flow, machine.plan.stored)[0], 0
        if self._began_s:
            ((letter, work),) = SETUP_STAGE.items()
            self._record(f"{letter}: {work}", LINK, 0.0, self._began_s, "HOST", 0)

    def add(self, timed: Timed) -> None:
        jobs, issued, timeline = timed.jobs, timed.issued, timed.timeline
        firsts = np.cumsum(jobs.transfers) - jobs.transfers
        for job in timeline.order[: MOST_EVENTS - len(self._events)].tolist():
            if jobs.transfers[job]:
                word = int(timed.transfers[firsts[job]])
            else:
                run = self._library.runs[self._library.bounds[jobs.routine[job]]]
                line = int(jobs.block[job]) * LINES + int(run[2])
                word = int(self._library.words[run[0]]) + line * int(NEXT_LINE)
            path = int(issued.path[job])
            start_s = self._began_s + timeline.start_s[job]
            if path == LINK:  # The link that has been free for longest. Further ones count down.
                link = int(np.argmin(self._links_free_s))
                self._links_free_s[link], path = start_s + issued.seconds[job], LINK - 2 * link
            first = disassemble(word, self._plan.steps.instructions, self._plan.slots_per_row)
            name, count = self._names[jobs.stage[job]], int(issued.instructions[job])
            self._record(name, path, start_s, issued.seconds[job], first, count)
        self._began_s += timeline.critical_s.sum()
        self._jobs += len(timeline.order)

    def _record(
        self, name: str, path: int, start_s: float, seconds: float, first: str, instructions: int
    ) -> None:
        self._paths.add(path)
        times = {"ts": round(start_s * 1e6, 5), "dur": round(seconds * 1e6, 5)}
        place = {"pid": self._place(path)[0], "tid": path + 1}
        details = {"first": first, "instructions": instructions}
        self._events.append({"name": name, "ph": "X", **times, **place, "args": details})

    def _place(self, path: int) -> tuple[int, str, str]:
        """The process's number and name, and the thread's name."""
        if path <= LINK:
            return 1, "chip", f"link {1 - path // 2}" if self._plan.links > 1 else "link"
        block = path - 1 - self._plan.tiles
        tile = path - 1 if block < 0 else int(self._plan.tile_of[block])
        return tile + 2, f"tile {tile}", "switches" if block < 0 else f"block {block}"

    def save(self, path: Path) -> None:
        names = []
        for way in sorted(self._paths):
            pid, *labels = self._place(way)
            for kind, label in zip(("process_name", "thread_name"), labels, strict=True):
                name = {"name": kind, "ph": "M", "pid": pid, "tid": way + 1}
                names.append({**name, "args": {"name": label}})
        if self._jobs > len(self._events):
            shown = f"{len(self._events):,} of {self._jobs:,}"
            log.info("The timeline holds the first %s jobs.", shown)
        trace = {"displayTimeUnit": "ns", "traceEvents": names + self._events}
        path.write_text(json.dumps(trace, separators=(",", ":")), encoding="utf-8")
