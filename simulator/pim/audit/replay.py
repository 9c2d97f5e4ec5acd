"""Check that no job starts before its data exists, by following the data through the timeline.

A job reads when it starts, and what it writes exists only when it ends. So each job is a generator
that reads, yields, and then writes.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from simulator.pim.audit.case import Case, Finding
from simulator.pim.audit.jobs import Computation, Job, Move, Place, Step, Transfer, described
from simulator.pim.audit.tokens import Centre, ListRow, Partners, Pass, Token, Total, Value

OWN, TOTAL, PARTNER, CENTRE = 0, 1, 3, 4
"""The slots of a row in a compute block or a tree block."""

Running = Iterator[None]


class DataError(Exception):
    """A job does not find what it needs."""


class Image(NamedTuple):
    """Where the host loads the graph. The audit checks this claim too."""

    values: Sequence[tuple[Place, int, int]]
    """A place, its vertex, and its half: 0 for even versions and 1 for odd. For every copy."""
    lists: Sequence[tuple[Place, int]]
    """A place, and the row of the edge lists that it holds."""


def check_image(case: Case, image: Image) -> list[Finding]:
    """Find a row that is outside storage or holds two things, or a vertex that is out of order."""
    rows: list[tuple[Place, object]] = [(place, ListRow(row)) for place, row in image.lists]
    for place, vertex, half in image.values:
        row, slot = divmod(int(case.slots[vertex]), case.vertices_per_row)
        if place.slot != slot:
            return [Finding("image", f"vertex {vertex} is loaded out of order, at {place}")]
        rows.append((place, (row, half)))
    contents: dict[tuple[int, int], object] = {}
    for place, content in rows:
        block = case.block(place.block)
        if block.role != "storage" or (block.tile is not None and place.row >= case.chip.rows):
            return [Finding("image", f"{place} is loaded, and is not in storage")]
        if contents.setdefault((place.block, place.row), content) != content:
            return [Finding("image", f"the row of {place} is loaded twice")]
    return []


class Replay:
    """The chip's memory, with tokens in place of numbers. It lasts from one stream to the next."""

    def __init__(self, case: Case, image: Image) -> None:
        self._case, self._homes = case, image.values
        self._memory: defaultdict[tuple[int, int], list[Token]] = defaultdict(list)
        """By block and slot, a token for each row."""
        self._lists: defaultdict[int, set[Token]] = defaultdict(set)
        """The list rows that a block's controller has read for its present vertex."""
        self._lists_at_fetch: dict[int, frozenset[Token]] = {}
        self._begun: defaultdict[int, list[tuple[Step, Token, list[Token]]]] = defaultdict(list)
        """The steps of a block's present pass, each with the vertex and the rows that it found."""
        for place, vertex, half in image.values:
            self._write(place, [Value(vertex, -half)])
        for place, row in image.lists:
            self._write(place, [ListRow(row)])
        self._iteration = -1 if case.trees else 0  # The first tree has a stream of its own.

    def check(self, jobs: Sequence[Job]) -> list[Finding]:
        """Replay the next stream up to its first fault, after which the memory means nothing."""
        if self._iteration == self._case.iterations:
            return [Finding("data", "the timeline has too many iterations")]
        self._partners = Partners(self._case, max(self._iteration, 0))
        # At one instant jobs end, then those that take no time run, and then others start.
        events = [(job.start_s, 2 if job.seconds else 1, n, 0) for n, job in enumerate(jobs)]
        events += [(j.start_s + j.seconds, 0 if j.seconds else 1, n, 1) for n, j in enumerate(jobs)]
        running = [self._transfer(j) if isinstance(j, Transfer) else self._compute(j) for j in jobs]
        for _, _, number, _ in sorted(events):
            try:
                next(running[number], None)
            except DataError as error:
                return [Finding("data", f"{described(jobs[number])} {error}")]
        self._iteration += 1
        for place, vertex, half in self._homes:
            due = Value(vertex, self._iteration)
            if half == self._iteration % 2 and self._peek(place) != due:
                return [Finding("data", f"{due} never reaches its copy at {place}")]
        return []

    @property
    def finished(self) -> bool:
        return self._iteration == self._case.iterations

    def _peek(self, place: Place) -> Token:
        column = self._memory[place.block, place.slot]
        return column[place.row] if place.row < len(column) else None

    def _read(self, place: Place, rows: int = 1) -> list[Token]:
        tokens = self._memory[place.block, place.slot][place.row : place.row + rows]
        if len(tokens) < rows or None in tokens:
            raise DataError(f"needs {rows} rows from {place}, which are not all there")
        return tokens

    def _write(self, place: Place, tokens: Sequence[Token]) -> None:
        stop = place.row + len(tokens)
        if stop > self._case.chip.rows and place.block < len(self._case.blocks):
            raise DataError(f"writes beyond the last row of block {place.block}")
        column = self._memory[place.block, place.slot]
        column += [None] * (stop - len(column))
        column[place.row : stop] = tokens

    def _total(self, block: int, slot: int = TOTAL) -> Total:
        if not isinstance(total := self._peek(Place(block, 0, slot)), Total):
            raise DataError(f"finds no total in block {block}")
        return total

    def _transfer(self, job: Transfer) -> Running:
        moves = [self._move(move, job.rows) for move in job.moves]
        for move in moves:
            next(move)
        yield
        for move in moves:
            next(move, None)

    def _move(self, move: Move, rows: int) -> Running:
        access, source, target, words = move
        if access == "split":
            self._read(source, self._case.design.capacity)
            yield
        elif access == "open":
            self._require_role(target.block, "tree")
            yield
            self._memory[target.block, OWN] = []
        elif access == "read":
            tokens = self._read(source)
            yield
            self._lists[target.block].update(tokens)
        elif access == "share":
            slots = range(words * self._case.design.word_bits // self._case.steps.slot_bits)
            tokens = [self._carried(move, source._replace(slot=source.slot + k))[0] for k in slots]
            yield
            for k, token in enumerate(tokens):
                self._write(target._replace(slot=target.slot + k), [token])
        elif access == "insert":
            self._require_role(target.block, "tree")
            tokens = self._carried(move, source)
            yield
            self._write(target._replace(row=len(self._memory[target.block, OWN])), tokens)
        else:
            tokens = self._carried(move, source, rows)
            if self._case.block(source.block).role == "storage" and target.slot == PARTNER:
                self._lists_at_fetch.setdefault(target.block, frozenset(self._lists[target.block]))
            yield
            self._write(target, tokens)
            if isinstance(tokens[0], Total):
                self._release(source.block)

    def _carried(self, move: Move, source: Place, rows: int = 1) -> list[Token]:
        """Read what a move takes. A vertex must be of the version that its target needs."""
        tokens, version = self._read(source, rows), self._iteration
        if self._case.block(move.target.block).role != "compute":
            version += 1  # A write-back, or the next iteration's tree.
        elif move.target.slot == TOTAL:
            version -= 1  # The momentum's earlier position.
        if isinstance(tokens[0], Value) and tokens[0].version != version:
            raise DataError(f"finds {tokens[0]}, and needs version {version}")
        return tokens

    def _release(self, block: int) -> None:
        """The block is done with its vertex, and its controller forgets the edge list."""
        self._lists.pop(block, None)
        self._lists_at_fetch.pop(block, None)
        self._write(Place(block, 0, TOTAL), [None])

    def _require_role(self, block: int, role: str) -> None:
        if self._case.block(block).role != role:
            raise DataError(f"needs a {role} block")

    def _compute(self, job: Computation) -> Running:
        block, step = job.block, job.step
        own, total, partner = (Place(block, 0, slot) for slot in (OWN, TOTAL, PARTNER))
        if step.name != "join":  # Tree blocks join their sums too.
            self._require_role(block, "tree" if step.name in ("gather", "divide") else "compute")
        if step.partner:
            found = step, self._read(own)[0], self._read(partner, step.rows)
            yield
            self._begun[block].append(found)
        elif step.name == "fold":
            passes = (*self._total(block).passes, self._finished_pass(block, step.rows))
            yield
            self._write(total, [Total(passes)])
            self._write(partner, [None] * step.rows)  # The sums pass through these columns.
        elif step.name == "clear":
            yield
            self._write(total, [Total(())])
        elif step.name == "join":
            passes = self._total(block).passes + self._total(block, PARTNER).passes
            yield
            self._write(total, [Total(passes)])
            self._write(partner, [None])
        elif step.name == "update":
            updated = self._updated(block)
            yield
            self._write(own, [updated])
            self._release(block)
        elif step.name == "gather":
            rows = self._read(own, step.rows)
            yield
            self._write(total, [Total((Pass("leaf", None, rows),))])
        elif step.name == "divide":
            members = frozenset(row for each in self._total(block).passes for row in each.rows)
            yield
            self._write(Place(block, 0, CENTRE), [Centre(members)])
        elif step.name == "take":
            rows = self._read(own, step.rows)
            yield
            self._write(partner, rows)

    def _finished_pass(self, block: int, rows: int) -> Pass:
        """The pass that a fold adds up. Its steps must have run in order, on the same partners."""
        begun = self._begun.pop(block, [])
        if not begun:
            raise DataError("has nothing to add up")
        first, own, partners = begun[0]
        steps = self._case.steps
        routines = getattr(steps, first.partner)._asdict()
        routines["distance"] += steps.before_spread
        due = [Step(name, rows, first.partner) for name, routine in routines.items() if routine]
        if begun != [(step, own, partners) for step in due]:
            raise DataError("follows steps that are missing, out of order or on other partners")
        return Pass(first.partner, own, partners, self._lists_at_fetch.get(block, frozenset()))

    def _updated(self, block: int) -> Value:
        own = self._peek(Place(block, 0, OWN))
        if not isinstance(own, Value) or own.version != self._iteration:
            raise DataError(f"finds {own}, and needs version {self._iteration}")
        earlier = Value(own.vertex, own.version - 1)
        if self._case.steps.recall and self._peek(Place(block, 1, TOTAL)) != earlier:
            raise DataError(f"does not find {earlier}")
        if fault := self._partners.fault(own, self._total(block)):
            raise DataError(fault)
        return Value(own.vertex, own.version + 1)
