"""Sums with a rigorous bound on their rounding.

`below` gives a float that is at most the exact value, and as close as a float can be but for a few units in the last
place. For one that is at least the exact value, negate the terms and the answer. An overflow gives −∞.
"""

import functools

import numpy as np

from poslp.arrays import TINY, Indices, Vector
from poslp.matrix import Matrix, _rounding

Term = tuple[Vector | None, Matrix, Vector]


def sum_below(*terms: float) -> float:
    return functools.reduce(_rounding.sum_down, terms)


def sums_below(a: Vector, b: Vector) -> Vector:
    return _rounding.sums_down(a, b)


def inner_below(a: Vector, b: Vector, sign: float = 1.0) -> float:
    """Below sign × a · b, where 0 · ∞ is 0."""
    low, high = _rounding.inner(a, b)
    return low if sign > 0 else -high


def rows_below(A: Matrix, x: Vector, sign: float, start: Vector, rows: Indices) -> Vector:
    """Below start + sign × (A x)[rows]. `start` has an entry for each of `rows`."""
    if not A.nnz or not len(rows):
        return start
    A.work.count(A.nnz * len(rows) // A.shape[0])
    shards = A.work.shards(A.nnz * len(rows) // A.shape[0])
    low, high = _rounding.dots(A.rows, rows, x, sign * start, shards)
    return low if sign > 0 else -high


def rows_between(A: Matrix, x: Vector, start: Vector) -> tuple[Vector, Vector]:
    """Below and above start + A x. Here the entries of A may have either sign."""
    if not A.nnz:
        return start, start
    A.work.count(A.nnz)
    low, high = _rounding.dots(A.rows, np.arange(A.shape[0]), x, start, A.shards)
    return low, high


def global_rows_below(A: Matrix, x: Vector, sign: float, start: Vector, rows: Indices | None = None) -> Vector:
    """The same over the columns of all processes; by default for every row."""
    vectors, rows = A.work.vectors, np.arange(A.shape[0]) if rows is None else rows
    part = rows_below(A, x, sign, start if vectors.holds_extras else np.zeros(len(rows)), rows)
    return np.where(start == np.inf, np.inf, vectors.global_fold(part, sums_below))


def global_doubt(A: Matrix) -> float:
    """A relative bound on the rounding in A @ x, for x ≥ 0, in any order of summation.

    A sum of n terms that are not negative is off by at most n · 2⁻⁵³ and a little. This is twice that, with eight
    more terms, which leaves room for the few roundings of whoever uses it.
    """
    return (A.work.vectors.global_counts(A.T.longest_column() + 1)[0] + 8) * 2.0**-52


def may_exceed(a: Vector, b: Vector, doubt: float) -> Indices:
    """Where the exact a could be above the exact b, if between them they are off by `doubt`, and by underflow."""
    return _rounding.not_below(a, b, 1 + doubt, TINY)


def columns_may_exceed(a: Term, b: Term, doubt: float) -> Indices:
    """The same for two vectors over the columns, each a constant (or None) + Aᵀy, in one pass that writes neither."""
    work, read = a[1].work, a[1].nnz + b[1].nnz
    work.count(read)
    left, right = ((constant, A.columns if A.nnz else None, y) for constant, A, y in (a, b))
    return _rounding.columns_not_below(left, right, a[1].shape[1], 1 + doubt, TINY, work.shards(read))
