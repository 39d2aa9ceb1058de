"""Edge lists that could be misread. Unless a test says otherwise, the graph is a path of three edges."""

import warnings

import numpy as np
import pytest

from poslp import graphs


@pytest.fixture
def save(tmp_path):
    def saved(content):
        (tmp_path / "g.txt").write_text(content, encoding="utf-8")
        return tmp_path / "g.txt"

    return saved


def path_through(*nodes):
    return [(nodes[at], nodes[at + 1]) for at in range(len(nodes) - 1)]


NUMBERED, NAMED = path_through(1, 2, 3, 4), path_through("Al", "Bo", "Cy", "Di")


@pytest.mark.parametrize(
    ("content", "edges"),
    [
        ("v1 v2\nv2 v3\nv3 v4\n", path_through("v1", "v2", "v3", "v4")),
        ("x,user1\nuser1,user2\nuser2,y\n", path_through("x", "user1", "user2", "y")),
        ("Al from\nfrom to\nto Di\n", path_through("Al", "from", "to", "Di")),
        ("node1,node2\nAl,Bo\nBo,Cy\nCy,Di\n", NAMED),
        ("weight,p,q\n9,1,2\n8,2,3\n7,3,4\n", NUMBERED),
        ("year,team A,team B\n1990,Al,Bo\n1991,Bo,Cy\n1992,Cy,Di\n", NAMED),
        ("id,gene1,gene2,evidence\n9,1,2,7\n8,2,3,7\n7,3,4,7\n", NUMBERED),
        ("start,end,source,target\n9,9,1,2\n8,9,2,3\n7,9,3,4\n", NUMBERED),
        ("caller,callee,start,end\nAl,Bo,5,6\nBo,Cy,7,8\nCy,Di,9,10\n", NAMED),
        ("source,target,tags\nAl,Bo,x;y\nBo,Cy,x;z\nCy,Di,y;z\n", NAMED),
        ("source,target,note\nAl,Bo\nBo,Cy,old\nCy,Di\n", NAMED),
        ("# time from to\n90 1 2\n91 2 3\n92 3 4\n", NUMBERED),
        ("#source,target\nAl,Bo\nBo,Cy\nCy,Di\n", NAMED),
        ("Al,\tBo\nBo,\tCy\nCy,\tDi\n", NAMED),
        ("1 2;\n2 3;\n3 4;\n", NUMBERED),
        ("Al Bo NA\nBo Cy 1\nCy Di 2\n", NAMED),
        ('"Gate #1" b # north\nb c\nc d\n', path_through("Gate #1", "b", "c", "d")),
        ("from,to\n# checked\nx,#a\n#a,#b\n#b,y\n", path_through("x", "#a", "#b", "y")),
        ("Al,Bo,friend\nBo,Cy,family\nCy,Di,friend\n", NAMED),
        ("who\twhom\tpost\tsign\nAl\tBo\tx1\t1\nBo\tCy\tx2\t-1\nCy\tDi\tx3\t1\n", NAMED),
        ("d_zone,o_zone,tons\n2,1,9\n3,2,9\n4,3,9\n", NUMBERED),
        ("Road network of Ohio\nAl Bo 5\nBo Cy 6\nCy Di 7\n", NAMED),
        ("My network\nsource target\nAl Bo\nBo Cy\nCy Di\n", NAMED),
        ("Network of 2024\n\n1 2 5\n2 3 6\n3 4 7\n", NUMBERED),
        ("4\n3\n1 2\n2 3\n3 4\n", NUMBERED),
        ("*Vertices 4\n*Edges\n1 2 1\n2 3 1\n3 4 1\n", NUMBERED),
        ("# distance in km\n1 2 5\n2 3 6\n3 4 7\n", NUMBERED),
        ("# weights chosen randomly\n1 2 5\n2 3 6\n3 4 7\n", NUMBERED),
        ("1 2 0 {'weight': 2}\n2 3 0 {} # old\n3 4 0 {}\n", NUMBERED),
        ("Al Bo {x: 1, y: 2}\nBo Cy {x: 1, y: 2}\nCy Di {x: 1, y: 2}\n", NAMED),
        ("C: D:\nD: E:\n", path_through("C:", "D:", "E:")),
        ("[[Al]] [[Bo]]\n[[Bo]] [[Cy]]\n", path_through("[[Al]]", "[[Bo]]", "[[Cy]]")),
        ("Al,Gate # 1\nGate # 1,Bo\n", path_through("Al", "Gate # 1", "Bo")),
        ("".join(f"{at} {at + 1} 200{at} 1 2 3\n" for at in range(1, 7)), path_through(*range(1, 8))),
        ("% bip posweighted\n1 1 4\n2 1 4\n", [("left 1", "right 1"), ("left 2", "right 1")]),
    ],
)
def test_read_right(save, content, edges, recwarn):
    assert list(graphs.matching(save(content)).column_names) == edges
    assert not recwarn


