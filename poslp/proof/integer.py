"""The judge's rules for integer problems, and the keeper of the best whole-number point. See docs/integer.md."""

import math

import numpy as np

from poslp.arrays import Mask, Vector
from poslp.proof.best import Answer, Best
from poslp.proof.judge import Bound, Figures, Judge, Point
from poslp.proof.ray import BesideRay
from poslp.result import Status

# Of a right-hand side, where the guarantee says 1e-9. A row must also be within 1, so whole data hold exactly.
ROW_TOLERANCE = 9e-10


class IntegerJudge:
    """The bound is the LP's. `step` is 1 if every value that c·x or λ can take is a whole number, and else 0."""

    def __init__(self, judge: Judge, whole: Mask) -> None:
        self.judge, self.whole, problem = judge, whole, judge.problem
        if problem.sense == "lambda":
            counted, numbers = judge.P.meets(np.isfinite(problem.p)), judge.P.stored.value
            is_whole = np.isin(problem.p, (0, 1, np.inf)).all() and (numbers is None or (numbers % 1 == 0).all())
        else:
            counted, is_whole = problem.c > 0, (problem.c == np.floor(problem.c)).all()
        self.step = float(is_whole and whole[counted].all())

    def point(self, x: Vector) -> Point:
        """For an x within its bounds. The violation is 0 only if x is whole where it must be, and all rows hold."""
        judge, problem = self.judge, self.judge.problem
        if not ((problem.lower <= x) & (x <= problem.upper) & (x < np.inf)).all():
            return Point(x, judge.way * math.inf, math.inf)
        violation = float(np.abs(x - np.round(x)).max(initial=0, where=self.whole))
        limit = np.where(problem.p > 0, np.inf, 0) if problem.sense == "lambda" else problem.p
        for A, b, side in ((judge.P, limit, 1.0), (judge.C, problem.q, -1.0)):
            rows, share = judge.violations(x, A, b, side)
            violation = max(violation, share.max(initial=0, where=~((share <= ROW_TOLERANCE) & (share * b[rows] < 1))))
        return Point(x, judge.value(x, margin=False), float(violation))

    def bound(self, bound: Bound) -> Bound:
        if not self.step or not math.isfinite(bound.value):
            return bound
        return bound._replace(value=self.judge.way * float(math.ceil(self.judge.way * bound.value)) + 0.0)


class Incumbent:
    """The best whole-number point, beside the bound or the proof of infeasibility that `relaxed` has."""

    exact = False

    def __init__(self, relaxed: Best, whole: Mask, eps: float) -> None:
        self.relaxed, self.judge, self.eps = relaxed, IntegerJudge(relaxed.judge, whole), eps
        self.point: Point | None = None

    def offer(self, x: Vector) -> bool:
        """Returns whether x is feasible and the best so far."""
        point, way = self.judge.point(x), self.relaxed.judge.way
        if self.point is None or (point.violation, way * point.value) < (self.point.violation, way * self.point.value):
            self.point = point
        return self.point is point and not point.violation

    def figures(self) -> Figures:
        assert self.point is not None
        figures = self.relaxed.judge.figures(self.point, self.judge.bound(self.relaxed.bound))
        return figures._replace(gap=math.inf) if self.point.violation else figures

    def status(self) -> Status | None:
        relaxed = self.relaxed
        if relaxed.farkas is not None:
            return Status.infeasible
        if self.point is None or self.point.violation:
            return None
        return relaxed.judge.status(self.point, self.judge.bound(relaxed.bound), relaxed.ray, self.eps)

    def answer(self) -> Answer:
        relaxed = self.relaxed
        if relaxed.farkas is not None:
            return relaxed.answer()
        assert self.point is not None
        if isinstance(relaxed, BesideRay) and self.status() is Status.unbounded:
            return relaxed.along_ray(self.point)
        return Answer(self.point.x, relaxed.bound.dual, self.figures())
