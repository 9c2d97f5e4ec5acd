import os
import textwrap
import time
from pathlib import Path

import networkx as nx
import pytest

BOWL = """
def evaluate(d):
    return {"f": (d["x"] - 1) ** 2 + d["n"], "g": (d["x"] + 1) ** 2 + (d["n"] - 9) ** 2}
"""


@pytest.fixture
def custom_study(tmp_path):
    """Write a two-objective study with its evaluator, and return the study's path."""

    def write(model=BOWL, problem='python = "model.py:evaluate"', name="model.py", more=""):
        (tmp_path / name).write_text(textwrap.dedent(model))
        space = "x = { min = -2.0, max = 2.0 }\nn = { min = 0, max = 9 }"
        text = f'[problem]\nkind = "custom"\n{problem}\n[objectives]\nf = "min"\ng = "min"\n'
        (tmp_path / "study.toml").write_text(f"{text}[space]\n{space}\n{more}")
        return tmp_path / "study.toml"

    return write


@pytest.fixture
def pim_study(tmp_path):
    """A PIM study whose traces take milliseconds."""
    graph = nx.powerlaw_cluster_graph(300, 4, 0.3, seed=1)
    nx.write_edgelist(graph, tmp_path / "edges.csv", delimiter=",", data=False)
    (tmp_path / "pim.toml").write_text(
        '[problem]\ngraph = "edges.csv"\niterations = 10\n'
        "[space]\ncapacity = [16, 64, 1024]\nterms = [1, 2, 3]\n"
        "[search]\npopulation = 30\ngenerations = 6\n"
    )
    return tmp_path / "pim.toml"


@pytest.fixture
def launch(tmp_path, python):
    """Start the real command without waiting for it. `before` is code for it to run first."""
    started = []

    def start(*arguments, env=None, before=None, **options):
        main = f"{before}; import runpy; runpy.run_module('pimdse', run_name='__main__')"
        entry = ["-c", main] if before else ["-m", "pimdse"]
        env = {**os.environ, **(env or {})}
        process = python().start(["-P", *entry, *arguments], tmp_path, env, **options)
        started.append(process)
        return process

    yield start
    for process in started:
        process.kill()
        process.communicate()


@pytest.fixture
def until():
    """Wait for a condition. The limit only keeps a broken test from hanging."""

    def wait(condition):
        deadline = time.monotonic() + 180
        while not (result := condition()):
            assert time.monotonic() < deadline, "the condition never came true"
            time.sleep(0.005)
        return result

    return wait


@pytest.fixture
def processes():
    """The live processes, as a dictionary from id to parent's id and command line."""
    if not Path("/proc/self/stat").exists():
        pytest.skip("watching processes needs /proc")

    def table():
        found = {}
        for folder in Path("/proc").glob("[0-9]*"):
            try:
                state, parent = (folder / "stat").read_text().rpartition(")")[2].split()[:2]
                if state != "Z":
                    found[int(folder.name)] = int(parent), (folder / "cmdline").read_text()
            except OSError:
                pass
        return found

    return table
