"""Repairs a packing or covering LP's candidate on what presolve has left of it, where that is a small part."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from poslp._core import inner
from poslp.arrays import Vector
from poslp.presolve import Presolved
from poslp.presolve.lp import TIE, Candidate
from poslp.presolve.shift import Shifted
from poslp.repair.sides import Repair
from poslp.result import relative_gap

_MOST_LEFT = 0.8  # of the entries. The remainder must be transposed once, which a larger one does not repay


class Remainder:
    """What presolve has settled is feasible but for rounding, so it needs only a margin."""

    def __init__(self, full: Repair, presolved: Presolved) -> None:
        lp = presolved.lp
        part = replace(
            full.shifted.problem, P=lp.P, p=lp.p, C=lp.C, q=lp.q, c=lp.c, lower=np.zeros(len(lp.c)), upper=lp.upper
        )
        self.full, self.presolved, self.repair = full, presolved, Repair(Shifted(part, lp.work), full.eps)
        self.gap = np.inf  # that the latest pair should prove

    @staticmethod
    def of(full: Repair, presolved: Presolved) -> Remainder | None:
        lp, whole = presolved.lp, full.lp
        if not (whole.pure and lp.vectors.is_serial and lp.nnz < _MOST_LEFT * whole.nnz):
            return None
        # A variable that a bound holds back cannot give its rows their margin.
        return None if full.shifted.moved or lp.bounded or whole.binding.any() else Remainder(full, presolved)

    def pair(self, candidate: Candidate) -> tuple[Vector, Vector]:
        """From a candidate for the presolved LP, the caller's x and a dual."""
        full, lp = self.full, self.presolved.lp
        x, dual = self.repair.pair(candidate)
        ends = inner(lp.c, x), inner(lp.p if full.maximising else lp.q, dual)
        constant = full.shifted.problem.sign * full.shifted.problem.offset  # the caller's objective may be −c·x
        low, high = sorted(map(self.presolved.undo_value, ends))
        margins = full.row_margin + 2 * TIE, full.column_margin + 2 * TIE
        self.gap = relative_gap(low + constant, high * (1 + 2 * sum(margins)) + constant)
        x, dual, _ = self.presolved.undo(Candidate(x, dual))
        way = -1 if full.maximising else 1
        x = x * (1 + way * margins[0])
        return x if full.upper is None else np.minimum(x, full.upper), dual * (1 - way * margins[1])
