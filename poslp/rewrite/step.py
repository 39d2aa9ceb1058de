"""What a rewrite is, and the sums that several of them need.

A step turns one minimum into another with the same optimum. Rows and columns keep their places: one that a step
removes stays behind empty. A dual is a signed multiplier a row, positive on its low side and negative on its high one,
and cost − Aᵀ dual are the reduced costs. No step need be trusted, since its undo is judged on the user's own model.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from poslp.arrays import Indices, Mask, Vector
from poslp.model import Model

DUST = 1e-14  # a sum that cancels to this part of a term is 0 but for rounding


class Rewrite:
    """`after` is `before` itself if the step does not apply."""

    note = ""  # for the log

    def __init__(self, lp: Model) -> None:
        self.before = lp
        self.after = self.apply(lp)

    def apply(self, lp: Model) -> Model:
        raise NotImplementedError

    def undo_point(self, x: Vector) -> Vector:
        return x

    def undo_ray(self, ray: Vector) -> Vector:
        return ray

    def undo_dual(self, dual: Vector, weight: float) -> Vector:
        """`weight` is the objective's: 1 for a bound, and 0 for a proof of infeasibility."""
        return dual

    def redo(self, x: Vector, dual: Vector) -> tuple[Vector, Vector]:
        """A start, in the terms of `after`."""
        return x, dual

    def reduced(self, dual: Vector, weight: float) -> Vector:
        return weight * self.before.cost - self.before.A.T @ dual


def counted(mask: Any, what: str) -> str:
    count = int(np.count_nonzero(mask))
    return f"{count:,} {what}{'s' * (count != 1)}"


def added(a: Vector, b: Vector) -> Vector:
    """a + b, without the dust of a cancellation."""
    total = a + b
    return np.where(np.abs(total) < DUST * np.abs(a), 0, total)


def matrices_added(A: Any, B: Any) -> Any:
    total = sparse.csr_array(A + B)
    return tidy(total.multiply(abs(total) > DUST * abs(A)))


def tidy(A: Any) -> Any:
    A = sparse.csr_array(A)
    A.sum_duplicates()
    A.eliminate_zeros()
    return A


def with_data(A: Any, data: Vector) -> Any:
    """It shares the indices of A."""
    return sparse.csr_array((data, A.indices, A.indptr), shape=A.shape)


def each_entry(A: Any, of_rows: Any) -> Any:
    return np.repeat(of_rows, np.diff(A.indptr))


def entries(A: Any, chosen: Mask) -> tuple[Indices, Indices, Vector]:
    """The row, column and value of the chosen entries."""
    at = np.flatnonzero(chosen)
    return np.searchsorted(A.indptr, at, side="right") - 1, A.indices[at], A.data[at]


def only(A: Any, kept: Mask) -> Any:
    """A with the kept entries alone."""
    if kept.all():
        return A
    start = np.concatenate([[0], np.cumsum(row_counts(A, kept))]).astype(A.indptr.dtype)
    return sparse.csr_array((A.data[kept], A.indices[kept], start), shape=A.shape)


def row_counts(A: Any, chosen: Mask) -> Indices:
    """How many entries of each row are chosen. It lists the chosen or the others, whichever are fewer."""
    if 2 * np.count_nonzero(chosen) > len(chosen):
        return np.diff(A.indptr) - row_counts(A, ~chosen)
    return np.diff(np.searchsorted(np.flatnonzero(chosen), A.indptr))


def signs(A: Any) -> tuple[Indices, Indices]:
    """How many positive and how many negative entries each row has."""
    negative = row_counts(A, A.data < 0)
    return np.diff(A.indptr) - negative, negative


def least_of_each(group: Indices, key: Any) -> Indices:
    """For each group that occurs, the place of its least key."""
    order = np.lexsort((key, group))
    return order[np.diff(group[order], prepend=-1) != 0]


class Reach:
    """The least of side × A x within the bounds, for each row: a finite part, and a count of infinite terms."""

    def __init__(self, lp: Model, side: float) -> None:
        self.ends = lp.lower, lp.upper
        self.finite, self.infinite = np.zeros(lp.A.shape[0]), np.zeros(lp.A.shape[0])
        for end, chosen in zip(self.ends, (np.greater, np.less)[:: int(side)], strict=True):
            if end.any():
                A, endless = lp.A, np.isinf(end)
                part, finite = chosen(A.data, 0), np.where(endless, 0, end)
                if finite.any():
                    self.finite += side * (with_data(A, A.data * part) @ finite)
                if endless.any():
                    self.infinite += row_counts(A, part if endless.all() else part & endless[A.indices])

    def least(self) -> Vector:
        return np.where(self.infinite > 0, -np.inf, self.finite)

    def without(self, row: Indices, column: Indices, value: Vector) -> Vector:
        """The same for the rest of each entry's row. `value` is side × the entry."""
        own = value * np.where(value > 0, self.ends[0][column], self.ends[1][column])
        endless = np.isinf(own)
        return np.where(self.infinite[row] > endless, -np.inf, added(self.finite[row], -np.where(endless, 0, own)))
