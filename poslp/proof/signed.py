"""The judge of a model whose numbers have both signs.

It sees a maximum as the minimum of its negative: values and multipliers are those of that minimum, until they go into
an answer. With integer variables, the violation is 0 only if x is whole there and all rows hold.
"""

import math

import numpy as np
from scipy import sparse

from poslp.arrays import Vector
from poslp.matrix import Matrix
from poslp.matrix.rigorous import inner_below, rows_between, sum_below, sums_below
from poslp.model import Model
from poslp.parallel.work import Work
from poslp.proof.integer import ROW_TOLERANCE
from poslp.proof.judge import Answer, Bound, Figures, Judge, Point, blame_column, blame_rows
from poslp.result import relative_gap

# A free variable's reduced cost must be 0, and a ray must keep an equality, which floats can rarely do exactly.
# So a sum that must not have some sign may have it by this part of its terms. The guarantee says 1e-12.
_CANCELLED = 9e-13
_GAP_ROUNDING = 2.0**-50  # more than a gap's own division can lose


class SignedJudge(Judge):
    way = 1.0

    def __init__(self, model: Model, work: Work) -> None:
        self.goal, self.integer = model.goal, model.integer
        self.lp = lp = model.as_minimum()
        self._A = Matrix.from_scipy(lp.A, work)
        self._sizes = sparse.csr_array((np.abs(lp.A.data), lp.A.indices, lp.A.indptr), shape=lp.shape)
        self._doubt = 8 * (np.diff(lp.A.indptr).max(initial=0) + 8) * 2.0**-52  # of a row's size, and a quotient
        self._is_whole = _has_whole_optimum(lp)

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

    def vertex(self, x: Vector) -> Point | None:
        return (point := self.point(x)) and point._replace(is_vertex=True)

    def rank(self, point: Point, bound: Bound, allowed: float) -> tuple[float, float]:
        """A violation can take an objective past the bound, which is no gain."""
        if bound.value == -math.inf or not allowed:
            return super().rank(point, bound, allowed)
        return max(point.violation, allowed), abs(point.value - bound.value)

    def trivial_bound(self) -> Bound:
        return self.bound(np.zeros(len(self.lp.low)))

    def bound(self, dual: Vector) -> Bound:
        value = self._lagrangian(dual, self.lp.cost)
        return Bound(dual, sum_below(float(np.ceil(value)) if self._is_whole else value, self.lp.offset))

    def refutes(self, dual: Vector) -> bool:
        lp = self.lp
        crossed = (lp.lower > lp.upper).any() or (lp.low > lp.high).any()
        return bool(crossed) or self._lagrangian(dual, np.zeros(len(lp.cost))) > 0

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

    def figures(self, point: Point, bound: Bound) -> Figures:
        """Where a vertex's terms cancel, its gap is relative to a part of them."""
        gap = relative_gap(bound.value, point.value, self.terms(point, bound) if point.is_vertex else 0.0)
        if self.integer is not None and point.violation:
            gap = math.inf
        return Figures(self.goal * point.value + 0.0, self.goal * bound.value + 0.0, gap, point.violation)

    def closes(self, point: Point, bound: Bound, eps: float) -> bool:
        return max(self.figures(point, bound).gap, point.is_vertex * point.violation) + _GAP_ROUNDING <= eps

    def answer(self, point: Point, bound: Bound) -> Answer:
        return Answer(point.x, self.goal * bound.dual + 0.0, self.figures(point, bound))

    def infeasible(self, dual: Vector, point: Point | None) -> Answer:
        lp, used = self.lp, np.flatnonzero(dual)
        if (crossed := lp.lower > lp.upper).any():
            blame = f"the bounds of {lp.describe_column(int(np.argmax(crossed)))} cross"
        else:
            used = used[np.argsort(-np.abs(dual[used]), kind="stable")]
            blame = blame_rows(used if len(used) else np.flatnonzero(lp.low > lp.high), lp.describe_row)
        x = np.clip(np.zeros(len(lp.cost)), lp.lower, lp.upper) if point is None else point.x
        return Answer(
            x, self.goal * dual + 0.0, Figures(self.goal * math.inf, self.goal * math.inf, math.inf, 0.0), blame
        )

    def unbounded(self, ray: Vector, point: Point) -> Answer:
        blame = blame_column(self.lp.describe_column(int(np.argmin(self.lp.cost * ray))))
        figures = Figures(-self.goal * math.inf, -self.goal * math.inf, math.inf, point.violation)
        return Answer(ray, np.zeros(len(self.lp.low)), figures, blame, point.x)


def _has_whole_optimum(lp: Model) -> bool:
    """Whether cost·x is a whole number at some optimum, with the integer variables whole.

    A continuous variable may have a cost too, as a makespan does, if the integer ones leave it a range with whole ends.
    """
    loose = (lp.cost != 0) & ~lp.marked
    if lp.integer is None or (lp.cost % 1).any():
        return False
    rows = np.flatnonzero(abs(lp.A) @ loose.astype(float))
    A = lp.A[rows]
    unmarked = ~lp.marked[A.indices]
    limits = np.concatenate([lp.low[rows], lp.high[rows], lp.lower[loose], lp.upper[loose]])
    is_alone = np.count_nonzero(unmarked) == len(rows) and (np.abs(A.data[unmarked]) == 1).all()
    return bool(is_alone and not (A.data % 1).any() and (limits == np.floor(limits)).all())
