"""The tables of the findings, from the JSON of each run's check."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import pandas as pd

Json = Mapping[str, Any]
Rows = Iterator[tuple[str, Json]]

_STEPS = {
    "total": "In all: the recommended design over the fair baseline",
    "baseline_refit": "First, the baseline with a fitted mapping",
    "equal_hardware": "From there, on equal hardware",
    "other_hardware": "From there, with more or other hardware",
    "left_over": "Left over: the design's own mapping against a fitted one",
    "hardware_alone": "The design's hardware alone, for the fitted baseline",
}


def findings_tables(checks: Mapping[str, Json]) -> dict[str, pd.DataFrame]:
    """By title. Errors change by a difference, and the other objectives by a ratio."""
    tables = {}
    for step, title in _STEPS.items():
        rows = {run: (check["explanation"] or {}).get(step) or {} for run, check in checks.items()}
        tables[title] = pd.DataFrame(list(rows.values()), index=list(rows))
    hosts = {run: _host(check) for run, check in checks.items()}
    tables["Against one core of this computer"] = pd.DataFrame.from_dict(hosts, orient="index")
    nested: dict[str, Callable[[Json], Rows]] = {
        "Each gene's share of the change from the fitted baseline": _shares,
        "Over the fair baseline, under other readings of the chip": _scenarios,
        "Extremes of the ratio over the fair baseline, in all trials": _extremes,
        "Conclusions that fail in some trial": _failures,
    }
    for title, rows_of in nested.items():
        found = {(run, key): row for run, check in checks.items() for key, row in rows_of(check)}
        tables[title] = pd.DataFrame.from_dict(found, orient="index")
    return {title: frame for title, frame in tables.items() if not frame.empty}


def _host(check: Json) -> Json:
    return {
        "design": check["recommended"],
        "unsettled": check["recommended"] in check["unsettled"],
        "chip_s": check["latency_s"],
        "host_s": check["host_s"],
        "chip over host": check["latency_s"] / check["host_s"],
        "timed": check["host_work"],
    }


def _shares(check: Json) -> Rows:
    for gene, shares in check["attribution"].items():
        values = check["explanation"]["genes"].get(gene, ())
        yield gene, {"values": " to ".join(map(str, values)), **shares}


def _scenarios(check: Json) -> Rows:
    for name, reading in check["scenarios"].items():
        equal = {f"{key}, equal hardware": x for key, x in reading["equal_hardware_gains"].items()}
        yield name, {**reading["gains"], **equal, "conclusions lost": len(reading["fails"])}


def _extremes(check: Json) -> Rows:
    for gain in check["gains"]:
        if check["explanation"] and gain["baseline"] == check["explanation"]["baseline"]:
            yield gain["metric"], {key: gain[key] for key in ("low", "low_in", "high", "high_in")}


def _failures(check: Json) -> Rows:
    for conclusion in check["conclusions"]:
        if fails := conclusion["fails"]:
            yield conclusion["claim"], {"trials": len(fails), "the first": fails[0]}
