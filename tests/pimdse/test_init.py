import tomllib

import networkx as nx

import pimdse


def test_codesign_writes_the_wide_study_for_the_layout_and_for_pagerank(tmp_path):
    layout, pagerank = pimdse.init("codesign", tmp_path)
    assert layout.name == "study.toml"
    space = tomllib.loads(layout.read_text())["space"]
    assert {"placement", "chip.ports", "iterations"} <= space.keys()
    for study, error in (layout, "quality_loss"), (pagerank, "error"):
        settings = {"generations": 1, "population": 6, "jobs": 1, "out": study.with_suffix(".db")}
        front = pimdse.run(study, graph=nx.karate_club_graph(), **settings)
        assert len(front) and {"placement", "chip.ports", error} <= set(front)
