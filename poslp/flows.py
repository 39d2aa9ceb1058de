"""Multicommodity flows: many demands, each from its source to its target, share the capacities of one network.

    problem = poslp.flows.min_congestion(network, {("a", "c"): 5, ("b", "c"): 2})
    result = poslp.solve(problem)
    for nodes, amount in poslp.flows.paths(problem, result): ...

`network` is any graph that `poslp.graphs` takes, or a sparse matrix of capacities. It is directed, unless it is a
NetworkX graph that is not: then both directions share an edge's capacity. A file of an undirected format gives an
arc each way. Parallel arcs add up.

`demands` is a sparse or dense matrix, a mapping from (source, target), or a table or file of source, target and amount.

`capacity` names the attribute or column that has the capacities. It may also be a number, a mapping from arcs, or a
vector.

`result.dual` has the arcs' prices and then the demands', and `problem.row_names` has the two nodes of each.
"""

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np

from poslp.formats.networks import as_network
from poslp.formats.simple_graph import EdgeNames
from poslp.network.model import FlowProblem
from poslp.problem import Problem
from poslp.result import Result

__all__ = ["max_throughput", "min_congestion", "paths"]


def min_congestion(network: Any, demands: Any, capacity: Any = "capacity") -> Problem:
    """Route every demand in full, with the least factor λ on the capacities."""
    return _posed(network, demands, capacity, in_full=True)


def max_throughput(network: Any, demands: Any, capacity: Any = "capacity") -> Problem:
    """Route the most in total, within the capacities and the demands."""
    return _posed(network, demands, capacity, in_full=False)


def paths(problem: Problem, result: Result) -> Iterator[tuple[list[Any], float]]:
    """Each path in use, as its nodes from source to target and the amount that it carries."""
    if not isinstance(problem, FlowProblem):
        raise ValueError(f"paths needs a problem made by min_congestion or max_throughput, not {problem!r}")
    kept = getattr(result, "problem", None)
    if not (isinstance(kept, FlowProblem) and kept.network.has_layout_of(problem.network)):
        raise ValueError("the result is not for this flow problem")
    flows = zip(kept.column_names or (), result.x.tolist(), strict=True)
    return ((list(nodes), amount) for nodes, amount in flows if amount > 0)


def _posed(graph: Any, demands: Any, capacity: Any, in_full: bool) -> Problem:
    network, notes = as_network(graph, demands, capacity)
    names = EdgeNames(network.labels, np.vstack([network.ends, network.pairs]))
    return dataclasses.replace(FlowProblem.of(network, in_full), row_names=names, notes=notes)