@pytest.mark.parametrize(
    ("content", "options", "edges"),
    [
        ("a,x;b,x\nb,x;c,x\n", {"separator": ";"}, path_through("a,x", "b,x", "c,x")),
        ("Lee, Al;Oslo\nDay, Bo;Rome\n", {"separator": ";"}, [("Lee, Al", "Oslo"), ("Day, Bo", "Rome")]),
        ("Al,Bo,x|y\nBo,Cy,x|z\nCy,Di,y|z\n", {"separator": ","}, NAMED),
        ("Al Bo 1,5\nBo Cy 2,5\nCy Di 3,5\n", {"separator": "space"}, NAMED),
        ("u v\nv w\n", {"header": False}, path_through("u", "v", "w")),
        ("u,v\na,b\nb,c\n", {"header": True}, path_through("a", "b", "c")),
        ("from,to\nto,be\n", {"header": True}, [("to", "be")]),
        ("source,target\nsource,a\na,target\n", {"header": True}, path_through("source", "a", "target")),
        ("source,to\nAl,Bo\nBo,Cy\nCy,Di\n", {"header": True}, NAMED),
        ("source,target,2020\nAl,Bo,1\nBo,Cy,1\nCy,Di,1\n", {"header": True}, NAMED),
        ("a,b,weight\na,b,1\nb,c,2\n", {"header": True}, path_through("a", "b", "c")),
        ("Al Bo heavy\nBo Cy 1\nCy Di 2\n", {"header": False}, NAMED),
        ("v1 v2\nv3 v4\n", {"header": False}, [("v1", "v2"), ("v3", "v4")]),
        ("user1,user2\nuser7,user9\n", {"header": True}, [("user7", "user9")]),
        ("parent,child\nAl,Bo\nBo,Cy\nCy,Di\n", {"header": True}, NAMED),
        ("from_city,to_city\nAl,Bo\nBo,Cy\nCy,Di\n", {"header": True}, NAMED),
        ("ego,alter,tie\nAl,Bo,kin\nBo,Cy,pal\nCy,Di,kin\n", {"header": True}, NAMED),
        ("Ego,Alter,Seen\nAl,Bo,2020-01-05\nBo,Cy,2020-01-06\nCy,Di,2020-01-07\n", {"header": True}, NAMED),
        ("Ed,Fy,foe\nAl,Bo,kin\nBo,Cy,kin\n", {"header": False}, [("Ed", "Fy"), *NAMED[:2]]),
        ("0,1\nAl,Bo\nBo,Cy\nCy,Di\n", {"header": True}, NAMED),
        ("4 4 3\n1 2 9\n2 3 9\n3 4 9\n", {"header": True}, NUMBERED),
        ("person,friend,since\n1,2,2001\n2,3,2005\n3,4,2004\n", {"columns": (1, 2)}, NUMBERED),
        ("id,boss,floor\n1,2,3\n2,3,4\n3,4,2\n", {"columns": (1, 2)}, NUMBERED),
        ("src,dst,from,to\n1,2,1990,1991\n2,3,1991,1992\n3,4,1992,1993\n", {"columns": (1, 2)}, NUMBERED),
        ("road,name,start,end\nA1,x,1,2\nA2,y,2,3\nA3,z,3,4\n", {"columns": (3, 4)}, NUMBERED),
        ("label,parent,depth\nAl,Bo,3\nBo,Cy,2\nCy,Di,1\n", {"columns": (1, 2)}, NAMED),
        ("1,hub,7\n2,hub,8\n", {"columns": (1, 2)}, [("1", "hub"), ("2", "hub")]),
        ("1.1 1.2 7\n1.2 2.1 8\n", {"columns": (1, 2)}, path_through("1.1", "1.2", "2.1")),
        ("source,target\n1,2,9\n2,3,9\n3,4,9\n", {"columns": (1, 2)}, NUMBERED),
        ("source,target,note\nAl,Bo,old, dear\nBo,Cy,new\nCy,Di,new\n", {"columns": (1, 2)}, NAMED),
        ("source,target,km\nAl,Bo,1\nBo,Cy,2\nCy,Di\n", {"columns": (1, 2)}, NAMED),
        ("1,2,9\n2,3\n3,4,9\n", {"columns": (1, 2)}, NUMBERED),
        ("3 3\n2 3\n1 3\n1 2\n", {"format": "metis"}, [(1, 2), (1, 3), (2, 3)]),
    ],
)
def test_the_likelier_reading_is_taken_with_the_option_that_settles_it(save, content, options, edges):
    (flag,) = options
    with pytest.warns(UserWarning, match=f"line .*--{flag} .*{flag}= of poslp.graphs.read"):
        assert list(graphs.matching(save(content)).column_names) == edges
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert list(graphs.matching(graphs.read(save(content), **options)).column_names) == edges


