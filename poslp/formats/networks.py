"""Takes a network and its demands from whatever the caller has."""

from __future__ import annotations

import numbers
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from poslp.arrays import Indices, Vector
from poslp.errors import not_positive
from poslp.formats.edges.columns import key
from poslp.formats.edges.layout import ASK_COLUMNS, ASK_HEADER, ASK_SEPARATOR
from poslp.formats.graph import Graph
from poslp.formats.graph_objects import as_graph
from poslp.formats.simple_graph import EdgeNames
from poslp.matrix.inputs import as_matrix, real_array
from poslp.network.model import Network

_AMOUNTS = ("amount", "demand", "demands", "volume", "flow", "traffic", "trips", "quantity", "value", "weight")
_ASKS = re.compile("|".join(map(re.escape, (ASK_COLUMNS, ASK_HEADER, ASK_SEPARATOR))))
_FORMS = "a matrix, a mapping from (source, target), or a table or file of source, target and amount"


def as_network(network: Any, demands: Any, capacity: Any) -> tuple[Network, tuple[str, ...]]:
    """The network, and the log's lines on how files were read."""
    graph = as_graph(network, capacity)
    directed = not hasattr(network, "is_multigraph") or network.is_directed()
    sizes = _capacities(network, graph, capacity, directed)
    ends, sizes = _merged(*_as_listed(graph, sizes), len(graph.labels), directed)
    pairs, amounts, reading = _demands(demands, graph.labels)
    amounts = _checked(amounts, EdgeNames(graph.labels, pairs), "the demand")
    pairs, amounts = _merged(pairs[amounts > 0], amounts[amounts > 0], len(graph.labels), True)
    if np.isinf(amounts.sum()):
        raise ValueError("the demands must be finite, and so must their sum")
    notes = tuple(filter(None, (graph.reading, reading)))
    return Network(graph.labels, ends, sizes, directed, pairs, amounts), notes


def _as_listed(graph: Graph, sizes: Vector) -> tuple[Indices, Vector]:
    """A Matrix Market file has each entry once, and if it is symmetric then in both directions."""
    if not graph.matrix:
        return graph.ends, sizes
    mirrored = graph.matrix == "symmetric"
    once = np.sort(np.unique(np.sort(graph.ends) if mirrored else graph.ends, axis=0, return_index=True)[1])
    ends, sizes = graph.ends[once], sizes[once]
    return (np.vstack([ends, ends[:, ::-1]]), np.tile(sizes, 2)) if mirrored else (ends, sizes)


