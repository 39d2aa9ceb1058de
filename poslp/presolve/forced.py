"""Settles what the short rows of a covering LP force, such as the neighbours of a graph's leaves.

A column *dominates* another if, for the same cost, it gives every row at least as much. Where one column dominates all
others of a row, some optimum meets that row with it alone. So it is raised that far, the others are dropped, and so is
every row that is now met. A packing LP is reduced through its dual.
"""

import numpy as np

from poslp._core import inner
from poslp.arrays import Vector
from poslp.presolve import _forced
from poslp.presolve.lp import LP, TIE
from poslp.presolve.step import Step

_FEWEST = 5000  # entries, up to which the sweeps take less than the Python around them
_SAMPLE, _FEWEST_FORCING = 1000, 0.025  # rows that are tried first, and the share of them that makes it worth going on
_MOST_LEFT = 0.8  # of the entries: a smaller saving does not repay the copy


class SettleForced(Step):
    """Here `_A`, x and y are the covering side's: for a packing LP, the transpose, the dual and the point."""

    def __init__(self, lp: LP) -> None:
        self.lp, self._packs = lp, lp.sense == "max"
        if not lp.pure or not lp.vectors.is_serial or lp.nnz <= _FEWEST:
            return
        A, demand, cost = (lp.P.T, lp.c, lp.p) if self._packs else (lp.C, lp.q, lp.c)
        stride = 1 + len(demand) // _SAMPLE
        if _forced.count_forcing(A.columns, A.rows, demand, cost, stride) * stride < _FEWEST_FORCING * len(demand):
            return
        if lp.binding.any():
            return
        x, lack, needed, forcing, read = _forced.force(A.columns, A.rows, demand, cost, TIE)
        lp.work.count(read)
        rows, columns = np.flatnonzero(lack > 0), np.flatnonzero(needed)
        if (A.rows.start[rows + 1] - A.rows.start[rows]).sum() > _MOST_LEFT * lp.nnz:
            return
        self._A, self._cost, self._x, self._forcing, self._rows, self._columns = A, cost, x, forcing, rows, columns
        self.constant = inner(cost, x)
        # It needs no upper bounds, since none could bind.
        covering = LP.plain("min", A.take(rows, columns), lack[rows], cost[columns])
        self.lp = covering.dual() if self._packs else covering

    def undo_point(self, x: Vector) -> Vector:
        return self._undo_y(x) if self._packs else self._undo_x(x)

    def undo_dual(self, dual: Vector) -> Vector:
        return self._undo_x(dual) if self._packs else self._undo_y(dual)

    def redo_point(self, x: Vector) -> Vector:
        return x[self._rows] if self._packs else self._redo_x(x)

    def redo_dual(self, dual: Vector) -> Vector:
        return self._redo_x(dual) if self._packs else dual[self._rows]

    def _undo_x(self, part: Vector) -> Vector:
        x = self._x.copy()
        x[self._columns] += part
        return x

    def _undo_y(self, part: Vector) -> Vector:
        A, y = self._A, np.zeros(self._A.shape[0])
        y[self._rows] = part
        A.work.count(_forced.price_forcing(A.columns, A.rows, self._forcing, self._cost, y))
        return y

    def _redo_x(self, x: Vector) -> Vector:
        return np.maximum(x[self._columns] - self._x[self._columns], 0)
