"""How far apart two designs of a run are, from the run's description alone."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dse.list_parameters import ListParameter
from dse.runfile.history import History
from mapping.blocks import BlockMapping, block_distance
from mapping.tasks import task_distance


def distance_unit(history: History) -> str:
    """Name what `distances` counts, in the plural."""
    return history.description.mapping or ("changes" if _lists(history) else "parameters")


def distances(history: History, design: int, others: ArrayLike) -> NDArray[np.int64]:
    """Measure the mapping distance to each of `others`, or else count differing parameters.

    An order or a tiling counts as many as the steps between its two values.
    """
    numbers = np.asarray(others, np.intp)
    own, texts = history.mappings[design], (history.mappings[n] for n in numbers.tolist())
    if history.description.mapping == "blocks":
        blocks = BlockMapping.parse(own)
        found = (block_distance(blocks, BlockMapping.parse(text)) for text in texts)
    elif history.description.mapping == "tasks":
        found = (task_distance(own, text) for text in texts)
    else:
        genes = np.nan_to_num(history.genes[[design, *numbers]], nan=np.inf)
        apart = (genes[1:] != genes[0]).astype(np.int64)
        for position, parameter in _lists(history).items():
            column = history.genes[:, position]
            apart[:, position] = parameter.steps(column[design], column[numbers])
        return np.asarray(apart.sum(axis=1))
    return np.fromiter(found, np.int64, len(numbers))


def _lists(history: History) -> dict[int, ListParameter]:
    numbered = enumerate(history.description.parameters)
    return {position: p for position, p in numbered if isinstance(p, ListParameter)}
