"""Graph files with a header (DIMACS and PACE, METIS, Matrix Market), and how all graph files are told apart."""

from __future__ import annotations

import dataclasses
import io
import re

import numpy as np

from poslp.arrays import Indices, Vector
from poslp.formats import tntp
from poslp.formats.edges.foreign import refuse_foreign
from poslp.formats.edges.layout import Layout
from poslp.formats.edges.reader import read_edge_list
from poslp.formats.fields import Fields
from poslp.formats.graph import Graph, Weights
from poslp.formats.text import FilePath, Text, read_text, suffix

_DIMACS = re.compile(rb"(?:\s*[#%c][^\n]*\n)*\s*p[ \t]+[a-z]\S*[ \t]+\d+[ \t]+\d+[ \t]*\n", re.I)
_MATRIX_MARKET = re.compile(rb"\s*%%?MatrixMarket([^\n]*)", re.I)
_METIS_HEADER = re.compile(rb"\s*(\d{1,18})[ \t]+\d+([ \t]+[01]{1,3}([ \t]+\d+)?)?[ \t]*\n")
_METIS_SUFFIXES = (".graph", ".metis", ".chaco")
_EDGE_LIST_SUFFIXES = (".csv", ".tsv", ".edges", ".edgelist", ".el")


def read_graph(path: FilePath, format: str | None, layout: Layout) -> Graph:
    if format is not None and format not in GRAPH_FORMATS:
        raise ValueError(f"unknown format {format!r}: choose from {', '.join(map(repr, GRAPH_FORMATS))}")
    text = read_text(path)
    graph = _read(text, format or marked_format(text), suffix(path), layout)
    return dataclasses.replace(graph, reading=text.note(graph.reading))


def _read(text: Text, format: str | None, ending: str, layout: Layout) -> Graph:
    if format in _READERS:
        if layout.given:
            raise ValueError(f"separator, header and columns are for edge lists, but {text.name} has format {format!r}")
        return _READERS[format](text)
    if format is None:
        refuse_foreign(text)
    if format is None and not layout.given:
        if ending in _METIS_SUFFIXES:
            return _read_metis(text)
        if ending not in _EDGE_LIST_SUFFIXES and (graph := _metis_by_content(text)):
            return graph
    return read_edge_list(text, layout)


def marked_format(text: Text) -> str | None:
    """The format that the file's first lines declare."""
    if _MATRIX_MARKET.match(text.data):
        return "mtx"
    if tntp.is_marked(text):
        return "tntp"
    return "dimacs" if _DIMACS.match(text.data) else None


def _metis_by_content(text: Text) -> Graph | None:
    """METIS has no mark, but little else passes its checks of counts and symmetry."""
    data = text.without_comments().data
    header = _METIS_HEADER.match(data)
    if not header or not int(header[1]):
        return None
    if data.rstrip().count(b"\n", header.end()) - text.data.count(b"%") - text.data.count(b"#") > int(header[1]):
        return None  # too many lines, which settles it quickly for nearly every edge list
    try:
        graph = _read_metis(text)
    except ValueError:
        return None
    width = len(header[0].split())
    if all(len(line.split()) in (0, width) for line in io.BytesIO(data)):
        likelier = len(graph.ends) > 0 or (data.count(b"\n", header.end()) >= len(graph.labels) > 1)
        Text(text.name, data).warn(
            header.start(1),
            f"this is both a METIS file and an edge list, and is taken as {'METIS' if likelier else 'edges'}. "
            "To settle it, give --format metis or --format edges (in Python, format= of poslp.graphs.read)",
        )
        return graph if likelier else None
    return graph


def _check_count(fields: Fields, claimed: int, records: Indices, what: str) -> None:
    """`records` has the first field of each line that the header has counted."""
    if len(records) < claimed:
        raise fields.error(-1, f"the file is truncated: it ends after {len(records):,} of {claimed:,} {what}")
    if len(records) > claimed:
        raise fields.error(records[claimed], f"the header claims {claimed:,} {what}, but there are {len(records):,}")


def _check_widths(fields: Fields, first: Indices, width: Indices, allowed: tuple[int, ...], form: str) -> None:
    wrong = ~np.isin(width, allowed)
    if wrong.any():
        field = first[np.argmax(wrong)]
        truncated = ": the file seems truncated" if field == fields.first[-1] and width[-1] < min(allowed) else ""
        raise fields.error(field, f"expected {form}{truncated}")


