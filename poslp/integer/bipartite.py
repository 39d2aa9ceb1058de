"""Problems on a bipartite graph, whose LP has a whole-number optimum: matching, assignment, transport, vertex cover."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from poslp.arrays import Mask, Vector
from poslp.integer._augment import augment
from poslp.integer.model import SearchModel
from poslp.matrix import Matrix

_GLIMPSE = 20_000  # edges, among which most graphs that are not bipartite already show it


def has_whole_optimum(model: SearchModel) -> bool:
    """Whether the matrix or its transpose is that of a bipartite graph, and so totally unimodular."""
    if not model.A.unit or model.per_lambda is not None or not model.integer.all():
        return False
    return any(A.longest_column() <= 2 and _sides(A) is not None for A in (model.A, model.A.T))


def is_plain_matching(model: SearchModel) -> bool:
    """Whether a model with a whole optimum asks for the most edges, at most one at each node."""
    same = len(model.cost) > 0 and (model.cost == model.cost[0]).all() and model.cost[0] < 0
    edges = model.A.nnz == 2 * len(model.cost) and model.A.longest_column() == 2
    return bool(same and edges and (model.high == 1).all() and (model.low <= 0).all() and (model.most == 1).all())


def largest_matching(model: SearchModel, z: Vector, keep_limits: Callable[[], None]) -> tuple[Vector, Vector]:
    """The thesis's Example 1.0.2: from a rounded matching z, augmenting paths find the few edges that it lacks.

    Returns the matching, and a vertex cover of its size (König), whose multipliers prove it the largest.
    """
    A, is_left = model.A, _sides(model.A)
    assert is_left is not None
    matched, taken = np.full(A.shape[0], -1, np.int32), np.flatnonzero(z)
    matched[A.columns.index.reshape(-1, 2)[taken]] = taken[:, None]
    paths = 1
    while paths:
        keep_limits()
        paths, reached = augment(A.columns, A.rows, is_left.view(np.uint8), matched)
        A.work.count(A.nnz // 2)
    z = np.zeros(len(z))
    z[matched[matched >= 0]] = 1
    return z, -model.cost[0] * (is_left != reached)


def _sides(A: Matrix) -> Mask | None:
    """A side for each row such that no column has two entries on one side, if there is such a choice."""
    from scipy.sparse.csgraph import connected_components

    nodes, edges = A.shape[0], A.columns
    first = edges.start[:-1][A.column_lengths() == 2]
    for some in (first[:_GLIMPSE], first):
        # In two copies of the nodes with every edge going across, a node meets its copy only by an odd cycle.
        u, v = edges.index[some].astype(np.int64), edges.index[some + 1].astype(np.int64)
        links = np.ones(2 * len(some), bool), (np.append(u, v), np.append(v, u) + nodes)
        labels = connected_components(sparse.csr_array(links, shape=(2 * nodes, 2 * nodes)), directed=False)[1]
        if (labels[:nodes] == labels[nodes:]).any():
            return None
    return labels[:nodes] < labels[nodes:]
