"""The judge of a rewritten model. It measures a point or a dual on the user's own data, whose signs are mixed.

As in `judge`, every sum is rounded against the claim. The LP is a minimum. docs/guarantees.md has the formulas.
With an `integer` mask, the violation is 0 only if x is whole there and all rows hold.
"""

import math

import numpy as np

from poslp.arrays import Vector
from poslp.matrix import Matrix
from poslp.matrix.rigorous import inner_below, rows_between, sum_below, sums_below
from poslp.parallel.work import Work
from poslp.proof.integer import ROW_TOLERANCE
from poslp.proof.judge import Bound, Figures, Point
from poslp.result import relative_gap
from poslp.rewrite.general import GeneralLP
from poslp.rewrite.step import with_data

# A free variable's reduced cost must be 0, and a ray must keep an equality, which floats can rarely do exactly.
# So a sum that must not have some sign may have it by this part of its terms. The guarantee says 1e-12.
_CANCELLED = 9e-13


class SignedJudge:
    def __init__(self, lp: GeneralLP, work: Work) -> None:
        self.lp, self._A, self._sizes = lp, Matrix.from_scipy(lp.A, work), with_data(lp.A, np.abs(lp.A.data))
        self._doubt = 8 * (np.diff(lp.A.indptr).max(initial=0) + 8) * 2.0**-52  # of a row's size, and a quotient
        self._is_whole = lp.has_whole_optimum()

    def point(self, x: Vector) -> Point | None:
        """None unless x is within its bounds."""
        lp = self.lp
        if not (np.isfinite(x) & (lp.lower <= x) & (x <= lp.upper)).all():
            return None
        least, most = rows_between(self._A, x, np.zeros(len(lp.low)))
        over, under = -sums_below(lp.high, -most), -sums_below(-lp.low, least)
        excess, violation = np.maximum(over, under), 0.0
        if (broken := excess > 0).any():
            opposed = (self._sizes @ np.abs(x) - np.abs(most)) / 2  # the smaller of the sums of each sign's terms
            size = np.maximum(np.abs(np.where(over > under, lp.high, lp.low)), opposed)
            share = np.nan_to_num(excess[broken] / size[broken], nan=1) * (1 + self._doubt)
            if lp.integer is not None:
                share[(share <= ROW_TOLERANCE) & (excess[broken] < 1)] = 0
            violation = min(float(share.max()), 1.0)
        if lp.integer is not None:
            violation = float(np.abs(x - np.round(x)).max(initial=violation, where=lp.integer))
        return Point(x, -sum_below(inner_below(lp.cost, x, -1), -lp.offset), violation)

    def bound(self, dual: Vector) -> Bound:
        value = self._lagrangian(dual, self.lp.cost)
        return Bound(dual, sum_below(float(np.ceil(value)) if self._is_whole else value, self.lp.offset))

    def refutes(self, dual: Vector) -> bool:
        return self.lp.is_crossed() or self._lagrangian(dual, np.zeros(len(self.lp.cost))) > 0

    def _lagrangian(self, dual: Vector, cost: Vector) -> float:
        """Below dual · its sides + Σ min(r·lower, r·upper), for r = cost − Aᵀ dual."""
        lp = self.lp
        if not np.isfinite(dual).all():
            return -math.inf
        least, most = rows_between(self._A.T, -dual, cost)
        noise = _CANCELLED * (np.abs(cost) + self._sizes.T @ np.abs(dual))
        parts = [inner_below(dual, np.where(dual > 0, lp.low, lp.high))]
        for end, part in ((lp.lower, np.maximum), (lp.upper, np.minimum)):
            reduced = part(np.where(end > 0, least, most), 0)
            parts.append(inner_below(np.where(np.isinf(end) & (np.abs(reduced) <= noise), 0, reduced), end))
        return sum_below(*parts)

    def is_ray(self, ray: Vector) -> bool:
        lp = self.lp
        least, most = rows_between(self._A, ray, np.zeros(len(lp.low)))
        noise = _CANCELLED * (self._sizes @ np.abs(ray))
        rows = (np.isinf(lp.high) | (most <= noise)) & (np.isinf(lp.low) | (least >= -noise))
        free = (ray == 0) | np.isinf(np.where(ray > 0, lp.upper, lp.lower))
        return bool(rows.all() and free.all() and inner_below(lp.cost, ray, -1) > 0)

    def terms(self, point: Point, bound: Bound) -> float:
        """The size of all that may cancel in the objective and the bound."""
        lp, size = self.lp, np.abs(point.x)
        return float(abs(lp.offset) + np.abs(lp.cost) @ size + np.abs(bound.dual) @ (self._sizes @ size))

    def figures(self, point: Point, bound: Bound, goal: float) -> Figures:
        """`goal` is −1 if the user maximises. Where a vertex's terms cancel, its gap is relative to a part of them."""
        gap = relative_gap(bound.value, point.value, self.terms(point, bound) if point.is_vertex else 0.0)
        if self.lp.integer is not None and point.violation:
            gap = math.inf
        return Figures(goal * point.value + 0.0, goal * bound.value + 0.0, gap, point.violation)
