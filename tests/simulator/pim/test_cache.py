import ast
import os
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pytest

import pimdse
from simulator.graphs.generated import generated_graph
from simulator.layout.settings import LayoutSettings
from simulator.pim import cache
from simulator.pim.chip import load_chip
from simulator.pim.design import PimDesign
from simulator.pim.storage import ORDERS
from simulator.pim.workload import Variants
from simulator.workloads.layout.workload import LayoutWorkload as Workload

ROOT = Path(cache.__file__).parents[2]
GENES = PimDesign(capacity=16, terms=2)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("PIMDSE_CACHE", str(tmp_path / "traces"))
    return tmp_path / "traces"


def workload(edges=300, chip=None, orders=("natural",), **layout):
    settings = LayoutSettings(iterations=3, **layout)
    return Workload(generated_graph(100, edges), settings, load_chip(chip), Variants(orders=orders))


def content(on):
    flow = on.dataflow(GENES)
    return on.judge(GENES), flow.tree.iterations.tobytes(), flow.batches[8].tobytes()


def has(on, design=GENES):
    return not on.tasks([design])


def test_a_trace_is_found_again_only_for_what_it_depends_on():
    first = content(workload(orders=ORDERS))
    assert has(workload())
    assert content(workload()) == first
    assert has(workload(chip={"gate_s": 1.0}, orders=["rcm"]))
    assert not has(workload(), PimDesign(capacity=16, terms=3))
    for other in (workload(301), workload(seed=1), workload(chip={"rows": 512})):
        assert not has(other)


@pytest.mark.parametrize(
    "damage",
    [lambda b: b"", lambda b: b[: len(b) // 2], lambda b: b[:-900] + bytes(8 * [90]) + b[-892:]],
)
def test_a_damaged_entry_is_computed_again(folder, damage):
    first = content(workload())
    for entry in folder.iterdir():
        entry.write_bytes(damage(entry.read_bytes()))
    assert not has(workload())
    assert content(workload()) == first
    assert has(workload())


def test_a_cache_that_cannot_be_written_costs_only_time(folder):
    folder.write_text("a file in the folder's place")
    assert workload().judge(GENES)["accuracy_loss"] > 0
    assert not has(workload())


def test_a_trace_that_was_saved_in_part_is_completed_and_no_entry_written_again(folder):
    def written():
        found = pimdse.simulate(nx.karate_club_graph(), model="paper", iterations=2)
        return found, {entry: entry.stat().st_mtime_ns for entry in folder.iterdir()}

    first, entries = written()
    assert len(entries) >= 3
    for lost in list(entries):
        lost.unlink()
        del entries[lost]
        again, now = written()
        assert again == first and lost in now and entries.items() <= now.items()
        entries = now


def test_two_processes_share_a_cache_and_never_see_half_an_entry(folder):
    script = """
import sys, numpy as np
from simulator.pim import cache
print(flush=True), input()
for turn in range(150):
    cache.save("key", {"values": np.full(20_000, int(sys.argv[1]))})
    assert len(set(cache.load("key", "values")["values"])) == 1
"""
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    options = {**pipes, "env": {**os.environ, "PYTHONPATH": str(ROOT)}, "text": True}
    both = [subprocess.Popen([sys.executable, "-c", script, n], **options) for n in "12"]
    for process in both:
        process.stdout.readline()
    for process in both:
        print(file=process.stdin, flush=True)
    assert [process.communicate(timeout=120)[1] for process in both] == ["", ""]
    assert [entry.suffix for entry in folder.iterdir()] == [".npz"]
    assert cache.load("key", "values")["values"][0] in (1, 2)


def test_the_digest_covers_all_the_code_that_a_trace_imports():
    covered = {source for pattern in cache.SOURCES for source in ROOT.glob(pattern)}
    # The key holds the values that the first of these only read and check, and the cache changes
    # none. The others use a trace, and play no part in making it.
    harmless = ("pimdse_base.", "simulator.pim.chip", "simulator.pim.cache", "simulator.pim.design")
    harmless += ("simulator.pim.gates.", "simulator.workloads.layout.routines")
    harmless += ("simulator.workloads.layout.analytical", "simulator.pim.copies")
    for source in covered:
        for node in ast.walk(ast.parse(source.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                for module in (node.module, *(f"{node.module}.{n.name}" for n in node.names)):
                    path = ROOT / f"{module.replace('.', '/')}.py"
                    assert not path.exists() or path in covered or module.startswith(harmless)
