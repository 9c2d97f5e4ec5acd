import pytest

from pimdse_base.errors import InputError
from simulator.graphs.read import load_graph

LISTS = [
    "source,target\n1,2\n2,3\n3,1\n",
    "1 2\n2 3\n3 1\n",
    "From;To;Weight\na;b;1\nb;c;2\nc;a;4\n",
]


@pytest.fixture
def read(tmp_path):
    def load(text):
        (tmp_path / "g.csv").write_text(text)
        return load_graph(tmp_path / "g.csv")

    return load


@pytest.mark.parametrize("edges", LISTS)
@pytest.mark.parametrize(
    "total",
    [
        "Total,3 edges",
        "Total,",
        "TOTAL;;7,5",
        '"Grand total","3"\n,\n',
        "3 rows",
        "Number of edges: 3",
        "Nodes,3\nEdges,3",
        "\nSum,7\nCount,3",
    ],
)
def test_a_total_is_left_out_with_a_warning(read, edges, total, caplog):
    graph = read(f"{edges}{total}\n")
    assert (graph.vertices, graph.edges) == (3, 3)
    assert "as a total" in caplog.text


@pytest.mark.parametrize("last", ["Total,Shell", "sum,3", "count,mean", "node 1,node 2"])
def test_a_vertex_may_have_such_a_name(read, last):
    assert read(f"source,target\nadd,sum\n{last}\n").edges == 2


def test_a_total_among_the_edges_is_named(read):
    with pytest.raises(InputError, match="line 3: this row is a total"):
        read("source,target\n1,2\nTotal,\n2,3\n")
