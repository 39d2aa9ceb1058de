"""Takes candidates through repair to the judge, and keeps the best point and the best bound that it passes."""

import math
from typing import NamedTuple

import numpy as np

from poslp.arrays import Vector
from poslp.presolve.lp import TIE, Candidate
from poslp.presolve.shift import Shifted
from poslp.problem import Problem
from poslp.proof import vertex
from poslp.proof.judge import Bound, Figures, Judge, Point
from poslp.proof.repair import Repair
from poslp.result import EXACT_EPS, Status

_MOST_BLAMED = 3  # rows that a message names
_NEAR_THE_END = 1e150  # of float64: the square of a larger number overflows


class Answer(NamedTuple):
    x: Vector
    dual: Vector
    figures: Figures
    blame: str = ""  # the cause, if there is no optimum
    point: Vector | None = None  # where x is a ray, the point that it starts from


class Best:
    """Candidates are for `shifted.lp`, and are judged on `problem`. Under MPI, every offer is collective."""

    ray: Vector | None = None
    needs_vertex = False  # whether nothing less counts as solved

    def __init__(self, problem: Problem, shifted: Shifted, eps: float) -> None:
        self.problem, self.shifted, self.eps = problem, shifted, eps
        self.repair, self.judge = Repair(shifted, eps), Judge(problem, shifted.lp.P, shifted.lp.C)
        self.exact_eps = min(eps, EXACT_EPS)
        self.point: Point | None = None
        self.bound = Bound(np.zeros(problem.shape[0]), math.inf if problem.sense == "max" else self.judge.base)
        self.farkas: Vector | None = None

    def offer(self, candidate: Candidate) -> None:
        if self.exact:
            return
        with self.shifted.lp.work.steering():  # a method times its checks by what they cost
            x, dual = self.repair.pair(candidate)
        self.offer_point(x)
        self.offer_dual(dual)
        if candidate.farkas is not None:
            self.offer_farkas(candidate.farkas)
        if self.point is None and self.farkas is None:
            self._offer_last_resorts()

    def offer_vertex(self, candidate: Candidate) -> None:
        """A basic solution takes the place of the best so far if it proves itself optimal. Otherwise it competes."""
        judge, lp = self.judge, self.shifted.lp
        if candidate.farkas is None:
            point = next(filter(None, map(judge.vertex, vertex.points(self.shifted, candidate.x))), None)
            dual = vertex.snapped(candidate.dual)
            # Multipliers whose products are exact need no margin.
            as_it_is = not vertex.off_grid(dual).any() and vertex.is_on_grid(lp.P) and vertex.is_on_grid(lp.C)
            for repaired in (False, True)[not as_it_is :]:
                bound = judge.bound(self.repair.dual(candidate.x, dual) if repaired else dual)
                if judge.status(point, bound, self.ray, self.exact_eps):
                    self.point, self.bound = point, bound
                    return
        self.offer(candidate)

    def offer_point(self, x: Vector) -> None:
        """The caller's x, as it is."""
        point = self.judge.point(x)
        if point is not None and (self.point is None or self._order(point) < self._order(self.point)):
            self.point = point

    def offer_dual(self, dual: Vector) -> None:
        bound, way = self.judge.bound(dual), self.judge.way
        if way * bound.value > way * self.bound.value:
            self.bound = bound

    def offer_farkas(self, multipliers: Vector) -> None:
        dual = self.repair.farkas(multipliers)
        if self.judge.refutes(dual):
            self.farkas = dual

    def offer_single_rows(self) -> None:
        """Prove the problem infeasible if the bounds alone put one row out of reach."""
        problem, shifted, lp = self.problem, self.shifted, self.shifted.lp
        if shifted.moved:
            limit = np.where(problem.p > 0, np.inf, 0) if lp.sense == "lambda" else problem.p
            self._offer_worst_row(*self.judge.violations(problem.lower, lp.P, limit, 1))
        if not lp.bounded:
            empty = np.flatnonzero(lp.C.global_empty_rows() & (lp.q > 0))
            self._offer_worst_row(len(lp.p) + empty, np.ones(len(empty)))
        elif len(lp.q):
            for highest in shifted.ceilings():
                rows, shortfall = self.judge.violations(highest, lp.C, problem.q, -1)
                self._offer_worst_row(len(lp.p) + rows, shortfall)

    def _offer_worst_row(self, rows: np.ndarray, violation: Vector) -> None:
        if self.farkas is None and violation.max(initial=0) > TIE:
            alone = (np.arange(self.problem.shape[0]) == rows[np.argmax(violation)]).astype(float)
            if self.judge.refutes(alone):
                self.farkas = alone
            else:  # full packing rows must join in
                self.offer_farkas(alone)

    def _offer_last_resorts(self) -> None:
        """A result needs a point that meets the hard rows, also when the repair has failed."""
        for x in self.repair.extreme_points():
            self.offer_point(x)
        if self.point is None:
            raise ValueError(
                "this problem is beyond the range of float64: no x that can be written in it meets the rows. "
                "Scale the rows or the variables, so that the numbers are nearer to 1"
            )

    def _order(self, point: Point) -> tuple[float, float]:
        """Less is better: first the violation, until it is within eps, and then the objective."""
        return max(point.violation, self.eps), self.judge.way * point.value

    def figures(self) -> Figures:
        if self.point is None:
            return self._refuted_figures()
        return self.judge.figures(self.point, self.bound)

    def status(self) -> Status | None:
        """What has been proved, if anything has."""
        return None if self.needs_vertex and not self.exact and self.farkas is None else self.status_at_eps()

    @property
    def exact(self) -> bool:
        return self.point is not None and self.point.is_vertex and self.farkas is None

    def status_at_eps(self) -> Status | None:
        if self.farkas is not None:
            return Status.infeasible
        return self.judge.status(self.point, self.bound, self.ray, self.exact_eps if self.exact else self.eps)

    def out_of_range(self) -> bool:
        """Whether the optimum is so large that the other end of the gap overflows."""
        point = self.point
        if point is None or point.violation > self.eps:
            return False
        low, high = sorted([point.value, self.bound.value])
        return low >= _NEAR_THE_END and high == math.inf

    def answer(self) -> Answer:
        problem = self.problem
        if self.farkas is not None:
            return Answer(problem.lower.copy(), self.farkas, self._refuted_figures(), _blame_rows(problem, self.farkas))
        assert self.point is not None
        return Answer(self.point.x, self.bound.dual, self.figures())

    def _refuted_figures(self) -> Figures:
        """The violation is that of x = lower, where rows are soft. Elsewhere the status says it all."""
        problem, lp = self.problem, self.shifted.lp
        worst, violation = problem.sign * self.judge.way * math.inf, 0.0
        if problem.kind == "mixed" and problem.sense != "lambda":
            excess = np.concatenate([lp.base_load - problem.p, lp.q])
            violation = float((excess / np.concatenate([problem.p, problem.q]))[excess > 0].max(initial=0))
        return Figures(worst, worst, math.inf, violation)


def _blame_rows(problem: Problem, farkas: Vector) -> str:
    """The rows that weigh most in a Farkas certificate."""
    used = np.flatnonzero(farkas)
    weight = farkas[used] * np.concatenate([problem.p, problem.q])[used]
    names = [problem.describe_row(int(j)) for j in used[np.argsort(-weight, kind="stable")[:_MOST_BLAMED]]]
    if len(used) == 1:
        return f"{names[0]} cannot be met within the bounds on x"
    more = f" and {len(used) - len(names):,} more" if len(used) > len(names) else ""
    return f"{', '.join(names)}{more} cannot all be met"