def _ends(fields: Fields, first: Indices, nodes: int) -> Indices:
    return fields.integers((first[:, None] + np.arange(2)).ravel(), "a node", 1, nodes).reshape(-1, 2) - 1


def _read_dimacs(text: Text) -> Graph:
    """`p WORD nodes edges`, then `e u v`, `a u v weight` or (PACE) `u v`, and `n node weight`."""
    fields = Fields(text.without_comments())
    initial = fields.bytes[fields.start[fields.first]] | 0x20  # in lower case
    records = np.flatnonzero(initial != ord("c"))
    if not len(records) or initial[records[0]] != ord("p") or fields.width[records[0]] != 4:
        raise fields.text.error(0, "a DIMACS or PACE file begins with a line such as 'p edge NODES EDGES'")
    header = fields.first[records[0]]
    nodes, edges = fields.integers(header + np.arange(2, 4), "the number of nodes or edges").tolist()
    if (kind := fields.word(header + 1).lower()) in ("cnf", "wcnf", "hs", "min", "max"):
        raise fields.error(header, f"a 'p {kind}' file does not hold a plain graph")
    first, width, initial = fields.first[records[1:]], fields.width[records[1:]], initial[records[1:]]
    is_node = np.isin(initial, list(b"nv"))
    tagged = np.isin(initial, list(b"ea"))[~is_node]
    edge_first, edge_width = first[~is_node] + tagged, width[~is_node] - tagged
    _check_widths(fields, edge_first - tagged, edge_width, (2, 3), "an edge: two nodes and perhaps a weight")
    _check_widths(fields, first[is_node], width[is_node], (3,), "'n NODE WEIGHT'")
    fields.text.check_size(fields.start[header], nodes, "nodes", len(first))
    ends = _ends(fields, edge_first, nodes)
    # Headers count an edge that is listed both ways either once or twice.
    if not (len(ends) == 2 * edges and _one_way(ends, nodes) is None):
        _check_count(fields, edges, edge_first, "edges")

    def edge_weights() -> Vector:
        _check_widths(fields, edge_first, edge_width, (3,), "a weight, as on other lines")
        return fields.numbers(edge_first + 2, "a weight", infinite=True)

    def node_weights() -> Vector:
        weights, named = np.ones(nodes), fields.integers(first[is_node] + 1, "a node", 1, nodes)
        weights[named - 1] = given = fields.numbers(first[is_node] + 2, "a weight")
        if (overwritten := weights[named - 1] != given).any():
            raise fields.error(first[is_node][np.argmax(overwritten)], "a later line gives this node another weight")
        return weights

    return Graph(
        range(1, nodes + 1),
        ends,
        {"weight": edge_weights} if (edge_width == 3).any() else {},
        {"weight": node_weights} if is_node.any() else {},
        "DIMACS or PACE",
        undirected=kind != "sp" and ord("a") not in initial,
    )


def _one_way(ends: Indices, nodes: int) -> int | None:
    """An arc whose reverse is missing, if there is one."""
    forward, backward = ends[:, 0] * nodes + ends[:, 1], ends[:, 1] * nodes + ends[:, 0]
    if np.array_equal(np.sort(forward), np.sort(backward)):
        return None
    lonely = np.flatnonzero(~np.isin(forward, backward))
    return int(lonely[0]) if len(lonely) else None


