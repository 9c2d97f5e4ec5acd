"""One PIM design to simulate: from options, from a run, or from a run with changes."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

from dse.problems.pim_genes import GENES, check_gene
from dse.problems.pim_setup import PimSetup
from dse.runfile.reader import Run, read_run
from dse.runs.stored import stored_study
from dse.study.study import Study
from mapping.blocks import BlockMapping
from pimdse_base.errors import InputError, log
from pimdse_base.schema import Section
from simulator.layout.settings import MAX_ITERATIONS
from simulator.pim.baselines import paper_genes, spread_evenly
from simulator.pim.chip import Divider
from simulator.pim.design import (
    CHIP_GENE,
    MAX_PARALLELISM,
    MAX_TERMS,
    PimDesign,
    Placement,
    WordBits,
)
from simulator.pim.storage import Order
from simulator.pim.workload import Variants, Workload


class _Genes(Section):
    parallelism: int = Field(1, ge=1, le=MAX_PARALLELISM)
    capacity: int = Field(1, ge=1, le=2**31)
    terms: int = Field(1, ge=1, le=MAX_TERMS)
    mapping: str = ""
    divider: Divider = "paper"
    order: Order = "natural"
    far_field: bool = False
    word_bits: WordBits = 32
    placement: Placement = "dealt"
    iterations: int = Field(1, ge=1, le=MAX_ITERATIONS)


@dataclass(frozen=True)
class ChosenDesign:
    model: str
    workloads: list[Workload]
    genes: PimDesign
    mapping: BlockMapping | None

    def mapped(self) -> PimDesign:
        """Give the design with its mapping, or else spread over the whole chip."""
        if self.mapping is None:
            return spread_evenly(self.workloads, self.genes)
        return replace(self.genes, mapping=self.mapping)


def chosen_design(
    options: Mapping[str, Any],
    more_genes: Mapping[str, Any] | None = None,
    path: Path | None = None,
    number: int | None = None,
) -> ChosenDesign:
    """Build the design and its workloads.

    `options` are genes and `[problem]` keys. Those that are None are not given.
    """
    given = _given_values(options)
    genes = {name: given.pop(name) for name in (*GENES, "mapping") if name in given}
    for name, value in _given_values(more_genes or {}).items():
        if genes.setdefault(name, value) != value:
            raise InputError(f"option {name}", "it is given twice", "Give it once")
    if options.get("iterations") is not None:  # A `[problem]` key too, for vertex programs.
        given["iterations"] = genes["iterations"]
    if (path is None) != (number is None):
        raise InputError("--from and --design", "one is missing", "Give both, or neither")
    if path is None and "graph" not in given:
        raise InputError(
            "simulate", "no graph is given", "Name a graph, or give --from and --design"
        )

    if isinstance(given.get("chip"), str | os.PathLike):
        given["chip"] = os.fspath(Path(given["chip"]).absolute() if path else given["chip"])
    elif isinstance(given.get("chip"), Mapping):
        given["chip"] = dict(given["chip"])
    run = None if path is None else read_pim_run(path)
    study = stored_study(run) if run else Study()
    study = study.on(given.pop("graph", None), read=given.pop("read", None), **given)
    setup = PimSetup(study, "option")
    for name in [name for name in genes if name not in given]:
        check_gene(name, setup, f"option {name}")
    if run and number is not None:
        genes = {**_genes_in(run, number), **genes}

    chip_keys = {n.removeprefix(CHIP_GENE): v for n, v in genes.items() if "." in n}
    chip = setup.chip.changed(chip_keys, "option chip")
    _Genes.parse({n: v for n, v in genes.items() if "." not in n}, "option")
    if "iterations" in genes and all("iterations" in kind.genes for kind in setup.kinds):
        # The noise floor and the exact drawing follow the setting, so it follows the gene.
        setup = PimSetup(study.on(iterations=genes["iterations"]), "option")
    text = genes.pop("mapping", None)
    mapping = None if text is None else chip.read_mapping(text, "option mapping")
    design = PimDesign.of({"capacity": paper_genes(chip).capacity, **genes})
    sizes = [(chip.rows, chip.columns)]
    workloads = setup.workloads(Variants([design.parallelism], [design.order], sizes))
    if run:
        _compare_inputs(run, setup.inputs(workloads), options)
    return ChosenDesign(setup.model, workloads, design, mapping)


def read_pim_run(path: Path) -> Run:
    run = read_run(path)
    if run.description.kind != "pim":
        cause = f"this is a run of the kind {run.description.kind}, which has no PIM model"
        raise InputError(path, cause, "Give a PIM run; `pimdse show` prints a design of any run")
    return run


def _given_values(given: Mapping[str, Any]) -> dict[str, Any]:
    """Drop the values that are None, and convert NumPy's numbers, as in an exported frame."""
    values = {k: v.item() if isinstance(v, np.generic) else v for k, v in given.items()}
    return {name: value for name, value in values.items() if value is not None}


def _genes_in(run: Run, number: int) -> dict[str, Any]:
    if not 0 <= number < len(run.history):
        remedy = f"Give a number from the design column of an export: 0 to {len(run.history) - 1}"
        raise InputError("--design", f"{run.path} has no design {number}", remedy)
    design, names = run.history.design(int(number)), [p.name for p in run.description.parameters]
    return {**dict(zip(names, design.values, strict=True)), "mapping": design.mapping}


def _compare_inputs(run: Run, inputs: Mapping[str, str], options: Mapping[str, Any]) -> None:
    """Refuse an input that differs from the run's, or warn if the user replaced it on purpose."""
    for name, digest in inputs.items():
        if set(digest.split()) <= {*" ".join(run.meta["inputs"].values()).split()}:
            continue
        keys = ("chip", "model") if name == "the chip" else ("graph", "read", "workload")
        if all(options.get(key) is None for key in keys):
            cause = f"{name} has changed since the run began, so results would not compare"
            raise InputError(run.path, cause, "Put the original back, or name the one to use")
        log.warning(
            "%s is not the one that %s used.",
            name[0].upper() + name[1:] if " " in name else name,
            run.path,
        )
