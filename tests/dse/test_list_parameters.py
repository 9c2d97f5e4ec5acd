"""Orders and tilings against brute force."""

import json
import math
from itertools import combinations, permutations, product
from random import Random

import numpy as np
import pytest

from dse.list_parameters import MOST_ITEMS, MOST_VALUES, Factors, Permutation
from dse.search.list_variation import ListVariation
from dse.search.toolbox import make_toolbox
from dse.search.unit_cube import UnitCube
from dse.space import Choice, Design, Range, holds, levels
from dse.study.space_syntax import parse_custom_parameter, parse_parameter, read_value
from pimdse import InputError

ORDER, SPLIT = Permutation("order", tuple("kcxy")), Factors("split", 72, 3)
LARGE = [
    Permutation("order", tuple(range(MOST_ITEMS))),
    Factors("split", 2**40, 16),
    Factors("split", 720_720, 12),
]


def tilings(number, count):
    divisors = [d for d in range(1, number + 1) if number % d == 0]
    return [f for f in product(divisors, repeat=count) if math.prod(f) == number]


@pytest.mark.parametrize(
    ("parameter", "every"),
    [
        (ORDER, list(permutations("kcxy"))),
        (Permutation("one", (7,)), [(7,)]),
        *((Factors("f", *n), tilings(*n)) for n in [(224, 3), (60, 4), (1, 3), (13, 2), (12, 1)]),
    ],
)
def test_genes_number_every_value_once(parameter, every):
    assert list(levels(parameter)) == every
    assert parameter.genes_of(every).tolist() == list(range(len(every)))
    features = parameter.features(np.arange(len(every), dtype=float))
    assert len(np.unique(features, axis=0)) == len(every)
    assert 0 <= features.min() <= features.max() <= 1


@pytest.mark.parametrize("parameter", LARGE)
def test_the_largest_survive_genes_fractions_and_json(parameter):
    assert 10**9 < parameter.size <= MOST_VALUES < math.factorial(MOST_ITEMS + 1)
    drawn = Random(0).sample(range(parameter.size), 30)
    genes, cube = np.array([0, parameter.size - 1, *drawn], float)[:, None], UnitCube([parameter])
    assert (cube.genes_at(cube.fractions(genes)) == genes).all()
    values = parameter.values_of(genes[:, 0])
    assert all(holds(parameter, value) for value in values)
    assert (parameter.genes_of(values) == genes[:, 0]).all()
    design = Design((values[-1], 3))
    assert Design.from_json(*json.loads(json.dumps(design))) in {design}


def next_to(value):
    if isinstance(value[0], str):
        return [(*value[:i], value[i + 1], value[i], *value[i + 2 :]) for i in range(3)]
    pairs = [*combinations(range(3), 2), *combinations(reversed(range(3)), 2)]
    return [
        tuple(f // p if i == a else f * p if i == b else f for i, f in enumerate(value))
        for (a, b), p in product(pairs, (2, 3))
        if value[a] % p == 0
    ]


@pytest.mark.parametrize("parameter", [ORDER, SPLIT])
def test_steps_are_those_of_the_shortest_path(parameter):
    waiting = [parameter.value(7)]
    away = {waiting[0]: 0}
    for value in waiting:
        for other in set(next_to(value)) - away.keys():
            away[other] = away[value] + 1
            waiting.append(other)
    genes = parameter.genes_of([*away, ""])
    assert len(away) == parameter.size
    assert parameter.steps(7, genes).tolist() == [*away.values(), 1]
    assert parameter.steps(math.nan, genes[-2:]).tolist() == [1, 0]


@pytest.mark.parametrize("parameter", [ORDER, SPLIT, Factors("split", 2, 2), *LARGE])
def test_operators_change_a_value_a_little_and_keep_what_parents_share(parameter):
    rng, size = Random(1), parameter.size
    variation, cube = ListVariation(parameter, make_toolbox(rng), rng), UnitCube([parameter])

    def genes(fractions):
        return cube.genes_at(np.array(fractions)[:, None])[:, 0]

    mother = (size // 3 + 0.5) / size
    fathers = [variation.mutated(mother) for _ in range(60)]
    assert size // 3 not in genes(fathers)
    own, others = np.array(parameter.value(size // 3)), parameter.values_of(genes(fathers))
    assert np.median([(own != np.array(other)).sum() for other in others]) <= 2 + len(own) / 4
    children = np.full(60, mother)
    variation.recombine(children, children.copy(), np.array(fathers))
    for child, father in zip(parameter.values_of(genes(children)), others, strict=True):
        assert holds(parameter, child)
        assert (np.array(child) == own)[np.array(father) == own].all()


@pytest.mark.parametrize(
    ("parameter", "inside", "outside"),
    [
        (ORDER, [list("yxck"), tuple("kcxy")], ["kcxy", list("kcx"), list("kkxy"), [[]] * 4, ""]),
        (SPLIT, [[1, 8, 9], (2.0, 6, 6)], [[True, 8, 9], [-1, -8, 9], [0, 8, 9], [8, 9], 72, None]),
        (Choice("n", (0, 1, 4)), [0, 4.0], [True, 2, "4", [4], ""]),
        (Choice("on", (False, True, "auto")), [True, "auto"], [1, "Auto"]),
        (Range("n", 1, 8, integer=True), [1, 8.0], [0, 2.5, True, "3", math.nan, (3,)]),
        (Range("x", 0.0, 1.0), [0, 0.5], [1.01, math.inf, ""]),
    ],
)
def test_holds(parameter, inside, outside):
    assert [value for value in inside + outside if holds(parameter, value)] == inside


@pytest.mark.parametrize(
    "given", [list("ckyx"), np.array(list("ckyx")), '["c","k","y","x"]', "c, k, y, x", "[c k y x]"]
)
def test_a_value_is_read_however_it_is_written(given):
    assert read_value(ORDER, given, "here") == list("ckyx")
    with pytest.raises(InputError, match=r"3 whole numbers whose product is 72, such as \[1, 1, 7"):
        read_value(SPLIT, given, "here")


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"permutation": []}, "empty"),
        ({"permutation": "kcxy"}, "must be a valid list"),
        ({"permutation": ["k", "k"]}, "each item once"),
        ({"permutation": [["k"], True]}, "not an item"),
        ({"permutation": range(18)}, "18 items, and the limit is 17"),
        ({"permutations": ["k"]}, "Use 'permutation'"),
        ({"factors_of": 224}, "count: this key is required"),
        ({"factors_of": 0, "count": 2}, "greater than or equal to 1"),
        ({"factors_of": 22.5, "count": 2}, "valid integer"),
        ({"factors_of": 224, "count": 2, "max": 8}, "unknown key"),
        ({"factors_of": 2**40, "count": 32}, r"limit is 1e\+15"),
    ],
)
def test_a_bad_entry_is_refused(given, words):
    with pytest.raises(InputError, match=words):
        parse_custom_parameter("p", given, "here")
    with pytest.raises(InputError, match="custom study"):
        parse_parameter("p", given, "here")
