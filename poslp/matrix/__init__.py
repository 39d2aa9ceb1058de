"""A non-negative sparse matrix that can be read by columns or by rows. Pickles name this module, so it stays."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from poslp._core import Columns
from poslp.arrays import Indices, Mask, Vector
from poslp.matrix import _layout
from poslp.parallel.work import Work

# Skipping a vector's zeros takes the slower way through the matrix, which pays if at most this part is not zero.
_SPARSE, _SPARSITY_SAMPLE = 0.25, 500
_LONG, _FEW_USED = 20_000, 0.05  # the same for a copy of the columns in use, which also has to repay its Python


class Matrix:
    """Holds one orientation, and makes the other when it is first asked for. Charges its reads to `work`.

    Under MPI it is one block of the columns. The `global_` methods answer for all blocks, and the others for this one.
    """

    def __init__(self, stored: Columns, by_rows: bool = False, work: Work | None = None) -> None:
        # The transposed view shares this list, and reads it from the other end.
        self._layouts: list[Columns | None] = [stored, None]
        self._side = int(by_rows)
        self.shape = stored.shape[::-1] if by_rows else stored.shape
        self.nnz = stored.nnz
        self.unit = stored.value is None
        self.work = work or Work()

    def __reduce__(self) -> tuple[type[Matrix], tuple[Columns, bool]]:
        return Matrix, (self.stored, bool(self._side))

    @classmethod
    def empty(cls, rows: int, columns: int, work: Work | None = None) -> Matrix:
        start = np.zeros(min(rows, columns) + 1, np.int64)
        return cls(Columns(max(rows, columns), start, np.zeros(0, np.int32), None), rows < columns, work)

    @classmethod
    def from_scipy(cls, A: sparse.csc_array | sparse.csr_array, work: Work | None = None) -> Matrix:
        """Wrap a matrix of our own making: positive float64 entries, no duplicates."""
        by_rows = A.format == "csr"
        value = None if _layout.all_ones(A.data, 1) else A.data
        start, index = A.indptr.astype(np.int64, copy=False), A.indices.astype(np.int32, copy=False)
        return cls(Columns(A.shape[int(by_rows)], start, index, value), by_rows, work)

    @classmethod
    def signed(cls, A: sparse.csr_array, work: Work | None = None, values: Vector | None = None) -> Matrix:
        """The same for entries of both signs, or these `values` in their places. It is only for products."""
        start, index = A.indptr.astype(np.int64, copy=False), A.indices.astype(np.int32, copy=False)
        return cls(Columns(A.shape[1], start, index, A.data if values is None else values), True, work)

    def to_scipy(self) -> sparse.csc_array | sparse.csr_array:
        """The same matrix in SciPy's terms. It may share memory with this one, so do not write to it."""
        stored = self.stored
        value = np.ones(self.nnz) if stored.value is None else stored.value
        start = stored.start.astype(np.int32) if self.nnz < 2**31 else stored.start
        kind = sparse.csr_array if self._side else sparse.csc_array
        return kind((value, stored.index, start), shape=self.shape)

    def is_stored_like(self, other: Matrix) -> bool:
        """Whether the two have the same entries, in the same order."""
        if (self.shape, self.nnz, self.unit, self._side) != (other.shape, other.nnz, other.unit, other._side):
            return False
        parts = ("start", "index") if self.unit else ("start", "index", "value")
        return all(np.array_equal(getattr(self.stored, part), getattr(other.stored, part)) for part in parts)

    def charged_to(self, work: Work) -> Matrix:
        """A view for one solve. What the solve derives from it goes when the solve ends."""
        return Matrix(self.stored, bool(self._side), work)

    @property
    def stored(self) -> Columns:
        """The orientation that came first."""
        stored = self._layouts[0]
        assert stored is not None
        return stored

    @property
    def shards(self) -> int:
        return self.work.shards(self.nnz)

    @property
    def T(self) -> Matrix:
        view = object.__new__(Matrix)  # which is asked for too often to go through __init__
        view.__dict__.update(self.__dict__, _side=1 - self._side, shape=self.shape[::-1])
        return view

    @property
    def has_columns(self) -> bool:
        """Whether `columns` is there without a transposition."""
        return self._layouts[self._side] is not None

    @property
    def columns(self) -> Columns:
        layout = self._layouts[self._side]
        if layout is None:
            layout = self._layouts[1] = _layout.transpose(self.stored, self.shards)
            self.work.count(self.nnz)
        return layout

    @property
    def rows(self) -> Columns:
        """The columns of the transpose."""
        return self.T.columns

    def lay_out(self) -> None:
        """Make both orientations now."""
        if self.nnz:
            _ = self.columns, self.rows

    def times(self, x: Vector) -> Vector:
        """A @ x."""
        if self.nnz == 0:
            return np.zeros(self.shape[0])
        used = _share_used(x) if self.has_columns else 1
        if (rows := self._layouts[1 - self._side]) is not None and used >= _SPARSE:
            self.work.count(self.nnz)
            return rows.dots(x, self.shards)
        product, read = self.columns.combine(x, self.work.shards(int(used * self.nnz) + len(x)))
        self.work.count(read)
        return product

    def global_times(self, x: Vector) -> Vector:
        return self.work.vectors.global_row_sums(self.times(x))

    def column_lengths(self) -> Indices:
        if self.nnz == 0:
            return np.zeros(self.shape[1], np.intp)
        start = self.columns.start
        return start[1:] - start[:-1]

    def meets(self, rows: Mask) -> Mask:
        """The columns with an entry in one of these rows."""
        return self.column_lengths() > 0 if rows.all() else self.T.times(rows.astype(float)) > 0

    def global_rows_meeting(self, columns: Mask) -> Mask:
        """The rows with an entry in one of these columns."""
        return self.work.vectors.global_row_sums(self.T.meets(columns).astype(float)) > 0

    def longest_column(self) -> int:
        return self.columns.length_range()[1] if self.nnz else 0

    def has_empty_column(self) -> bool:
        return self.columns.length_range()[0] == 0 if self.nnz else self.shape[1] > 0

    def global_empty_rows(self) -> Mask:
        if not self.work.vectors.global_any(self.T.has_empty_column()):
            return np.zeros(self.shape[0], bool)
        return ~self.global_rows_meeting(np.ones(self.shape[1], bool))

    def column_extremes(self, weight: Vector) -> tuple[Vector, Vector]:
        """For each column, the least and the largest of A[j, i] * weight[j]; inf and 0 if it is empty."""
        self.work.count(self.nnz)
        return self.columns.extremes(weight, self.shards)

    def row_peaks(self, weight: Vector) -> Vector:
        """For each row, the largest of A[j, i] * weight[i]; -inf if it is empty."""
        self.work.count(self.nnz)
        return self.columns.peaks(weight, self.shards)

    def row_yields(self, cost: Vector, sign: float = 1.0) -> Vector:
        """The same for sign × A[j, i] / cost[i], where a column that costs nothing counts as 0."""
        self.work.count(self.nnz)
        return self.columns.peaks(cost, self.shards, sign)

    def take(self, rows: Indices | None, columns: Indices | None) -> Matrix:
        """A[rows][:, columns], where None keeps all. No row may be named twice."""
        if rows is None and columns is None:
            return self
        if self.nnz == 0:
            height = self.shape[0] if rows is None else len(rows)
            return Matrix.empty(height, self.shape[1] if columns is None else len(columns), self.work)
        if not self.has_columns or (columns is None and self.T.has_columns):
            return self.T.take(columns, rows).T
        return Matrix(self._take_columns(rows, columns), False, self.work)

    def take_both_ways(self, rows: Indices | None, columns: Indices | None) -> Matrix:
        """The same in each orientation that is at hand, since a second copy is quicker than a transposition."""
        if (rows is None and columns is None) or not (self.nnz and self.has_columns and self.T.has_columns):
            return self.take(rows, columns)
        part = Matrix(self._take_columns(rows, columns), False, self.work)
        part._layouts[1] = self.T._take_columns(columns, rows)
        return part

    def _take_columns(self, rows: Indices | None, columns: Indices | None) -> Columns:
        new_row = None if rows is None else renumbering(rows, self.shape[0])
        chosen = np.arange(self.shape[1]) if columns is None else columns
        shards = self.work.shards(self.nnz * len(chosen) // self.shape[1])
        part = _layout.take(self.columns, chosen, new_row, self.shape[0] if rows is None else len(rows), shards)
        self.work.count(part.nnz)
        return part

    def where_used(self, x: Vector) -> tuple[Matrix, Vector]:
        """A matrix and a vector with the same product. If x is long and nearly all 0, they leave those columns out."""
        if len(x) < _LONG or not (self.nnz and self.has_columns and _share_used(x) < _FEW_USED):
            return self, x
        used = np.flatnonzero(x != 0)
        return self.take(None, used), x[used]

    def pattern(self) -> Matrix:
        """The 0/1 matrix with the same entries. It shares this matrix's indices."""
        columns = self.columns
        return Matrix(Columns(self.shape[0], columns.start, columns.index, None), False, self.work)

    def scaled(self, row_scale: Vector, column_scale: Vector) -> Matrix:
        """diag(row_scale) A diag(column_scale). It shares this matrix's indices."""
        stored = self.stored
        inner, outer = (column_scale, row_scale) if self._side else (row_scale, column_scale)
        value = inner[stored.index]
        if stored.value is not None:
            value *= stored.value
        value *= np.repeat(outer, np.diff(stored.start))
        self.work.count(self.nnz)
        return Matrix(Columns(stored.shape[0], stored.start, stored.index, value), bool(self._side), self.work)


def renumbering(kept: Indices, length: int, keep_numbers: bool = False) -> NDArray[np.int32]:
    """For each of so many rows, its place among the `kept` or else its own number; and −1 if it is not among them."""
    new_row = np.full(length, -1, np.int32)
    new_row[kept] = kept if keep_numbers else np.arange(len(kept), dtype=np.int32)
    return new_row


def _share_used(x: Vector) -> float:
    sample = x[:: 1 + len(x) // _SPARSITY_SAMPLE | 1]
    return int(np.count_nonzero(sample)) / len(sample)
