"""Models, wider spaces, workloads, `check` and `simulate --from`, as a user meets them."""

import json
import logging
import shutil
import tomllib
from pathlib import Path

import networkx as nx
import pytest

import experiments
import pimdse
from dse.runfile.reader import read_run
from mapping.blocks import BlockMapping

METRICS = ["latency_s", "energy_j", "quality_loss", "accuracy_loss", "area_mm2", "power_w"]
SMALL = {"capacity": [32, 256], "terms": [1, 2]}


@pytest.fixture(scope="module")
def wide(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wide")
    graph = nx.planted_partition_graph(6, 60, 0.15, 0.004, seed=1)
    nx.write_edgelist(graph, folder / "edges.csv", delimiter=",", data=False)
    study = tomllib.loads((Path(experiments.__file__).parent / "studies/wide.toml").read_text())
    study["problem"] |= {"iterations": 20, "seed": 4, "chip": {"gate_s": 2e-9}}
    study["space"] |= {
        **SMALL,
        "parallelism": [32, 128],
        "word_bits": [16, 32],
        "iterations": [10, 20],
    }
    front = pimdse.run(
        study, graph=folder / "edges.csv", out=folder / "r.db", generations=6, jobs=1
    )
    return folder / "r.db", front


def test_every_design_of_a_wide_study_fits_its_own_chip(wide):
    every = pimdse.export(wide[0], all=True)
    assert every[["chip.tiles", "chip.blocks_per_tile", "chip.links"]].nunique().min() == 3
    mappings = list(map(BlockMapping.parse, every.mapping))
    assert ([len(m.tiles) for m in mappings] <= every["chip.tiles"]).all()
    assert ([m.fullest for m in mappings] <= every["chip.blocks_per_tile"]).all()
    assert (every.status == "ok").mean() > 0.8


def test_simulating_from_a_run_gives_its_row(wide, cli):
    path, front = wide
    for _, row in front.iloc[[0, -1]].iterrows():
        found = pimdse.simulate(from_run=path, design=row.design)
        assert [getattr(found, name) for name in METRICS] == row[METRICS].tolist()
    flags = ["--from", path, "--design", row.design, "--set", "chip.links=8", "--json"]
    changed = json.loads(cli("simulate", *flags, "--set", "far_field=true").stdout)
    assert (changed["chip_genes"]["chip.links"], changed["far_field"]) == (8, True)
    assert changed["area_mm2"] > row.area_mm2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"design": 10**6}, "has no design"),
        ({}, "one is missing"),
        ({"design": 0, "set": {"chip.link": 2}}, "chip.links"),
        ({"design": 0, "set": {"links": 2}}, "chip.links"),
        ({"design": 0, "set": {"word_bits": 20}}, "20 is not allowed"),
        ({"design": 0, "set": {"chip.rows": 0.5}}, "rows: 0.5 is not allowed"),
        ({"design": 0, "workload": "pagerank", "terms": 2}, "makes no difference"),
    ],
)
def test_a_mistake_in_simulate_names_its_remedy(wide, options, message):
    with pytest.raises(pimdse.InputError, match=message):
        pimdse.simulate(from_run=wide[0], **options)


def test_a_check_finds_the_constant_that_a_conclusion_hangs_on(tmp_path, cli):
    """The limit leaves the design 15% of room, which hungrier controllers use up."""
    nx.write_edgelist(nx.gnm_random_graph(300, 900, seed=1), tmp_path / "edges.txt", data=False)
    space = {"parallelism": 32, "capacity": [16, 64], "terms": 1, "mapping": ["1x(8,96,32)"]}
    study = {"problem": {"iterations": 5}, "space": space}
    low = pimdse.run(
        study, graph=tmp_path / "edges.txt", out=tmp_path / "a.db", jobs=1
    ).energy_j.min()
    pimdse.run(
        study,
        graph=tmp_path / "edges.txt",
        out=tmp_path / "r.db",
        jobs=1,
        limits={"energy_j": {"max": 1.15 * low}},
    )
    shutil.move(tmp_path / "edges.txt", tmp_path / "moved.txt")
    assert "edges.txt" in cli("check", "r.db", code=2).stderr

    found = json.loads(cli("check", "r.db", "--graph", "moved.txt", "--json").stdout)
    within = found["conclusions"][0]
    assert not within["holds"] and "with controller_w doubled" in within["fails"]
    assert "controller_w" in within["hangs_on"] and "endurance" not in within["hangs_on"]
    assert "It hangs on" in found["sentences"]["What does not"][0]
    assert 0 < found["instruction_level"]["latency_s"]["worst_error"] < 0.1
    assert found["other_starts"]["seeds"] == 2 and found["other_starts"]["energy_j_change"] > 0
    assert (
        found["constants"]["decoder_w"]["latency_s"]
        == 0
        < found["constants"]["decoder_w"]["energy_j"]
    )


