"""Why the views do not show what the user asked for."""

import numpy as np

from dse.analysis.limits import why_none_within
from dse.runfile.history import Ids
from viz.models.shown import Shown


def none_within_words(shown: Shown) -> str:
    """Empty unless the limits exclude every feasible design of the run."""
    data, limits = shown.data, shown.options.limits
    if not limits or len(data.front(data.generations, limits)):
        return ""
    return why_none_within(data.history, limits).replace("\n", " ")


def hidden_words(shown: Shown, designs: Ids) -> str:
    """Empty if all of these designs are on show."""
    hidden = designs[~shown.visible[designs]]
    if not len(hidden):
        return ""
    outside = ~shown.data.limited(shown.options.limits).passing[hidden]
    causes = ["the limits"] if outside.any() else []
    if np.any(shown.latest[hidden] == 0):
        causes.append("the generations on show")
    if len(hidden) == 1:
        subject = f"Design {hidden[0]} is"
    else:
        subject = f"{len(hidden):,} of the selected designs are"
    return f"{subject} hidden by {' and '.join(causes)}."
