"""Why the views do not show designs that the user asked for."""

import numpy as np

from dse.runfile.history import Ids
from viz.models.shown import Shown


def hidden_words(shown: Shown, designs: Ids) -> str:
    """Empty if all of these designs are on show."""
    hidden = designs[~shown.visible[designs]]
    if not len(hidden):
        return ""
    outside = ~shown.limited.passing[hidden]
    causes = ["the limits"] if outside.any() else []
    if np.any(shown.latest[hidden] == 0):
        causes.append("the generations on show")
    if len(hidden) == 1:
        subject = f"Design {hidden[0]} is"
    else:
        subject = f"{len(hidden):,} of the selected designs are"
    return f"{subject} hidden by {' and '.join(causes)}."
