"""The designs of an MPSoC study. Their processor count and types follow from their mapping."""

from collections import Counter
from collections.abc import Iterator
from random import Random

from dse.space import Choice, Design, Range, Values
from dse.study.space_syntax import parse_parameter
from dse.study.study import Study
from mapping.task_space import TaskSpace, Types
from mapping.task_variation import crossover, mutate, rebalance, repair
from mapping.tasks import TaskMapping
from pimdse_base.errors import InputError
from pimdse_base.schema import suggestion
from simulator.mpsoc.application import Application
from simulator.mpsoc.platform import Platform
from simulator.mpsoc.schedule_kernel import POLICIES

NAMES = ("processors", "types", "policy")
REBALANCE_RATE = 0.3


def _label(types: Types) -> str:
    return "+".join(types)


def _types(label: object) -> Types:
    return tuple(sorted(name.strip() for name in str(label).split("+")))


def _listed(study: Study, name: str) -> Values:
    place = study.place("space", name)
    parameter = parse_parameter(name, study.space[name], place)
    if not isinstance(parameter, Choice):
        raise InputError(place, "this cannot be a range", "Give a list of names")
    return parameter.values


def _policies(study: Study) -> Values:
    policies = _listed(study, "policy") if "policy" in study.space else POLICIES
    for policy in policies:
        if policy not in POLICIES:
            place, cause = study.place("space", "policy"), f"there is no policy {policy!r}"
            raise InputError(place, cause, suggestion(str(policy), POLICIES))
    return policies


def _processor_counts(study: Study, tasks: int) -> list[int]:
    counts, place = list(range(1, tasks + 1)), study.place("space", "processors")
    if "processors" not in study.space:
        return counts
    given = parse_parameter("processors", study.space["processors"], place)
    if isinstance(given, Range):
        return [count for count in counts if given.low <= count <= given.high]
    if not all(type(value) is int for value in given.values):
        raise InputError(place, "these are not whole numbers", "Write them as in [1, 2, 3]")
    return [count for count in counts if count in given.values]


class MpsocSpace:
    """Lists and varies the designs. An operator's result may have other values than asked for."""

    def __init__(self, study: Study, application: Application, platform: Platform) -> None:
        for name in study.space:
            if name not in NAMES:
                raise InputError(study.place("space", name), "unknown key", suggestion(name, NAMES))
        self._policies = _policies(study)
        counts = _processor_counts(study, len(application.tasks))
        most = max(counts, default=0)
        try:
            self._mappings = TaskSpace(
                [task.cycles for task in application.tasks],
                lambda types: len(types) <= most and platform.has(types),
            )
        except ValueError as error:
            remedy = "Cap them, as in processors = { min = 1, max = 6 }"
            raise InputError(study.place("space"), str(error), remedy) from None
        possible = [types for types in self._mappings.combinations if len(types) in counts]
        if not possible:
            cause = "no such number of the platform's processors can run the tasks"
            remedy = "Allow other numbers, or change the platform"
            raise InputError(study.place("space", "processors"), cause, remedy)
        if "types" in study.space:
            wanted = set(map(_types, _listed(study, "types")))
            if impossible := wanted.difference(possible):
                types = min(impossible)
                cause = f"no design in this space has the processors {_label(types)}"
                remedy = suggestion(_label(types), map(_label, possible[:30]))
                raise InputError(study.place("space", "types"), cause, remedy)
            possible = [types for types in possible if types in wanted]
        self._allowed = dict.fromkeys(possible)
        self._runs_on = self._mappings.runs_on
        self._work = [
            {
                kind: application.order.count(i) * cycles / platform.processors[kind].clock_hz
                for kind, cycles in task.cycles.items()
            }
            for i, task in enumerate(application.tasks)
        ]
        self.parameters = (
            Choice("processors", tuple(sorted(set(map(len, possible))))),
            Choice("types", tuple(map(_label, possible))),
            Choice("policy", self._policies),
        )
        self.branches = [[len(t), _label(t), policy] for t in possible for policy in self._policies]

    def size(self) -> int:
        return sum(map(self._mappings.size, self._allowed)) * len(self._policies)

    def __iter__(self) -> Iterator[Design]:
        for types in self._allowed:
            for mapping in self._mappings.mappings(types):
                for policy in self._policies:
                    yield _design(mapping, policy)

    def sample(self, values: Values, rng: Random) -> Design:
        """A random design of these types, so each combination of types gets an equal share."""
        return _design(self._mappings.sample(_types(values[1]), rng), values[2])

    def sample_uniformly(self, values: Values, rng: Random) -> Design:
        number = rng.randrange(self.size() // len(self._policies))
        for types in self._allowed:
            if number < self._mappings.size(types):
                break
            number -= self._mappings.size(types)
        return _design(self._mappings.at(types, number), values[2])

    def crossover(self, a: Design, b: Design, rng: Random) -> Design:
        own = TaskMapping.parse(a.mapping)
        child = crossover(own, TaskMapping.parse(b.mapping), rng)
        if child.types not in self._allowed:
            child = repair(child, own.types, self._runs_on, rng)
        return _design(child, a.values[2])

    def adapt(self, design: Design, values: Values, rng: Random) -> Design:
        """Carry a mapping over to new types, or else to the nearest types of a new count."""
        mapping, types = TaskMapping.parse(design.mapping), _types(values[1])
        if types == mapping.types and len(types) != values[0]:
            own = Counter(types)
            kept = {t: (own & Counter(t)).total() for t in self._allowed if len(t) == values[0]}
            best = max(kept.values())
            types = rng.choice([t for t, shared in kept.items() if shared == best])
        if types != mapping.types:
            mapping = repair(mapping, types, self._runs_on, rng)
            if rng.random() < 0.5:  # Repair leaves a new processor with a single task.
                mapping = rebalance(mapping, self._work, rng)
        return _design(mapping, values[2])

    def mutate(self, design: Design, rng: Random) -> Design:
        mapping = own = TaskMapping.parse(design.mapping)
        if rng.random() < REBALANCE_RATE:
            mapping = rebalance(own, self._work, rng)
        # Now and then several steps, or the search never leaves the front's own neighbours.
        steps = int(rng.expovariate(1.5))
        if mapping == own:
            steps += 1
        for _ in range(steps):
            mapping = mutate(mapping, self._allowed, self._runs_on, rng)
        return _design(mapping, design.values[2])

    def read(self, values: Values, text: str, place: str) -> Design:
        remedy = f"Give tasks 1 to {len(self._runs_on)} to processors, as in ASIP{{1,3}} mP{{2,4}}"
        try:
            mapping = TaskMapping.parse(text)
        except ValueError as error:
            raise InputError(place, str(error), remedy) from None
        if mapping.tasks != len(self._runs_on) or "" in mapping.types:
            raise InputError(place, f"{text[:80]!r} lacks a type, or has other tasks", remedy)
        design = _design(mapping, values[2])
        if design.values != values:
            count, types, _ = design.values
            cause = f"the mapping has processors = {count} and types = {types}"
            raise InputError(place, cause, "Make the three agree")
        for kind, tasks in mapping.groups:
            for task in tasks:
                if kind not in self._runs_on[task]:
                    remedy = f"Put it on one of {', '.join(self._runs_on[task])}"
                    raise InputError(place, f"task {task + 1} cannot run on {kind}", remedy)
        return design


def _design(mapping: TaskMapping, policy: object) -> Design:
    return Design((len(mapping.groups), _label(mapping.types), str(policy)), str(mapping))
