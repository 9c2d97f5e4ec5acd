"""A timeline as the audit reads it: what each job does and when, with no barriers or resources."""

from collections.abc import Iterable
from typing import NamedTuple

from simulator.pim.audit.case import Case

_ACCESSES = ("read", "move", "open", "insert", "split", "share")
_ROWS_ADDRESSED = 1024


class Place(NamedTuple):
    """A slot holds one vertex's record."""

    block: int
    row: int
    slot: int


class Move(NamedTuple):
    access: str
    source: Place
    target: Place
    words: int


class Transfer(NamedTuple):
    start_s: float
    seconds: float
    moves: tuple[Move, ...]
    rows: int
    """The moves repeat for this many successive rows."""


class Step(NamedTuple):
    """What a routine does."""

    name: str
    """A field of `Steps` or `FarSteps`; "fold"; or a field of `PairSteps`, for a `partner`."""
    rows: int = 1
    partner: str = ""
    """Either "node" or "edge"."""


class Computation(NamedTuple):
    start_s: float
    seconds: float
    block: int
    step: Step


Job = Transfer | Computation


def place(case: Case, address: int) -> Place:
    line, slot = divmod(address, case.vertices_per_row)
    return Place(*divmod(line, _ROWS_ADDRESSED), slot)


def decoded(case: Case, words: Iterable[int]) -> list[Move]:
    """Decode memory instructions: 4 bits of opcode, two addresses of 27, and the words less one."""
    address = (1 << 27) - 1
    return [
        Move(
            _ACCESSES[word >> 59],
            place(case, word >> 32 & address),
            place(case, word >> 5 & address),
            (word & 31) + 1,
        )
        for word in words
    ]


def described(job: Job) -> str:
    when = f"at {job.start_s * 1e6:.3f} us"
    if isinstance(job, Computation):
        return f"the {job.step.name} in block {job.block} {when}"
    access, source, target, _ = job.moves[0]
    return f"the {access} from block {source.block} to block {target.block} {when}"