def _read_metis(text: Text) -> Graph:
    """`nodes edges [flags [weights a node]]`, then a line of neighbours for each node. A blank line counts."""
    fields = Fields(text.without_comments())
    if not _METIS_HEADER.match(fields.text.data):
        raise fields.text.error(fields.start[0] if len(fields) else 0, "a METIS file begins with 'NODES EDGES [FLAGS]'")
    header = fields.integers(np.arange(fields.width[0]), "each number of the header").tolist()
    nodes, edges, flags, weights_a_node = header + [0, 1][len(header) - 2 :]
    sized, node_weighted, edge_weighted = flags // 100, flags // 10 % 10, flags % 10
    lead, step = sized + node_weighted * max(1, weights_a_node), 1 + edge_weighted
    width = fields.line_widths
    if b"%" in text.data or b"#" in text.data:
        width = width[[not line.lstrip().startswith((b"%", b"#")) for line in text.data.split(b"\n")[:-1]]]
    width = width[np.argmax(width > 0) + 1 :]
    first = len(header) + np.cumsum(width) - width
    if width[nodes:].any():
        extra = first[nodes + np.argmax(width[nodes:] > 0)]
        raise fields.error(
            extra, f"the METIS header claims {nodes:,} nodes, but there are more lines. Blank ones count"
        )
    fields.text.check_size(fields.start[0], nodes, "nodes", len(fields))
    width, first = width[:nodes], first[:nodes]
    if (wrong := (width < lead) | ((width - lead) % step != 0)).any():
        node = int(np.argmax(wrong))
        raise fields.error(
            min(first[node], len(fields) - 1), f"node {node + 1} lacks a weight that the header promises"
        )
    degree = (width - lead) // step
    owner = np.repeat(np.arange(len(width)), degree)
    listed = (first + lead - step * (np.cumsum(degree) - degree))[owner] + step * np.arange(len(owner))
    ends = np.column_stack([owner, fields.integers(listed, "a neighbour", 1, nodes) - 1])
    loops = np.count_nonzero(ends[:, 0] == ends[:, 1])
    complete = 2 * edges in (len(ends), len(ends) - loops, len(ends) + loops)
    # Editors drop blank lines at the end, so isolated last nodes may have no lines.
    if len(width) < nodes and (lead or not complete):
        _check_count(fields, nodes, first, "nodes")
    if (arc := _one_way(ends, nodes)) is not None:
        node, neighbour = ends[arc] + 1
        raise fields.error(listed[arc], f"node {node} lists {neighbour}, but {neighbour} does not list {node}")
    if not complete:
        raise fields.error(0, f"the METIS header claims {edges:,} edges, but there are {len(ends) // 2:,}")
    edge_weights: Weights = {"weight": lambda: fields.numbers(listed + 1, "a weight")} if edge_weighted else {}
    node_weights: Weights = {"weight": lambda: fields.numbers(first + sized, "a weight")} if node_weighted else {}
    return Graph(range(1, nodes + 1), ends, edge_weights, node_weights, "METIS")


def _read_matrix_market(text: Text) -> Graph:
    """A square matrix in coordinate form. An entry that is not zero is an edge."""
    banner = _MATRIX_MARKET.match(text.data)
    declared = banner[1].lower().split() if banner else []
    if b"array" in declared or b"complex" in declared:
        raise text.error(0, "a graph needs a Matrix Market file of real, integer or pattern entries in coordinate form")
    fields = Fields(text.without_comments())
    if not len(fields) or fields.width[0] != 3:
        raise fields.text.error(fields.start[0] if len(fields) else 0, "expected the line 'ROWS COLUMNS ENTRIES'")
    nodes, columns, entries = fields.integers(np.arange(3), "each size").tolist()
    if nodes != columns:
        raise fields.error(0, f"an adjacency matrix must be square, but this one is {nodes:,} by {columns:,}")
    first, width = fields.first[1:], fields.width[1:]
    valued = width[0] == 3 if len(width) else False
    _check_widths(
        fields, first, width, (2 + valued,), "a row, a column and a value" if valued else "a row and a column"
    )
    _check_count(fields, entries, first, "entries")
    fields.text.check_size(fields.start[0], nodes, "nodes", entries)
    ends = _ends(fields, first, nodes)
    kind = "general" if b"general" in declared or not banner else "symmetric"  # where (i, j) stands for (j, i) too
    if not valued:
        return Graph(range(1, nodes + 1), ends, reading="Matrix Market", matrix=kind)
    places = ends if kind == "general" else np.sort(ends)
    values = _summed(places[:, 0] * nodes + places[:, 1], fields.numbers(first + 2, "a value", infinite=True))
    weights: Weights = {"weight": lambda: values[values != 0]}
    return Graph(range(1, nodes + 1), ends[values != 0], weights, reading="Matrix Market", matrix=kind)


def _summed(places: Indices, values: Vector) -> Vector:
    """For each entry of a matrix, the sum of all that are listed for its place."""
    if np.diff(np.sort(places)).all():
        return values
    group = np.unique(places, return_inverse=True)[1]
    return np.bincount(group, values).astype(np.float64)[group]


_READERS = {"dimacs": _read_dimacs, "metis": _read_metis, "mtx": _read_matrix_market, "tntp": tntp.read_tntp}
GRAPH_FORMATS = ("edges", *_READERS)
