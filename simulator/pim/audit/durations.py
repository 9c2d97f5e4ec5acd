"""Check that no job is shorter than its reads, writes, crossings or gates take."""

from collections import Counter
from collections.abc import Iterable
from functools import lru_cache

from simulator.pim.audit.case import ROUNDING, Case, Finding
from simulator.pim.audit.jobs import Computation, Job, Step, Transfer, described
from simulator.pim.gates.opcodes import Routine


def transfer_s(case: Case, job: Transfer) -> float:
    """The least time of a transfer. The tiles of a broadcast write at once, and each in turn."""
    chip, prices, first = case.chip, case.chip.prices, job.moves[0]
    if first.access == "open":
        return 0.0
    delivery_s = len(job.moves) * prices.instruction_s
    if first.access == "split":
        return prices.host_round_trip_s + delivery_s
    rows_read = {(move.source.block, move.source.row) for move in job.moves}
    sources = [case.block(block).tile for block, _ in rows_read]
    targets = Counter(case.block(move.target.block).tile for move in job.moves)
    tiles = {*sources, *targets}

    row_s = sum(tile is not None for tile in sources) * prices.read_s
    if first.access == "read":  # A whole row goes to a controller, and no cell is written.
        sizes = [chip.columns]
    else:
        row_s += max((n for t, n in targets.items() if t is not None), default=0) * prices.write_s
        sizes = list({m.source: m.words * case.design.word_bits for m in job.moves}.values())
    if None in tiles:
        row_s += prices.host_round_trip_s
    elif len(tiles) > 1:
        row_s += prices.link_s * (sum(map(chip.crossings, sizes)) if chip.count_link_bits else 1)
    arrives = first.access == "insert" and case.block(first.source.block).role == "storage"
    if arrives and chip.count_full_bit:
        row_s += prices.host_round_trip_s
    return row_s * job.rows + delivery_s


def operations(case: Case, step: Step) -> tuple[Routine, int]:
    """A step's operations within rows, and how many times it copies one row to another."""
    steps, levels = case.steps, (step.rows - 1).bit_length()
    if step.name in ("fold", "gather"):
        return (steps.before_fold + steps.after_fold) * levels + steps.accumulate, step.rows - 1
    if step.name == "divide":
        assert steps.far
        return min(steps.far.divide, key=case.cycles), 0
    if not step.partner:
        return getattr(steps if hasattr(steps, step.name) else steps.far, step.name), 0
    routine = getattr(getattr(steps, step.partner), step.name)
    if step.name == "distance" and steps.spread_bits:
        return steps.before_spread + steps.after_spread + routine, step.rows - 1
    return routine, 0


@lru_cache(maxsize=1 << 14)
def step_s(case: Case, step: Step) -> float:
    """The least time of a step: its gates, and the delivery of its instructions."""
    routine, copies = operations(case, step)
    cycles = case.cycles(routine) + copies * (1 + case.chip.count_initialisation)
    prices = case.chip.prices
    return cycles * prices.gate_s + (len(routine) + copies) * prices.instruction_s


def check_durations(case: Case, jobs: Iterable[Job]) -> list[Finding]:
    """Find the first job that is too short."""
    for job in jobs:
        least_s = step_s(case, job.step) if isinstance(job, Computation) else transfer_s(case, job)
        if job.seconds < least_s * (1 - ROUNDING):
            detail = f"{described(job)} takes {job.seconds:.4g} s and needs {least_s:.4g} s"
            return [Finding("duration", detail)]
    return []
