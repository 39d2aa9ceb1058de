"""The judge of a model whose numbers have both signs.

It sees a maximum as the minimum of its negative: values and multipliers are those of that minimum, until they go into
an answer. With integer variables it sees only the widened model, and the violation is 0 only if all of that holds.
"""

import math
import sys
from typing import Any

import numpy as np

from poslp.arrays import Vector
from poslp.matrix import Matrix
from poslp.matrix.rigorous import inner_below, rows_between, sum_below, sums_below
from poslp.model import Model
from poslp.model.give import GIVE, implied_integer, widened
from poslp.model.scales import Scales
from poslp.parallel.work import Work
from poslp.proof.judge import Answer, Bound, Figures, Judge, Point, blame_bounds, blame_column, blame_rows
from poslp.proof.ledger import Ledger
from poslp.result import LEAST_EPS, relative_gap

# A free variable's reduced cost must be 0, and a ray must keep an equality, which floats can rarely do exactly. So such
# a sum may be off by this part of its terms, as long as that comes to at most that part of what is proved, at the sizes
# that the data give. The guarantee says 1e-12 and 1e-9.
_CANCELLED, _NEGLIGIBLE = 9e-13, 9e-10
_FAR = 2e3  # times a variable's size: a bound beyond this is no better than none. The guarantee says 1e3
_GAP_ROUNDING = 2.0**-50  # more than a gap's own division can lose


def _capped(size: Any) -> Any:
    """A tolerance is a part of a size. If that has overflowed, it would excuse anything."""
    return np.minimum(size, sys.float_info.max)


def _has_crossed(lp: Model) -> bool:
    return bool((lp.lower > lp.upper).any() or (lp.low > lp.high).any())


