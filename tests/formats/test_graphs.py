"""Problems on graphs, from every kind of source. The graph is a triangle with a tail: 1-2, 2-3, 1-3, 3-4."""

import gzip
import lzma

import numpy as np
import pytest
from reference import assert_solves
from scipy import sparse

import poslp
from poslp import graphs

EDGES = [(1, 2), (2, 3), (1, 3), (3, 4)]
PLAIN = "1 2\n2 3\n1 3\n3 4\n"
WEIGHTED = "1 2 1.5\n2 3 7\n1 3 2\n3 4 1\n"  # the heaviest matching is 7
NAMES = {1: "Ann Lee", 2: "Bö, Jr", 3: "007", 4: 'D "4"'}


def save(tmp_path, content, name="graph.txt"):
    path = tmp_path / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def edge_set(problem):
    return {frozenset(edge) for edge in problem.column_names}


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.rstrip(),
        gzip.compress(PLAIN.encode(), mtime=0),
        lzma.compress(PLAIN.encode()),
        PLAIN.replace("\n", "\r\n").encode("utf-16"),
        PLAIN.replace("\n", "\r").encode("utf-8-sig"),
        PLAIN.encode("utf-16-be"),
        "# Nodes: 4 Edges: 4\n% more\n\n" + PLAIN.replace(" ", "\t"),
        "1 2 # first\n2  3\n 1\t3 \n3 4\n",
        PLAIN + "2 1\n4 4\n3 2\n",
        PLAIN.replace(" ", " -> "),
        PLAIN.replace("\n", " {}\n"),
        "My network, May\n\nleft right\n" + PLAIN,
        "from,to\n" + PLAIN.replace(" ", ", "),
        "sep=;\nA;B;;\n" + PLAIN.replace(" ", ";").replace("\n", ";;\n") + ";;;\n",
        ",a,b\n0,1,2\n1,2,3\n2,1,3\n3,3,4\n",
        "id|Target|Source\n9|1|2\n8|2|3\n7|1|3\n6|3|4\n",
        '"1","2"\n"2","3"\n"1","3"\n"3","4"\n',
        "".join(f"{u:.18e} {v:.18e}\n" for u, v in EDGES),
        "c DIMACS\np edge 4 4\n" + "".join(f"e {u} {v}\n" for u, v in EDGES),
        "p ds 4 4\n" + PLAIN,
        "% METIS\n4 4\n2 3\n1 3\n1 2 4\n3\n",
        "%%MatrixMarket matrix coordinate pattern symmetric\n4 4 4\n" + PLAIN,
    ],
    ids=lambda content: ascii(content[:24]),
)
def test_files_as_people_save_them(tmp_path, content):
    problem = graphs.matching(save(tmp_path, content))
    assert edge_set(problem) == set(map(frozenset, EDGES))
    assert_solves(problem, 1e-4, 2)


@pytest.mark.parametrize(
    ("content", "column"),
    [
        (WEIGHTED, "weight"),
        (WEIGHTED.replace(".", ","), "weight"),
        ("u;v;km\n" + WEIGHTED.replace(" ", ";").replace(".", ","), "km"),
        ("1 2 {'weight': 1.5}\n2 3 {'a': 1, 'weight': 7}\n1 3 {}\n3 4 {}\n", "weight"),
        ("4 4 1\n2 1 3 2\n1 1 3 7\n1 2 2 7 4 1\n3 1\n", "weight"),
        ("%%MatrixMarket matrix coordinate real general\n4 4 4\n" + WEIGHTED, "weight"),
    ],
)
def test_weights_in_files(tmp_path, content, column):
    assert_solves(graphs.matching(save(tmp_path, content), column), 1e-4, 7)


