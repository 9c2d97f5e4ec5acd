"""Check that no block, switches, port or link ever serves more jobs than it can."""

from collections import defaultdict
from collections.abc import Iterable
from heapq import heappop, heappush

from simulator.pim.audit.case import Case, Finding
from simulator.pim.audit.jobs import Computation, Job, described

Resource = tuple[str, int]


def held(case: Case, job: Job) -> set[Resource]:
    """What a job holds for its whole time."""
    if isinstance(job, Computation):
        return {("block", job.block)}
    access = job.moves[0].access
    if access == "open":  # It only resets a controller's registers.
        return set()
    tile_of = {
        end.block: case.block(end.block).tile
        for move in job.moves
        for end in (move.source, move.target)
    }
    resources = {("block", block) for block, tile in tile_of.items() if tile is not None}
    if access in ("insert", "split"):  # Each waits for the full bit of the one before.
        resources.add(("tree", 0))
    tiles = {tile for tile in tile_of.values() if tile is not None}
    watched = access == "split" or (access == "insert" and case.chip.count_full_bit)
    if watched or len(tiles) > 1 or None in tile_of.values():
        return resources | {("link", 0)} | {("port", tile) for tile in tiles}
    return resources | {("switches", tile) for tile in tiles}


def check_occupancy(case: Case, jobs: Iterable[Job]) -> list[Finding]:
    """Find the first overload of each kind of resource."""
    room = {"block": 1, "switches": 1, "tree": 1, "port": case.chip.ports, "link": case.chip.links}
    ends: defaultdict[Resource, list[float]] = defaultdict(list)
    found: dict[str, Finding] = {}
    for job in sorted(jobs, key=lambda job: job.start_s):
        for kind, number in sorted(held(case, job)):
            serving = ends[kind, number]
            while serving and serving[0] <= job.start_s:
                heappop(serving)
            heappush(serving, job.start_s + job.seconds)
            if len(serving) > room[kind] and kind not in found:
                detail = f"{described(job)} makes {len(serving)} jobs, with room for {room[kind]}"
                found[kind] = Finding(kind, detail)
    return list(found.values())
