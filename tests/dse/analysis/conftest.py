import pytest

import pimdse


def _evaluate(d):
    if d["policy"] == "random" and d["ways"] >= 4:
        raise RuntimeError(f"assert in /tmp/sim{d['size']}/cache.cc at cycle {d['ways'] * 77}")
    if d["size"] == 64 and not d["prefetch"]:
        return {"feasible": False, "reason": f"timing missed by {d['ways'] / 3:.2f} ps"}
    speed = d["size"] * d["ways"] ** 0.5 * (1 + (d["degree"] or 0)) * len(d["policy"])
    return {"latency_s": 1 / speed, "energy_j": 1e-6 * speed, "area": d["size"] * d["ways"]}


@pytest.fixture(scope="session")
def troubled_run(tmp_path_factory):
    """A run with failures, infeasible designs, a constraint on a derived value, and a `when`."""
    study = {
        "problem": {"constraints": ["sets >= 4"]},
        "space": {
            "ways": [1, 2, 4, 8],
            "size": [8, 16, 32, 64],
            "policy": ["lru", "fifo", "random"],
            "prefetch": [False, True],
            "degree": {"values": [1, 2, 4], "when": "prefetch"},
        },
        "derived": {"sets": "size // ways"},
        "objectives": {"latency_s": "min", "energy_j": "min"},
        "limits": {"area": {"max": 200}},
        "search": {"algorithm": "random", "population": 10, "generations": 8},
    }
    path = tmp_path_factory.mktemp("troubled") / "it's a run.db"
    pimdse.run(study, evaluate=_evaluate, out=path, jobs=1)
    return path
