"""Random files, whole and damaged. POSLP_FUZZ_ROUNDS sets how many of each kind, for a longer run."""

import gzip
import io
import json
import os
import random
import zipfile
from pathlib import Path

import pytest

import poslp
from poslp import graphs
from poslp.formats import results

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

ROUNDS = int(os.environ.get("POSLP_FUZZ_ROUNDS", 120))
RELEASED = Path(__file__).parents[1] / "released" / "0.1.0"
# Ways to name node i. Several are chosen to resemble a header.
NAMINGS = [
    lambda i: i,
    lambda i: 1000 * i + 7,
    lambda i: f"v{i}",
    lambda i: f"node{i}",
    lambda i: "tuvwxyzab"[i],
    lambda i: ["from", "to", "source", "target", "start", "end", "weight", "id", "Zoë"][i],
]
SPLINTERS = [
    *(bytes([byte]) for byte in b"\n\n \t,;|\"'#%{}-0 19.e:*\\\0\xff"),
    *b"nan inf 1e999 99999999999999999999 source sep= ENDATA RHS {'weight': \xc3\xa9".split(),
]


def random_graph(rng):
    """The number of nodes, and edges (u, v, weight) among 0, 1, …"""
    nodes = rng.randint(2, 9)
    pairs = [(u, v) for u in range(nodes) for v in range(u)]
    chosen = rng.sample(pairs, rng.randint(1, min(len(pairs), 14)))
    return nodes, [(*rng.sample(pair, 2), rng.choice([2, 30, 0.5, 7.25])) for pair in chosen]


def table(rng, _, edges):
    """Each writer returns the text, how it names the nodes, and the options that leave no doubt about it."""
    name, separator = rng.choice(NAMINGS), rng.choice([" ", "  ", "\t", ",", ", ", ";", "|"])
    header = rng.choice([None, None, ("source", "target"), ("From", "To"), ("node1", "node2"), ("left", "right")])
    order = rng.sample(range(3), 3) if header and header[0] != "left" else [0, 1, 2]
    rows = ([(*header, "weight")] if header else []) + [(name(u), name(v), weight) for u, v, weight in edges]
    form = rng.choice(["{}", "{}", '"{}"'])
    lines = [separator.join(form.format(row[at]) for at in order) for row in rows]
    opening = rng.choice(["", "", "# made at random\n", "\n", "Survey\n\n" * bool(header)])
    columns = (order.index(0) + 1, order.index(1) + 1)
    options = {"separator": separator.strip(" ") or " ", "header": bool(header), "columns": columns}
    return opening + "\n".join(lines), name, options


def bare_pairs(rng, _, edges):
    name, separator = rng.choice(NAMINGS), rng.choice(" \t,;")
    if sum(node in edge[:2] for edge in edges for node in edges[0][:2]) == 2:
        name = NAMINGS[0]  # a first edge "from to" whose nodes do not recur is a header, by any account
    lines = [f"{name(u)}{separator}{name(v)}" for u, v, _ in edges]
    return "\n".join(lines), name, {"separator": separator, "header": False}


def with_attributes(rng, _, edges):
    name, separator = rng.choice(NAMINGS), rng.choice(" \t,")
    lines = [separator.join(map(str, (name(u), name(v), {"age": 3, "weight": weight}))) for u, v, weight in edges]
    return "\n".join(lines), name, {"format": "edges"}


def dimacs(_, nodes, edges):
    lines = [f"a {u + 1} {v + 1} {weight}" for u, v, weight in edges]
    return "\n".join(["c random", f"p sp {nodes} {len(edges)}", *lines]), lambda i: i + 1, {}


def metis(_, nodes, edges):
    arcs = edges + [(v, u, weight) for u, v, weight in edges]
    lines = [" ".join(f"{v + 1} {weight}" for u, v, weight in arcs if u == node) for node in range(nodes)]
    return "\n".join([f"{nodes} {len(edges)} 1", *lines]), lambda i: i + 1, {"format": "metis"}


def matrix_market(_, nodes, edges):
    head = ["%%MatrixMarket matrix coordinate real general", f"{nodes} {nodes} {len(edges)}"]
    return "\n".join(head + [f"{u + 1} {v + 1} {weight}" for u, v, weight in edges]), lambda i: i + 1, {}


WRITERS = [table, bare_pairs, with_attributes, dimacs, metis, matrix_market]


def saved(rng, text):
    """The bytes, in some encoding and wrapping."""
    data = (text + rng.choice(["", "\n"])).replace("\n", rng.choice(["\n", "\r\n"]))
    data = data.encode(rng.choice(["utf-8"] * 4 + ["utf-8-sig", "utf-16"]))
    wrapping, packed = rng.randrange(10), io.BytesIO()
    if wrapping:
        return gzip.compress(data, mtime=0) if wrapping == 1 else data
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr(zipfile.ZipInfo("g"), data)
    return packed.getvalue()


