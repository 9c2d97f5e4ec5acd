"""Each of the audit's checks can fail."""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import pytest

from dse.runs.one_design import chosen_design
from experiments.reproduce.audit_evidence import audit, case_of, image_of, jobs_of, steps_of
from simulator.graphs.generated import generated_graph
from simulator.pim.audit.bounds import Bounds, check_bounds
from simulator.pim.audit.case import Case
from simulator.pim.audit.durations import check_durations
from simulator.pim.audit.jobs import Computation, Move, Place, Step, Transfer
from simulator.pim.audit.occupancy import check_occupancy
from simulator.pim.audit.replay import PARTNER, TOTAL, Image, Replay, check_image
from simulator.pim.audit.timeline import TimelineAudit
from simulator.pim.machine.run import Machine


def audited(graph, model, parallelism):
    """All storage in one block, which feeds 32 links."""
    options = {"graph": graph, "model": model, "workload": "pagerank", "iterations": 2}
    options |= {"parallelism": parallelism, "mapping": "1x(1,0,0) 31x(0,0,16)"}
    chosen = chosen_design({**options, "chip": {"columns": 4096}}, {"chip.links": 32})
    return audit(chosen.workloads[0], chosen.mapped())


def assert_rejected_at_both_fidelities(verdict):
    assert {"block", "port"} <= {finding.rule for finding in verdict.findings}
    late = [finding.detail.split()[1] for finding in verdict.findings if finding.rule == "latency"]
    assert late == ["fast", "instruction"]


def test_one_block_that_feeds_32_links_is_rejected_under_0_2():
    graph = generated_graph(200, 2000)
    assert_rejected_at_both_fidelities(audited(graph, "0.2", 62))
    assert audited(graph, "full", 62).findings == []


def test_the_same_on_twitch_pt(data):
    verdict = audited(data("benchmarks/twitch-pt.csv"), "0.2", 248)
    assert_rejected_at_both_fidelities(verdict)
    assert verdict.instruction.latency_s < 1.2e-3 < 2.09e-3 < verdict.bounds.latency_s


class Recorded(NamedTuple):
    case: Case
    image: Image
    streams: list


DESIGNS = {
    "pagerank": {"workload": "pagerank", "mapping": "3x(8,0,4)"},
    "layout": {"mapping": "3x(8,12,8)", "capacity": 8, "terms": 1, "far_field": True, "starts": 1},
}


@cache
def recorded(name):
    """A good timeline, with copies and a pipeline."""
    options = {"graph": generated_graph(30, 90), "iterations": 2, "parallelism": 6}
    options |= {"placement": "copies", "chip": {"rows": 16, "links": 3, "ports": 2}}
    chosen = chosen_design(options | DESIGNS[name])
    workload, design = chosen.workloads[0], chosen.mapped()
    machine, streams = Machine(workload, design), []
    case, steps = case_of(workload, machine.flow, design), steps_of(machine.library)
    machine.run(watch=lambda timed: streams.append(jobs_of(case, steps, timed)))
    return Recorded(case, image_of(case, machine.plan), streams)


def replayed(case, image, streams):
    replay = Replay(case, image)
    return next(filter(None, map(replay.check, streams)), [])


def kind_of(case, job):
    if isinstance(job, Computation):
        return job.step.name
    access, source, target, _ = job.moves[0]
    if access != "move":
        return access
    roles = case.block(source.block).role, case.block(target.block).role
    if roles == ("storage", "compute"):
        return {PARTNER: "neighbour", TOTAL: "earlier"}.get(target.slot, "own")
    return " to ".join(roles)


BOTH = ["read", "own", "neighbour", "clear", "force", "fold", "update", "compute to storage"]
OF_THE_LAYOUT = [
    *("earlier", "insert", "tree to compute", "compute to compute", "distance", "decomposition"),
    *("join", "gather", "divide", "take"),
]
KINDS = [
    *(("pagerank", kind) for kind in (*BOTH, "share")),
    *(("layout", kind) for kind in BOTH + OF_THE_LAYOUT),
]


def tampered(name, kind, change):
    """The timeline with the last job of this kind changed, in the last stream that has one."""
    case, image, streams = recorded(name)
    streams = [list(jobs) for jobs in streams]
    jobs = [jobs for jobs in streams if kind in {kind_of(case, job) for job in jobs}][-1]
    chosen = max((job for job in jobs if kind_of(case, job) == kind), key=lambda job: job.start_s)
    jobs[jobs.index(chosen)] = change(chosen, jobs)
    return Recorded(case, image, [list(filter(None, jobs)) for jobs in streams])


@pytest.mark.parametrize("name", DESIGNS)
def test_the_timelines_are_good_before_tampering(name):
    case, image, streams = recorded(name)
    assert check_image(case, image) == replayed(case, image, streams) == []
    for jobs in streams:
        assert check_occupancy(case, jobs) == check_durations(case, jobs) == []


@pytest.mark.parametrize(("name", "kind"), KINDS)
def test_a_job_that_is_left_out_is_missed(name, kind):
    assert replayed(*tampered(name, kind, lambda job, jobs: None))


# Edge lists and the tree are there from the iteration's start.
@pytest.mark.parametrize(("name", "kind"), [k for k in KINDS if k[1] not in ("read", "gather")])
def test_a_job_that_runs_first_lacks_its_data_or_spoils_another(name, kind):
    assert replayed(*tampered(name, kind, lambda job, jobs: job._replace(start_s=-1.0)))


