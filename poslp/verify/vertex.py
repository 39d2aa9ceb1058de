"""The recheck of whether an exact result is a vertex."""

import numpy as np
from scipy import sparse

from poslp.arrays import Vector
from poslp.errors import VerificationError
from poslp.problem import Problem
from poslp.result import EXACT_EPS, Result

_MOST_DENSE = 4_000_000  # entries of a matrix whose rank is computed; a larger one's rows and columns are only counted
_MOST_PEELINGS = 200  # each reads what is left, and a long chain gives up one column at a time


def check_vertex(problem: Problem, x: Vector, result: Result) -> None:
    """At a vertex, the tight rows determine the variables that are off their bounds: their columns are independent."""
    if result.status != "solved" or not max(result.gap, result.violation) <= EXACT_EPS:
        raise VerificationError(f"the result is given as exact, but is not solved to {EXACT_EPS}")
    P, C = sparse.csr_array(problem.P.to_scipy()), sparse.csr_array(problem.C.to_scipy())
    limit = problem.p * result.objective if problem.sense == "lambda" else problem.p
    tight = [P[P @ x >= limit * (1 - 2 * EXACT_EPS)], C[C @ x <= problem.q * (1 + 2 * EXACT_EPS)]]
    A = _peeled(sparse.csr_array(sparse.vstack(tight))[:, (problem.lower < x) & (x < problem.upper)])
    rank = min(A.shape)
    if 0 < A.shape[0] * A.shape[1] <= _MOST_DENSE:
        dense = A.toarray()
        for axis in (0, 1, 0, 1):
            dense /= np.maximum(dense.max(axis=axis, keepdims=True), np.finfo(float).tiny)
        rank = int(np.linalg.matrix_rank(dense, np.finfo(float).eps * np.sqrt(dense.size)))
    if rank < A.shape[1]:
        raise VerificationError(f"x is not a vertex: the tight rows leave it {A.shape[1] - rank} ways to move")


def _peeled(A: sparse.csr_array) -> sparse.csr_array:
    """Without the columns that a row determines by itself, over and over."""
    for _ in range(_MOST_PEELINGS):
        lengths = np.diff(A.indptr)
        left = np.ones(A.shape[1], bool)
        left[A.indices[A.indptr[:-1][lengths == 1]]] = False
        A = A[lengths > 1][:, left]
        if left.all():
            break
    return A
