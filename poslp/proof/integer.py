"""The judge of a positive problem with integer variables. See docs/integer.md."""

import math

import numpy as np

from poslp.arrays import Mask, Vector
from poslp.proof.judge import Bound, Derived, Figures, Point
from poslp.proof.positive import PositiveJudge

# Of a right-hand side, where the guarantee says 1e-9. A row must also be within 1, so whole data hold exactly.
ROW_TOLERANCE = 9e-10


class IntegerJudge(Derived):
    """It takes its bounds from the LP's judge. `step` is 1 if c·x or λ can only be a whole number, and else 0."""

    base: PositiveJudge

    def __init__(self, base: PositiveJudge, integer: Mask) -> None:
        super().__init__(base)
        self.integer, problem = integer, base.problem
        if problem.sense == "lambda":
            counted, numbers = base.P.meets(np.isfinite(problem.p)), base.P.stored.value
            is_whole = np.isin(problem.p, (0, 1, np.inf)).all() and (numbers is None or (numbers % 1 == 0).all())
        else:
            counted, is_whole = problem.c > 0, (problem.c == np.floor(problem.c)).all()
        self.step = float(is_whole and integer[counted].all())

    def point(self, x: Vector) -> Point:
        """The violation is 0 only if x is whole where it must be, and all rows hold."""
        base, problem = self.base, self.base.problem
        if not ((problem.lower <= x) & (x <= problem.upper) & (x < np.inf)).all():
            return Point(x, self.way * math.inf, math.inf)
        violation = float(np.abs(x - np.round(x))[self.integer].max(initial=0))
        limit = np.where(problem.p > 0, np.inf, 0) if problem.sense == "lambda" else problem.p
        for A, b, side in ((base.P, limit, 1.0), (base.C, problem.q, -1.0)):
            rows, share = base.violations(x, A, b, side)
            violation = max(violation, share.max(initial=0, where=~((share <= ROW_TOLERANCE) & (share * b[rows] < 1))))
        return Point(x, base.value(x, margin=False), float(violation))

    def bound(self, offer: Bound) -> Bound:
        """The offer is one that `base` has given."""
        if not self.step or not math.isfinite(offer.value):
            return offer
        return Bound(offer.dual, self.way * float(math.ceil(self.way * offer.value)) + 0.0, offer.value)

    def trivial_bound(self) -> Bound:
        return self.bound(self.base.trivial_bound())

    def figures(self, point: Point, bound: Bound) -> Figures:
        figures = self.base.figures(point, bound)
        return figures._replace(gap=math.inf) if point.violation else figures