@pytest.mark.parametrize("kind", ["read", "own", "neighbour", "tree to compute", "update"])
def test_data_exists_only_once_its_job_has_ended(kind):
    assert replayed(*tampered("layout", kind, lambda job, jobs: job._replace(seconds=1.0)))


def test_a_neighbour_is_not_fetched_before_the_list_is_read():
    case = recorded("pagerank").case

    def with_the_first_fetch(job, jobs):
        lane = job.moves[0].target.block
        fetches = (j for j in jobs if kind_of(case, j) == "neighbour" and j.start_s > job.start_s)
        return job._replace(
            start_s=min(j.start_s for j in fetches if j.moves[0].target.block == lane)
        )

    (finding,) = replayed(*tampered("pagerank", "read", with_the_first_fetch))
    assert "before its edge list" in finding.detail


@pytest.mark.parametrize("name", DESIGNS)
@pytest.mark.parametrize(("half", "shift", "cause"), [(1, 0, "needs version"), (0, 1, "wrong")])
def test_a_fetch_must_find_the_right_version_of_the_right_vertex(name, half, shift, cause):
    homes = recorded(name).image.values

    def from_elsewhere(job, jobs):
        first, *rest = job.moves
        _, vertex, own_half = next(home for home in homes if home[0] == first.source)
        wanted = (vertex + shift) % 30, own_half ^ half
        other = next(home[0] for home in homes if home[1:] == wanted)
        return job._replace(moves=(first._replace(source=other), *rest))

    (finding,) = replayed(*tampered(name, "neighbour", from_elsewhere))
    assert cause in finding.detail


@pytest.mark.parametrize(
    ("name", "kind"), [("pagerank", "share"), ("layout", "compute to storage")]
)
def test_every_copy_must_get_every_update(name, kind):
    changed = tampered(name, kind, lambda job, jobs: job._replace(moves=job.moves[:-1]))
    (finding,) = replayed(*changed)
    assert "never reaches its copy" in finding.detail


@pytest.mark.parametrize(("name", "kind"), [*KINDS, ("layout", "split")])
def test_a_job_cannot_be_quicker(name, kind):
    share = 0.999 if " to " in kind or kind in ("read", "own", "neighbour", "share") else 0.5
    case, _, streams = tampered(
        name, kind, lambda job, _: job._replace(seconds=job.seconds * share)
    )
    assert [f.rule for jobs in streams for f in check_durations(case, jobs)] == ["duration"]


def transfer(source, *targets, start_s=0.0, access="move"):
    moves = (Move(access, Place(source, 0, 0), Place(target, 0, 0), 4) for target in targets)
    return Transfer(start_s, 1.0, tuple(moves), 1)


@pytest.mark.parametrize(
    ("jobs", "links", "ports", "rules"),
    [  # Each tile has 12 blocks, and the host's memory starts at 36.
        ([transfer(0, 8), transfer(0, 8, start_s=1.0)], 1, 1, []),
        ([transfer(0, 8), transfer(1, 9, start_s=0.99)], 1, 1, ["switches"]),
        ([transfer(0, 8), transfer(12, 20), transfer(1, 21)], 1, 1, []),
        ([transfer(0, 8), transfer(0, 20)], 1, 1, ["block"]),
        ([transfer(0, 20), Computation(0.5, 1.0, 20, Step("clear"))], 1, 1, ["block"]),
        ([transfer(0, 20), transfer(1, 32)], 1, 2, ["link"]),
        ([transfer(0, 20), transfer(24, 8)], 2, 1, ["port"]),
        ([transfer(0, 20), transfer(24, 8)], 2, 2, []),
        ([transfer(0, 20, 32), transfer(36, 33)], 2, 1, ["port"]),
        ([transfer(36, 8), transfer(36, 20)], 2, 1, []),
        ([transfer(36, 8), transfer(36, 20)], 1, 1, ["link"]),
        ([transfer(0, 8, access="insert"), transfer(12, 20, access="insert")], 2, 1, ["tree"]),
    ],
)
def test_each_resource_has_its_limit(jobs, links, ports, rules):
    case = recorded("pagerank").case
    case = replace(case, chip=case.chip.changed({"links": links, "ports": ports}))
    assert [finding.rule for finding in check_occupancy(case, jobs)] == rules


@pytest.mark.parametrize(
    ("place", "cause"),
    [(Place(8, 0, 0), "not in storage"), (Place(0, 16, 0), "not in storage"), (None, "twice")],
)
def test_the_graph_must_fit_where_it_is_loaded(place, cause):
    case, image, _ = recorded("pagerank")
    lists = [*image.lists, (place or image.values[0][0], 0)]
    (finding,) = check_image(case, image._replace(lists=lists))
    assert cause in finding.detail


@pytest.mark.parametrize(("streams", "claimed_s", "rule"), [(2, 1e-9, "total"), (1, 1.0, "data")])
def test_a_run_cannot_leave_out_time_or_an_iteration(streams, claimed_s, rule):
    good = recorded("pagerank")
    timeline = TimelineAudit(good.case, good.image)
    for jobs in good.streams[:streams]:
        timeline.add(jobs)
    assert [finding.rule for finding in timeline.findings(claimed_s)] == [rule]


def test_a_figure_below_its_bound_is_reported():
    def rules(*figures):
        return [finding.rule for finding in check_bounds(Bounds(2.0, 3.0), "fast", *figures)]

    assert [rules(2, 3), rules(1.99, 3), rules(2, 2.99)] == [[], ["latency"], ["energy"]]
