"""The files that an edge-list reader would take for other graphs."""

import json

import networkx as nx
import numpy as np
import pytest

from pimdse_base.errors import InputError
from simulator.graphs.read import GraphOptions, read_graph_file


@pytest.fixture
def read(tmp_path):
    def load(text, name="g.txt", **options):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return read_graph_file(tmp_path / name, GraphOptions(**options))

    return load


def pairs(graph):
    owners = np.repeat(np.arange(graph.vertices), graph.degrees).tolist()
    return [(u, v) for u, v in zip(owners, graph.indices.tolist(), strict=True) if u < v]


KITE = [(0, 1), (0, 2), (1, 2), (1, 3), (3, 4)]
MATRIX = nx.to_pandas_adjacency(nx.Graph(KITE), dtype=int)
NAMED = MATRIX.set_axis(list("abcde")).set_axis(list("abcde"), axis=1)
LINES = "".join(f"{u} {v}\n" for u, v in KITE)
FROM_ONE = "".join(f"{u + 1} {v + 1}\n" for u, v in KITE)
LINKS = [{"source": "abcde"[u], "target": "abcde"[v]} for u, v in KITE]
NODES = [{"id": name} for name in "edcba"]
KITES = {
    "adjlist": [
        "0 1 2\n1 0 2 3\n2 0 1\n3 1 4\n4 3\n",
        "0 1 2\n1 2 3\n2\n3 4\n4\n",
        "0: 1, 2\n1: 2, 3\n3: 4\n",
        "a -> b c\nb -> c d\nd -> e\n",
        "a,b,c\nb,c,d\nc,,\nd,e,\ne,,\n",
    ],
    "matrix": [
        MATRIX.to_csv(),
        MATRIX.to_csv(index=False),
        (MATRIX * 3).to_csv(index=False, header=False),
        (MATRIX * 0.5).to_csv(index=False, header=False, sep=";", decimal=","),
        "5\n" + MATRIX.to_csv(index=False, header=False, sep=" "),
        (MATRIX + 2 * np.eye(5)).to_csv(index=False, header=False),
        MATRIX.where(np.tri(5) > 0, 0).to_csv(index=False, header=False),
        NAMED.to_csv(index=False),
        NAMED.to_csv(header=False),
        NAMED.to_csv(index_label=False, sep=" "),
        NAMED[list("cabed")].replace(0, None).to_csv(index_label="who", sep="\t"),
    ],
    "edge-index": ["0,0,1,1,3\n1,2,2,3,4\n", "0.0e0 0 1 1 3\n1.0e0 2 2 3 4\n"],
    "edges": [
        "5 5\n" + LINES,
        "5\n5\n" + LINES,
        "5\n" + FROM_ONE,
        "5 5 5\n" + FROM_ONE,
        "5 5\n" + FROM_ONE.replace("\n", " 7\n"),
        "".join(f"(0, {u}) (0, {v}) {{'at': (1, 2), 'weight': 3}}\n" for u, v in KITE),
        "".join(f"(0, {u}),(0, {v})\n" for u, v in KITE),
    ],
    "sif": [
        "a pp b c\nb pd c d\nd pp e\n",
        "a x\tbinds\tb\tc\nb\tbinds\tc\nb\tcuts\td\nd\tcuts\te\n",
    ],
    "metis": ["5 5\n2 3\n1 3 4\n1 2\n2 5\n4\n"],
    "dimacs": [
        "c FILE: k\nc\n\np edge 5 5\nn 1 9\n" + "".join(f"e {r}\n" for r in FROM_ONE.splitlines()),
        "p col\t5 10\n" + "".join(f"e {r}\n" for r in FROM_ONE.splitlines()),
        "p sp 5 5\nc arcs\n" + "".join(f"a {r} 80\n" for r in FROM_ONE.splitlines()),
        "p tw 5 5\n" + FROM_ONE,
    ],
    "ligra": [
        "AdjacencyGraph\n5\n5\n0\n2\n4\n4\n5\n1\n2\n2\n3\n4\n",
        "WeightedAdjacencyGraph 5 5 0 2 4 4 5 1 2 2 3 4 9 9 9 9 9.5",
    ],
    "dot": [
        "strict digraph{a->{b c};b->c,d;d->e}",
        '/* x -> y */ Graph "a {" {\ngraph [size=1]; rankdir=LR\n# line\n"a":p:n--b--c--a // f\n'
        'subgraph cluster_0 { node [label="--"]; d [label=<<b>x -- y</b>>] } b -- "" + "d"\n'
        "subgraph cluster_0 {} -- e [w=-1.5][x=y]}",
    ],
    "json": [
        json.dumps({"nodes": NODES, "links": LINKS}),
        json.dumps({"edges": LINKS}),
        json.dumps({"graph": {"nodes": {n: {} for n in "abcde"}, "edges": LINKS}}),
        json.dumps({"elements": [{"data": item} for item in NODES + LINKS]}),
        json.dumps(
            {
                "nodes": [{"name": name} for name in "edcba"],
                "links": [{"source": 4 - u, "target": 4 - v} for u, v in KITE],
            }
        ),
        json.dumps(KITE),
        json.dumps(nx.to_dict_of_lists(nx.Graph(KITE))),
    ],
    "mtx": [
        "%%MatrixMarket matrix coordinate real general\n% 5 5 5\n" + FROM_ONE.replace("\n", " 4\n")
    ],
    "pajek": ["*Vertices 5\n*Edgeslist\n1 -2 3\n2 3 -4\n-4 5\n"],
    "gml": [
        "graph [ node [ id 00 graph [ node [ id +1 ] node [ id 2 ] edge [ source 1 target 02 ] ] ]"
        " node [ id 3 style [ node [ id 9 ] ] ] node [ id 4 ] "
        + "".join(f"edge [ source {u} target {v} ] " for u, v in KITE if (u, v) != (1, 2))
        + "]"
    ],
    "graphml": [
        "<graphml><graph><data><y:edge xmlns:y='y' source='a' target='e'/></data>"
        + "".join(f"<node id='{n}'><data><node id='x'/></data></node>" for n in "abcde")
        + "".join("<edge source='{source}' target='{target}'/>".format(**link) for link in LINKS)
        + "</graph></graphml>"
    ],
}
FORMS = {f"{k} {i}": (k, text) for k, texts in KITES.items() for i, text in enumerate(texts)}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_is_told_from_its_content(read, form):
    kind, text = FORMS[form]
    found = read(text)
    assert (found.format, found.graph.vertices, pairs(found.graph)) == (kind, 5, KITE)
    assert pairs(read(text, format=kind).graph) == KITE