class SignedJudge(Judge):
    way = 1.0

    def __init__(self, model: Model, work: Work) -> None:
        self.model, self.goal, self.integer, self.scales = model, model.goal, model.integer, Scales.of(model)
        self.lp = model if model.integer is None else widened(model)
        self.cost, self.offset, self._A = self.goal * model.cost, self.goal * model.offset, Matrix.signed(model.A, work)
        self._is_whole = model.integer is not None and not (
            (self.cost % 1).any() or self.cost[~implied_integer(model)].any()
        )

    def point(self, x: Vector) -> Point | None:
        """None unless x is within its bounds."""
        lp = self.lp
        if not (np.isfinite(x) & (lp.lower <= x) & (x <= lp.upper)).all():
            return None
        least, most = rows_between(self._A, x, np.zeros(len(lp.low)))
        over, under = -sums_below(lp.high, -most), -sums_below(-lp.low, least)
        excess, violation = np.maximum(over, under), 0.0
        if (broken := ~(excess <= 0)).any():
            violation = self._violation(x, most, excess, np.where(over > under, lp.high, lp.low), broken)
        if self.integer is not None:
            violation = float(np.abs(x - np.round(x)).max(initial=violation, where=self.integer))
        return Point(x, -sum_below(inner_below(self.cost, x, -1), -self.offset), violation)

    def _violation(self, x: Vector, activity: Vector, excess: Vector, side: Vector, broken: np.ndarray) -> float:
        """Relative to the row's side, or to what cancels in it at x as far as the data allow. It is never 0."""
        scales, size = self.scales, np.abs(side)
        if not (excess[broken] <= GIVE * size[broken]).all():
            opposed = (scales.magnitudes.times(np.abs(x)) - np.abs(activity)) / 2
            size = np.fmax(size, np.minimum(opposed, scales.cancelling))
            size = np.where(excess <= GIVE * (own := scales.rows(side)), np.maximum(size, own), size)
        doubt = 8 * (len(x) + 8) * 2.0**-52  # of a row's size, and a quotient
        share = float((excess[broken] / size[broken]).max()) * (1 + doubt)
        return max(share, math.ulp(0)) if share < 1 else 1.0

    def vertex(self, x: Vector) -> Point | None:
        return (point := self.point(x)) and point._replace(is_vertex=True)

    def rank(self, point: Point, bound: Bound, allowed: float) -> tuple[float, float]:
        """A violation can take an objective past the bound, which is no gain."""
        if bound.value == -math.inf or not allowed:
            return super().rank(point, bound, allowed)
        return max(point.violation, allowed), abs(point.value - bound.value)

    def trivial_bound(self) -> Bound:
        corner = np.where(self.cost > 0, self.lp.lower, self.lp.upper)
        return self._bound(np.zeros(len(self.lp.low)), inner_below(self.cost, corner))

    def bound(self, dual: Vector) -> Bound:
        value, waived = self._lagrangian(self.lp, dual, self.cost)
        if waived and not waived <= _NEGLIGIBLE * (abs(value) + self.scales.objective):
            value, waived = self._lagrangian(self.lp, dual, self.cost, waive=False)
        # Or else the rounding up would make a whole step of what was waived.
        return self._bound(dual, value - _FAR * waived if self._is_whole else value)

    def _bound(self, dual: Vector, value: float) -> Bound:
        return Bound(dual, sum_below(float(np.ceil(value)) if self._is_whole else value, self.offset), value)

    def refutes(self, dual: Vector) -> bool:
        """Also with no integer variable, rows that conflict by less than their give do not count."""
        lp, no_cost = widened(self.model), np.zeros(len(self.cost))
        if _has_crossed(lp):
            return True
        value, waived = self._lagrangian(lp, dual, no_cost)
        return _NEGLIGIBLE * value > waived or self._lagrangian(lp, dual, no_cost, waive=False)[0] > 0

    def has_crossed(self) -> bool:
        return _has_crossed(self.lp)

    def offer_last_resort(self, ledger: Ledger) -> None:
        """So that it has something to answer with: the point nearest to 0, or else that the bounds cross."""
        lp = self.lp
        if ledger.point is None and not ledger.offer_point(np.clip(np.zeros(len(lp.cost)), lp.lower, lp.upper)):
            ledger.offer_farkas(np.zeros(len(lp.low)))

    def from_minimum(self, bound: float) -> float:
        return sum_below(bound, self.offset)

    def _lagrangian(self, lp: Model, dual: Vector, cost: Vector, waive: bool = True) -> tuple[float, float]:
        """Below dual · its sides + Σ min(r·lower, r·upper), for r = cost − Aᵀ dual.

        It may `waive` an r that is rounding, towards a bound that is far. The second figure is Σ |r| · size of those.
        """
        if not np.isfinite(dual).all():
            return -math.inf, 0.0
        least, most = rows_between(self._A.T, -dual, cost)
        parts, waived, noise = [inner_below(dual, np.where(dual > 0, lp.low, lp.high))], 0.0, None
        for end, part in ((lp.lower, np.maximum), (lp.upper, np.minimum)):
            reduced = part(np.where(end > 0, least, most), 0)
            if waive and (pulled := (reduced != 0) & (end != 0)).any():
                if noise is None:
                    noise = _CANCELLED * _capped(np.abs(cost) + self.scales.magnitudes.T.times(np.abs(dual)))
                if (slight := pulled & (np.maximum(-least, most) <= noise)).any():
                    slight &= np.abs(end) > _FAR * self.scales.variables
                    waived += float(np.maximum(-least, most)[slight] @ self.scales.variables[slight])
                    reduced[slight] = 0
            parts.append(inner_below(reduced, end))
        return sum_below(*parts), waived

    def is_ray(self, ray: Vector) -> bool:
        lp, scales = self.lp, self.scales
        if not np.isfinite(ray).all() or not (gain := inner_below(self.cost, ray, -1)) > 0:
            return False
        least, most = rows_between(self._A, ray, np.zeros(len(lp.low)))
        noise = _CANCELLED * _capped(scales.magnitudes.times(np.abs(ray)))
        steps = _capped(gain / (scales.objective or math.inf))
        for drift, side in ((most, self.model.high), (-least, self.model.low)):
            if not (np.isinf(side) | (drift <= np.minimum(noise, _NEGLIGIBLE * steps * scales.rows(side)))).all():
                return False
        return bool(((ray == 0) | np.isinf(np.where(ray > 0, lp.upper, lp.lower))).all())

    def figures(self, point: Point, bound: Bound) -> Figures:
        """Where the terms of a vertex or an integer point cancel, its gap is relative to a part of them."""
        low, gap = bound.value, relative_gap(bound.value, point.value)
        if self.integer is not None and point.violation:
            gap = math.inf
        elif self.integer is not None or point.is_vertex:
            low = low if self.integer is None else min(low, point.value)
            if gap > LEAST_EPS / 2:
                gap = relative_gap(low, point.value, abs(self.offset) + self.scales.cancelled(point.x))
        return Figures(self.goal * point.value + 0.0, self.goal * low + 0.0, gap, point.violation)

    def closes(self, point: Point, bound: Bound, eps: float) -> bool:
        gap = self.figures(point, bound).gap
        return max(gap, point.is_vertex * point.violation) + _GAP_ROUNDING <= eps and math.isfinite(point.value)

    def answer(self, point: Point, bound: Bound) -> Answer:
        return Answer(point.x, self.goal * bound.dual + 0.0, self.figures(point, bound))

    def infeasible(self, dual: Vector, point: Point | None) -> Answer:
        model, lp, used = self.model, self.lp, np.flatnonzero(dual)
        if (crossed := lp.lower > lp.upper).any():
            i = int(np.argmax(crossed))
            blame = blame_bounds(model.describe_column(i), model.lower[i] <= model.upper[i])
        else:
            used = used[np.argsort(-np.abs(dual[used]), kind="stable")]
            blame = blame_rows(
                np.flatnonzero(lp.low > lp.high) if (lp.low > lp.high).any() else used, model.describe_row
            )
        x = np.clip(np.zeros(len(self.cost)), model.lower, model.upper) if point is None else point.x
        figures = Figures(self.goal * math.inf, self.goal * math.inf, math.inf, 0.0)
        return Answer(x, self.goal * dual + 0.0, figures, blame)

    def unbounded(self, ray: Vector, point: Point) -> Answer:
        blame = blame_column(self.model.describe_column(int(np.argmin(self.cost * ray))))
        figures = Figures(-self.goal * math.inf, -self.goal * math.inf, math.inf, point.violation)
        return Answer(ray, np.zeros(len(self.lp.low)), figures, blame, point.x)
