"""Compile a vertex program into one loop for the host, as a careful programmer would write it.

The loop is in double precision, over compressed rows with 32-bit indices. What depends on an arc's
source alone is worked out once for each vertex.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from typing import Any

import numba
import numpy as np

from simulator.workloads.vertex.description import CONTRIBUTION, UNSETTLED, Description, Formula
from simulator.workloads.vertex.program import Floats

_OPERATIONS = {
    "add": "{} + {}",
    "subtract": "{} - {}",
    "multiply": "{} * {}",
    "divide": "{} / {}",
    "negative": "-{}",
    "absolute": "abs({})",
    "minimum": "min({}, {})",
    "maximum": "max({}, {})",
    "less": "1.0 if {} < {} else 0.0",
    "nonzero": "1.0 if {} != 0 else 0.0",
    "where": "{1} if {0} != 0 else {2}",
}
_COMBINATIONS = {
    "sum": ("0.0", "total + {}"),
    "min": ("inf", "min(total, {})"),
    "max": ("-inf", "max(total, {})"),
}

_LOOP = """
def run(bounds, sources, weights, start, iterations):
    old, new, count = start.copy(), start.copy(), start.shape[1]
    sent = np.empty((count, {sent_count}))
    {constants}
    for done in range(1, iterations + 1):
        for u in range(count):
            {of_source}
        moving = {always_moving}
        for v in range(count):
            total = {empty}
            for at in range(bounds[v], bounds[v + 1]):
                u = sources[at]
                {of_arc}
            {of_vertex}
        old, new = new, old
        if not moving:
            break
    return old, done
"""


def host_loop(program: Description) -> Callable[[int], tuple[Mapping[str, Floats], int]]:
    """A function from the most iterations to the final values and the iterations that it ran."""
    run = _compiled(_source(program))
    weights = np.empty(0) if program.weights is None else program.weights
    lists = program.lists.indptr.astype(np.uint64), program.lists.indices.astype(np.uint32)
    start = np.array(list(program.start.values()))

    def loop(iterations: int) -> tuple[Mapping[str, Floats], int]:
        values, done = run(*lists, weights, start, iterations)
        return dict(zip(program.start, values, strict=True)), done

    return loop


@lru_cache(maxsize=16)
def _compiled(source: str) -> Any:
    names = {"np": np, "inf": np.inf}
    exec(source, names)  # It holds only the texts above and numbers, none of the user's.
    return numba.njit(error_model="numpy")(names["run"])


def _source(program: Description) -> str:
    edge, update, names = program.edge, program.update, list(program.start)
    inputs = _inputs_behind(edge)
    of_source = [i for i, used in enumerate(inputs) if used == {"source"}]
    of_arc = [i for i, used in enumerate(inputs) if used - {"source"}]
    needed = {edge.outputs[CONTRIBUTION], *(j for i in of_arc for j in edge.nodes[i].operands)}
    sent = [i for i in of_source if i in needed]
    edge_lines = list(_statements(edge, "e", names))
    empty, combined = _COMBINATIONS[program.combine]

    source_lines = [edge_lines[i] for i in of_source]
    source_lines += [f"sent[u, {column}] = e{i}" for column, i in enumerate(sent)]
    arc_lines = [f"e{i} = sent[u, {column}]" for column, i in enumerate(sent)]
    arc_lines += [edge_lines[i] for i in of_arc]
    arc_lines.append("total = " + combined.format(f"e{edge.outputs[CONTRIBUTION]}"))
    vertex_lines = list(_statements(update, "n", names))
    for name, i in update.outputs.items():
        if name == UNSETTLED:
            vertex_lines.append(f"moving |= n{i} != 0")
        else:
            vertex_lines.append(f"new[{names.index(name)}, v] = n{i}")
    return _LOOP.format(
        sent_count=len(sent),
        constants="; ".join(edge_lines[i] for i, used in enumerate(inputs) if not used),
        of_source="; ".join(source_lines) or "pass",
        always_moving=UNSETTLED not in update.outputs,
        empty=empty,
        of_arc="; ".join(arc_lines),
        of_vertex="; ".join(vertex_lines),
    )


def _inputs_behind(formula: Formula) -> list[set[str]]:
    """For each node, the kinds of input that it depends on."""
    found: list[set[str]] = []
    for node in formula.nodes:
        if node.operands:
            found.append({kind for operand in node.operands for kind in found[operand]})
        else:
            found.append({node.op} - {"constant"})
    return found


def _statements(formula: Formula, prefix: str, names: list[str]) -> Iterator[str]:
    """An assignment for each node, to a variable named by the prefix and its position."""
    for position, (op, operands, value, _) in enumerate(formula.nodes):
        if operands:
            text = _OPERATIONS[op].format(*(f"{prefix}{operand}" for operand in operands))
        elif op == "constant":
            text = repr(float(value))
        elif op == "source":
            text = f"old[{names.index(value)}, u]"
        elif op == "target":
            text = f"old[{names.index(value)}, v]"
        else:
            text = {"weight": "weights[at]", "total": "total"}[op]
        yield f"{prefix}{position} = {text}"
