"""Try designs against a stored study's constraints and `when`s, to find the cells they allow."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import product
from random import Random
from typing import Any

import numpy as np

from dse.analysis.cells import CellGroup, Cells, distinct_rows
from dse.analysis.levels import level_of
from dse.evaluators.formulas import Formula
from dse.space import Parameter, Range, Values, levels
from dse.study.rules import Rules, conditions
from dse.study.study import Study
from pimdse_base.errors import InputError

_DESIGNS_A_GROUP = 40_000
"""A group whose cells would take more designs than this to try is sampled."""
_SAMPLES = 4_000
_LEAST_TRIES = 16
_MOST_CELLS_A_NODE = 64


class RuleTrials:
    """Tries designs against the rules that tie some parameters together."""

    def __init__(
        self, parameters: Mapping[int, Parameter], study: Study, constraints: Sequence[str]
    ) -> None:
        self.positions, self._parameters = list(parameters), list(parameters.values())
        self._rules = Rules(study, self._parameters, constraints, quiet=True)
        self._levels = list(map(level_of, self._parameters))
        self._bins = [len(level.labels) for level in self._levels]
        self._ends = list(map(_bin_ends, self._parameters))
        self._rng, self._exact = Random(0), True
        self._size = math.prod(self._bins)
        wide = any(low != high for ends in self._ends for low, high in ends)
        self.vast = self._size * (_LEAST_TRIES if wide else 1) > _DESIGNS_A_GROUP

    def group(self, visited: Cells) -> CellGroup:
        """Find the allowed cells. Those `visited` are allowed, whatever the trials find."""
        if not self.vast:
            tries = _DESIGNS_A_GROUP // self._size
            every = product(*map(range, self._bins))
            found = [cell for bins in every for cell in self._allowed_in(bins, tries)]
            cells = np.concatenate([self._as_cells(found), visited[:, self.positions]])
            return CellGroup(self.positions, distinct_rows(cells), exact=self._exact)
        drawn = ([self._rng.randrange(count) for count in self._bins] for _ in range(_SAMPLES))
        tries = _DESIGNS_A_GROUP // _SAMPLES
        cells = self._as_cells([cell for bins in drawn for cell in self._allowed_in(bins, tries)])
        # Every bin of an inactive parameter leads to the same cell.
        shares = np.where(cells == self._bins, 1.0, np.array(self._bins, float))
        with np.errstate(over="ignore"):
            weights = np.minimum(shares.prod(axis=1) / _SAMPLES, 1e300)
        return CellGroup(self.positions, cells, weights, exact=False)

    def forbids(self, fixed: Mapping[int, int]) -> bool:
        """Whether the cells with these bins are few enough to try, and all are forbidden."""
        pairs = zip(self.positions, self._bins, strict=True)
        open_bins = [[fixed[at]] if fixed.get(at, n) < n else range(n) for at, n in pairs]
        if math.prod(map(len, open_bins)) > _MOST_CELLS_A_NODE:
            return False
        found = (c for bins in product(*open_bins) for c in self._allowed_in(bins, _LEAST_TRIES))
        return all(CellGroup(self.positions, self._as_cells([cell])).lacks(fixed) for cell in found)

    def _as_cells(self, found: Sequence[Sequence[int]]) -> Cells:
        return np.array(found, np.intp).reshape(-1, len(self.positions))

    def _allowed_in(self, bins: Sequence[int], tries: int) -> set[tuple[int, ...]]:
        """Give the cells that designs with these bins are stored in: inactive values are empty."""
        found = set()
        for tried, values in enumerate(self._designs(bins, tries), 1):
            try:
                if self._rules.canonical(values) is not None:
                    inactive = self._rules.inactive(values)
                    found.add(
                        tuple(self._bins[i] if i in inactive else b for i, b in enumerate(bins))
                    )
            except InputError:  # The search would have stopped at such a design.
                continue
            if found and (not self._rules.conditional or tried >= _LEAST_TRIES):
                break
        return found

    def _designs(self, bins: Sequence[int], tries: int) -> Iterator[Values]:
        """Yield every design with these bins or, if they are too many, corners and random ones."""
        spans = [ends[code] for ends, code in zip(self._ends, bins, strict=True)]
        whole = [levels(parameter) is not None for parameter in self._parameters]
        if all(whole) and math.prod(high - low + 1 for low, high in spans) <= tries:
            yield from map(self._values, product(*(range(int(a), int(b) + 1) for a, b in spans)))
            return
        if 2 ** sum(low != high for low, high in spans) <= tries // 2:
            yield from map(self._values, product(*map(dict.fromkeys, spans)))
        else:
            yield from map(self._values, zip(*spans, strict=True))  # The lowest and the highest.
        for _ in range(tries // 2):
            yield self._values(
                self._rng.randint(int(low), int(high)) if counts else self._rng.uniform(low, high)
                for counts, (low, high) in zip(whole, spans, strict=True)
            )
        self._exact = False

    def _values(self, genes: Iterable[float]) -> Values:
        return tuple(p.value(gene) for p, gene in zip(self._parameters, genes, strict=True))


def _bin_ends(parameter: Parameter) -> list[tuple[float, float]]:
    """Give the first and the last gene of each bin."""
    starts, values = level_of(parameter).starts, levels(parameter)
    if isinstance(parameter, Range):
        low, high = parameter.low, parameter.high
    else:
        low, high = 0, len(values or ()) - 1
    lasts = [math.nextafter(start, low) if values is None else start - 1 for start in starts]
    return list(zip([low, *starts], [*lasts, high], strict=True))


class StoredRules:
    """A stored study's constraints and `when`s, each with the parameters that it reads."""

    def __init__(self, parameters: Sequence[Parameter], tables: Mapping[str, Any]) -> None:
        self._parameters, self._space = parameters, tables.get("space", {})
        self._derived = tables.get("derived", {})
        self._names = [parameter.name for parameter in parameters]
        whens = {name: when for name, (when, _) in conditions(self._space).items()}
        formulas = {**self._derived, **whens}
        self._uses = {name: self._names_in(text) for name, text in formulas.items()}
        texts = tables.get("problem", {}).get("constraints", ())
        self._reads = [(self._reached(self._names_in(text)), [text]) for text in texts]
        self._reads += [(self._reached([name]), []) for name in whens]

    def each(self) -> list[RuleTrials]:
        return self._trials(self._reads)

    def tied(self) -> list[RuleTrials]:
        """Join the rules that share a parameter."""
        joined: list[tuple[set[str], list[str]]] = []
        for names, texts in self._reads:
            for other in [each for each in joined if each[0] & names]:
                joined.remove(other)
                names, texts = names | other[0], [*other[1], *texts]
            joined.append((names, texts))
        return self._trials(joined)

    def _names_in(self, text: object) -> Sequence[str]:
        own = [*self._names, *self._derived]
        return Formula.parse(text, "the run's study", own).names if isinstance(text, str) else ()

    def _reached(self, names: Iterable[str]) -> set[str]:
        """Add what derived values and `when`s read in their turn."""
        return {each for n in names for each in (n, *self._reached(self._uses.get(n, ())))}

    def _trials(self, reads: Iterable[tuple[set[str], list[str]]]) -> list[RuleTrials]:
        found = []
        for names, texts in reads:
            if own := {at: p for at, p in enumerate(self._parameters) if p.name in names}:
                space = {name: given for name, given in self._space.items() if name in names}
                derived = {name: text for name, text in self._derived.items() if name in names}
                found.append(RuleTrials(own, Study(space=space, derived=derived), texts))
        return found
