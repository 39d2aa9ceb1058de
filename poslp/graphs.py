"""Problems on graphs. `solve` gives their LP relaxations, or with `integer=True` sets of nodes or edges.

A graph is a NetworkX graph, a sparse adjacency matrix, an array of edges or the path of a file. It is taken as
undirected and simple: an edge counts once however often it is listed, and self-loops are dropped.

Each problem's `column_names` and `row_names` give the node or edge of each entry of `x` and `dual`:

    problem = poslp.graphs.dominating_set(graph)
    share = dict(zip(problem.column_names, poslp.solve(problem).x))

`weights` is None for all ones; the name of an attribute or column of the graph ("weight" where the source has
no names); a mapping from nodes or edges; or a vector.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from poslp.arrays import Indices
from poslp.formats.edges.layout import Layout
from poslp.formats.graph import Graph
from poslp.formats.graph_files import read_graph
from poslp.formats.graph_objects import as_graph
from poslp.formats.simple_graph import EdgeNames, JoinedNames, SimpleGraph
from poslp.formats.text import FilePath
from poslp.parallel.job import ends_job_on_error
from poslp.problem import Problem, covering, mixed, packing
from poslp.result import Result

__all__ = ["densest_nodes", "densest_subgraph", "dominating_set", "independent_set", "matching", "read", "vertex_cover"]


@ends_job_on_error()
def read(
    path: FilePath,
    format: str | None = None,
    *,
    separator: str | None = None,
    header: bool | None = None,
    columns: Sequence[str | int] | None = None,
) -> Graph:
    """A graph file, to pass to the functions below. They take a path too: this is for a file that leaves a doubt.

    format: "edges", "dimacs", "metis", "mtx" or "tntp". The other arguments are for edge lists.
    separator: what stands between the fields; " " is any run of white space.
    header: whether the first line names the columns.
    columns: the two that hold the nodes, by name or by number from 1.
    """
    return read_graph(path, format, Layout(separator, header, columns))


@ends_job_on_error()
def matching(graph: Any, weights: Any = None) -> Problem:
    """Maximise the weight of the edges taken, with at most 1 in all at each node. A column is an edge (u, v).

    An edge of negative weight is never taken.
    """
    simple = SimpleGraph(as_graph(graph, weights))
    gain = simple.edge_weights(weights)
    problem = packing(
        _incidence(simple.ends, simple.nodes), 1, np.maximum(gain, 0), upper=np.where(gain < 0, 0, np.inf)
    )
    return dataclasses.replace(
        problem, column_names=simple.edge_names, row_names=simple.labels, notes=_notes(simple, weights)
    )


@ends_job_on_error()
def vertex_cover(graph: Any, weights: Any = None) -> Problem:
    """Minimise the weight of the nodes taken, with at least 1 in all on each edge. A column is a node."""
    simple = SimpleGraph(as_graph(graph))
    problem = covering(_incidence(simple.ends, simple.nodes).T, 1, simple.node_weights(weights))
    return dataclasses.replace(
        problem, column_names=simple.labels, row_names=simple.edge_names, notes=_notes(simple, weights)
    )


@ends_job_on_error()
def independent_set(graph: Any, weights: Any = None) -> Problem:
    """Maximise the weight of the nodes taken, with at most 1 in all on each edge and node. A column is a node."""
    simple = SimpleGraph(as_graph(graph))
    problem = packing(_incidence(simple.ends, simple.nodes).T, 1, simple.node_weights(weights), upper=1)
    return dataclasses.replace(
        problem, column_names=simple.labels, row_names=simple.edge_names, notes=_notes(simple, weights)
    )


@ends_job_on_error()
def dominating_set(graph: Any, weights: Any = None) -> Problem:
    """Minimise the weight of the nodes taken, with at least 1 on each node and its neighbours. A column is a node."""
    simple = SimpleGraph(as_graph(graph))
    u, v, own = simple.ends[:, 0], simple.ends[:, 1], np.arange(simple.nodes)
    rows, columns = np.concatenate([u, own, v]), np.concatenate([v, own, u])
    reach = sparse.csc_array((np.ones(len(rows), bool), (rows, columns)), shape=(simple.nodes, simple.nodes))
    problem = covering(reach, 1, simple.node_weights(weights))
    return dataclasses.replace(
        problem, column_names=simple.labels, row_names=simple.labels, notes=_notes(simple, weights)
    )


@ends_job_on_error()
def densest_subgraph(graph: Any) -> Problem:
    """Split each edge between its ends so that the largest load on a node, λ, is least.

    The least λ is the largest density (edges / nodes) of any subgraph, and `densest_nodes` finds the subgraph.
    Column (u, v) is u's share of the edge between u and v. The rows are the nodes and then the edges.
    """
    simple = SimpleGraph(as_graph(graph))
    shares = simple.ends.size
    loads = _incidence(simple.ends.reshape(-1, 1), simple.nodes)
    splits = _incidence(np.arange(shares).reshape(-1, 1) // 2, len(simple.ends))
    arcs = np.hstack([simple.ends, simple.ends[:, ::-1]]).reshape(-1, 2)
    return dataclasses.replace(
        mixed(loads, 1, splits, 1),
        column_names=EdgeNames(simple.labels, arcs),
        row_names=JoinedNames(simple.labels, simple.edge_names),
        notes=_notes(simple, None),
    )


@ends_job_on_error()
def densest_nodes(problem: Problem, result: Result) -> list[Any]:
    """The nodes of a subgraph whose density is at least `result.bound`, for a `densest_subgraph` problem."""
    names = getattr(problem, "row_names", None)
    if not isinstance(names, JoinedNames):
        raise ValueError(f"densest_nodes needs a problem made by densest_subgraph, not {problem!r}")
    if len(result.dual) != len(names):
        raise ValueError(f"the result is for {len(result.dual)} rows, but the problem has {len(names)}")
    nodes = len(names.nodes)
    if not len(names.edges):
        return []
    # The bound is at most a weighted mean of the densities of the dual's level sets, so the best of them meets it.
    order = np.argsort(-result.dual[:nodes], kind="stable")
    rank = np.empty(nodes, np.intp)
    rank[order] = np.arange(nodes)
    edges_within = np.cumsum(np.bincount(rank[names.edges.ends].max(axis=1), minlength=nodes))
    size = np.argmax(edges_within / np.arange(1, nodes + 1)) + 1
    return [names.nodes[node] for node in np.sort(order[:size]).tolist()]


def _notes(simple: SimpleGraph, weights: Any) -> tuple[str, ...]:
    """For the log: how the graph was read, if it came from a file."""
    if not simple.listed.reading:
        return ()
    weighted = f", weighted by {weights!r}" if isinstance(weights, str) else ""
    return (f"{simple.listed.reading}: {simple.nodes:,} nodes and {len(simple.ends):,} edges{weighted}",)


def _incidence(members: Indices, rows: int) -> sparse.csc_array:
    """The 0/1 matrix whose column i has its ones in the rows members[i]."""
    columns, length = members.shape
    offsets = length * np.arange(columns + 1)
    return sparse.csc_array((np.ones(members.size, bool), np.sort(members).ravel(), offsets), shape=(rows, columns))
