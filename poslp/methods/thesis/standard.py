"""The standard forms (2.1) and (2.2), the clipping of Observation 2.1.5, and the lifting of section 2.3."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from poslp._core import Columns
from poslp.arrays import TINY, Indices, Vector
from poslp.matrix import Matrix
from poslp.presolve.lp import LP, Candidate


class Part(NamedTuple):
    """Some of a standard form's variables, each with a column of its own."""

    A: Matrix
    column: NDArray[np.int64]
    norm: Vector
    sign: float
    box: float


class StandardForm:
    """max 1·x with A x ≤ 1, or min 1·x with A x ≥ 1, scaled so that the optimum is at least 1.

    With `as_packing`, a covering LP is replaced by its dual. A packing LP's upper bounds become rows.
    Variable k is column[k] with its entries cut down to norm[k], and a covering LP has several a column if the
    form `lifts`.
    """

    def __init__(self, lp: LP, eps: float, as_packing: bool = False, lifts: bool = True) -> None:
        self.lp, self.eps = lp, eps
        self.swapped = as_packing and lp.sense == "min"
        self.sign = -1.0 if as_packing or lp.sense == "max" else 1.0
        self.box = 1.0 if self.sign < 0 else 3.0 if lifts else math.inf  # which only lifting justifies
        A, b, c = (lp.C.T, lp.c, lp.q) if self.swapped else (lp.C, lp.q, lp.c) if self.sign > 0 else _with_bounds(lp)
        largest = A.column_extremes(1 / b)[1] / c if self.sign < 0 else A.row_peaks(1 / c) / b
        self._x_unit, self._y_unit = 1 / (c * largest.min()), 1 / (b * largest.min())
        self.A = A.scaled(1 / b, self._x_unit)
        self._rows, self._columns, self._floor = np.arange(len(b)), np.arange(len(c)), np.zeros(len(c))
        if self.sign > 0:
            self._clip()
        self._least, largest = self.A.column_extremes(np.ones(self.A.shape[0]))
        self._copies = np.ones(len(largest), np.int64)
        if self.sign > 0 and lifts:
            self._copies = np.maximum(np.ceil(np.log2(largest / self._least)), 1).astype(np.int64)
        self.column = np.repeat(np.arange(len(largest), dtype=np.int64), self._copies)
        self._first = np.cumsum(self._copies) - self._copies
        copy = np.arange(len(self.column)) - self._first[self.column] + 1  # l
        self.norm = np.minimum(self._least[self.column] * 2.0**copy, largest[self.column])
        self.norm[self._first + self._copies - 1] = largest

    def _clip(self) -> None:
        """Drop tiny entries, and the rows that a huge entry covers for next to nothing."""
        (m, n), A = self.A.shape, sparse.csr_array(self.A.to_scipy(), copy=True)
        huge, tiny = A.data > n / self.eps, A.data <= min(self.eps / (m * n), 0.5)
        if not (huge.any() or tiny.any()):
            return
        self._floor[A.indices[huge]] = self.eps / n
        self._rows = np.flatnonzero(np.add.reduceat(huge, A.indptr[:-1]) == 0)
        A.data[tiny] = 0
        A.eliminate_zeros()
        A = sparse.csc_array(A[self._rows])
        self._columns = np.flatnonzero(np.diff(A.indptr))
        self.A = Matrix.from_scipy(sparse.csc_array(A[:, self._columns]), self.lp.work)

    @property
    def mu(self) -> float:
        """The smoothing of Lemmas 2.1.3 and 2.1.6."""
        return self.eps / (4 * max(1.0, math.log(len(self.norm) * self.A.shape[0] / self.eps)))

    def merged(self, x: Vector) -> Vector:
        """A lifted point with each column's copies added up."""
        return x if len(x) == len(self._first) else np.add.reduceat(x, self._first)

    def lifted(self, x: Vector) -> Vector:
        """Each value in the last copy whose bound (2.4) allows it: the proof of Lemma 2.3.1."""
        if self.sign < 0:
            return np.minimum(x, 1 / self.norm)
        x = np.minimum(x, 1 / self._least)
        copy = np.clip(np.floor(-np.log2(np.maximum(x * self._least, TINY))) + 1, 1, self._copies)
        point = np.zeros(len(self.norm))
        point[self._first + copy.astype(np.int64) - 1] = x
        return point

    def activity(self, x: Vector) -> Vector:
        """The lifted matrix times x."""
        if len(x) == self.A.shape[1] or not x.any():
            return self.A.times(self.merged(x))
        used = np.flatnonzero(x)
        return self.part(used).A.times(x[used])

    def part(self, variables: Indices) -> Part:
        self.A.lay_out()
        A, norm = self.A.take(None, self.column[variables]), self.norm[variables]
        if len(self.norm) > self.A.shape[1]:
            columns = A.columns
            values = np.minimum(1.0 if columns.value is None else columns.value, np.repeat(norm, A.column_lengths()))
            A = Matrix(Columns(A.shape[0], columns.start, columns.index, values), False, A.work)
        return Part(A, np.arange(len(norm), dtype=np.int64), norm, self.sign, self.box)

    def penalties(self, activity: Vector, mu: float) -> Vector:
        return np.exp(np.clip(self.sign * (1 - activity) / mu, -300, 300))

    def start(self, rough: Vector | None) -> Vector:
        """x^start: footnote 1 for packing; for covering, Lemma 2.4.8 with this 2-approximation of the LP."""
        if self.sign < 0:
            return (1 - self.eps / 2) / (len(self.norm) * self.norm)
        assert rough is not None
        return (1 + self.eps / 2) * self.lifted((rough / self._x_unit)[self._columns])

    def from_candidate(self, start: Candidate) -> Vector:
        return self.lifted(((start.dual if self.swapped else start.x) / self._x_unit)[self._columns])

    def to_candidate(self, x: Vector, y: Vector) -> Candidate:
        """From a lifted point and a multiplier for each row."""
        point, dual = self._floor.copy(), np.zeros(len(self._y_unit))
        point[self._columns] += self.merged(x)
        dual[self._rows] = y
        point, dual = point * self._x_unit, dual * self._y_unit
        return Candidate(dual, point) if self.swapped else Candidate(point, dual[: len(self.lp.p) + len(self.lp.q)])


def _with_bounds(lp: LP) -> tuple[Matrix, Vector, Vector]:
    bound = np.flatnonzero(lp.binding)
    if not len(bound):
        return lp.P, lp.p, lp.c
    rows = sparse.csr_array((np.ones(len(bound)), (np.arange(len(bound)), bound)), (len(bound), len(lp.c)))
    A = sparse.csc_array(sparse.vstack([lp.P.to_scipy(), rows]))
    return Matrix.from_scipy(A, lp.work), np.concatenate([lp.p, lp.upper[bound]]), lp.c
