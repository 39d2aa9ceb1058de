"""Undoes answers to a rewritten model's positive problem, and keeps the best that the user's own judge passes."""

import math

import numpy as np

from poslp.arrays import Vector
from poslp.parallel.work import Work
from poslp.proof.best import Answer
from poslp.proof.judge import Figures, Point
from poslp.proof.signed import SignedJudge
from poslp.result import EXACT_EPS, Status, relative_gap
from poslp.rewrite.chain import Chain

_MOST_BLAMED = 3  # rows that a message names
_GAP_ROUNDING = 2.0**-50  # more than a gap's own division can lose


class Undone:
    """Each `offer` is in the terms of `chain.positive`, and all that comes out is in the user's."""

    def __init__(self, chain: Chain, eps: float, work: Work) -> None:
        self.chain, self.eps, self.judge = chain, eps, SignedJudge(chain.minimum, work)
        lp = chain.lp
        self._allowed = eps if lp.integer is None else 0.0  # violation
        self.point: Point = Point(np.clip(np.zeros(len(lp.cost)), lp.lower, lp.upper), math.inf, math.inf)
        self.bound = self.judge.bound(np.zeros(len(lp.low)))
        self.farkas: Vector | None = None
        self.ray: Vector | None = None

    def measure(self, x: Vector) -> Point | None:
        """The user's point for one of the positive problem, with its value as a minimum, and its violation."""
        return self.judge.point(self.chain.undo_point(x))

    def offer(self, x: Vector, dual: Vector, is_vertex: bool = False) -> None:
        if self.exact:
            return
        point, bound = self.measure(x), self.judge.bound(self.chain.undo_dual(dual))
        if point is not None and is_vertex:
            vertex = point._replace(is_vertex=True)
            if max(self.judge.figures(vertex, bound, 1)[2:]) + _GAP_ROUNDING <= min(self.eps, EXACT_EPS):
                self.point, self.bound = vertex, bound
                return
        if bound.value > self.bound.value:
            self.bound = bound
        if point is not None and (is_vertex or self._order(point) < self._order(self.point)):
            self.point = point

    def _order(self, point: Point) -> tuple[float, float]:
        """Less is better: first the violation, until that is allowed, and then the distance from the bound."""
        if self.bound.value == -math.inf or not self._allowed:
            return max(point.violation, self._allowed), point.value
        return max(point.violation, self._allowed), abs(point.value - self.bound.value)

    def offer_farkas(self, multipliers: Vector) -> None:
        dual = self.chain.undo_dual(multipliers, 0.0)
        if self.judge.refutes(dual):
            self.farkas = dual

    def offer_ray(self, direction: Vector) -> None:
        ray = self.chain.undo_ray(direction)
        if self.judge.is_ray(ray):
            self.ray = ray

    @property
    def exact(self) -> bool:
        return self.point.is_vertex and self.farkas is None and self.ray is None

    def figures(self) -> Figures:
        if self.farkas is not None:
            return Figures(self.chain.goal * math.inf, self.chain.goal * math.inf, math.inf, 0.0)
        return self.judge.figures(self.point, self.bound, self.chain.goal)

    def distance(self) -> float:
        """The larger of violation and gap. Here an objective that its violation takes past the bound counts too."""
        if self.point.violation and not self._allowed:
            return math.inf
        if self.ray is not None:
            return self.point.violation
        ends = sorted([self.point.value, self.bound.value])
        return max(relative_gap(*ends) + _GAP_ROUNDING, self.point.violation)

    def status(self) -> Status | None:
        if self.farkas is not None:
            return Status.infeasible
        if not self.point.violation <= self._allowed:
            return None
        if self.ray is not None:
            return Status.unbounded
        return Status.solved if self.figures().gap + _GAP_ROUNDING <= self.eps else None

    def answer(self) -> Answer:
        lp, goal, point = self.chain.lp, self.chain.goal, self.point
        if self.farkas is not None:
            return Answer(point.x, goal * self.farkas + 0.0, self.figures(), self._blame_rows(self.farkas))
        if self.ray is not None and self.status() is Status.unbounded:
            culprit = lp.column_names[int(np.argmin(goal * lp.cost * self.ray))]
            figures = Figures(-goal * math.inf, -goal * math.inf, math.inf, point.violation)
            blame = f"variable {culprit} improves the objective without limit"
            return Answer(self.ray, np.zeros(len(lp.low)), figures, blame, point.x)
        return Answer(point.x, goal * self.bound.dual + 0.0, self.figures())

    def _blame_rows(self, farkas: Vector) -> str:
        lp, used = self.chain.lp, np.flatnonzero(farkas)
        if (lp.lower > lp.upper).any():
            return f"the bounds of variable {lp.column_names[int(np.argmax(lp.lower > lp.upper))]} cross"
        used = used[np.argsort(-np.abs(farkas[used]), kind="stable")] if len(used) else np.flatnonzero(lp.low > lp.high)
        names = ", ".join(f"row {lp.row_names[j]}" for j in used[:_MOST_BLAMED].tolist())
        more = f" and {len(used) - _MOST_BLAMED:,} more" * (len(used) > _MOST_BLAMED)
        return f"{names}{more} cannot {'all ' * (len(used) > 1)}be met within the bounds on x"
