"""Takes a graph from whatever the caller has: NetworkX, a sparse matrix, an array or table of edges, or a path."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from poslp.formats.edges import guess
from poslp.formats.edges.columns import Pair, looks_like_matrix, named_ends
from poslp.formats.edges.layout import Layout
from poslp.formats.edges.sample import SAMPLE_ROWS, Sample
from poslp.formats.graph import Graph, Weights, name_nodes, number_nodes
from poslp.formats.graph_files import read_graph

_FORMS = "a NetworkX graph, a sparse adjacency matrix, an array of edges or a file's path"
_IF_A_MATRIX = "If it is an adjacency matrix, pass scipy.sparse.csr_array(graph)"


def as_graph(graph: Any, weights: Any = None) -> Graph:
    """`weights` is what the edges are to be weighed by. A column of that name holds no nodes."""
    column = weights if isinstance(weights, str) else None
    if isinstance(graph, Graph):
        return graph
    if isinstance(graph, str | os.PathLike):
        return read_graph(graph, None, Layout(weights=column))
    if sparse.issparse(graph):
        return _from_adjacency(graph)
    if hasattr(graph, "is_multigraph"):
        return _from_networkx(graph)
    if hasattr(graph, "iloc") and graph.ndim == 2:
        return _from_table(graph, column)
    if isinstance(graph, dict | bytes) or not isinstance(graph, Iterable):
        raise TypeError(f"graph must be {_FORMS}, but is a {type(graph).__name__}")
    return _from_edges(_without_keys(graph))


def _without_keys(edges: Any) -> Any:
    """The edges of a NetworkX multigraph may come as (u, v, key, …), and a key is no weight."""
    keyed = "MultiEdge" in type(edges).__name__ and getattr(edges, "keys", False)
    return [(*edge[:2], *edge[3:]) for edge in edges] if keyed else edges


def _from_adjacency(matrix: Any) -> Graph:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(
            f"an adjacency matrix must be square, but graph has shape {matrix.shape}. "
            "For a bipartite graph B, pass scipy.sparse.bmat([[None, B], [B.T, None]])"
        )
    try:
        copy = matrix.copy()
        if hasattr(copy, "check_format"):
            copy.check_format()
        rows = sparse.csr_array(sparse.coo_array(copy))
    except ValueError as error:
        raise ValueError(f"graph is a corrupt sparse matrix: {error}") from None
    rows.eliminate_zeros()
    entries = rows.tocoo()
    ends = np.column_stack([entries.row, entries.col]).astype(np.intp)
    if np.isnan(entries.data).any():
        raise ValueError(f"graph{ends[np.argmax(np.isnan(entries.data))].tolist()} is NaN")
    return Graph(range(matrix.shape[0]), ends, {"weight": lambda: entries.data})


def _from_networkx(graph: Any) -> Graph:
    place = {label: at for at, label in enumerate(graph)}
    edges = list(graph.edges(data=True))
    ends = np.array([place[end] for edge in edges for end in edge[:2]], np.intp).reshape(-1, 2)
    owners = [edge[2] for edge in edges]
    return Graph(
        list(place), ends, _attributes(owners), _attributes(graph.nodes.values()), lacks=partial(_lack, owners)
    )


def _lack(owners: Sequence[Mapping[Any, Any]], name: str) -> list[bool]:
    return [owner.get(name) is None for owner in owners]


def _attributes(owners: Iterable[Mapping[Any, Any]]) -> Weights:
    """As in NetworkX, a node or edge that lacks the attribute weighs 1."""

    def values(name: str) -> list[Any]:
        return [owner.get(name, 1) for owner in owners]

    return {
        name: partial(values, name)
        for name in dict.fromkeys(key for owner in owners for key in owner if isinstance(key, str))
    }


def _from_table(table: Any, column: str | None) -> Graph:
    """A pandas DataFrame."""
    names = [str(name) for name in table.columns]
    if len(names) < 2:
        raise ValueError(f"a table of edges needs two columns of nodes, but has only {names}")
    pair = list(_table_ends(table, names, column))
    missing = table.iloc[:, pair].isna().to_numpy().any(axis=1)
    if missing.any():
        raise ValueError(f"edge {np.argmax(missing)} of graph lacks a node")
    weights = {name: table.iloc[:, at].to_numpy for at, name in enumerate(names) if at not in pair}
    if len(names) > 2 and _is_numbered(table):
        weights["weight"] = weights["2"]
    return Graph(*_nodes_and_ends(table.iloc[:, pair].to_numpy()), weights)


def _is_numbered(table: Any) -> bool:
    """Whether its columns are called as pandas does when it is given no names."""
    return list(table.columns) == list(range(table.shape[1]))


def _first_rows(table: Any) -> Iterator[list[str]]:
    for row in table.head(SAMPLE_ROWS).itertuples(index=False, name=None):
        yield [str(cell).removesuffix(".0") for cell in row]


def _table_ends(table: Any, names: list[str], column: str | None) -> Pair:
    numeric = [at for at, dtype in enumerate(table.dtypes) if dtype.kind in "biuf"]
    numbered = _is_numbered(table)
    if len(numeric) == len(names) == len(table) and not named_ends(names):
        labelled = not numbered and set(table.index) == set(table.columns)
        if labelled or looks_like_matrix(table.to_numpy(np.float64, na_value=np.nan)):
            raise ValueError(
                f"graph looks like an adjacency matrix. {_IF_A_MATRIX}; "
                "if it is edges, call two columns source and target"
            )
    if numbered:
        return 0, 1
    fractional = [at for at in numeric if table.dtypes.iloc[at].kind == "f" and (table.iloc[:, at] % 1 > 0).any()]
    labels = ["" if name.startswith("Unnamed: ") else name for name in names]  # an index that was saved and read back
    cause, advice = f"it is not clear which of the columns {names} are the nodes", "call those two source and target"
    if not (found := guess.under_header(labels, numeric, fractional, column, Sample(_first_rows(table)))):
        raise ValueError(f"{cause}: {advice}")
    if not found.sure and len(names) > 2:
        u, v = (names[at] for at in found.pair)
        warnings.warn(f"{cause}. {u!r} and {v!r} are taken; to settle it, {advice}", stacklevel=2)
    return found.pair


def _from_edges(edges: Any) -> Graph:
    """Rows of two nodes, and perhaps a weight."""
    array = np.asarray(edges) if hasattr(edges, "__array__") else _rows_as_objects(list(edges))
    if array.shape == (0,):
        array = array.reshape(0, 2)
    if array.ndim != 2 or array.shape[1] not in (2, 3):
        advice = "If each column is an edge, transpose it" if array.shape[:1] == (2,) else _IF_A_MATRIX
        raise ValueError(f"an array of edges must have 2 columns, or 3 with weights, not shape {array.shape}. {advice}")
    if array.shape == (3, 3) and (array == array.T).all() and (array.diagonal() == 0).all():
        raise ValueError(f"graph could be three weighted edges or an adjacency matrix. {_IF_A_MATRIX}")
    labels, ends = _nodes_and_ends(array[:, :2])
    if array.shape[1] == 2:
        return Graph(labels, ends)
    third = array[:, 2]
    if len(third) and all(isinstance(item, dict) for item in third):
        return Graph(labels, ends, _attributes(third), lacks=partial(_lack, third.tolist()))
    return Graph(labels, ends, {"weight": lambda: third.astype(np.float64)})


def _rows_as_objects(edges: list[Any]) -> np.ndarray:
    """NumPy by itself would turn mixed labels into strings, and take tuples apart."""
    for at, edge in enumerate(edges):
        if isinstance(edge, str) or not hasattr(edge, "__len__") or len(edge) != len(edges[0]):
            raise ValueError(f"edge {at} of graph is {edge!r}, but all must be (u, v), or all (u, v, weight)")
    items = np.fromiter((item for edge in edges for item in edge), object)
    return items.reshape(len(edges), len(edges[0]) if edges else 2)


def _nodes_and_ends(pairs: np.ndarray) -> tuple[list[Any], np.ndarray]:
    """Whole numbers are put in rising order, and other labels stay in order of appearance."""
    if pairs.dtype.kind == "f" and (np.abs(pairs) < 2**53).all() and (pairs % 1 == 0).all():
        pairs = pairs.astype(np.int64)
    if pairs.dtype.kind in "iu":
        return number_nodes(pairs)
    labels, places = name_nodes(pairs.ravel().tolist())
    for place, label in enumerate(labels):
        if label is None or label != label:
            raise ValueError(f"edge {np.argmax(places == place) // 2} of graph has {label} for a node")
    if labels and all(isinstance(label, int | np.integer) and abs(int(label)) < 2**63 for label in labels):
        return number_nodes(np.array(labels, np.int64)[places].reshape(-1, 2))
    return labels, places.reshape(-1, 2)
