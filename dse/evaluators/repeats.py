"""A noisy evaluator runs several times, and each metric becomes a mean with a standard error."""

import math
from collections.abc import Callable, Container, Mapping, Sequence
from statistics import mean, pvariance

from dse.description import STDERR
from dse.outcome import Outcome, Status

ByCase = Mapping[str, Outcome]


def over_repeats(
    repeats: Sequence[ByCase], over_cases: Callable[[ByCase], Outcome], echoed: Container[str]
) -> Outcome:
    """Average each case over its repeats, and then combine the cases.

    In the other order, the worst case would get worse with the noise. The standard error is the
    jackknife's, which for a mean is the usual one, and also serves a worst case or a geomean.
    """
    whole = over_cases(_averaged(repeats))
    if whole.status != Status.OK:
        return whole
    count = len(repeats)
    without_one = [over_cases(_averaged([*repeats[:n], *repeats[n + 1 :]])) for n in range(count)]
    means = {name: value for name, value in whole.metrics.items() if name not in echoed}
    errors = {n + STDERR: _jackknife([each.metrics[n] for each in without_one]) for n in means}
    return Outcome(means | errors)


def _averaged(repeats: Sequence[ByCase]) -> ByCase:
    return {label: _mean_outcome([each[label] for each in repeats]) for label in repeats[0]}


def _mean_outcome(outcomes: Sequence[Outcome]) -> Outcome:
    """Average what every repeat has. A design is as bad as its worst repeat."""
    number, worst = max(enumerate(outcomes), key=lambda pair: pair[1].status)
    if worst.status != Status.OK:
        return worst._replace(reason=f"in repeat {number}: {worst.reason}")
    names = [name for name in worst.metrics if all(name in each.metrics for each in outcomes)]
    # This mean is exact, so a metric without noise keeps its value, and stays on a limit's bound.
    return Outcome({name: mean(each.metrics[name] for each in outcomes) for name in names})


def _jackknife(estimates: Sequence[float]) -> float:
    if not all(abs(each) < 1e150 for each in estimates):
        return math.nan
    return math.sqrt((len(estimates) - 1) * pvariance(estimates))
