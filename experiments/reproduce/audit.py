"""`python -m experiments.reproduce.audit` audits a design on a graph, or designs of a run.

It exits with 1 if any breaks a rule or a bound.
"""

import argparse
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from dse.runs.one_design import chosen_design, read_pim_run
from experiments.reproduce.audit_evidence import Verdict, audit
from pimdse_base.errors import InputError
from simulator.pim.cost import runnable
from simulator.pim.design import Shortfall


def _setting(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=VALUE")
    try:
        # A model's name may look like a number.
        return name, value if name == "model" else json.loads(value)
    except json.JSONDecodeError:
        return name, value


def _report(title: str, verdict: Verdict) -> str:
    outcome = "FAILS" if verdict.findings else "passes"
    lines = [f"{title}: {outcome}"]
    for name in ("latency_s", "energy_j"):
        least, fast, timed = (
            getattr(each, name) for each in (verdict.bounds, verdict.fast, verdict.instruction)
        )
        lines.append(f"  {name}: bound {least:.4g}, fast {fast:.4g}, instruction {timed:.4g}")
    return "\n".join(lines + [f"  {rule}: {detail}" for rule, detail in verdict.findings])


def _audit_design(settings: dict[str, Any], run: Path | None, number: int | None) -> bool:
    """Print the verdict on each of the design's workloads, and say whether it passed them all."""
    genes = {name: value for name, value in settings.items() if "." in name}
    options = {name: value for name, value in settings.items() if "." not in name}
    chosen = chosen_design(options, genes, run, number)
    design, passed = chosen.mapped(), True
    for workload in chosen.workloads:
        title = f"{workload.name} on {workload.graph.name}, {design.mapping}"
        if number is not None:
            title = f"Design {number}, {title}"
        if isinstance(lack := runnable(workload, design), Shortfall):
            raise InputError(title, f"it cannot run: {lack.reason}", "Audit a design that can")
        verdict = audit(workload, design)
        print(_report(title, verdict), flush=True)
        passed &= not verdict.findings
    return passed


def _front_of(run: Path, count: int) -> list[int]:
    """At most `count` designs, evenly spaced from the front's fastest to its slowest."""
    history = read_pim_run(run).history
    front = sorted(history.front().tolist(), key=lambda n: history.outcome(n).metrics["latency_s"])
    if not front:
        raise InputError(run, "its front is empty", "Name a design with --design")
    last = max(count - 1, 1)
    return list(dict.fromkeys(front[k * (len(front) - 1) // last] for k in range(count)))


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m experiments.reproduce.audit")
    parser.add_argument(
        "settings",
        nargs="*",
        type=_setting,
        metavar="NAME=VALUE",
        help="any gene, or any key of a study's [problem] such as graph; these override a run",
    )
    parser.add_argument("--from", dest="run", type=Path, help="a run, whose front is audited")
    parser.add_argument("--design", type=int, help="one design of the run, in place of its front")
    parser.add_argument("--count", type=int, default=10, help="the most designs of the front")
    given = parser.parse_intermixed_args(arguments)
    if given.count < 1:
        parser.error("--count must be at least 1")
    try:
        numbers = [given.design]
        if given.run and given.design is None:
            numbers = _front_of(given.run, given.count)
        passed = [_audit_design(dict(given.settings), given.run, number) for number in numbers]
    except InputError as error:
        parser.exit(2, f"{error}\n")
    return 0 if all(passed) else 1


if __name__ == "__main__":
    raise SystemExit(main())