@pytest.mark.parametrize(
    ("title", "words", "nodes"),
    [
        ("5", "number of nodes, of which 1 are in no edge", 5),
        ("My graph\np ds 9 3", "number of nodes, of which 5 are in no edge", 9),
        ("2024", "It is skipped", 4),
        ("Graph 1", "could be a damaged edge", 4),
        ("My network\nleft right", "taken as a title", 4),
    ],
)
def test_a_doubtful_title(save, title, words, nodes):
    rows = "1,2\n2,3\n3,4\n".replace(",", "," if title == "Graph 1" else " ")
    with pytest.warns(UserWarning, match=words):
        problem = graphs.matching(save(f"{title}\n{rows}"))
    assert (list(problem.column_names), problem.row_names) == (NUMBERED, list(range(1, nodes + 1)))


@pytest.mark.parametrize(
    ("content", "flag", "options", "edges"),
    [
        ("1/2\n2/3\n3/4\n", "separator", {"separator": "/"}, NUMBERED),
        ("Al=>Bo\nBo=>Cy\nCy=>Di\n", "separator", {"separator": "=>"}, NAMED),
        ("a,b,x;y\nc,d,x;z\n", "separator", {"separator": ",", "columns": (1, 2)}, [("a", "b"), ("c", "d")]),
        ("1: 2\n2: 3\n3: 4\n", "separator", {"separator": ":"}, NUMBERED),
        ("4 3\n1 2\n2 3\n3 4\n", "header", {"header": True}, NUMBERED),
        ("id,p,q\n9,1,2\n8,2,3\n7,3,4\n", "columns", {"columns": ("p", "Q")}, NUMBERED),
        ("tie,home,away\n1,1,2\n2,2,3\n3,3,4\n", "columns", {"columns": (2, 3)}, NUMBERED),
        ("source,target,from,to\n8,9,1,2\n8,9,2,3\n8,9,3,4\n", "columns", {"columns": ("from", "to")}, NUMBERED),
        ("Al knows Bo\nBo knows Cy\nCy likes Di\n", "columns", {"columns": (1, 3)}, NAMED),
        ("7,Al,Bo\n8,Bo,Cy\n9,Cy,Di\n", "columns", {"columns": (2, 3)}, NAMED),
        ("e 1 2\ne 2 3\ne 3 4\n", "columns", {"columns": (2, 3)}, NUMBERED),
        ("0.5 1 2\n1.5 2 3\n2.5 3 4\n", "columns", {"columns": (2, 3)}, NUMBERED),
    ],
)
def test_a_doubt_is_refused_with_the_option_that_settles_it(save, content, flag, options, edges):
    with pytest.raises(ValueError, match=f"line .*--{flag} .*{flag}= of poslp.graphs.read"):
        graphs.matching(save(content))
    assert list(graphs.matching(graphs.read(save(content), **options)).column_names) == edges


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("source,target\nAl,Bo\nLee, Cy,Bo\n", "line 3: there are 3 fields here, but the header has 2"),
        ('"from" "to"\n"1" "Al" "Bo"\n"2" "Bo" "Cy"\n', "line 2: there are 3 fields here, but the header has 2"),
        ("p,q\n9,1,2\n8,2,3\n", "line 2: there are 3 fields here, but the header has 2"),
        ("source,target,km\nAl,Bo,1\nBo,7\nCy,Di,2\n", "line 3: there are 2 fields"),
        ("source,target,km\nAl,Bo,1\nBo,Cy,2\nCy,D", "line 4: .*truncated"),
        ("source,target,km\n1,2,5\nsource,target,km\n2,3,5\n3,4,5\n4,5,5\n", "line 3: the header is repeated"),
        ("Al Lee Ed 1\nBo Cy 1\nCy Di 1\n", "line 1: .*damaged edge"),
        ("Al Lee Bo Day\nBo Day Cy Fox\n", "line 1: .*quote names with spaces"),
        ("Al;Bo\nBo,Cy\nCy,Di\nDi,Ed\n", "line 1: .*damaged edge"),
        ("1 2\n2,3\n3,4\n4,5\n", "line 1: .*a count"),
        ("1,2,3,4\n2,3\n3,4\n", "line 2: there are 2 fields"),
        ("My graph\np ds 9 4\n1 2\n2 3\n3 4\n", "line 2: .*DIMACS"),
        ("Al,Bo # friends\nBo,Cy\n", "line 1: .*comment"),
        ("(1, 2)\n(2, 3)\n", "part of a name"),
        ('"1,2"\n"2,3"\n', "one field a line"),
        ("Al Lee Bo {}\nBo Cy Lee {}\n", "line 1: "),
        ("1 2 {'weight': 1}\n2 3 {'weig", "line 2: .*truncated"),
        (",a,b,c\na,0,1,1\nb,1,0,0\nc,1,0,0\n", "adjacency matrix"),
        ("a,b,c\n0,2.5,1\n2.5,0,0\n1,0,0\n", "adjacency matrix"),
        ("0 7 0 2\n0 0 3 0\n0 0 0 9\n4 0 0 0\n", "adjacency matrix"),
        ("1 0 1\n0 1 1\n1 1 0\n0 0 1\n1 0 0\n", "adjacency matrix"),
        ('<?xml version="1.0"?>\n<graphml xmlns="x">\n<node id="a"/>\n', "GraphML.*read_graphml"),
        ('<gexf version="1.2">\n<graph>\n', "GEXF.*read_gexf"),
        ("graph [\n node [\n id 0\n", "GML"),
        ("*Vertices 2\n1 a\n2 b\n*Edges\n1 2\n", "Pajek"),
        ("digraph G {\na -> b\n}\n", "DOT"),
        ('{"nodes": [], "links": []}', "JSON"),
        ("p edge 2 1\nn 1 5\nn 1 6\ne 1 2\n", "line 2: .*another weight"),
    ],
)
def test_refused(save, content, cause):
    with pytest.raises(ValueError, match=cause):
        graphs.vertex_cover(save(content), "weight")


