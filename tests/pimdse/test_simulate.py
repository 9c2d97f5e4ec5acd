import itertools
import json
from dataclasses import asdict

import networkx as nx
import pytest

import pimdse
from pimdse.api.simulate import simulate
from pimdse_base.errors import InputError

SMALL = {"parallelism": 8, "capacity": 8, "mapping": "2x(1,24,16)", "iterations": 2}
FLAGS = [part for name, value in SMALL.items() for part in (f"--{name}", value)]


@pytest.fixture
def edges(tmp_path):
    nx.write_edgelist(nx.karate_club_graph(), tmp_path / "edges.csv", delimiter=",", data=False)
    return tmp_path / "edges.csv"


def test_the_default_is_the_paper_design(cli, edges):
    result = json.loads(cli("simulate", edges, "--noise-floor", "--json").stdout)
    assert [result[gene] for gene in ("parallelism", "capacity", "terms")] == [256, 1024, 3]
    assert (result["status"], result["blocks"], result["mapping"]) == ("ok", 8192, "32x(8,8,240)")
    stages = result["stages"]
    assert "".join(stages) == "ABCDEFGH"
    assert sum(stage["critical_s"] for stage in stages.values()) == result["latency_s"]
    dynamic_j = sum(stage["dynamic_j"] for stage in stages.values())
    assert dynamic_j + result["static_j"] == result["energy_j"]
    assert result["bottleneck"] == max(stages, key=lambda stage: stages[stage]["critical_s"])
    assert 0 < result["noise_floor"] < result["accuracy_loss"]


def test_every_flag_reaches_the_python_twin(cli, edges, tmp_path):
    (tmp_path / "chip.toml").write_text("gate_s = 2e-9")
    more = {"terms": 2, "divider": "nonrestoring", "order": "rcm", "chip": tmp_path / "chip.toml"}
    more |= {"range": 64, "step": "textbook", "start": "laplacian", "seed": 5}
    more |= {"reference": "barnes-hut"}
    flags = [part for name, value in more.items() for part in (f"--{name}", value)]
    shown = cli("simulate", edges, *FLAGS, *flags, "--dim", 3, "--json").stdout
    assert json.loads(shown) == asdict(simulate(edges, **SMALL, **more, dimensions=3))


def test_the_timeline_is_a_chrome_trace_of_the_whole_run(cli, edges, tmp_path):
    shown = cli("simulate", edges, *FLAGS, "--fidelity", "instruction", "--timeline", "t.json")
    result = simulate(edges, **SMALL, fidelity="instruction")
    assert f"{1000 * result.latency_s:.4g} ms" in shown.stdout
    assert f"{result.bottleneck}: {result.stages[result.bottleneck].work}" in shown.stdout

    events = json.loads((tmp_path / "t.json").read_text())["traceEvents"]
    names = {event["args"]["name"] for event in events if event["ph"] == "M"}
    assert {"chip", "link", "tile 1", "switches", "block 25"} <= names
    jobs = sorted((e["tid"], e["ts"], e["ts"] + e["dur"]) for e in events if e["ph"] == "X")
    assert max(end for *_, end in jobs) == pytest.approx(result.latency_s * 1e6)
    assert all(a[0] != b[0] or a[2] <= b[1] + 1e-4 for a, b in itertools.pairwise(jobs))
    issued = {event["args"]["first"].split()[0] for event in events if event["ph"] == "X"}
    assert {"INSERT", "SPLIT", "READ", "MOVE", "SET"} <= issued


def test_all_fidelities_give_one_loss(edges):
    fast, timed, gate = (
        simulate(edges, **SMALL, fidelity=f) for f in ("fast", "instruction", "gate")
    )
    assert fast.accuracy_loss == timed.accuracy_loss == gate.accuracy_loss
    assert gate.stages == timed.stages != fast.stages


