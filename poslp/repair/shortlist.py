"""Repairs a wide problem's candidate on a few of its columns: those in use, and those that are nearly worth using."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from poslp.arrays import TINY, Indices, Vector, count
from poslp.presolve.lp import Candidate
from poslp.presolve.shift import Shifted
from poslp.repair import _moves
from poslp.repair.sides import Repair

_A_ROW, _IN_USE = 8, 2  # columns that it has for each row, and for each that is in use
_MOST_SHARE, _FEWEST = 0.2, 20_000  # of the columns, and of their number: beyond these, it saves too little
_SAMPLE = 4000  # columns looked at to find a quantile


class Shortlist:
    """It has a `Repair`'s two ways. The dual that comes out may fail on another column, which the judge will see."""

    def __init__(self, full: Repair, columns: Indices, gaining: Indices) -> None:
        """`gaining` are those of the columns whose reduced costs say that they should rise."""
        problem, lp = full.shifted.problem, full.lp
        P = lp.P.take(None, columns)
        vectors = {name: getattr(problem, name)[columns] for name in ("c", "lower", "upper")}
        part = replace(problem, P=P, C=P if lp.C is lp.P else lp.C.take(None, columns), **vectors)
        self.columns, self.gaining, self.width = columns, gaining, len(lp.c)
        self.repair = Repair(Shifted(part, lp.work), full.eps, full.row_margin)

    @staticmethod
    def of(full: Repair, candidate: Candidate) -> Shortlist | None:
        lp, x = full.lp, candidate.x
        if full.shifted.moved or not lp.vectors.is_serial or len(x) < max(_FEWEST, _A_ROW * lp.rows / _MOST_SHARE):
            return None
        if (wanted := _A_ROW * lp.rows + _IN_USE * count(x > 0)) > _MOST_SHARE * len(x):
            return None
        y, z = lp.split(_moves.tidy(np.ascontiguousarray(candidate.dual), None))
        if lp.C is lp.P:
            reduced = lp.P.T.times(y - z)
        else:
            reduced = lp.P.T.times(y) - lp.C.T.times(z) if lp.P.nnz else lp.C.T.times(-z)
        (np.subtract if lp.sense == "max" else np.add)(reduced, lp.c, out=reduced)
        if lp.sense != "lambda" and not (lp.P.unit and lp.C.unit):  # then a column's own scale must not count
            reduced /= lp.c + TINY
        sample = reduced[:: 1 + len(x) // _SAMPLE | 1]
        limit = max(np.sort(sample)[int(wanted / len(x) * len(sample))], 0)
        columns = np.flatnonzero((reduced <= limit) | (x > 0))
        if len(columns) > 2 * _MOST_SHARE * len(x):
            return None
        return Shortlist(full, columns, columns[reduced[columns] < 0])

    def narrowed(self, candidate: Candidate) -> Candidate:
        return candidate._replace(x=candidate.x[self.columns])

    def spread(self, x: Vector) -> Vector:
        full = np.zeros(self.width)
        full[self.columns] = x
        return full

    def pair(self, candidate: Candidate) -> tuple[Vector, Vector]:
        x, dual = self.repair.pair(self.narrowed(candidate))
        return self.spread(x), dual

    def dual(self, x: Vector, dual: Vector) -> Vector:
        return self.repair.dual(x[self.columns], dual)
