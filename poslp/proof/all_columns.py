"""The judge of a bound that must hold for every column that an oracle could return."""

import numpy as np

from poslp.arrays import TINY, Mask, Vector
from poslp.matrix import Matrix
from poslp.problem import Problem
from poslp.proof.judge import Bound, Judge

# An oracle picks its best column in floating point, so one that it passes over may be better by its rounding.
_ORACLES_ROUNDING = 1e-11


class ColumnJudge:
    """`judge` is that of the caller's first columns, which alone may have bounds."""

    def __init__(self, judge: Judge) -> None:
        self.judge, self.problem = judge, judge.problem
        self.packs = self.problem.kind == "packing"
        self._doubt = (self.problem.shape[0] + 8) * 2.0**-52  # twice the rounding of a column's size, and a little
        self._margin = _ORACLES_ROUNDING + 2 * self._doubt

    def bound(self, dual: Vector, kept: Problem, offered: Matrix, costs: Vector) -> Bound | None:
        """Scale `dual` until the best column just pays its way, and then no column does more. None if no scale will.

        The oracle has answered `dual` with the `offered` columns, so the best of all is among them or those `kept`.
        """
        matrix = (kept.P if self.packs else kept.C).charged_to(self.judge.P.work)
        worst = max(self._ratio(dual, matrix, kept.c, np.isinf(kept.upper)), self._ratio(dual, offered, costs, True))
        if worst == 0:  # no column limits the scale
            return self.judge.bound(dual)
        scaled = dual * worst if self.packs else dual / worst
        in_range = worst < np.inf and ((dual == 0) | ((scaled > TINY) & (scaled < np.inf))).all()
        return self.judge.bound(scaled) if in_range else None

    def holds_for(self, bound: Bound, columns: Matrix, costs: Vector) -> bool:
        """Whether a bound is also one for these columns. It is, unless the oracle passed over one that was best."""
        return self._ratio(bound.dual, columns, costs, True) <= 1 + self._margin - self._doubt

    def _ratio(self, dual: Vector, columns: Matrix, costs: Vector, counted: Mask | bool) -> float:
        """Above the largest cost / size of a packing's columns, or size / cost of a cover's, by the margin."""
        sizes = columns.T.times(dual)  # TINY is more than these can lose to underflow
        if self.packs:
            ratios = (costs / np.maximum(sizes - TINY, 0))[counted & (costs > 0)]
        else:
            ratios = ((sizes + TINY) / costs)[counted & columns.meets(dual > 0)]
        return max(float(ratios.max()) * (1 + self._margin), TINY) if len(ratios) else 0.0

    def refutes(self, farkas: Vector, offered: Matrix) -> bool:
        """Whether no cover exists, given that the oracle has answered these multipliers with the `offered` columns."""
        return not offered.meets(farkas > 0).any() and self.judge.refutes(farkas)
