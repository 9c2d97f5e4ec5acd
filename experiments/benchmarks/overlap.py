"""How busy overlapping generations keep 16 workers whose evaluations take uneven times."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from dse.runs.session import Execution, start_run
from dse.study.study import Study
from experiments.benchmarks.measure import Figure

WORKERS = 16
MEDIAN_S = 0.1
EVALUATIONS = 3200

_MODEL = """
import random, time

def evaluate(d):
    began = time.time()
    time.sleep(d["median_s"] * random.Random(repr(d)).lognormvariate(0, 1))
    g = 1 + 9 * d["y"]
    return {"f": d["x"], "g": g - (g * d["x"]) ** 0.5, "began": began, "ended": time.time()}
"""


def figures(data: Path) -> Iterator[Figure]:
    for population, targets in (32, {1: None, 2: None, 4: 0.75}), (100, {1: None, 2: 0.85}):
        for overlap, target in targets.items():
            name = f"Population {population}, overlap {overlap}: share of the time at work"
            yield Figure(name, busy_share(population, overlap), target)


def busy_share(population: int, overlap: int) -> float:
    """From the start of the first evaluation to the end of the last. Times are log-normal."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.py").write_text(_MODEL)
        unit = {"min": 0.0, "max": 1.0}
        study = Study(
            problem={"kind": "custom", "python": f"{folder}/model.py:evaluate"},
            space={"x": unit, "y": unit, "median_s": MEDIAN_S},
            objectives={"f": "min", "g": "min"},
        ).searching(population=population, overlap=overlap, evaluations=EVALUATIONS)
        history = start_run(study, Path(folder, "run.db"), Execution(WORKERS)).history
    began, ended = (history.metrics[:, history.description.columns[n]] for n in ("began", "ended"))
    return float((ended - began).sum() / (WORKERS * (ended.max() - began.min())))
