"""Yosys JSON netlists: the top module's cells, each joined to the cells that it drives."""

import itertools
import math
from array import array
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pimdse_base.errors import InputError, log
from pimdse_base.json_text import parse_json
from pimdse_base.schema import suggestion
from simulator.graphs.graph import Graph
from simulator.graphs.labels import MAX_MADE_EDGES, graph_of_positions
from simulator.graphs.options import GraphOptions

SIGN = (
    r'(?s)\A\s*(/\*.*?\*/\s*|//[^\n]*\s*)?\{((?!"nodes").)*?("creator"\s*:\s*"Yosys|"modules"\s*:)'
)

# The cells with which FPGA libraries tie a net to 0 or 1.
_TIES = ("GND", "VCC", "VHI", "VLO")
_REMEDY = "Write the netlist with Yosys's write_json"


def parse_netlist(text: str, source: str, options: GraphOptions) -> tuple[Graph, dict[str, Any]]:
    """`nets` counts those that join two or more cells; `high_fanout_nets` were left out."""
    document = parse_json(text, source)
    try:
        modules = document["modules"]
        name = _top_module(modules, options.top_module, source)
        cells = _cells(modules[name])
        nets = _nets(cells)
        inner = sum(_has_content(modules.get(cell.get("type"), {})) for cell in cells.values())
    except (KeyError, TypeError, AttributeError):
        raise InputError(source, "this JSON is not a Yosys netlist", _REMEDY) from None

    u, v, left_out = joined_pairs(nets, options.max_fanout, source)
    if inner:
        message = "%s: each of %d submodules is one vertex. Yosys's `flatten` would open them."
        log.info(message, source, inner)
    labels = [label.encode(errors="replace").decode() for label in cells]
    facts = {"module": name, "cells": len(labels), "nets": len(nets), "high_fanout_nets": left_out}
    return graph_of_positions(source, labels, u, v), facts


def joined_pairs(
    nets: Sequence[tuple[set[int], set[int]]], max_fanout: int, source: str, driven: bool = False
) -> tuple[NDArray[np.int64], NDArray[np.int64], int]:
    """Give the edges' two ends, and how many nets were left out.

    A net is its drivers and the rest. `driven` says that one of the rest drives it, unmarked.
    """
    kept = [net for net in nets if len(net[0] | net[1]) - (driven or bool(net[0])) <= max_fanout]
    distinct = {(frozenset(drivers), frozenset(others)) for drivers, others in kept}
    made = sum(len(d) * len(d | o) if d else math.comb(len(o), 2) for d, o in distinct)
    if made > MAX_MADE_EDGES:
        cause = f"the nets make more than the limit of {MAX_MADE_EDGES:,} edges"
        raise InputError(source, cause, "Lower --max-fanout")
    pairs = array("q")
    for drivers, others in distinct:
        joined = itertools.product(drivers, drivers | others)
        ends = joined if drivers else itertools.combinations(others, 2)
        pairs.extend(a << 32 | b if a < b else b << 32 | a for a, b in ends if a != b)
    if left_out := len(nets) - len(kept):
        message = "%s: left out %d of %d nets, for a fan-out above %d (--max-fanout)."
        log.info(message, source, left_out, len(nets), max_fanout)
    u, v = np.divmod(np.unique(np.asarray(pairs, np.int64)), 1 << 32)
    return u, v, left_out


def _cells(module: Mapping[str, Any]) -> dict[str, Any]:
    """`flatten` leaves a record of each module that it opens, in the form of a cell."""
    cells = module.get("cells", {})
    return {name: cell for name, cell in cells.items() if cell.get("type") != "$scopeinfo"}


def _marked(module: Mapping[str, Any], attribute: str) -> bool:
    """Yosys writes a true attribute as 1, or as a string of 32 bits."""
    return bool(str((module.get("attributes") or {}).get(attribute, "")).strip("0 "))


def _has_content(module: Mapping[str, Any]) -> bool:
    library = _marked(module, "blackbox") or _marked(module, "whitebox")
    return bool(module.get("cells")) and not library


def _top_module(modules: Mapping[str, Any], top: str | None, source: str) -> str:
    designs = [name for name, module in modules.items() if _has_content(module)]
    if not designs:
        raise InputError(source, "no module of the netlist has cells", _REMEDY)
    if top is not None:
        if top not in designs:
            raise InputError(source, f"no module {top!r} has cells", suggestion(top, designs))
        return top
    used = {cell.get("type") for name in designs for cell in modules[name]["cells"].values()}
    tops = [name for name in designs if _marked(modules[name], "top")]
    tops = tops or [name for name in designs if name not in used]
    if len(tops) != 1:
        cause = f"cannot tell which of {', '.join(tops or designs)[:200]} is the top module"
        raise InputError(source, cause, "Name it with --top-module")
    return tops[0]


def _nets(cells: Mapping[str, Any]) -> list[tuple[set[int], set[int]]]:
    """Each net's driving cells, and its other cells."""
    nets: dict[int, tuple[set[int], set[int]]] = defaultdict(lambda: (set(), set()))
    tied = set()
    for position, cell in enumerate(cells.values()):
        directions = cell.get("port_directions", {})
        for port, bits in cell["connections"].items():
            for bit in bits:
                if isinstance(bit, int):  # Constants are the strings 0, 1, x and z.
                    nets[bit][directions.get(port) != "output"].add(position)
                    if cell.get("type") in _TIES:
                        tied.add(bit)
    return [net for bit, net in nets.items() if bit not in tied and len(net[0] | net[1]) > 1]
