"""Repairs a wide problem's candidate on a few of its columns: those in use, and those that are nearly worth using."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from poslp.arrays import Indices, Vector, placed
from poslp.matrix.stack import Stack
from poslp.presolve.lp import Candidate
from poslp.presolve.shift import Shifted
from poslp.repair import _moves
from poslp.repair.sides import Repair

_A_ROW, _IN_USE = 8, 2  # columns that it has for each row, and for each that is in use
_MOST_SHARE, _FEWEST = 0.2, 20_000  # of the columns, and of their number: beyond these, it saves too little


class Shortlist:
    """It has a `Repair`'s two ways. The dual that comes out may fail on another column, which the judge will see."""

    def __init__(self, full: Repair, columns: Indices) -> None:
        problem, lp = full.shifted.problem, full.lp.with_columns(columns)
        part = replace(problem, P=lp.P, C=lp.C, c=lp.c, lower=np.zeros(len(columns)), upper=problem.upper[columns])
        self.columns, self.width = columns, len(problem.c)
        self.repair = Repair(Shifted(part, lp.work), full.eps, full.row_margin)

    @staticmethod
    def of(full: Repair, candidate: Candidate) -> Shortlist | None:
        lp, x = full.lp, candidate.x
        if full.shifted.moved or not lp.vectors.is_serial or len(x) < max(_FEWEST, _A_ROW * lp.rows / _MOST_SHARE):
            return None
        used = np.flatnonzero(x > 0)
        if (share := (_A_ROW * lp.rows + _IN_USE * len(used)) / len(x)) > _MOST_SHARE:
            return None
        y, z = lp.split(_moves.tidy(np.ascontiguousarray(candidate.dual), None))
        signed, sides = np.concatenate([-y, z]), np.concatenate([lp.p, lp.q])
        weight = np.ones(lp.rows) if lp.P.unit and lp.C.unit else np.where(sides > 0, 1 / sides, 0)
        columns = Stack(lp.P, lp.C).nearest(signed, -lp.c if lp.sense == "max" else lp.c, weight, share, used)
        return Shortlist(full, columns) if len(columns) <= 2 * _MOST_SHARE * len(x) else None

    def gaining(self, dual: Vector) -> Indices:
        """Those of the columns whose reduced costs say that they should rise."""
        lp = self.repair.lp
        y, z = lp.split(dual)
        return self.columns[lp.C.T.times(z) - lp.P.T.times(y) > (-lp.c if lp.sense == "max" else lp.c)]

    def narrowed(self, candidate: Candidate) -> Candidate:
        return candidate._replace(x=candidate.x[self.columns])

    def spread(self, x: Vector) -> Vector:
        return placed(x, self.columns, self.width)

    def pair(self, candidate: Candidate) -> tuple[Vector, Vector]:
        x, dual = self.repair.pair(self.narrowed(candidate))
        return self.spread(x), dual

    def dual(self, x: Vector, dual: Vector) -> Vector:
        return self.repair.dual(x[self.columns], dual)
