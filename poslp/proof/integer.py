"""The judge of a positive problem with integer variables. See docs/integer.md."""

import math

import numpy as np

from poslp.arrays import Mask, Vector
from poslp.matrix import Matrix
from poslp.model.give import widened_problem
from poslp.problem import Problem
from poslp.proof.judge import Answer, Bound, Derived, Figures, Point, blame_bounds
from poslp.proof.positive import PositiveJudge


class IntegerJudge(Derived):
    """It sees only the widened problem. `step` is 1 if c·x or λ can only be a whole number, and else 0."""

    base: PositiveJudge

    def __init__(self, problem: Problem, integer: Mask, P: Matrix, C: Matrix) -> None:
        self.integer, self.problem = integer, widened_problem(problem, integer)
        super().__init__(PositiveJudge(self.problem, P, C))
        self._crossed = self.problem.lower > self.problem.upper
        if problem.sense == "lambda":
            counted, numbers = P.meets(np.isfinite(problem.p)), P.stored.value
            is_whole = np.isin(problem.p, (0, 1, np.inf)).all() and (numbers is None or (numbers % 1 == 0).all())
        else:
            counted, is_whole = problem.c > 0, (problem.c == np.floor(problem.c)).all()
        self.step = float(is_whole and integer[counted].all())

    def point(self, x: Vector) -> Point | None:
        """The violation is 0 only if x is whole where it must be, and all rows hold."""
        base, problem = self.base, self.problem
        if not ((problem.lower <= x) & (x <= problem.upper) & (x < np.inf)).all():
            return None
        violation = float(np.abs(x - np.round(x))[self.integer].max(initial=0))
        limit = np.where(problem.p > 0, np.inf, 0) if problem.sense == "lambda" else problem.p
        for A, b, side in ((base.P, limit, 1.0), (base.C, problem.q, -1.0)):
            violation = max(violation, base.violations(x, A, b, side)[1].max(initial=0))
        return Point(x, base.value(x, margin=False), float(violation))

    def bound(self, dual: Vector) -> Bound:
        return self._rounded(self.base.bound(dual))

    def trivial_bound(self) -> Bound:
        return self._rounded(self.base.trivial_bound())

    def _rounded(self, bound: Bound) -> Bound:
        if not self.step or not math.isfinite(bound.value):
            return bound
        return Bound(bound.dual, self.way * float(math.ceil(self.way * bound.value)) + 0.0, bound.value)

    def refutes(self, dual: Vector) -> bool:
        return bool(self._crossed.any()) or self.base.refutes(dual)

    def infeasible(self, dual: Vector, point: Point | None) -> Answer:
        answer = self.base.infeasible(dual, point)
        if self._crossed.any():
            return answer._replace(blame=blame_bounds(self.problem.describe_column(int(self._crossed.argmax())), True))
        return answer

    def figures(self, point: Point, bound: Bound) -> Figures:
        figures = self.base.figures(point, bound)
        return figures._replace(gap=math.inf) if point.violation else figures
