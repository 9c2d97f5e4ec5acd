"""A made-up cache, to show the form of an evaluator. Put your own simulator in its place."""

import json
import math
import sys
from typing import Any


def evaluate(design: dict[str, Any]) -> dict[str, Any]:
    size_kb, ways, banks, volts = (design[name] for name in ("size_kb", "ways", "banks", "volts"))
    if size_kb < ways * banks:
        return {"feasible": False, "reason": "each way of a bank needs 1 KB"}
    policy = {"lru": 1.0, "fifo": 1.15, "random": 1.25}[design["policy"]]
    miss_rate = 0.2 / math.sqrt(size_kb) * (1 + policy / ways)
    wires = math.sqrt(size_kb / banks)
    hit_ns = (0.3 + 0.05 * wires + 0.03 * ways + 0.02 * banks) * volts / (volts - 0.35) ** 1.3
    hit_pj = (4 + wires * ways + banks) * volts**2 / policy
    return {
        "access_ns": hit_ns + 60 * miss_rate,
        "energy_pj": hit_pj + 400 * miss_rate,
        "area_mm2": 0.003 * size_kb + 0.02 * banks + 0.004 * ways,
        "miss_rate": miss_rate,
    }


if __name__ == "__main__":  # As a command: parameters in on standard input, metrics out.
    print(json.dumps(evaluate(json.load(sys.stdin))))
