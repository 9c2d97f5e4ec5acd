"""A design whose values never settle says so wherever it is recommended."""

import json

import networkx as nx
import numpy as np
import pytest

import pimdse
from dse.analysis.report_text import UNSETTLED
from dse.runfile.reader import read_run
from viz.models.details import details
from viz.models.run_data import RunData
from viz.models.shown import Options, Shown


@pytest.fixture
def study(tmp_path):
    graph = nx.convert_node_labels_to_integers(nx.les_miserables_graph())
    nx.write_edgelist(graph, tmp_path / "g.txt", data=False)

    def write(words, model="full", more=""):
        (tmp_path / "study.toml").write_text(
            f'[problem]\ngraph = "g.txt"\nworkload = "pagerank"\nmodel = "{model}"\n'
            f"[space]\nword_bits = {words}\n[search]\npopulation = 12\ngenerations = 2\n{more}"
        )
        return tmp_path / "study.toml"

    return write


def says_so(text):
    return "values never settled, so the cost" in " ".join(text.split())


def test_it_is_the_chips_own_values_that_must_settle(study):
    graph = study([16]).with_name("g.txt")
    short, wide = (pimdse.simulate(graph, workload="pagerank", word_bits=n) for n in (16, 32))
    assert (short.settled, short.iterations) == (False, 100)
    assert wide.settled is True
    assert wide.iterations < 100
    assert pimdse.simulate(graph, workload="spmv").settled is None


@pytest.mark.parametrize("model", ["full", "0.2"])
def test_every_view_of_an_unsettled_design_says_so(study, cli, tmp_path, model):
    assert says_so(cli("run", study([16], model), "--out", "run.db", "--jobs", "1").stdout)
    assert says_so(cli("report", "run.db").stdout)
    knee = json.loads(cli("report", "run.db", "--json").stdout)["runs"][0]["picks"]["knee"]
    assert knee["settled"] is False
    assert says_so(cli("show", "run.db", knee["design"]).stdout)
    pimdse.report(tmp_path / "run.db", html=tmp_path / "page.html")
    assert says_so((tmp_path / "page.html").read_text("utf-8"))
    shown = Shown(RunData(read_run(tmp_path / "run.db")), Options())
    assert UNSETTLED in details(shown, np.array([knee["design"]])).notes


def test_a_limit_keeps_unsettled_designs_off_the_front(study, cli, tmp_path):
    limited = study([16, 32], more="[limits]\nsettled = { min = 1 }\n")
    assert "never settled" not in cli("run", limited, "--out", "run.db", "--jobs", "1").stdout
    frame = pimdse.export(tmp_path / "run.db", all=True)
    assert set(frame[frame.word_bits == 16].status) == {"infeasible"}
    assert set(frame[frame.status == "ok"].settled) == {1}
