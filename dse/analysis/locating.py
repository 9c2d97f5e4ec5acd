"""Where in the space some designs lie, such as those that failed in one way."""

import math
from collections.abc import Iterator, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dse.analysis.levels import value_text
from dse.outcome import Status
from dse.runfile.history import History, Ids
from dse.space import Choice, Parameter
from pimdse_base.quantities import percent

Mask = NDArray[np.bool_]

_CHANCE = 0.01
"""A place is named only if designs hit at random would show one as clear less often than this."""
_MOST_CONDITIONS = 3
_MOST_OTHERS = 0.7
_MOST_SINGLE_VALUES = 64


class _Condition(NamedTuple):
    words: str
    holds: Mask
    alternatives: int = 1
    """From how many like it this one was picked to fit."""


def locate(history: History, designs: Ids) -> str:
    """Say where excluded designs lie, if chance does not explain it.

    They are set against the feasible ones alone, since another fault may have hidden theirs.
    """
    hit = np.zeros(len(history), bool)
    hit[designs] = True
    others = history.status == Status.OK.value
    if not others.any():
        others = ~hit
    if not others.any() or len(designs) < 2:
        return ""
    columns = list(zip(history.description.parameters, history.genes.T, strict=True))
    inside, words, among = np.ones_like(hit), list[str](), hit | others
    enclosing = [c for parameter, genes in columns for c in _enclosing(parameter, genes, hit)]
    while len(words) < _MOST_CONDITIONS and (best := _clearest(enclosing, hit, among & inside)):
        inside &= best.holds
        words.append(best.words)
    # A condition that leaves out few designs says little, however sure it is.
    if words and inside[others].mean() <= _MOST_OTHERS:
        share = "all" if inside.sum() == len(designs) else f"{len(designs):,} of the"
        return f"Only where {' and '.join(words)}: {share} {inside.sum():,} designs there."
    splits = [c for parameter, genes in columns for c in _splits(parameter, genes)]
    if best := _clearest(splits, hit, among):
        there, elsewhere = hit[best.holds].mean(), hit[~best.holds].mean()
        if there >= 2 * elsewhere:
            shares = f"{percent(there)} of the designs there, and {percent(elsewhere)} of the rest"
            return f"More often where {best.words}: {shares}."
    return ""


def _enclosing(parameter: Parameter, genes: NDArray[np.float64], hit: Mask) -> Iterator[_Condition]:
    """Yield the tightest conditions on a parameter that every design that was hit meets."""
    own = np.unique(genes[hit])
    if np.isnan(own).all():
        yield _Condition(f"{parameter.name} has no value", np.isnan(genes))
    elif np.isnan(own).any():
        return
    elif len(own) == 1 or (isinstance(parameter, Choice) and not parameter.ordered):
        texts = " or ".join(value_text(parameter.value(gene)) for gene in own[:7].tolist())
        if len(own) < 7:
            ways = math.comb(len(np.unique(genes)), len(own))
            yield _Condition(f"{parameter.name} is {texts}", np.isin(genes, own), ways)
    elif parameter.ordered:
        yield _bound(parameter, genes, ">=", own[0])
        yield _bound(parameter, genes, "<=", own[-1])


def _splits(parameter: Parameter, genes: NDArray[np.float64]) -> Iterator[_Condition]:
    """Yield a few ways to cut the designs in two by a parameter."""
    known = genes[~np.isnan(genes)]
    distinct = np.unique(known)
    if parameter.ordered and len(distinct) > 2:
        cuts = np.quantile(distinct, np.linspace(0, 1, 13), method="nearest")
        for gene in np.unique(cuts).tolist():
            yield from (_bound(parameter, genes, sign, gene) for sign in (">=", "<="))
    elif len(distinct) <= _MOST_SINGLE_VALUES:
        for gene in distinct.tolist():
            text = value_text(parameter.value(gene))
            yield _Condition(f"{parameter.name} is {text}", genes == gene)


def _bound(parameter: Parameter, genes: NDArray[np.float64], sign: str, gene: float) -> _Condition:
    """Bound a parameter at a gene. A real number is rounded outwards to four digits."""
    value = parameter.value(gene)
    if isinstance(value, float) and not isinstance(parameter, Choice):
        rounding = ROUND_FLOOR if sign == ">=" else ROUND_CEILING
        gene = value = float(Context(4, rounding).create_decimal(repr(value)))
    holds = genes >= gene if sign == ">=" else genes <= gene
    return _Condition(f"{parameter.name} {sign} {value_text(value)}", holds)


def _clearest(conditions: Sequence[_Condition], hit: Mask, among: Mask) -> _Condition | None:
    """Find the condition that sets the hits apart most surely, by Fisher's exact test.

    Its chance is multiplied by the number of conditions, since the best of many was taken.
    """
    total, hits = int(among.sum()), int((hit & among).sum())
    best, least = None, math.log(_CHANCE / max(len(conditions), 1))
    for condition in conditions:
        inside = condition.holds & among
        there, hits_there = np.count_nonzero(inside), np.count_nonzero(inside & hit)
        chance = _log_tail(total, hits, int(there), int(hits_there))
        if (chance := chance + math.log(condition.alternatives)) < least:
            best, least = condition, chance
    return best


def _log_tail(total: int, hits: int, there: int, hits_there: int) -> float:
    """Bound the logarithm of the chance that `there` of `total` designs hold this many hits."""
    if hits_there * total <= hits * there:
        return 0.0
    misses_there, rest = there - hits_there, total - hits
    first = _log_ways(hits, hits_there) + _log_ways(rest, misses_there) - _log_ways(total, there)
    # Each further term of the tail shrinks by at least this ratio.
    ratio = (hits - hits_there) * misses_there / ((hits_there + 1) * (rest - misses_there + 1))
    return first - math.log1p(-ratio)


def _log_ways(count: int, chosen: int) -> float:
    return math.lgamma(count + 1) - math.lgamma(chosen + 1) - math.lgamma(count - chosen + 1)