@pytest.mark.parametrize(
    ("content", "column"),
    [
        ("# u v year weight\n1 2 1990 4\n2 3 1991 0.5\n", "weight"),
        ("# u,v,cost\n1,2,4\n2,3,0.5\n", "weight"),
        ("p,q,toll\n1,2,4\n2,3,0.5\n", "toll"),
        ("1 2 {'toll': np.int64(4), 'weight': 9}\n2 3 {'kind': 'a, b', 'toll': np.float32(0.5)}\n", "toll"),
        ("A a;B b;{'old': {'toll': 9}, 'toll': 4}\nB b;C c;{'toll': 0.5}\n", "toll"),
        ("%%MatrixMarket matrix coordinate real symmetric\n3 3 5\n2 1 1\n1 2 3\n3 2 .5\n3 1 2\n3 1 -2\n", "weight"),
        ("comment\np sp 3 2\na 1 2 4\nc---\na 2 3 0.5\n", "weight"),
    ],
)
def test_weights(save, content, column):
    assert graphs.matching(save(content), column).c.tolist() == [4, 0.5]


@pytest.mark.parametrize("head", ["source,target,cost", "p,q,cost", "source,target,cost\n,,USD", "p,q,cost\n-,-,-"])
@pytest.mark.parametrize(
    ("first", "second", "values"),
    [
        ('"1,250.5"', "7", [1250.5, 7]),
        ("$1250.5", "$7", [1250.5, 7]),
        ('"$1,250"', "$7", [1250, 7]),
        ('"1,250"', '"2,000,000"', [1250, 2e6]),
        ('"1.250,5 €"', "7 €", [1250.5, 7]),
        ("1 250.5", "1'000", [1250.5, 1000]),
        ("1_000", "7", [1000, 7]),
    ],
)
def test_amounts_as_spreadsheets_save_them(save, head, first, second, values, recwarn):
    problem = graphs.matching(save(f"{head}\nAl,Bo,{first}\nBo,Cy,{second}\n"), "cost")
    assert (list(problem.column_names), problem.c.tolist(), len(recwarn)) == (NAMED[:2], values, 0)