@pytest.mark.parametrize("form", FORMS)
def test_a_damaged_file_raises_only_the_input_error(read, form):
    kind, text = FORMS[form]
    rng = np.random.default_rng(0)
    for at in rng.integers(len(text), size=12).tolist():
        piece = rng.choice(["", "\n", " ", '"', "-", "{", "]", "9" * 25, "x", "\u00b2", ","])
        damaged = text[:at] + piece + text[at + rng.choice([0, 1, 4, 999]) :]
        try:
            graph = read(damaged, format=rng.choice([None, kind])).graph
        except InputError as error:
            assert error.remedy
        else:
            assert len(set(graph.labels)) == graph.vertices


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("1 2\n", 1),
        ("2 1\n1 0\n", 2),
        ("0 1\n1 2\n2 0\n", 3),
        ("3 2\n1 2\n1 3\n", 3),
        ("0 1 5\n1 2 3\n", 2),
        ("0 1 1\n1 2 1\n2 0 1\n", 3),
        ("1 2 3\n2 3 1\n3 1 2\n", 3),
        ("0 1 2\n1 2 3\n2 3 4\n", 3),
        ("1 2 1 900\n2 3 1 901\n3 4 5 902\n4 1 1 903\n", 4),
        ("1 2 1 1082040961\n2 3\n3 4 1 1082040999\n", 3),
        ("a b friend\nb c foe\nc d friend\n", 3),
        ("u1,m1,2020-01-01\nu2,m1,2020-01-02\n", 2),
        ("source,target,weight\n0,1,1\n1,2,1\n2,0,1\n", 3),
        ("source type target\na pp b\nb pp c\n", 2),
        ("".join(f"{i} {(i + 1) % 20} {i % 3 + 1}\n" for i in range(20)), 20),
    ],
)
def test_ordinary_edge_lists_need_no_flag(read, text, edges):
    found = read(text, **({"header": False} if text[0] in "au" else {}))
    assert (found.format, found.graph.edges) == ("edges", edges)


@pytest.mark.parametrize(
    ("text", "kind", "size"),
    [
        ("0 1 2 3\n1 2\n2 3 4\n", "adjlist", (5, 6)),
        ("".join(f"{i} {(i + 1) % 6} {(i - 1) % 6}\n" for i in range(6)), "adjlist", (6, 6)),
        ("1\t2,3,4\n2\t3\n", "adjlist", (4, 4)),
        ("3 6\n1 2 3\n3 4\n4 5 6 1\n", "hmetis", (6, 10)),
        ("2 5\n1 2 3\n3 4 5\n", "hmetis", (5, 6)),
        ("0,1,2\n1,2,0\n", "edge-index", (3, 3)),
        ("0 1 3\n2 0 1\n1 2 0\n", "matrix", (3, 3)),
        ("1 on 2\n2 on 3\n3 on 4\n", "sif", (4, 3)),
    ],
)
def test_an_ambiguous_form_names_the_format_that_settles_it(read, text, kind, size):
    with pytest.raises(InputError, match=f"--format.* {kind}"):
        read(text)
    graph = read(text, format=kind).graph
    assert (graph.vertices, graph.edges) == size


