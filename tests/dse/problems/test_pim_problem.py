import csv
import json
import tomllib
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest

import experiments
import pimdse
from dse.analysis.picks import against_baseline
from dse.runfile.reader import read_run
from dse.study.study import Study

COLUMNS = (
    "design,generation,parallelism,capacity,terms,mapping,storage_blocks,tree_blocks,"
    "compute_blocks,tiles,latency_s,energy_j,accuracy_loss,blocks,quality_loss,area_mm2,power_w,"
    "lifetime_runs"
)
OBJECTIVES = ["latency_s", "energy_j", "quality_loss", "blocks"]


def test_jobs_and_the_cache_change_no_byte_of_the_export(cli, pim_study, tmp_path):
    exports = set()
    for jobs, cache in (1, "a"), (2, "b"), (2, "b"):
        env = {"PIMDSE_CACHE": str(tmp_path / cache)}
        (tmp_path / "r.db").unlink(missing_ok=True)
        done = cli("run", pim_study, "--out", "r.db", "--jobs", jobs, env=env)
        exports.add(cli("export", "r.db", "--all").stdout)
    assert len(exports) == 1
    assert exports.pop().startswith(f"{COLUMNS},status,reason,pareto\n")
    assert "Trace" not in done.stderr
    assert "hypervolume" in done.stderr
    assert "pimdse view r.db" in done.stdout


def test_an_exported_row_simulates_to_the_same_metrics(cli, pim_study):
    cli("run", pim_study, "--out", "r.db", "--jobs", 1)
    front = list(csv.DictReader(cli("export", "r.db").stdout.splitlines()))
    row = front[len(front) // 2]
    flags = [f"--{name}={row[name]}" for name in ("parallelism", "capacity", "terms", "mapping")]
    result = json.loads(cli("simulate", "edges.csv", "--iterations", 10, *flags, "--json").stdout)
    assert [result[name] for name in OBJECTIVES] == [float(row[name]) for name in OBJECTIVES]


def test_several_graphs_add_their_costs_and_average_their_losses(tmp_path):
    graphs = [nx.gnm_random_graph(200, 900, seed=1), nx.barabasi_albert_graph(400, 3, seed=2)]
    space = {"parallelism": 48, "capacity": 64, "terms": 2, "mapping": ["2x(8,64,96)"]}
    study = {"problem": {"iterations": 5}, "space": space}
    a, b, both = (
        pimdse.run(study, graph=graph, out=tmp_path / f"{i}.db", jobs=1).iloc[0]
        for i, graph in enumerate([*graphs, graphs])
    )
    assert both.latency_s == pytest.approx(a.latency_s + b.latency_s)
    assert both.energy_j == pytest.approx(a.energy_j + b.energy_j)
    assert both.accuracy_loss == pytest.approx((a.accuracy_loss + b.accuracy_loss) / 2)


def test_the_divider_and_the_storage_order_are_searched(pim_study, tmp_path):
    space = {"parallelism": 64, "capacity": 64, "terms": 2, "mapping": ["2x(8,64,96)"]}
    space |= {"divider": ["paper", "nonrestoring"], "order": ["natural", "cluster", "rcm"]}
    pimdse.run(pim_study, space=space, out=tmp_path / "r.db", jobs=1)
    every = pimdse.export(tmp_path / "r.db", all=True)
    assert len(every) == every.energy_j.nunique() == 6
    assert every.accuracy_loss.nunique() == 1
    assert set(every[every.pareto].divider) == {"nonrestoring"}


def test_a_study_with_no_feasible_design_names_the_limit(cli, pim_study):
    pim_study.write_text(pim_study.read_text() + "[limits]\nlatency_s = { max = 1e-9 }\n")
    assert "latency_s <= 1e-09 excluded" in cli("run", pim_study, "--jobs", 1).stdout
    assert cli("export", "pim.db").stdout == f"{COLUMNS}\n"


def test_a_known_mapping_must_lie_in_the_space(pim_study, tmp_path):
    known = {"parallelism": 8, "capacity": 64, "terms": 1, "mapping": "(8,64,8) (0,0,8)"}
    pimdse.run(pim_study, out=tmp_path / "r.db", known_designs=[known], generations=1, jobs=1)
    assert pimdse.export(tmp_path / "r.db", all=True).mapping[0] == "1x(0,0,8) 1x(8,64,8)"
    with pytest.raises(pimdse.InputError, match="multiples of 8"):
        pimdse.run(
            pim_study, out=tmp_path / "s.db", known_designs=[{**known, "mapping": "(1,9,9)"}]
        )


def test_the_example_study_spells_out_the_defaults(tmp_path):
    pimdse.init("pim", tmp_path)
    example, default = Study.load(tmp_path / "study.toml"), Study()
    assert example.search == default.search
    assert example.build().description == default.build().description


@pytest.mark.parametrize("name", ["one_graph", "six_graphs"])
def test_the_shipped_studies_run(name, tmp_path):
    tables = tomllib.loads((Path(experiments.__file__).parent / f"studies/{name}.toml").read_text())
    tables["problem"]["iterations"] = 2
    graph = nx.karate_club_graph()
    front = pimdse.run(tables, graph=graph, out=tmp_path / "r.db", generations=2, jobs=1)
    assert len(front) > 0


def test_twitch_pt_gives_a_varied_front_that_beats_the_paper_design(data, tmp_path):
    front = pimdse.run(graph=data("benchmarks/twitch-pt.csv"), out=tmp_path / "pt.db")
    assert len(front) >= 30
    assert front[["parallelism", "capacity", "terms", "mapping"]].nunique().min() >= 3
    run = read_run(tmp_path / "pt.db")
    paper = pd.Series(run.baseline.outcome.metrics)[OBJECTIVES]
    better = (front[OBJECTIVES] <= paper).all(axis=1)
    assert better.sum() == against_baseline(run).dominating > 0


def test_only_the_traces_that_designs_need_are_computed(pim_study, tmp_path, monkeypatch):
    monkeypatch.setenv("PIMDSE_CACHE", str(tmp_path / "cache"))
    pimdse.run(pim_study, out=tmp_path / "r.db", evaluations=2, jobs=1)
    # For each of three starts: two designs, the reference and the paper design. Besides those,
    # each of the three designs has its samples, and the scale of quality takes two entries.
    assert len(list((tmp_path / "cache").iterdir())) <= 3 * 4 + 3 + 2
    pimdse.resume(tmp_path / "r.db", evaluations=40, jobs=1)
    pimdse.run(pim_study, out=tmp_path / "s.db", evaluations=40, jobs=1)
    assert pimdse.export(tmp_path / "r.db", all=True).equals(
        pimdse.export(tmp_path / "s.db", all=True)
    )
