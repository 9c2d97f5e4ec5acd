"""A parameter as a level of the tree: a node for each value, or for each bin of a wide range."""

import re
from dataclasses import dataclass
from itertools import pairwise, takewhile

import numpy as np
from numpy.typing import NDArray

from dse.list_parameters import EveryValue, Items, ListParameter
from dse.space import Choice, Column, Parameter, Range, Value
from pimdse_base.quantities import quantity, round_values

MOST_VALUES = 12
MOST_BINS = 6
MOST_LISTS = 24
"""The orders of four items."""
EMPTY = "(empty)"
_TO = "\N{EN DASH}"


@dataclass(frozen=True)
class Level:
    name: str
    labels: tuple[str, ...]
    starts: tuple[float, ...]
    """The first gene of each bin but the first."""

    def codes(self, genes: Column) -> NDArray[np.unsignedinteger]:
        """Each gene's bin. An empty cell gets the code after the last."""
        codes = np.where(np.isnan(genes), len(self.labels), np.digitize(genes, self.starts))
        return codes.astype(np.min_scalar_type(len(self.labels)))

    def label(self, code: int) -> str:
        return self.labels[code] if code < len(self.labels) else EMPTY

    def span(self, first: int, last: int) -> str:
        """Name the bins of numbers from `first` to `last` as one."""
        low, high = (re.split(f"{_TO}| to ", self.labels[code]) for code in (first, last))
        return _span(low[0], high[-1])


def value_text(value: Value) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Items):
        return f"[{', '.join(map(value_text, value))}]"
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def choice_labels(choice: Choice) -> tuple[str, ...]:
    """Without a long beginning that they all share, such as a folder, which would hide the rest."""
    texts = tuple(map(value_text, choice.values))
    alike = takewhile(lambda letters: len(set(letters)) == 1, zip(*texts, strict=False))
    shared = re.sub(r"[^\W_]*$", "", "".join(letters[0] for letters in alike))
    if len(texts) < 2 or len(shared) < 12 or shared in texts:
        return texts
    return tuple("…" + text[len(shared) :] for text in texts)


def level_of(parameter: Parameter) -> Level:
    if isinstance(parameter, Choice):
        return _choice_level(parameter)
    if isinstance(parameter, ListParameter):
        return _list_level(parameter)
    return _integer_level(parameter) if parameter.integer else _real_level(parameter)


def _span(first: str, last: str) -> str:
    if first == last:
        return first
    return f"{first} to {last}" if "-" in first + last else f"{first}{_TO}{last}"


def _choice_level(choice: Choice) -> Level:
    texts = choice_labels(choice)
    size = -(-len(texts) // MOST_BINS) if choice.ordered and len(texts) > MOST_VALUES else 1
    starts = range(0, len(texts), size)
    labels = (_span(texts[start], texts[start : start + size][-1]) for start in starts)
    return Level(choice.name, tuple(labels), tuple(starts[1:]))


def _list_level(parameter: ListParameter) -> Level:
    """Give a node to each of a few values, or else to each first item or bin of first factors."""
    if parameter.size <= MOST_LISTS:
        labels = tuple(map(value_text, EveryValue(parameter)))
        return Level(parameter.name, labels, tuple(range(1, parameter.size)))
    items, starts = parameter.branches(())
    first = _choice_level(Choice(parameter.name, tuple(items)))
    labels = tuple(f"[{label}, …]" for label in first.labels)
    return Level(parameter.name, labels, tuple(starts[int(at)] for at in first.starts))


def _inner_edges(span: Range) -> list[float]:
    edges = round_values(span.low, span.high, MOST_BINS, span.log)
    return [edge for edge in edges if span.low < edge < span.high]


def _integer_level(span: Range) -> Level:
    low, high = int(span.low), int(span.high)
    if high - low < MOST_VALUES:
        starts = list(range(low + 1, high + 1))
    else:
        starts = [int(edge) for edge in _inner_edges(span)]
    labels = (_span(str(a), str(b - 1)) for a, b in pairwise([low, *starts, high + 1]))
    return Level(span.name, tuple(labels), tuple(starts))


def _real_level(span: Range) -> Level:
    edges = _inner_edges(span)
    for digits in range(3, 16):
        texts = [quantity(edge, digits=digits) for edge in (span.low, *edges, span.high)]
        if len(set(texts)) == len(texts):
            break
    return Level(span.name, tuple(_span(*pair) for pair in pairwise(texts)), tuple(edges))
