"""A positive problem as a model, for the simplex method, the tree and their proofs."""

from itertools import pairwise

import numpy as np
from scipy import sparse

from poslp.arrays import Indices, Mask
from poslp.model import Model, canonical
from poslp.problem import Problem
from poslp.result import Layout


def as_model(problem: Problem, integer: Mask | None = None) -> tuple[Model, Layout]:
    """The minimum of c·x, of −c·x or of λ, which is then the last variable. The problem's constant is left out.

    A covering row that repeats a packing row joins it. The layout leads from the problem's `dual` to the model's rows.
    """
    P, C = (canonical(matrix.to_scipy()) for matrix in (problem.P, problem.C))
    p, q, is_lambda = problem.p, problem.q, problem.sense == "lambda"
    place = np.full(len(q), -1) if is_lambda or not len(p) else _twins(P, p, C, q)
    alone = np.flatnonzero(place < 0)
    place[alone] = len(p) + np.arange(len(alone))
    A = C if not len(p) else sparse.vstack([P, C[alone]], format="csr") if len(alone) else P
    low, high = np.full(A.shape[0], -np.inf), np.append(p, np.full(len(alone), np.inf))
    low[place] = q
    cost, lower, upper = -problem.c if problem.sense == "max" else problem.c, problem.lower, problem.upper
    if is_lambda:
        column = np.where(np.isfinite(high), -high, 0)
        A, high = canonical(sparse.hstack([A, sparse.csr_array(column[:, None])])), np.where(np.isfinite(high), 0, high)
        cost, lower, upper = np.append(cost, 1), np.append(lower, 0), np.append(upper, np.inf)
        integer = None if integer is None else np.append(integer, False)
    model = Model(
        cost + 0.0, sparse.csr_array(A), low, high, lower, upper, range(len(low)), range(len(cost)), integer=integer
    )
    return model, Layout(np.append(np.arange(len(p)), place), np.repeat([-1.0, 1.0], [len(p), len(q)]), len(p) + len(q))


def _twins(P: sparse.csr_array, p: np.ndarray, C: sparse.csr_array, q: np.ndarray) -> Indices:
    """For each covering row, a packing row with the same entries and no smaller a limit, or −1. None is named twice."""

    def keys(A: sparse.csr_array) -> list[bytes]:
        index, ends = A.indices.astype(np.int32, copy=False), A.indptr.tolist()
        return [index[a:b].tobytes() + A.data[a:b].tobytes() for a, b in pairwise(ends)]

    unclaimed = {key: j for j, key in enumerate(keys(P) if len(q) else ())}
    place = np.array([unclaimed.pop(key, -1) for key in keys(C)], np.intp)
    return np.where(q <= p[place], place, -1)
