import json
import sys
from pathlib import Path


def evaluate(design):
    misses = design["trace"] * 64 / design["lines"] / (1 + (design["depth"] or 0))
    if design["lines"] == 32 and design["depth"] == 2:
        raise ValueError("the prefetcher overran")
    return {"l1": {"misses": misses}, "area": design["lines"] + (design["depth"] or 0)}


def arrays(designs):
    ways, banks = designs["ways"], designs["banks"]
    return {"delay": 8 / ways + 3 / banks, "area": ways + banks, "feasible": ways * banks <= 8}


if __name__ == "__main__":
    result = evaluate(json.load(sys.stdin))
    Path("stats.json").write_text(json.dumps({"cores": [result]}))
    Path("stats.csv").write_text(f"part,area\ntags,1\ndata,{result['area']}\n")
