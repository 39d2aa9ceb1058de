"""The rows of two matrices as one, with no copy of either."""

from __future__ import annotations

import numpy as np

from poslp._core import Columns, inner
from poslp.arrays import Indices, Vector, spread_sample
from poslp.matrix import Matrix, _layout, renumbering
from poslp.matrix.rigorous import columns_may_exceed

_SAMPLE, _HITS = 1000, 100  # columns looked at to find a quantile, and the fewest of them that it may rest on


class Stack:
    """`top` above `bottom`. Unless it is None, `extra` is one more column, such as λ's, over the top rows."""

    def __init__(self, top: Matrix | None, bottom: Matrix, extra: Vector | None = None) -> None:
        self.top, self.bottom, self.extra = top or Matrix.empty(0, bottom.shape[1]), bottom, extra
        self.work, self.split, self.width = bottom.work, self.top.shape[0], bottom.shape[1]
        self.shape = self.split + bottom.shape[0], self.width + (extra is not None)
        self.nnz = self.top.nnz + bottom.nnz + (0 if extra is None else len(extra))
        self.unit = self.top.unit and bottom.unit and (extra is None or bool((extra == 1).all()))
        self.is_plain = not self.split and extra is None  # whether it is just `bottom`

    def times(self, x: Vector) -> Vector:
        """A @ x."""
        if self.is_plain:
            return self.bottom.times(x)
        top = self.top.times(x[: self.width])
        return np.concatenate(
            [top if self.extra is None else top + x[-1] * self.extra, self.bottom.times(x[: self.width])]
        )

    def global_times(self, x: Vector) -> Vector:
        return self.work.vectors.global_row_sums(self.times(x))

    def earned(self, y: Vector) -> Vector:
        """Aᵀy."""
        earned = self.bottom.T.times(y[self.split :])
        if self.top.nnz and y[: self.split].any():
            earned += self.top.T.times(y[: self.split])
        return earned if self.extra is None else np.append(earned, inner(self.extra, y[: self.split]))

    def nearest(self, y: Vector, cost: Vector, weight: Vector, share: float, kept: Indices) -> Indices:
        """About this share of the columns, those nearest to entering; and the `kept`, any that enter, and the extra.

        A column's nearness is (Aᵀy − cost) / Aᵀweight. It is at least t where Aᵀ(y − t weight) reaches the cost, so
        once a sample has told t, one pass finds them and writes nothing for the others.
        """
        some = spread_sample(self.width, max(_SAMPLE, int(_HITS / max(share, 1 / self.width))))
        part = self.take(None, some).T
        sample = np.sort((part.times(y) - cost[some]) / part.times(weight))
        y = y - np.fmin(sample[-1 - int(share * len(sample))], 0) * weight
        above, below, top = y[: self.split], y[self.split :], self.top
        if top is self.bottom:
            below, top = above + below, Matrix.empty(0, self.width)
        found = columns_may_exceed((None, self.bottom, below), (cost[: self.width], top, -above), 0)
        extra = np.arange(self.width, self.shape[1])
        columns = np.sort(np.concatenate([found, kept, extra]), kind="stable")
        return columns[np.diff(columns, prepend=-1) > 0]

    def lengths(self, columns: Indices) -> Indices:
        own = np.minimum(columns, self.width - 1)
        starts = [A.columns.start for A in (self.top, self.bottom) if A.nnz]
        lengths = sum((start[own + 1] - start[own] for start in starts), np.zeros(len(columns), np.intp))
        return np.where(columns < self.width, lengths, self.split)

    def pattern(self) -> Stack:
        """The 0/1 matrices with the same entries, and no extra column. It shares their indices."""
        return Stack(self.top.pattern() if self.split else None, self.bottom.pattern())

    def whole(self) -> Matrix:
        """It is a copy unless the stack is plain."""
        return self.bottom if self.is_plain else self.take(None, np.arange(self.shape[1]))

    def take(self, rows: Indices | None, columns: Indices, keep_numbers: bool = False) -> Matrix:
        """A[rows][:, columns], where None keeps all rows. The extra column can only be the last one named.

        To `keep_numbers` is to leave the other rows empty instead of out.
        """
        new_row = None if rows is None else renumbering(rows, self.shape[0], keep_numbers)
        height = self.shape[0] if rows is None or keep_numbers else len(rows)
        last = None
        if self.extra is not None and len(columns) and columns[-1] == self.width:
            index = np.arange(self.split, dtype=np.int32) if new_row is None else new_row[: self.split]
            columns, value = columns[:-1], self.extra[index >= 0]
            ends = np.array([0, len(value)], np.int64)
            last = Columns(height, ends, index[index >= 0], None if (value == 1).all() else value)
        upper, lower = (self.top.columns, self.bottom.columns) if self.split else (self.bottom.columns, None)
        shards = self.work.shards(self.nnz * len(columns) // max(self.width, 1))
        part = _layout.take(upper, columns, new_row, height, shards, lower, last)
        self.work.count(part.nnz)
        return Matrix(part, False, self.work)