@pytest.mark.filterwarnings("ignore:.*but the header has")
@pytest.mark.parametrize(
    ("amount", "cause"),
    [
        ('"1,250"', "line 3: .*could be 1250 or 1.25"),
        ("€7", "line 3: .*another currency"),
        ("1,250", "line 3: .*one number or two"),
        ("5k", "line 3: .*must be a number"),
        ("inf", "must be finite"),
    ],
)
def test_an_amount_with_two_meanings_or_none(save, amount, cause):
    first = "CHF 5" if "€" in amount else "5"
    with pytest.raises(ValueError, match=cause):
        graphs.matching(save(f"source,target,cost\nAl,Bo,{first}\nBo,Cy,{amount}\n"), "cost")


def test_a_comment_that_may_be_an_edge_is_reported(save):
    with pytest.warns(UserWarning, match="line 3: this is skipped as a comment"):
        assert graphs.matching(save("from,to\na,b\n#c,d\nb,c\n")).shape == (3, 2)


def test_the_problem_says_how_its_file_was_read(save):
    path = save("Tolls\nkm;to;from\n5;Bo;Al\n6;Cy;Bo\n")
    assert graphs.matching(path, "km").notes == (
        f"read {path} as an edge list split at semicolons, skipping to the end of line 1, with a header on line 2, "
        "nodes in columns 'from' and 'to': 3 nodes and 2 edges, weighted by 'km'",
    )
    assert graphs.matching(NAMED).notes == ()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"format": "csv"}, "unknown format"),
        ({"separator": ""}, "separator must be"),
        ({"header": "no"}, "header must be"),
        ({"columns": "pq"}, "columns must be two"),
        ({"columns": (1, "p")}, "two different"),
        ({"columns": (0, 1)}, "no single column 0: give one of 'p', 'q', or a number from 1 to 2"),
        ({"format": "metis", "header": True}, "for edge lists"),
    ],
)
def test_bad_options(save, options, cause):
    with pytest.raises(ValueError, match=cause):
        graphs.read(save("p,q\n1,2\n2,3\n"), **options)


def test_data_frames_go_by_their_names_too():
    table = pytest.importorskip("pandas").DataFrame
    rows = [(9, *edge) for edge in NUMBERED]
    for names in (["weight", "p", "q"], ["Unnamed: 0", "p", "q"]):
        assert list(graphs.matching(table(rows, columns=names)).column_names) == NUMBERED
    with pytest.warns(UserWarning, match="'a' and 'b' are taken.*source and target"):
        assert list(graphs.matching(table(rows, columns=list("nab"))[list("abn")]).column_names) == NUMBERED
    with pytest.raises(ValueError, match="which of the columns"):
        graphs.matching(table(rows, columns=["id", "p", "q"]))
    for matrix in (table(1 - np.eye(4)), table([[1, 5], [5, 2]], index=["a", "b"], columns=["a", "b"])):
        with pytest.raises(ValueError, match="adjacency matrix"):
            graphs.matching(matrix)