def _merged(ends: Indices, sizes: Vector, nodes: int, directed: bool) -> tuple[Indices, Vector]:
    """Without loops, and with each pair where it was first listed, at the sum of its sizes."""
    proper = ends[:, 0] != ends[:, 1]
    ends, sizes = ends[proper].astype(np.intp), sizes[proper]
    u, v = (ends if directed else np.sort(ends)).T
    _, first, group = np.unique(u * nodes + v, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return np.ascontiguousarray(ends[first[order]]), np.bincount(group, sizes)[order].astype(np.float64)


def _capacities(network: Any, graph: Graph, capacity: Any, directed: bool) -> Vector:
    names = EdgeNames(graph.labels, graph.ends)
    if isinstance(capacity, str):
        capacity = _named_capacities(network, graph, capacity)
    elif isinstance(capacity, Mapping):
        given = capacity if directed else {**{(v, u): size for (u, v), size in capacity.items()}, **capacity}
        if missing := next((arc for arc in names if arc not in given), None):
            raise ValueError(f"capacity has no entry for the arc {missing!r}")
        capacity = [given[arc] for arc in names]
    sizes = real_array("capacity", 1 if capacity is None else capacity)
    if sizes.shape not in ((), (len(names),)):
        raise ValueError(f"capacity has shape {sizes.shape}, but must be a name, a scalar or one number an arc")
    return _checked(np.broadcast_to(sizes, len(names)), names, "the capacity of the arc")


def _named_capacities(network: Any, graph: Graph, name: str) -> Any:
    """The default name also finds values that have no name, and is 1 where the arcs have no values at all."""
    available, networkx = graph.edge_weights, hasattr(network, "is_multigraph")
    found = [name] if name in available else [each for each in available if each.lower() == name.lower()]
    if not found and name == "capacity":
        if not available:
            return 1
        found = ["weight"] if list(available) == ["weight"] and not networkx else []
    if not found:
        others = f"only {', '.join(map(repr, available))}" if available else "nor any other values"
        raise ValueError(
            f"the network's arcs have no {name!r}, {others}: name the capacities (capacity=, or --weights), "
            "or give them as a number"
        )
    for u, v, size in network.edges(data=found[0]) if networkx else ():
        if size is None:
            raise ValueError(f"the arc from {u!r} to {v!r} has no {found[0]!r}; for no limit, give it math.inf")
    return available[found[0]]()


def _checked(values: Any, names: Sequence[Any], what: str) -> Vector:
    sizes = real_array(what.split()[1], values).astype(np.float64) + 0.0
    if sizes.shape != (len(names),):
        raise ValueError(f"{what} must be one number, but all have shape {sizes.shape}")
    if not (sizes >= 0).all():
        at = int(np.argmin(sizes >= 0))
        place = f"{what} from {names[at][0]!r} to {names[at][1]!r}"
        raise not_positive(f"{place} is negative: {sizes[at]}") if sizes[at] < 0 else ValueError(f"{place} is NaN")
    return sizes


def _demands(demands: Any, labels: Sequence[Any]) -> tuple[Indices, Any, str]:
    """Each demand's two places in `labels`, its amount, and how a file was read."""
    if hasattr(demands, "iloc") and demands.ndim == 1:  # a pandas Series, by source and target
        demands = dict(demands.items())
    if hasattr(demands, "iloc") and _is_labelled_matrix(demands, labels):
        demands = {(u, v): amount for v, column in demands.items() for u, amount in column.items()}
    if _is_matrix(demands, len(labels)):
        return *_from_matrix(demands, labels), ""
    if isinstance(demands, Mapping):
        if wrong := [pair for pair in demands if not (isinstance(pair, tuple) and len(pair) == 2)][:1]:
            raise ValueError(f"each key of demands must be a pair (source, target), but one is {wrong[0]!r}")
        return _places([node for pair in demands for node in pair], labels).reshape(-1, 2), list(demands.values()), ""
    if isinstance(demands, bytes) or not isinstance(demands, Iterable | os.PathLike | Graph):
        raise TypeError(f"demands must be {_FORMS}, but is a {type(demands).__name__}")
    table = _table(demands)
    ends, amounts = _as_listed(table, real_array("demands", _amounts(table)))
    used = np.zeros(len(table.labels), bool)
    used[ends] = True
    places = np.zeros(len(used), np.intp)
    places[used] = _places([table.labels[at] for at in np.flatnonzero(used).tolist()], labels)
    return places[ends], amounts, table.reading


def _table(demands: Any) -> Graph:
    listed = not isinstance(demands, str | os.PathLike | Graph) and not hasattr(demands, "is_multigraph")
    columns = [str(name) for name in getattr(demands, "columns", ())]
    try:
        return as_graph(demands, next((name for name in columns if key(name) in _AMOUNTS), "demand"))
    except ValueError as error:
        if not listed:  # the flags that a reader asks for would go to the network's file
            raise ValueError(_ASKS.sub("begin it with the line source,target,amount", str(error))) from None
        raise ValueError(f"demands must be {_FORMS}. As a table of edges: {error}") from None


def _amounts(table: Graph) -> Any:
    columns = table.edge_weights
    found = list(columns) if len(columns) == 1 else [name for name in columns if key(name) in _AMOUNTS]
    if len(found) == 2 and "weight" in found:  # which is also what any file's third column is called
        found.remove("weight")
    if len(found) == 1 or not len(table.ends):
        return columns[found[0]]() if found else []
    if not columns:
        raise ValueError("the demands have a source and a target, but no amount: give it in a third column")
    raise ValueError(f"it is not clear which of the demands' columns {list(columns)} is the amount: call it 'amount'")


def _is_matrix(demands: Any, nodes: int) -> bool:
    """Three rows of three numbers are a matrix only in a network of three nodes, and tuples are never one."""
    if sparse.issparse(demands):
        return True
    if isinstance(demands, list) and demands and all(isinstance(row, list) for row in demands):
        square = all(len(row) == len(demands) and all(isinstance(v, numbers.Real) for v in row) for row in demands)
    else:
        square = isinstance(demands, np.ndarray) and demands.ndim == 2 and demands.shape[0] == demands.shape[1]
    return square and (len(demands) != 3 or nodes == 3)


def _is_labelled_matrix(frame: Any, labels: Sequence[Any]) -> bool:
    """Whether a DataFrame's rows and columns are nodes. Three columns with no names go by the rule above."""
    if list(frame.columns) == [0, 1, 2] and not len(frame) == len(labels) == 3:
        return False
    return len(frame) > 0 and {*frame.index, *frame.columns} <= set(labels)


def _from_matrix(demands: Any, labels: Sequence[Any]) -> tuple[Indices, Vector]:
    """Row i is the node called i if all nodes are such numbers, and otherwise the network's i-th node."""
    matrix = sparse.csr_array(as_matrix("demands", demands).to_scipy()).sorted_indices().tocoo()
    size, pairs = matrix.shape[0], np.column_stack([matrix.row, matrix.col]).astype(np.intp)
    by_name = all(isinstance(label, numbers.Integral) and 0 <= int(label) < size for label in labels)
    if matrix.shape[1] != size or not (by_name or size == len(labels)):
        raise ValueError(f"demands has shape {matrix.shape}, but the network has {len(labels):,} nodes")
    if by_name:
        used, places = np.flatnonzero(np.bincount(pairs.ravel(), minlength=size)), np.zeros(size, np.intp)
        places[used] = _places(used.tolist(), labels)
        pairs = places[pairs]
    return pairs, matrix.data


def _places(nodes: list[Any], labels: Sequence[Any]) -> Indices:
    """A file's nodes are numbers only if all of them are, so 7 in one file may be "7" in the other."""
    place = {label: at for at, label in enumerate(labels)}
    if not all(node in place for node in nodes):
        by_text = {str(label): at for label, at in place.items()}
        place |= {node: by_text[str(node)] for node in nodes if node not in place and str(node) in by_text}
    try:
        return np.array([place[node] for node in nodes], np.intp)
    except KeyError as error:
        raise ValueError(f"the demands name the node {error.args[0]!r}, which is not in the network") from None
