"""The genes of a PIM study's `[space]` table."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

from dse.problems.pim_setup import PimSetup
from dse.space import Choice, Parameter, Range, Value
from dse.study.space_syntax import parse_parameter
from dse.study.study import Study
from pimdse_base.errors import InputError
from pimdse_base.schema import suggestion
from simulator.layout.settings import MAX_ITERATIONS
from simulator.pim.chip import DIVIDERS, Chip
from simulator.pim.design import CHIP_GENE, MAX_PARALLELISM, MAX_TERMS, PLACEMENTS, WORD_BITS
from simulator.pim.storage import ORDERS
from simulator.pim.workload import Variants

MOST_VALUES = 256
"""The most values of one gene, since every trace keeps a summary for each parallelism."""
MOST_BLOCK_SIZES = 16
"""A trace keeps a summary for each size of block too."""
MOST_ITERATION_COUNTS = 32
"""A trace keeps a summary and a few whole trees for each count of iterations."""

_CHOICES: dict[str, Sequence[Value]] = {
    "divider": DIVIDERS,
    "order": ORDERS,
    "far_field": (False, True),
    "word_bits": WORD_BITS,
    "placement": PLACEMENTS,
}
GENES = ("parallelism", "capacity", "terms", *_CHOICES, "iterations")
CHIP_GENES = tuple(CHIP_GENE + key for key in Chip.model_fields)
_SIZES = tuple(CHIP_GENE + key for key in ("tiles", "blocks_per_tile", "rows", "columns"))


def check_gene(name: str, setup: PimSetup, place: str) -> None:
    if name not in (known := (*GENES, "mapping", *CHIP_GENES)):
        near = CHIP_GENES if "." in name else [CHIP_GENE + name]
        offered = near if set(near) <= set(known) else (*GENES, "mapping", "chip.KEY")
        raise InputError(place, "unknown key", suggestion(name, offered))
    if name in GENES and not any(name in kind.genes for kind in setup.kinds):
        if name == "iterations":
            remedy = "A vertex program takes one number: give it in [problem], or as --iterations"
            raise InputError(place, "this is a gene of the layout alone", remedy)
        raise InputError(place, "this gene makes no difference to the workload", "Leave it out")


def pim_parameters(study: Study, setup: PimSetup) -> tuple[Parameter, ...]:
    space = dict(study.space)
    if isinstance(space.get("chip"), Mapping):  # TOML makes a table of a dotted key without quotes.
        space |= {CHIP_GENE + key: given for key, given in space.pop("chip").items()}
    for name in space:
        check_gene(name, setup, study.place("space", name))
    of_chip = [
        _chip_gene(name, given, setup.chip, study.place("space", name))
        for name, given in space.items()
        if name in CHIP_GENES
    ]
    rows = max(values_of(of_chip, "chip.rows", setup.chip.rows))
    defaults: dict[str, Any] = {
        "parallelism": {"min": 8, "max": 2048},
        "capacity": {"min": min(16, rows // 2), "max": min(1024, rows)},
        "terms": {"min": 1, "max": 6},
        "iterations": {"min": 1, "max": setup.iterations},
        **{name: list(values) for name, values in _CHOICES.items()},
    }
    most = {
        "parallelism": MAX_PARALLELISM,
        "capacity": rows,
        "terms": MAX_TERMS,
        "iterations": MAX_ITERATIONS,
    }
    parameters: list[Parameter] = []
    for name in GENES:
        if name not in space and not any(name in kind.searched for kind in setup.kinds):
            continue
        given, place = space.get(name, defaults[name]), study.place("space", name)
        if name not in most:
            parameters.append(_choices(name, given, place))
        else:
            given = {**defaults[name], **given} if isinstance(given, Mapping) else given
            parameters.append(_counts(name, given, place, most[name]))
    return (*parameters, *of_chip)


def values_of(parameters: Sequence[Parameter], name: str, default: Any) -> Sequence[Any]:
    """List the values of a gene that is a set of choices, or its default if it is left out."""
    return next(
        (p.values for p in parameters if p.name == name and isinstance(p, Choice)), [default]
    )


def variants_of(study: Study, parameters: Sequence[Parameter], chip: Chip) -> Variants:
    sides = (
        values_of(parameters, CHIP_GENE + key, getattr(chip, key)) for key in ("rows", "columns")
    )
    if len(sizes := list(product(*sides))) > MOST_BLOCK_SIZES:
        cause = f"chip.rows and chip.columns give {len(sizes)} sizes of block"
        raise InputError(study.place("space"), cause, f"Give at most {MOST_BLOCK_SIZES}")
    orders = ("natural", *values_of(parameters, "order", "natural"))
    iterations = [count for count in values_of(parameters, "iterations", None) if count]
    if len(iterations) > MOST_ITERATION_COUNTS:
        cause = f"this gives {len(iterations)} values"
        remedy = f"List at most {MOST_ITERATION_COUNTS}"
        raise InputError(study.place("space", "iterations"), cause, remedy)
    return Variants(values_of(parameters, "parallelism", 8), orders, sizes, iterations)


def _counts(name: str, given: object, place: str, most: int) -> Choice:
    """Read a gene of whole numbers. A range of anything but terms means its powers of two."""
    parameter = parse_parameter(name, given, place)
    ends = (parameter.low, parameter.high) if isinstance(parameter, Range) else parameter.values
    for value in ends:
        if type(value) is not int or not 1 <= value <= most:
            raise InputError(place, f"{value!r} is not allowed", f"Give integers from 1 to {most}")
    if isinstance(parameter, Range):
        every = range(1, most + 1) if name == "terms" else (2**i for i in range(most.bit_length()))
        parameter = Choice(name, tuple(v for v in every if parameter.low <= v <= parameter.high))
    if not 0 < len(parameter.values) <= MOST_VALUES:
        remedy = f"List 1 to {MOST_VALUES} values; a range without a step means its powers of two"
        raise InputError(place, f"this gives {len(parameter.values)} values", remedy)
    return parameter


def _choices(name: str, given: object, place: str) -> Choice:
    parameter, allowed = parse_parameter(name, given, place), _CHOICES[name]
    if isinstance(parameter, Range):
        within = (v for v in allowed if type(v) is int and parameter.low <= v <= parameter.high)
        parameter = Choice(name, tuple(within) or (str(given),))
    for value in parameter.values:
        if (type(value), value) not in [(type(each), each) for each in allowed]:
            words = [str(each).lower() for each in allowed]
            raise InputError(place, f"there is no {name} {value!r}", suggestion(str(value), words))
    return parameter


def _chip_gene(name: str, given: object, chip: Chip, place: str) -> Parameter:
    if name in _SIZES:
        parameter: Choice | Range = _counts(name, given, place, 65_536)
    else:
        parameter = parse_parameter(name, given, place)
    ends = (parameter.low, parameter.high) if isinstance(parameter, Range) else parameter.values
    for value in ends:
        try:
            chip.changed({name.removeprefix(CHIP_GENE): value})
        except InputError as error:
            raise InputError(place, error.cause, error.remedy) from None
    return parameter
