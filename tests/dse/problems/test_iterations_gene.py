"""`iterations` as a gene of the layout."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import pimdse
from dse.runfile.reader import read_run
from pimdse_base.errors import InputError
from simulator.graphs.generated import generated_graph
from simulator.layout.settings import LayoutSettings
from simulator.pim.chip import load_chip
from simulator.pim.design import PimDesign
from simulator.pim.workload import Variants
from simulator.workloads.layout.trace import compute_trace
from simulator.workloads.layout.workload import LayoutWorkload
from simulator.workloads.models import model_layout

METRICS = ("latency_s", "energy_j", "quality_loss", "accuracy_loss")


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    folders = (tmp_path / f"cache {number}" for number in range(1000))
    return lambda: monkeypatch.setenv("PIMDSE_CACHE", str(next(folders)))


def searched(folder, problem="", values="[3, 20, 45]"):
    nx.write_edgelist(nx.barabasi_albert_graph(150, 3, seed=1), folder / "g.txt", data=False)
    (folder / "study.toml").write_text(
        f'[problem]\ngraph = "g.txt"\niterations = 30\n{problem}\n'
        f"[space]\niterations = {values}\nword_bits = [32]\n"
        + ("" if problem == 'workload = "spmv"' else "capacity = [32]\nterms = [2]\n")
        + "[search]\npopulation = 24\ngenerations = 2\n"
    )
    return pimdse.run(folder / "study.toml", out=folder / "run.db", jobs=1)


def rows_of(folder):
    frame = pimdse.export(folder / "run.db", all=True)
    return frame[frame.status == "ok"].drop_duplicates("iterations").to_dict("records")


@pytest.mark.parametrize("model", ["full", "0.2"])
def test_a_row_equals_its_simulation_and_the_same_iterations_as_a_setting(
    tmp_path, empty_cache, model
):
    searched(tmp_path, f'model = "{model}"')
    rows = rows_of(tmp_path)
    assert {3, 20, 45} <= {row["iterations"] for row in rows}
    for row in rows:
        empty_cache()
        again = pimdse.simulate(from_run=tmp_path / "run.db", design=row["design"])
        genes = {name: row[name] for name in ("parallelism", "capacity", "terms", "mapping")}
        alone = pimdse.simulate(
            tmp_path / "g.txt", model=model, iterations=row["iterations"], **genes
        )
        assert again == alone
        assert [getattr(again, name) for name in METRICS] == [row[name] for name in METRICS]
        if model == "full":
            shown = pimdse.show(tmp_path / "run.db", row["design"])["metrics"]
            assert shown["neighbourhood_loss"] == again.neighbourhood_loss
            assert shown["edge_order_loss"] == again.edge_order_loss
    changed = pimdse.simulate(from_run=tmp_path / "run.db", design=rows[0]["design"], iterations=2)
    assert changed.iterations == 2


def test_baselines_and_vertex_programs_keep_the_problems_iterations(tmp_path, empty_cache):
    searched(tmp_path, 'workload = ["layout", "pagerank"]', "[3, 5]")
    run = read_run(tmp_path / "run.db")
    assert [baseline.design.values[-1] for baseline in run.baselines] == [30, 30]
    row = next(row for row in rows_of(tmp_path) if row["iterations"] == 3)
    empty_cache()
    chosen = {"from_run": run.path, "design": row["design"]}
    assert pimdse.simulate(**chosen).latency_s == pytest.approx(row["latency_s"], rel=1e-12)
    assert pimdse.simulate(**chosen, workload="layout").iterations == 3
    assert pimdse.simulate(**chosen, workload="pagerank").iterations > 5


@pytest.mark.parametrize("rows", [1024, 16])
def test_one_trace_serves_every_value_as_its_own_would(empty_cache, rows):
    graph, chip = generated_graph(200, 600), load_chip({"rows": rows})
    settings = model_layout("full", LayoutSettings(starts=2), graph.vertices)
    designs = [PimDesign(capacity=16, far_field=True, iterations=n) for n in (1, 7, 40)]
    empty_cache()
    shared = LayoutWorkload(graph, settings, chip, Variants(iterations=(1, 7, 40)))
    traces = 0
    for design in designs:
        while tasks := shared.tasks([design]):
            traces += tasks[0].function is compute_trace
            shared.do(tasks[0])
    assert traces == settings.starts
    for design in designs:
        empty_cache()
        alone = LayoutWorkload(graph, settings.stopping_at(design.iterations), chip)
        own, other = shared.dataflow(design), alone.dataflow(replace(design, iterations=None))
        if rows == 16:  # The far field has too many centres, which ends the trace early.
            assert own.reason == other.reason
            continue
        assert np.array_equal(own.samples, other.samples)
        assert np.array_equal(own.tree.iterations, other.tree.iterations)
        assert np.array_equal(own.batches[64], other.batches[64])


def test_a_study_without_the_layout_cannot_list_the_gene(tmp_path):
    with pytest.raises(InputError, match=r"gene of the layout alone.*\[problem\]"):
        searched(tmp_path, 'workload = "spmv"')


@pytest.mark.parametrize("values", ["[0]", "[2.5]", "{ min = 1, max = 40, step = 1 }"])
def test_unusable_values_are_refused(tmp_path, values):
    with pytest.raises(InputError, match="iterations"):
        searched(tmp_path, values=values)
