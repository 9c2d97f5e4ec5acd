"""How far apart two designs of a run are, from the run's description alone."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dse.runfile.history import History
from mapping.blocks import BlockMapping, block_distance
from mapping.tasks import task_distance


def distance_unit(history: History) -> str:
    """Name what `distances` counts, in the plural."""
    return history.description.mapping or "parameters"


def distances(history: History, design: int, others: ArrayLike) -> NDArray[np.int64]:
    """Measure the mapping distance to each of `others`, or else count differing parameters."""
    numbers = np.asarray(others, np.intp)
    own, texts = history.mappings[design], (history.mappings[n] for n in numbers.tolist())
    if history.description.mapping == "blocks":
        blocks = BlockMapping.parse(own)
        found = (block_distance(blocks, BlockMapping.parse(text)) for text in texts)
    elif history.description.mapping == "tasks":
        found = (task_distance(own, text) for text in texts)
    else:
        genes = np.nan_to_num(history.genes[[design, *numbers]], nan=np.inf)
        return np.asarray((genes[1:] != genes[0]).sum(axis=1), np.int64)
    return np.fromiter(found, np.int64, len(numbers))
