"""Takes a network and its demands from whatever the caller has."""

from __future__ import annotations

import itertools
import numbers
import os
import re
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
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
_UNDIRECTED_VIEWS = ("EdgeView", "EdgeDataView", "MultiEdgeView", "MultiEdgeDataView")  # of NetworkX
_CALLER = 5  # frames from `_warn` up to the program, where `as_network` calls it
_FORMS = "a matrix, a mapping from (source, target), or a table or file of source, target and amount"


def as_network(network: Any, demands: Any, capacity: Any) -> tuple[Network, tuple[str, ...]]:
    """The network, and the log's lines on how files were read."""
    graph = as_graph(network, capacity)
    directed = not hasattr(network, "is_multigraph") or network.is_directed()
    sizes = _capacities(network, graph, capacity, directed)
    ends, sizes = _merged(*_as_listed(graph, sizes), len(graph.labels), directed)
    if graph.undirected:
        ends, sizes = _both_ways(ends, sizes, len(graph.labels))
    if type(network).__name__ in _UNDIRECTED_VIEWS:
        _warn("these edges of an undirected graph are taken as one-way arcs: to use them both ways, pass the graph")
    if passable := _passable_zones(ends[sizes > 0], graph.zones):
        _warn(
            f"the network's <FIRST THRU NODE> bars traffic from passing through zones, but poslp lets it pass through "
            f"{passable:,} of them. The answer may be better than the file allows"
        )
    pairs, amounts, reading = _demands(demands, graph.labels)
    amounts = _checked(amounts, EdgeNames(graph.labels, pairs), "the demand")
    pairs, amounts = _merged(pairs[amounts > 0], amounts[amounts > 0], len(graph.labels), True)
    if np.isinf(amounts.sum()):
        raise ValueError("the demands must be finite, and so must their sum")
    notes = tuple(filter(None, (graph.reading, reading)))
    return Network(graph.labels, ends, sizes, directed, pairs, amounts), notes


def _warn(cause: str, depth: int = 0) -> None:
    """`depth` counts the calls between `as_network` and the function that warns."""
    warnings.warn(cause, stacklevel=_CALLER + depth)


def _both_ways(ends: Indices, sizes: Vector, nodes: int) -> tuple[Indices, Vector]:
    """With the reverse of each arc that the file does not list itself."""
    lonely = ~np.isin(ends[:, 1] * nodes + ends[:, 0], ends[:, 0] * nodes + ends[:, 1])
    return np.vstack([ends, ends[lonely, ::-1]]), np.append(sizes, sizes[lonely])


def _passable_zones(ends: Indices, zones: int) -> int:
    """How many of the first so many nodes a path can enter from one node and leave for another."""
    entering, leaving = ends[ends[:, 1] < zones, ::-1], ends[ends[:, 0] < zones]
    neighbours = np.bincount(np.unique(np.vstack([entering, leaving]), axis=0)[:, 0], minlength=zones)
    return int((neighbours[np.intersect1d(entering[:, 0], leaving[:, 0])] > 1).sum())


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
    elif getattr(getattr(capacity, "index", None), "nlevels", 1) > 1:  # a pandas Series, by source and target
        given = dict(capacity.items())
        by_arc = len(given) == len(capacity) and all(arc in given for arc in names)
        capacity = [given[arc] for arc in names] if by_arc else capacity
    elif isinstance(capacity, Mapping):
        capacity = _mapped_capacities(network, names, capacity, directed and not graph.undirected)
    sizes = real_array("capacity", 1 if capacity is None else capacity)
    if sizes.shape not in ((), (len(names),)):
        raise ValueError(f"capacity has shape {sizes.shape}, but must be a name, a scalar or one number an arc")
    return _checked(np.broadcast_to(sizes, len(names)), names, "the capacity of the arc")


def _mapped_capacities(network: Any, names: EdgeNames, capacity: Mapping[Any, Any], directed: bool) -> list[Any]:
    """The arcs of a multigraph may be given as (u, v, key)."""
    given = capacity
    if not directed:
        reverses = {(*arc[1::-1], *arc[2:]): size for arc, size in capacity.items() if isinstance(arc, tuple)}
        given = {**reverses, **capacity}
    keyed = hasattr(network, "is_multigraph") and network.is_multigraph()
    arcs = [arc if arc in given else arc[:2] for arc in (network.edges(keys=True) if keyed else names)]
    if missing := next((arc for arc in arcs if arc not in given), None):
        raise ValueError(f"capacity has no entry for the arc {missing!r}")
    return [given[arc] for arc in arcs]


