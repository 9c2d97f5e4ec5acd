"""Explore the design space of a processing-in-memory chip, or of anything with an evaluator.

The names in `__all__` are the public API. Everything else may change between releases.
"""

import importlib
from typing import TYPE_CHECKING, Any

from pimdse_base.own_packages import claim_own_packages

claim_own_packages()

if TYPE_CHECKING:
    from pimdse.api.check import check
    from pimdse.api.embed import embed
    from pimdse.api.export import export
    from pimdse.api.import_table import import_table
    from pimdse.api.info import info
    from pimdse.api.init import init
    from pimdse.api.layout import layout
    from pimdse.api.plot import plot
    from pimdse.api.reorder import reorder
    from pimdse.api.report import report
    from pimdse.api.reproduce import reproduce
    from pimdse.api.runs import resume, run
    from pimdse.api.search import Search
    from pimdse.api.show import show
    from pimdse.api.simulate import simulate
    from pimdse.api.view import view
    from pimdse_base.errors import InputError
    from simulator.workloads.vertex.program import VertexProgram

__version__ = "0.3.0"
__all__ = [
    "InputError",
    "Search",
    "VertexProgram",
    "check",
    "embed",
    "export",
    "import_table",
    "info",
    "init",
    "layout",
    "plot",
    "reorder",
    "report",
    "reproduce",
    "resume",
    "run",
    "show",
    "simulate",
    "view",
]

# Names load on first use, so that `pimdse --help` imports none of the numerical stack.
_HOMES = {
    "InputError": "pimdse_base.errors",
    "VertexProgram": "simulator.workloads.vertex.program",
    "Search": "pimdse.api.search",
    **dict.fromkeys(("run", "resume"), "pimdse.api.runs"),
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'pimdse' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES.get(name, f"pimdse.api.{name}")), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
