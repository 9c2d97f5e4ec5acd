"""Graphs whose two sides are numbered separately, and SciPy's files."""

import numpy as np
import pytest
from scipy import sparse

import pimdse
from pimdse_base.errors import InputError
from simulator.graphs.read import GraphOptions, load_arcs, load_graph

PAIRS = [(1, 1), (1, 2), (2, 2), (2, 3), (3, 1), (3, 4)]
ROWS = "".join(f"{u},{v}\n" for u, v in PAIRS)
MATRIX = sparse.coo_array(([1.0] * 6, tuple(np.array(PAIRS).T - 1)))
APART, JOINED = (7, 6), (4, 4)


@pytest.fixture
def size(tmp_path):
    def read(text, name="g.csv", **options):
        (tmp_path / name).write_text(text)
        facts = pimdse.info(tmp_path / name, **options)
        return facts["vertices"], facts["edges"]

    return read


@pytest.mark.parametrize(
    "header", ["user_id,item_id", "Customer ID,Product ID", "AUTHORID,PAPERID", "uid,iid"]
)
def test_a_header_of_two_kinds_parts_the_sides(size, header):
    assert size(f"{header}\n{ROWS}") == APART
    assert size(f"{header}\n{ROWS}", bipartite=False) == JOINED


@pytest.mark.parametrize("header", ["user_id,friend_id", "source,target", "citing,cited"])
def test_a_header_of_one_kind_joins_them_in_silence(size, header, caplog):
    assert size(f"{header}\n1,2\n2,3\n3,1\n3,4\n") == JOINED
    assert "bipartite" not in caplog.text


@pytest.mark.parametrize("header", ["", "kernel_id,array_id\n", "user,hotel\n"])
def test_a_hint_of_two_sides_gets_a_warning(size, header, caplog):
    assert size(header + ROWS) == JOINED
    assert "Give --bipartite" in caplog.text


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (ROWS, {}),
        ("3,4,6\n" + ROWS, {}),
        ("%%MatrixMarket matrix coordinate pattern general\n3 4 6\n" + ROWS.replace(",", " "), {}),
        ("1: 1 2\n2: 2 3\n3: 1 4\n", {}),
        ("1,1,2,2,3,3\n1,2,2,3,1,4\n", {}),
        ("1,1,0,0\n0,1,1,0\n1,0,0,1\n", {"format": "matrix"}),
        (",a,b,c,d\na,1,1,0,0\nb,0,1,1,0\nc,1,0,0,1\n", {"format": "matrix"}),
    ],
)
def test_every_form_gives_the_same_graph(size, tmp_path, text, options):
    assert size(text, bipartite=True, **options) == APART
    arcs = load_arcs(tmp_path / "g.csv", GraphOptions(bipartite=True, **options))
    assert (arcs.matrix[:3, 3:].toarray() == MATRIX.toarray()).all()


@pytest.mark.parametrize("text", ["# nothing\n", "a,b,c\n1,0\n0,1\n", ",a,b,c\nx,1,0\ny,0,1\n"])
def test_a_header_that_does_not_fit_the_matrix_is_refused(size, text):
    with pytest.raises(InputError, match="not a matrix of numbers"):
        size(text, format="matrix", bipartite=True, header=True)


def test_complex_weights_are_refused_and_not_cut_to_their_real_parts(tmp_path):
    sparse.save_npz(tmp_path / "g.npz", MATRIX * (1 + 2j))
    with pytest.raises(InputError, match="complex"):
        pimdse.simulate(tmp_path / "g.npz", workload="spmv", read={"bipartite": True})


def test_a_format_with_named_nodes_has_no_sides(size):
    with pytest.raises(InputError, match="Leave out --bipartite"):
        size("graph { a -- b }", bipartite=True)


def test_the_flag_the_study_key_and_reorder(tmp_path, cli):
    sparse.save_npz(path := tmp_path / "g.npz", MATRIX)
    assert "--bipartite" in cli("info", path, code=2).stderr
    assert '"vertices": 7' in cli("info", path, "--bipartite", "--json").stdout
    assert pimdse.reorder(path, read={"bipartite": True}).matrix.shape == (7, 7)
    study = {"problem": {"graph": str(path), "iterations": 1, "read": {"bipartite": True}}}
    assert len(pimdse.run(study, evaluations=4, population=4, out=tmp_path / "r.db"))


def test_saved_ratings_without_a_header(data):
    graph = load_graph(data("as-saved/ratings_no_header.tsv"), GraphOptions(bipartite=True))
    assert (graph.vertices, graph.edges) == (8, 8)


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "dia", "bsr"])
def test_scipys_files_keep_their_values(tmp_path, form):
    dense = np.array([[0, 2, 0, 0], [3, 0, 0, 0], [0, 0, 0, 5], [0, 7, 0, 0]])
    sparse.save_npz(tmp_path / "g.npz", sparse.csr_array(dense).asformat(form))
    arcs = load_arcs(tmp_path / "g.npz")
    assert arcs.graph.edges == 3 and (arcs.matrix.toarray() == dense).all()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"shape": [10**10] * 2}, "limit of 20,000,000"),
        ({"indices": [9]}, "not a readable sparse matrix"),
        ({"format": None}, "not a readable sparse matrix"),
    ],
)
def test_a_damaged_scipy_file(tmp_path, changes, message):
    arrays = {"format": "csr", "shape": [2, 2], "data": [1], "indices": [1], "indptr": [0, 1, 1]}
    np.savez(tmp_path / "g.npz", **arrays | changes)
    with pytest.raises(InputError, match=message):
        load_graph(tmp_path / "g.npz")