def damaged(rng, data):
    for _ in range(rng.randint(1, 3)):
        at, lines = rng.randrange(len(data) + 1), data.split(b"\n")
        lines.insert(rng.randrange(len(lines)), rng.choice(lines))
        replaced = data[:at] + rng.choice(SPLINTERS) + data[at + rng.randrange(3) :]
        data = rng.choice(
            [data[:at], data[:at] + data[at + rng.randint(1, 9) :], b"\n".join(lines), replaced, replaced]
        )
    return data


def or_refusal(read, *arguments, **options):
    """What is read, or None if the file is refused in one line that is ours and not a library's."""
    try:
        return read(*arguments, **options)
    except ValueError as error:
        assert "fuzzed" in str(error) or "weight" in str(error), arguments[0].read_bytes()
        assert "\n" not in str(error)
        return None


@pytest.mark.parametrize("writer", WRITERS)
def test_a_graph_is_read_right_or_refused_and_options_settle_it(tmp_path, writer):
    path, refusals, weights = tmp_path / "fuzzed", 0, None if writer is bare_pairs else "weight"
    for seed in range(ROUNDS):
        rng = random.Random(seed)
        nodes, edges = random_graph(rng)
        text, name, options = writer(rng, nodes, edges)
        path.write_bytes(saved(rng, text))
        expected = {frozenset((name(u), name(v))): weight if weights else 1 for u, v, weight in edges}
        guessed = or_refusal(graphs.matching, path, weights)
        refusals += guessed is None
        for problem in filter(None, (guessed, graphs.matching(graphs.read(path, **options), weights))):
            assert dict(zip(map(frozenset, problem.column_names), problem.c, strict=True)) == expected, text
    assert refusals < ROUNDS / 5


def test_a_damaged_graph_is_a_graph_or_a_refusal(tmp_path):
    path = tmp_path / "fuzzed"
    for seed in range(3 * ROUNDS):
        rng = random.Random(seed)
        text, _, options = rng.choice(WRITERS)(rng, *random_graph(rng))
        path.write_bytes(damaged(rng, saved(rng, text)))
        if graph := or_refusal(graphs.read, path, **rng.choice([{}, {}, options])):
            assert graphs.vertex_cover(graph).shape[1] == len(graph.labels)
        or_refusal(graphs.matching, path, "weight")


def test_set_cover_is_read_right_or_refused(tmp_path):
    path = tmp_path / "fuzzed"
    for seed in range(ROUNDS):
        rng = random.Random(seed)
        costs = [rng.randint(1, 5) for _ in range(rng.randint(1, 5))]
        rows = [[rng.randrange(2) for _ in costs] for _ in range(rng.randint(1, 5))]
        by_rows = rng.randrange(2)
        lists = [
            [at for at, one in enumerate(line, 1) if one] for line in (rows if by_rows else zip(*rows, strict=True))
        ]
        lines = [[len(members), *members] for members in lists]
        lines = [costs, *lines] if by_rows else [[cost, *line] for cost, line in zip(costs, lines, strict=True)]
        data = saved(rng, "\n".join(" ".join(map(str, line)) for line in [[len(rows), len(costs)], *lines]))
        path.write_bytes(data)
        for problem in filter(None, (or_refusal(poslp.read, path), poslp.read(path, "scp" if by_rows else "rail"))):
            assert (problem.C.to_scipy().toarray().tolist(), problem.c.tolist()) == (rows, costs)
        path.write_bytes(damaged(rng, data))
        or_refusal(poslp.read, path)


@pytest.mark.parametrize(
    "text",
    [
        "*SENSE:Maximize\nNAME n\nOBJNAME\n gain\nROWS\n N gain\n L oak\nCOLUMNS\n"
        " m 'MARKER' 'INTORG'\n x gain 2 oak 1\n m 'MARKER' 'INTEND'\n y gain 1\n"
        "RHS\n r oak 4\nRANGES\n r oak 1\nBOUNDS\n SC b x 3\n BV b y\nENDATA",
        "\\ plan\nMaximize\n gain: 2 x + y\nSubject To\n oak: x + y <= 4\nBounds\n x <= 3\nBinary\n y\nsemi\n x\nEnd",
    ],
    ids=["mps", "lp"],
)
def test_a_damaged_model_is_a_problem_or_a_refusal(tmp_path, text):
    pytest.importorskip("highspy")
    path = tmp_path / "fuzzed"
    for seed in range(ROUNDS):
        path.write_bytes(damaged(random.Random(seed), text.encode()))
        if problem := or_refusal(poslp.read, path):
            assert len(problem.column_names) == problem.shape[1]


def test_a_damaged_result_is_a_result_or_a_refusal(tmp_path):
    path, record = tmp_path / "fuzzed", json.loads((RELEASED / "friends.csv.json").read_text())
    for seed in range(ROUNDS):
        rng = random.Random(seed)
        change = {rng.choice(list(record)): rng.choice([None, 1, 10**400, "a", [], [[1]], [{}], {"problem": []}])}
        path.write_bytes(rng.choice([json.dumps(record | change).encode(), damaged(rng, json.dumps(record).encode())]))
        if outcome := or_refusal(results.read_json, path):
            assert outcome[0].x.ndim == 1