def test_a_count_line_declares_vertices_without_edges(read):
    assert read("9 2\n1 2 0.5\n2 3 0.5\n").graph.labels == tuple("123456789")
    assert read("4\n1 2\n2 3\n3 1\n1 3\n").graph.vertices == 3  # This one counts the edges.


def test_hmetis_weights_are_no_vertices_and_a_large_net_is_left_out(read):
    text = "% c\n2 4 11\n9 1 2 3\n8 3 4\n5\n5\n5\n5\n"
    assert pairs(read(text, "a.hgr").graph) == [(0, 1), (0, 2), (1, 2), (2, 3)]
    assert read(text, "a.hgr", max_fanout=1).facts["high_fanout_nets"] == 1


@pytest.mark.parametrize(("size", "edges"), [(33, 33 * 16), (34, 0)])
def test_a_net_at_the_limit_is_kept(read, size, edges):
    net = " ".join(map(str, range(1, size + 1)))
    assert read(f"1 40\n{net}\n", "a.hgr").graph.edges == edges


def test_a_flattened_netlist_with_comments(read):
    cells = {
        "a": {"type": "$_NOT_", "connections": {"Y": [2]}},
        "b//": {"type": "$_NOT_", "connections": {"A": [2]}},
        "u": {"type": "$scopeinfo", "connections": {}},
    }
    text = json.dumps({"modules": {"top": {"cells": cells}}})[:-1]
    graph = read(text + ', "models": {"m": [\n/*   0 */ ["port", "A", 0]]}}').graph
    assert (graph.labels, graph.edges) == (("a", "b//"), 1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("@HYPERPERIOD 300\n\n@TASK_GRAPH 0 {\nTASK t0 TYPE 1\n}\n", "TGFF"),
        ("c x\np cnf 2 1\n1 -2 0\n", "DIMACS formula"),
        ("1 ann\n2 bob\n#\n1 2\n", "Trivial Graph Format"),
        ("dl n=2\ndata:\n1 2\n", "UCINET"),
        ("e 1 2\ne 2 3\ne 3 1\n", "`p` line"),
        ("(0, 1)\n(1, 2)\n(0, 3)\n", "brackets"),
        ("0.51 0.2\n0.33 0.91\n0.7 0.12\n", "measurements"),
        ("0 1 0 1\n1 1 0 0\n1 0 0 0\n", "not square"),
        ("This is not at all\na graph but\nsome words\n", "more than two vertices"),
        ("From,To,Weight\n,a,1\n,b,2\n", "'From' is empty"),
        ("p edge 4 3\ne 1 2\n", "promises 3 edges"),
        ("p edge 99999999999 1\ne 1 2\n", "limit of 20,000,000"),
        ("99999999999\n1 2\n", "limit of 20,000,000"),
        ("AdjacencyGraph 99999999999 0", "limit of 20,000,000"),
        ("AdjacencyGraph 2 1 0 1 7", "7 is not a vertex"),
        ("graph {" + "{" * 300, "nested deeper"),
        ("graph { a -- b } graph { }", "second graph"),
        ("graph { a -- b\n c -- ", "line 2: the file ends"),
        ("graph{" + "--".join(["{" + " ".join(map(str, range(7100))) + "}"] * 2), "50,000,000"),
        ('{"x": [1, 2], "y": [3, 4]}', "neither a graph nor a netlist"),
        ('{"nodes": [{"id": 1}, {"id": 5}], "links": [{"source": 0, "target": 1}]}', "not among"),
    ],
    ids=range(21),
)
def test_a_refusal_names_what_the_file_is(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


AS_SAVED = {
    (6, 9): "ragged.adjlist",
    (5, 6): "weighted_matrix.csv",
    (4, 3): "labelled_matrix.csv size_commented.mtx",
    (4, 4): "tuple_nodes.edgelist",
    (6, 6): "edge_index.csv",
    (5, 4): "counts_first.txt scipy_sparse.npz",
    (8, 8): "ratings.csv",
    (34, 529): "net_of_33.hgr",
    (3, 3): "triangle.col triangle.dot",
    (3, 2): "node_link.json ligra.adj flattened.json negative_list.net",
    (4, 5): "relation_in_middle.sif",
    (6, 10): "nets.hgr",
    (4, 2): "nested.gml two_pieces.vtu two_parts.inp",
    (2, 1): "foreign_node.graphml padded_ids.gml element_data.msh two_groups.msh coloured.obj "
    "quads.off relative.obj",
}


@pytest.mark.parametrize(
    ("name", "size"), [(n, s) for s, ns in AS_SAVED.items() for n in ns.split()]
)
def test_files_as_people_save_them(data, name, size):
    graph = read_graph_file(data(f"as-saved/{name}"), GraphOptions()).graph
    assert (graph.vertices, graph.edges) == size


def test_a_saved_file_without_targets(data):
    with pytest.raises(InputError, match="'Target' is empty"):
        read_graph_file(data("as-saved/empty_target.csv"), GraphOptions())
