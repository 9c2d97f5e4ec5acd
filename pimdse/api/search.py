"""A search for people who run the evaluations themselves."""

import operator
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from dse.runs.asking import AskedRun
from pimdse.api.export import export
from pimdse.api.running import StrPath, earlier_work, load_study
from pimdse_base.errors import InputError


class Search:
    """Hands out designs with `ask`, and takes their results with `tell`, in any order.

    Every call is saved in an ordinary run file before it returns, so there is nothing to close.
    If `out` exists, the search goes on from there. Several processes may share it: see `work`.

    Args:
        study: A TOML file or a dictionary of its tables. The other arguments override it, and its
            evaluator is not used.
        space: Each parameter's values, as in a study's `[space]`. It may be left out, with the
            objectives, to go on with an existing run.
        objectives: Metrics to minimise, or a dictionary from each to "min" or "max".
        limits: Bounds on metrics, such as `{"area_mm2": {"max": 2}}`.
        constraints: Formulas over the parameters. A design that breaks one is never handed out.
        out: The run file. Without it, the search takes a free name, which `run` gives.
        from_run: Earlier runs or tables whose designs and results a new run starts with. The
            budget counts only new designs. It is not looked at once `out` exists.
        assume: The value that each new parameter had in those, such as `{"banks": 2}`.
        accept_changes: Take their results although the study has other derived values.
        **search: `[search]` keys, such as `seed` and `population`. Give `evaluations` if you know
            it: the population is sized to it, and `ask` stops there.

    Example:
        search = pimdse.Search(
            space={"ways": [1, 2, 4], "volts": {"min": 0.6, "max": 1.1}},
            objectives=["delay", "power"],
            evaluations=60,
            out="mine.db",
        )
        while designs := search.untold() or search.ask(4):
            for design in designs:
                volts = design["volts"]
                search.tell(design, {"delay": 1 / volts, "power": design["ways"] * volts**2})
        print(search.front())
    """

    def __init__(
        self,
        study: StrPath | Mapping[str, Any] | None = None,
        *,
        space: Mapping[str, Any] | None = None,
        objectives: Mapping[str, str] | Sequence[str] | None = None,
        limits: Mapping[str, Mapping[str, float]] | None = None,
        constraints: Sequence[str] | None = None,
        out: StrPath | None = None,
        from_run: StrPath | Sequence[StrPath] | None = None,
        assume: Mapping[str, Any] | None = None,
        accept_changes: bool = False,
        **search: Any,
    ) -> None:
        chosen = load_study(
            study,
            search,
            space=space,
            objectives=objectives,
            limits=limits,
            constraints=constraints,
        )
        earlier = earlier_work(from_run, None, assume, accept_changes)
        self._run = AskedRun(chosen, Path(out) if out else chosen.unused_run_name(), earlier)

    @property
    def run(self) -> Path:
        """The run file, for `view`, `report` and `export`."""
        return self._run.path

    def ask(self, n: int = 1) -> list[dict[str, Any]]:
        """Hand out new designs, as dictionaries of parameters. Earlier ones need not be told yet.

        Args:
            n: How many. Fewer come back once the budget or the space is used up.

        Example:
            jobs = [submit(design) for design in search.ask(8)]
        """
        if not hasattr(n, "__index__") or operator.index(n) < 0:
            raise InputError("ask", f"{n!r} is not a number of designs", "Give 0 or more")
        return self._run.ask(operator.index(n))

    def tell(self, design: Mapping[str, Any], result: object) -> None:
        """Record a design's result.

        Args:
            design: One that `ask` gave, or an equal dictionary, such as one read back from JSON.
                Any other valid design joins the run, and counts towards `evaluations`.
            result: A dictionary of metrics, as an evaluator would return. None or an exception
                records the design as failed.

        Example:
            search.tell(design, {"delay": 1.2, "power": 0.4})
        """
        self._run.tell(design, result)

    def untold(self, *, all: bool = False) -> list[dict[str, Any]]:
        """List this process's designs that have no result yet, and take over those of ended ones.

        Args:
            all: List the untold designs of every process, and take over none.
        """
        return self._run.all_untold() if all else self._run.untold()

    def work(self) -> Iterator[dict[str, Any]]:
        """Hand out one design at a time until the search is finished. Tell each before the next.

        Any number of processes may do this at once. One that has nothing to do waits for the
        others, and takes over the design of any that dies.

        Example:
            for design in search.work():
                search.tell(design, simulate(design))
        """
        return self._run.work()

    def front(self) -> pd.DataFrame:
        """The best trade-offs among all the results told so far."""
        return export(self.run)
