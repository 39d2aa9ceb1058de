"""Drops the rows that cannot bind, and the columns whose value is plain without a solve."""

import numpy as np

from poslp.arrays import Indices, Mask, Vector
from poslp.matrix import Matrix
from poslp.presolve.lp import LP, TIE, global_bounded
from poslp.presolve.step import Step

_SPARE = 1e-9  # a free column covers its rows by this much more than they need, so that rounding cannot undo it
_HUGE = 1e12  # a limit this far above the least is worth two passes to see if it can bind


class DropDegenerate(Step):
    def __init__(self, lp: LP) -> None:
        self.lp = self._source = lp
        limited = (lp.p > 0) & (lp.p < np.inf) & ~_global_out_of_reach(lp)
        if limited.all() and _global_clean(lp):
            return
        vectors = lp.vectors
        packs = lp.P.meets(limited)
        # A column that fills no packing row is free to rise if that costs nothing.
        free = ~packs if lp.sense == "max" else ~packs & (lp.c == 0)
        self._settled, demand = np.zeros(len(lp.c)), lp.q
        if vectors.global_any(free):
            wanted = np.where(lp.c > 0, np.inf, lp.useful * (1 + _SPARE))
            self._settled[free] = np.minimum(wanted, lp.upper)[free]
            self.constant = vectors.global_inner(lp.c, self._settled)
            demand = demand - lp.C.global_times(self._settled)
        short = demand > TIE * (lp.q + lp.base_cover)
        covers = lp.C.meets(short)
        kept = ~free & (lp.upper > 0) & (covers | (lp.c > 0) if lp.sense == "max" else covers)
        short &= lp.C.global_rows_meeting(kept)
        limited &= lp.P.global_rows_meeting(kept) | ((lp.base_load > 0) & (lp.sense == "lambda"))
        self._columns, self._rows = _positions(kept), _positions(np.concatenate([limited, short]))
        take = Matrix.take_both_ways if lp.pure and vectors.is_serial else Matrix.take  # `SettleForced` reads both
        P, C = take(lp.P, _positions(limited), self._columns), take(lp.C, _positions(short), self._columns)
        c, upper = self.redo_point(lp.c), self.redo_point(lp.upper)
        bounded, base = global_bounded(lp.work, upper), (lp.base_load[limited], lp.base_cover[short])
        self.lp = LP(lp.sense, P, lp.p[limited], C, demand[short], c, upper, bounded, *base, lp.work)

    def undo_point(self, x: Vector) -> Vector:
        return _placed(x, self._columns, self._settled)

    def undo_dual(self, dual: Vector) -> Vector:
        return _placed(dual, self._rows, np.zeros(self._source.rows))

    def redo_point(self, x: Vector) -> Vector:
        return x if self._columns is None else x[self._columns]

    def redo_dual(self, dual: Vector) -> Vector:
        return dual if self._rows is None else dual[self._rows]


def _global_out_of_reach(lp: LP) -> Mask:
    """The packing rows whose limit is a huge number that stands for none: the other limits keep x far from it."""
    if lp.sense == "lambda" or not len(lp.p) or lp.p.max() < _HUGE * lp.p.min(initial=1, where=lp.p > 0):
        return np.zeros(len(lp.p), bool)
    highest = np.minimum(lp.upper, lp.allowed)
    return lp.P.global_times(highest if lp.sense == "max" else np.minimum(highest, lp.useful)) < lp.p / 2


def _global_clean(lp: LP) -> bool:
    """A quick test that most large problems pass."""
    needed, other = (lp.P, lp.C) if lp.sense == "max" else (lp.C, lp.P)
    empty = [lp.P.global_empty_rows().any(), lp.C.global_empty_rows().any(), needed.has_empty_column()]
    positive = [lp.q, *[lp.upper] * lp.bounded]
    if other.has_empty_column():
        positive.append(lp.c + other.column_lengths() if other.nnz else lp.c)
    clean = all(part.min(initial=1) > 0 for part in positive)
    return not lp.vectors.global_any(any(empty) or not clean)


def _positions(kept: Mask) -> Indices | None:
    return None if kept.all() else np.flatnonzero(kept)


def _placed(part: Vector, positions: Indices | None, rest: Vector) -> Vector:
    if positions is None:
        return part
    full = rest.copy()
    full[positions] = part
    return full
