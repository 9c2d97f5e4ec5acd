import networkx as nx
import pytest

import pimdse
from experiments.reproduce.audit import main

ONE_BLOCK = ["workload=spmv", "parallelism=16", "mapping=1x(1,0,0) 8x(0,0,2)", "chip.links=8"]


@pytest.fixture
def graph(tmp_path):
    nx.write_edgelist(nx.gnm_random_graph(40, 200, 1), path := tmp_path / "edges.txt", data=False)
    return path


@pytest.mark.parametrize(("model", "code", "word"), [("full", 0, "passes"), ("0.2", 1, "FAILS")])
def test_a_design_passes_or_fails(graph, capsys, model, code, word):
    assert main([f"graph={graph}", f"model={model}", *ONE_BLOCK]) == code
    assert word in capsys.readouterr().out


def test_a_design_that_cannot_run_does_not_pass(graph, capsys):
    with pytest.raises(SystemExit, match="2"):
        main([f"graph={graph}", *ONE_BLOCK, "parallelism=64"])
    assert "needs 64 compute blocks" in capsys.readouterr().err


def test_a_front_is_audited(graph, tmp_path, capsys):
    study = {"problem": {"graph": str(graph), "workload": "spmv"}, "search": {"population": 20}}
    pimdse.run(study, out=tmp_path / "run.db", generations=2, jobs=1)
    assert main(["--from", str(tmp_path / "run.db"), "--count", "2"]) == 0
    assert capsys.readouterr().out.count("passes") == 2