def test_answers_map_back_to_names(tmp_path):
    quoted = {node: '"' + name.replace('"', '""') + '"' for node, name in NAMES.items()}
    path = save(tmp_path, "source,target\n" + "".join(f"{quoted[u]},{quoted[v]}\n" for u, v in EDGES), "g.csv")
    problem = graphs.dominating_set(path)
    share = dict(zip(problem.column_names, assert_solves(problem, 1e-6, 1).x, strict=True))
    assert share == pytest.approx({name: float(node == 3) for node, name in NAMES.items()}, abs=1e-4)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (PLAIN + "5", "line 5: an edge needs two nodes: the file seems truncated"),
        ("a,b\nb,\nc,d\nd,e\n", "line 2: an edge needs two nodes"),
        ("Ann Bo\nBo Cy\nCy Di Lee\n", "line 3: there are 3 fields"),
        ("4 4\n" + PLAIN.replace("3 4", "4 2"), "line 1: this line could be an edge or the numbers"),
        ("# Nodes: 9 Edges: 9\n" + PLAIN, "line 5: the file is truncated"),
        ("0,1,1,0\n1,0,1,0\n1,1,0,1\n0,0,1,0\n", "adjacency matrix"),
        ("p ds 4 5\n" + PLAIN, "line 5: the file is truncated"),
        ("p ds 3 4\n" + PLAIN, "line 5: a node must be a whole number from 1 to 3"),
        ("p ds 2000000000 4\n" + PLAIN, "line 1: the header claims 2,000,000,000 nodes"),
        ("%%MatrixMarket matrix coordinate pattern general\n9999999999 9999999999 4\n" + PLAIN, "line 2: .*absurd"),
        (gzip.compress(PLAIN.encode(), mtime=0)[:-9], "truncated or damaged"),
        ("\n", "empty"),
    ],
)
def test_a_doubtful_file_is_refused_with_its_line(tmp_path, content, cause):
    with pytest.raises(ValueError, match=cause):
        graphs.matching(save(tmp_path, content))


def test_one_name_in_several_spellings(tmp_path):
    mixed_up = "Zoe\u0308,Ann\nBo,Zo\u00eb\n".encode() + "Cy,Zo\u00eb\n".encode("cp1252")
    with pytest.warns(UserWarning, match="line 3: this name is not UTF-8"):
        assert graphs.vertex_cover(save(tmp_path, mixed_up)).column_names == ["Zo\u00eb", "Ann", "Bo", "Cy"]
    with pytest.warns(UserWarning, match="line 2: 'ANN' and 'Ann' are taken as different"):
        assert graphs.vertex_cover(save(tmp_path, "Ann,Bo\nBo,ANN\n")).shape == (2, 3)


def test_long_names_with_common_beginnings(tmp_path):
    rng = np.random.default_rng(0)
    names = ["n" * rng.integers(1, 200) + "ab"[: rng.integers(3)] for _ in range(400)]
    edges = list(zip(names[::2], names[1::2], strict=True))
    problem = graphs.matching(save(tmp_path, "".join(f"{u},{v}\n" for u, v in edges)))
    assert problem.row_names == list(dict.fromkeys(names))
    assert edge_set(problem) == {frozenset(edge) for edge in edges if edge[0] != edge[1]}


def sources():
    yield EDGES
    yield np.array(EDGES)
    yield sparse.coo_array((np.ones(4), tuple(np.array(EDGES).T - 1)), (4, 4))
    yield pytest.importorskip("networkx").MultiDiGraph(EDGES * 2)
    yield pytest.importorskip("pandas").DataFrame(EDGES, columns=["source", "target"])


@pytest.mark.parametrize(
    ("build", "optimum"), [("matching", 2), ("vertex_cover", 2), ("dominating_set", 1), ("densest_subgraph", 1)]
)
def test_every_source_gives_the_same_problem(build, optimum):
    for source in sources():
        assert_solves(getattr(graphs, build)(source), 1e-4, optimum)


def test_weights_by_attribute_mapping_and_vector():
    graph = pytest.importorskip("networkx").Graph([("a", "b", {"w": 5}), ("b", "c", {"w": 2})])
    for weights in ("w", {("b", "a"): 5, ("b", "c"): 2}, [5, 2]):
        assert_solves(graphs.matching(graph, weights), 1e-4, 5)
    assert_solves(graphs.vertex_cover(graph, {"a": 1, "b": 9, "c": 2}), 1e-4, 3)
    with pytest.raises(poslp.NotPositiveError, match="node 'b'"):
        graphs.vertex_cover(graph, [1, -1, 1])


def test_the_densest_nodes():
    problem = graphs.densest_subgraph([(u, v) for u in range(5) for v in range(u)] + [(4, 5), (5, 6)])
    assert graphs.densest_nodes(problem, assert_solves(problem, 1e-3, 2)) == list(range(5))


@pytest.mark.parametrize(
    ("name", "nodes", "edges"),
    [
        ("email-Enron.txt.gz", 36_692, 183_831),
        ("road-NY.gr.xz", 264_346, 365_050),
        ("astro-ph.graph.gz", 16_706, 121_251),
    ],
)
def test_public_graphs(data, name, nodes, edges):
    assert graphs.matching(data / "graphs" / name).shape == (nodes, edges)