def _named_capacities(network: Any, graph: Graph, name: str) -> Any:
    """The default name also finds values that have no name, and is 1 where the arcs have no values at all."""
    available, networkx = graph.edge_weights, hasattr(network, "is_multigraph")
    found = [name] if name in available else [each for each in available if each.lower() == name.lower()]
    if not found and name == "capacity":
        if not available or (graph.lacks and list(available) == ["weight"] and all(graph.lacks("weight"))):
            if len(graph.ends):
                _warn("the network has no capacities, so each is taken as 1. To say so, pass capacity=1", 2)
            return 1
        if [each for each in available if not each.isdecimal()] == ["weight"] and not networkx:
            found = ["weight"]
        else:  # with a unit, as in "Capacity (veh/h)"
            found = [each for each in available if re.fullmatch(r"capacity *[(\[].*[)\]]", each, re.I)]
            found = found if len(found) == 1 else []
    if not found:
        others = f"only {', '.join(map(repr, available))}" if available else "nor any other values"
        raise ValueError(
            f"the network's arcs have no {name!r}, {others}: name the capacities (capacity=, or --weights), "
            "or give them as a number"
        )
    _check_complete(graph, found[0], "arc", "; for no limit, give it math.inf")
    sizes = available[found[0]]()
    if found[0] != name and _are_keys(graph.ends, sizes):
        _warn("the capacities count 0, 1, … along parallel arcs, as a multigraph's keys do: pass the graph itself", 2)
    return sizes


def _check_complete(graph: Graph, name: str, what: str, advice: str = "") -> None:
    """An edge that lacks an attribute weighs 1, which would be a made-up capacity or amount."""
    if graph.lacks and any(lacking := graph.lacks(name)):
        u, v = EdgeNames(graph.labels, graph.ends)[lacking.index(True)]
        raise ValueError(f"the {what} from {u!r} to {v!r} has no {name!r}{advice}")


def _are_keys(ends: Indices, sizes: Any) -> bool:
    if not len(ends) or sizes[0] != 0:
        return False
    seen: defaultdict[tuple[int, ...], Iterator[int]] = defaultdict(itertools.count)
    return all(size == next(seen[tuple(arc)]) for arc, size in zip(ends.tolist(), sizes, strict=True))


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
    if len(labels) == 3 and (rows := _three_demands(demands, labels)):
        demands = rows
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
    # The flags that a reader asks for would go to the network's file.
    for_demands = partial(_ASKS.sub, "begin it with the line source,target,amount")
    try:
        with warnings.catch_warnings(record=True) as doubts:
            warnings.simplefilter("always")
            table = as_graph(demands, next((name for name in columns if key(name) in _AMOUNTS), "demand"))
    except ValueError as error:
        if not listed:
            raise ValueError(for_demands(str(error))) from None
        raise ValueError(f"demands must be {_FORMS}. As a table of edges: {error}") from None
    for doubt in doubts:
        warnings.warn(for_demands(str(doubt.message)), doubt.category, stacklevel=_CALLER + 1)
    return table


def _amounts(table: Graph) -> Any:
    columns = table.edge_weights
    found = list(columns) if len(columns) == 1 else [name for name in columns if key(name) in _AMOUNTS]
    if len(found) == 2 and "weight" in found:  # which is also what any file's third column is called
        found.remove("weight")
    if found and (len(found) == 1 or not len(table.ends)):
        _check_complete(table, found[0], "demand")
        return columns[found[0]]()
    if not len(table.ends):
        return []
    if not columns:
        raise ValueError("the demands have a source and a target, but no amount: give it in a third column")
    raise ValueError(f"it is not clear which of the demands' columns {list(columns)} is the amount: call it 'amount'")


def _three_demands(demands: Any, labels: Sequence[Any]) -> list[tuple[Any, ...]] | None:
    """On three nodes, three rows of three numbers may be a matrix or a table. A matrix has zeros on its diagonal."""
    numbered = hasattr(demands, "iloc") and list(demands.columns) == [0, 1, 2] and len(demands) == 3
    if not numbered and (sparse.issparse(demands) or not _is_matrix(demands, 3) or len(demands) != 3):
        return None
    rows = [tuple(row) for row in np.asarray(demands, object).tolist()]
    if not all(u in labels and v in labels and u != v for u, v, _ in rows):
        return None
    table = any(rows[at][at] != 0 for at in range(3))
    _warn(
        f"demands could be a matrix or three rows of source, target and amount, and is taken as "
        f"{'rows' if table else 'a matrix'}. To settle it, pass a list of tuples or a sparse matrix",
        2,
    )
    return rows if table else None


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
