"""A user's evaluator names its own metrics, and the first generation fixes the run's columns."""

from collections.abc import Sequence
from dataclasses import replace

from dse.description import RESERVED, Description, Metric
from dse.outcome import Outcome
from pimdse_base.errors import log


def with_metrics_of(outcomes: Sequence[Outcome], description: Description) -> Description:
    """The description, with a column for each metric that these outcomes have."""
    declared = {metric.name: metric for metric in description.metrics}
    names = dict.fromkeys(declared)
    names.update((name, None) for outcome in outcomes for name in outcome.metrics)

    def column(name: str) -> Metric:
        counts = {type(o.metrics[name]) for o in outcomes if name in o.metrics} == {int}
        return replace(declared.get(name) or Metric.named(name), integer=counts)

    taken = _taken(description)
    return replace(description, metrics=tuple(column(name) for name in names if name not in taken))


def with_further_metrics(outcomes: Sequence[Outcome], description: Description) -> Description:
    """The description, with its columns as they are, and after them any that these outcomes add."""
    further = with_metrics_of(outcomes, description).metrics[len(description.metrics) :]
    return replace(description, metrics=description.metrics + further)


class LateMetrics:
    """Warns once of each metric that came too late to get a column."""

    def __init__(self) -> None:
        self._names: set[str] = set()

    def warn(self, outcomes: Sequence[Outcome], description: Description) -> None:
        self._names.update(description.columns, _taken(description))
        for name in sorted(set().union(*(o.metrics for o in outcomes)) - self._names):
            self._names.add(name)
            log.warning(
                "The metric %r is not kept, since the first generation did not return it. "
                "To keep it, list it in [problem] metrics.",
                name,
            )


def _taken(description: Description) -> set[str]:
    return {*RESERVED, *(parameter.name for parameter in description.parameters)}