def test_a_check_compares_with_both_baselines_and_refuses_another_graph(wide, monkeypatch):
    monkeypatch.setattr("dse.analysis.shapley.MOST_EXACT", 3)  # So it fits a sample of the mixes.
    monkeypatch.setattr("dse.analysis.shapley._SAMPLED_ORDERS", 2)
    found = pimdse.check(wide[0], sample=0, seeds=1, jobs=1)
    assert {gain.baseline for gain in found.gains} == {"paper design", "fair baseline"}
    assert all(gain.low <= gain.ratio <= gain.high for gain in found.gains)
    assert found.other_starts["feasible"] == 1
    with pytest.raises(pimdse.InputError, match="the graph has changed"):
        pimdse.check(wide[0], graph=nx.path_graph(360))


@pytest.mark.parametrize("graph", [nx.complete_graph(30), nx.star_graph(40), nx.empty_graph(30)])
def test_a_graph_that_cannot_tell_designs_apart_says_so_and_has_a_front(graph, tmp_path, caplog):
    with caplog.at_level(logging.WARNING, "pimdse"):
        front = pimdse.run(graph=graph, space=SMALL, out=tmp_path / "r.db", generations=3, jobs=1)
    assert caplog.text.count("cannot tell designs apart") == 1
    assert len(front) > 1 and set(front.quality_loss) == {0}
    assert pimdse.simulate(graph, iterations=2, fidelity="instruction").latency_s > 0


def test_a_study_that_uses_the_old_loss_keeps_the_paper_model_and_is_told(tmp_path, caplog):
    def model(name, **options):
        study = {"problem": {"iterations": 2}, "space": SMALL}
        pimdse.run(
            study, graph=nx.karate_club_graph(), out=tmp_path / name, generations=1, **options
        )
        description = read_run(tmp_path / name).description
        return description.facts["model"], description.objectives[2].name

    old = {"limits": {"accuracy_loss": {"max": 1}}}
    with caplog.at_level(logging.INFO, "pimdse"):
        assert model("a.db") == model("b.db", model="full", **old) == ("full", "quality_loss")
        assert "paper model" not in caplog.text
        assert model("c.db", **old) == ("paper", "accuracy_loss")
    assert "runs under the paper model" in caplog.text


def test_several_workloads_share_one_chip_and_add_up(tmp_path):
    graph, names = nx.les_miserables_graph(), ["layout", "pagerank", "spmv"]
    study = {"problem": {"workload": names, "iterations": 6}, "space": SMALL}
    row = pimdse.run(study, graph=graph, out=tmp_path / "r.db", generations=2, jobs=1).iloc[0]
    chosen = {"from_run": tmp_path / "r.db", "design": row.design}
    parts = [pimdse.simulate(graph, workload=name, **chosen) for name in names]
    assert row.latency_s == pytest.approx(sum(part.latency_s for part in parts))
    assert row.error == pytest.approx((parts[1].error + parts[2].error) / 2)
    assert row.quality_loss == parts[0].quality_loss
    assert pimdse.simulate(graph, **chosen).energy_j == pytest.approx(row.energy_j)


def test_the_example_workload_runs_resumes_and_notices_an_edit(tmp_path):
    pimdse.init("workload", tmp_path)
    study, whole = tmp_path / "study.toml", tmp_path / "whole.db"
    front = pimdse.run(study, out=tmp_path / "r.db", generations=2, jobs=1)
    assert list(front.columns[2:6]) == ["parallelism", "order", "word_bits", "mapping"]
    assert "quality_loss" not in front
    assert pimdse.export(tmp_path / "r.db", all=True).tree_blocks.max() == 0
    resumed = pimdse.resume(tmp_path / "r.db", generations=4, jobs=1)
    assert resumed.equals(pimdse.run(study, out=whole, generations=4, jobs=2))
    program = tmp_path / "shortest_paths.py"
    program.write_text(program.read_text().replace("+ weight", "+ 2 * weight"))
    with pytest.raises(pimdse.InputError, match=r"shortest_paths\.py has changed"):
        pimdse.resume(tmp_path / "r.db", generations=5)


def test_a_matrix_with_other_values_is_another_input(tmp_path):
    path, text = tmp_path / "a.mtx", "%%MatrixMarket matrix coordinate real general\n2 2 2\n1 2 3\n"
    path.write_text(text + "2 2 1\n")
    pimdse.run(graph=path, workload="spmv", out=tmp_path / "r.db", generations=1, jobs=1)
    path.write_text(text + "2 2 5\n")
    with pytest.raises(pimdse.InputError, match="the graph has changed"):
        pimdse.resume(tmp_path / "r.db", generations=2)