def test_every_exported_row_gives_the_same_metrics_again(edges, tmp_path):
    space = {"parallelism": [3, 8, 20], "capacity": [4, 16], "terms": [1, 3]}
    space |= {"divider": ["paper", "nonrestoring"], "order": ["cluster", "rcm"]}
    study = {"problem": {"graph": str(edges), "iterations": 5}, "space": space}
    front = pimdse.run(study, out=tmp_path / "run.db", population=20, generations=3, jobs=1)
    assert len(front) > 3
    for _, row in front.iterrows():
        result = simulate(edges, iterations=5, **row[[*space, "mapping"]])
        for metric in ("latency_s", "energy_j", "accuracy_loss", "blocks", "tiles"):
            assert getattr(result, metric) == row[metric]


def test_an_infeasible_design_is_a_result_with_a_reason(cli, edges):
    shown = cli("simulate", edges, "--mapping", "1x(8,8,8)", "--iterations", 2).stdout
    assert "parallelism 256 needs 256 compute blocks and has 8" in shown
    result = simulate(edges, mapping="1x(8,8,8)", iterations=2)
    assert (result.status, result.latency_s, result.stages) == ("infeasible", None, None)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"terms": 0}, "terms: 0 is not allowed"),
        ({"parallelism": 2.5}, "parallelism: 2.5 is not allowed"),
        ({"divider": "fast"}, "'paper' or 'nonrestoring'"),
        ({"fidelity": "exact"}, "'fast', 'instruction' or 'gate'"),
        ({"iteration": 5}, "Use 'iterations'"),
        ({"mapping": "8,8,240"}, "cannot read the mapping"),
        ({"mapping": "33x(8,8,8)"}, "the chip has 32"),
        ({"chip": {"gate": 1.0}}, "unknown key"),
        ({"chip": "absent.toml"}, "absent.toml"),
        ({"fidelity": "gate", "iterations": 1000}, "at most 588 iterations"),
        ({"timeline": "t.json"}, "no timeline"),
        ({"timeline": "edges.csv", "fidelity": "gate"}, "the file exists"),
        ({"timeline": "t.json", "fidelity": "gate", "mapping": "(1,1,1)"}, "cannot run"),
    ],
)
def test_bad_input_is_refused_and_leaves_nothing(edges, monkeypatch, arguments, message):
    monkeypatch.chdir(edges.parent)
    with pytest.raises(InputError, match=message):
        simulate(edges, **arguments)
    assert list(edges.parent.iterdir()) == [edges]


def test_the_gate_fidelity_refuses_a_large_graph(cli):
    assert "1,000 vertices" in cli("simulate", "generated", "--fidelity", "gate", code=2).stderr


def test_the_papers_figures_are_shown_under_its_model_or_on_request(cli, edges):
    for flags, shown in ([], False), (["--paper-figures"], True), (["--model", "paper"], True):
        text = cli("simulate", edges, *FLAGS, *flags).stdout
        assert ("accuracy loss" in text, "analytical" in text) == (shown, shown)
        assert ("in edge order" in text) == ("paper" not in flags)


def test_the_host_is_timed_only_on_request_and_an_unsettled_result_is_flagged(cli, edges):
    flags = "--workload", "pagerank", "--iterations", 2, "--set", "placement=copies"
    shown = cli("simulate", edges, *flags, "--host")
    unwrapped = " ".join(shown.stdout.split())
    assert "on one core of this computer" in unwrapped and "not a result" in unwrapped
    assert "hold a copy" in shown.stdout and "2 iterations of pagerank" in shown.stderr
    assert simulate(edges, **SMALL).host_s is None
    assert simulate(edges, **SMALL, host=True).host_s > 0


def test_only_a_layout_shows_the_genes_of_a_layout(cli, edges, tmp_path):
    pimdse.init("workload", tmp_path)
    program = tmp_path / "shortest_paths.py"
    program.write_text(program.read_text().replace("ShortestPaths", "Relayout"))
    own = cli("simulate", edges, "--workload", "shortest_paths.py:Relayout").stdout
    assert "Relayout, under" in own
    assert "capacity" not in own
    assert "capacity 8" in cli("simulate", edges, *FLAGS).stdout
