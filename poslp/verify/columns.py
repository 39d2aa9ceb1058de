"""The recheck of columns on demand."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from poslp.arrays import Vector
from poslp.errors import VerificationError
from poslp.matrix import Matrix
from poslp.matrix.answers import ask
from poslp.model import Model
from poslp.network.model import FlowProblem, Network
from poslp.problem import Problem
from poslp.result import Result
from poslp.verify.dyadic import Dyadic, exact_rows

_DISTANCES_AT_ONCE = 4_000_000  # that SciPy returns for one batch of sources


def kept_problem(problem: Problem, result: Result, oracle: Callable[[Vector], Any] | None, has_comm: bool) -> Problem:
    """The problem that `result.x` is for, once it is seen to be the caller's own with more columns."""
    kept = problem if result.problem is None or isinstance(result.problem, Model) else result.problem
    flow = isinstance(problem, FlowProblem)
    if has_comm and (flow or oracle is not None):
        raise ValueError("comm is not supported with an oracle or a flow problem: their columns are in one process")
    if oracle is not None and (flow or problem.kind == "mixed"):
        raise ValueError(f"oracle is for a packing or covering problem, not for a {repr(problem).strip('<>')}")
    if kept is problem:
        return problem
    if not isinstance(kept, Problem) or (kept.kind, kept.sense) != (problem.kind, problem.sense):
        raise VerificationError(f"result.problem is {kept!r}, which is not of the same kind as {problem!r}")
    same_rows = np.array_equal(kept.p, problem.p) and np.array_equal(kept.q, problem.q)
    if not same_rows or (kept.sign, kept.offset) != (problem.sign, problem.offset):
        raise VerificationError("result.problem has other right-hand sides than the problem, or another constant")
    first = 0 if flow else problem.shape[1]
    if kept.lower[first:].any() or np.isfinite(kept.upper[first:]).any():
        raise VerificationError("result.problem has bounds on a column that was generated")
    if isinstance(problem, FlowProblem):
        _check_paths(problem, kept)
    elif not kept.begins_with(problem):
        raise VerificationError("result.problem does not begin with the problem's own columns")
    elif oracle is None and kept.shape[1] > first:
        raise VerificationError(
            "the result has columns from an oracle: pass that as oracle=, or verify result.problem for just these"
        )
    return kept


def check_all_columns(problem: Problem, result: Result, dual: Vector, oracle: Callable[[Vector], Any] | None) -> None:
    """Raise unless `dual` is feasible for the columns that were never written down."""
    refuted = result.status == "infeasible"
    if result.status == "unbounded" or (problem.sense == "max" and not refuted and np.isinf(result.bound)):
        return  # it claims nothing of them
    if isinstance(problem, FlowProblem):
        _check_distances(problem, dual)
    elif oracle is not None:
        columns, costs = ask(oracle, dual, problem.shape[0])
        sizes = exact_rows(columns.to_scipy().T, dual, np.arange(len(costs)))
        spare = (sizes - Dyadic.of(0 * costs if refuted else costs)).numerators
        if (wrong := spare < 0 if problem.kind == "packing" else spare > 0).any():
            i = int(np.argmax(wrong))
            raise VerificationError(
                f"dual is infeasible: the oracle's column {i} has weighted size {float(sizes.fractions()[i])} and "
                f"cost {costs[i]}"
            )


def _by_columns(matrix: Matrix) -> sparse.csc_array:
    return sparse.csc_array(matrix.to_scipy())


def _check_paths(problem: FlowProblem, kept: Problem) -> None:
    """Each column must have one demand, and arcs that lead from its source to its target in the order stored."""
    network, arcs = problem.network, len(problem.network.ends)
    P, C = _by_columns(kept.P), _by_columns(kept.C)
    begin, end = P.indptr[:-1], P.indptr[1:] - (not problem.in_full)
    plain = (P.data == 1).all() and (C.data == 1).all() and (kept.c == (not problem.in_full)).all()
    if not (plain and (end > begin).all() and (np.diff(C.indptr) == problem.in_full).all()):
        raise VerificationError("result.problem has a column that is not one unit of flow on a path")
    demand = C.indices if problem.in_full else P.indices[end] - arcs
    if (demand < 0).any() or np.count_nonzero(P.indices < arcs) != (end - begin).sum():
        raise VerificationError("result.problem has a column that does not serve exactly one demand")
    node, walking, step = network.pairs[demand, 0], np.arange(len(demand)), 0
    while len(walking):
        tail, head = network.ends[P.indices[begin[walking] + step]].T
        backwards = (head == node[walking]) & (not network.directed)
        node[walking] = np.where(tail == node[walking], head, np.where(backwards, tail, -1))
        step += 1
        walking = walking[begin[walking] + step < end[walking]]
    if (wrong := node != network.pairs[demand, 1]).any():
        i = int(np.argmax(wrong))
        raise VerificationError(f"column {i} is not a path for {problem.describe_row(arcs + int(demand[i]))}")


def _check_distances(problem: FlowProblem, dual: Vector) -> None:
    """A path must cost at least its demand's price, or for throughput 1 less that."""
    network, arcs = problem.network, len(problem.network.ends)
    y, z = dual[:arcs], dual[arcs:]
    need = z if problem.in_full else 1 - z
    if not problem.in_full:
        need = np.where(1 - need > z, np.nextafter(need, 2), need)  # rounded up; this last difference is exact
    # An arc that costs enough by itself settles every path over it, however the path's sum is rounded.
    found = _distances(network, np.where(y >= need.max(initial=0), np.inf, y))
    # SciPy's distance is at most its rounded sum along the true shortest path, which has fewer arcs than nodes.
    surely = np.minimum(found, np.finfo(float).max) * (1 - (len(network.labels) + 2) * 2.0**-53)
    if (short := surely < need).any():
        k = int(np.argmax(short))
        raise VerificationError(
            f"dual is infeasible: {problem.describe_row(arcs + k)} has a path that costs {found[k]}, not {need[k]}"
        )


def _distances(network: Network, prices: Vector) -> Vector:
    from scipy.sparse.csgraph import dijkstra

    nodes, (tails, heads) = len(network.labels), network.ends.T.astype(np.int32)
    graph = sparse.csr_matrix((prices, (tails, heads)), shape=(nodes, nodes))  # a stored 0 is an arc
    sources, owner = np.unique(network.pairs[:, 0], return_inverse=True)
    found, step = np.empty(len(owner)), 1 + _DISTANCES_AT_ONCE // (1 + nodes)
    for first in range(0, len(sources), step):
        mine = np.flatnonzero((first <= owner) & (owner < first + step))
        table = dijkstra(graph, network.directed, sources[first : first + step])
        found[mine] = table[owner[mine] - first, network.pairs[mine, 1]]
    return found
