"""Takes candidates through repair to the judge, and keeps the best point and the best bound."""

import math
from typing import NamedTuple

import numpy as np

from poslp.arrays import Vector
from poslp.presolve.lp import TIE, Candidate
from poslp.presolve.shift import Shifted
from poslp.problem import Problem
from poslp.proof.judge import Bound, Judge, Point
from poslp.proof.repair import Repair
from poslp.result import Status, relative_gap

_MOST_BLAMED = 3  # rows that a message names


class Figures(NamedTuple):
    """In the caller's terms: with a model's sign and constant."""

    objective: float
    bound: float
    gap: float
    violation: float


class Answer(NamedTuple):
    x: Vector
    dual: Vector
    figures: Figures
    blame: str = ""  # the cause, if there is no optimum


class Best:
    def __init__(self, shifted: Shifted, eps: float) -> None:
        self.shifted, self.problem, self.eps = shifted, shifted.problem, eps
        self.maximising = self.problem.sense == "max"
        self.repair, self.judge = Repair(shifted, eps), Judge(shifted)
        self.point: Point | None = None
        self.bound = Bound(np.zeros(self.problem.shape[0]), math.inf if self.maximising else shifted.base_value)
        self.farkas: Vector | None = None

    def offer(self, candidate: Candidate) -> None:
        with np.errstate(over="ignore", invalid="ignore"):  # a wild candidate is judged, and loses
            x, dual = self.repair.pair(candidate)
            point, bound = self.judge.point(x), self.judge.bound(*dual)
        if self.point is None or self._order(point) < self._order(self.point):
            self.point = point
        if bound.value < self.bound.value if self.maximising else math.inf > bound.value > self.bound.value:
            self.bound = bound
        if candidate.farkas is not None:
            self._offer_farkas(candidate.farkas)

    def offer_single_rows(self) -> None:
        """Prove the problem infeasible if the bounds alone put one row out of reach."""
        problem, lp = self.problem, self.shifted.lp
        over = (lp.base_load > problem.p * (1 + TIE)) & ((problem.p == 0) | (lp.sense != "lambda"))
        if lp.bounded:
            short = lp.C.global_times(lp.upper) < lp.q - TIE * problem.q
        else:
            short = lp.C.global_empty_rows() & (lp.q > 0)
        unmet = np.concatenate([over, short])
        if unmet.any():
            self._offer_farkas((np.arange(len(unmet)) == np.argmax(unmet)).astype(float))

    def _offer_farkas(self, multipliers: Vector) -> None:
        with np.errstate(over="ignore", invalid="ignore"):
            dual = self.repair.farkas(multipliers)
            if self.judge.refutes(*dual):
                self.farkas = dual.multipliers

    def _order(self, point: Point) -> tuple[float, float]:
        """Less is better: first the violation, until it is within eps, and then the objective."""
        return max(point.violation, self.eps), -point.value if self.maximising else point.value

    def figures(self) -> Figures:
        assert self.point is not None
        problem = self.problem
        objective, bound = (problem.sign * v + problem.offset for v in (self.point.value, self.bound.value))
        low, high = (objective, bound) if self.maximising == (problem.sign > 0) else (bound, objective)
        return Figures(objective, bound, relative_gap(low, high), self.point.violation)

    def status(self) -> Status | None:
        """What has been proved, if anything has."""
        if self.farkas is not None:
            return Status.infeasible
        return Status.solved if self.point is not None and max(self.figures()[2:]) <= self.eps else None

    def answer(self) -> Answer:
        problem = self.problem
        if self.farkas is None:
            assert self.point is not None
            return Answer(self.point.x, self.bound.dual, self.figures())
        worst = problem.sign * (-math.inf if self.maximising else math.inf)
        figures = Figures(worst, worst, math.inf, self._violation_at_lower())
        return Answer(problem.lower.copy(), self.farkas, figures, _blame_rows(problem, self.farkas))

    def _violation_at_lower(self) -> float:
        def worst(excess: Vector, limit: Vector) -> float:
            with np.errstate(divide="ignore"):
                return float((excess[excess > 0] / limit[excess > 0]).max(initial=0))

        problem, lp = self.problem, self.shifted.lp
        if problem.kind != "mixed" or problem.sense == "lambda":
            return 0.0  # the status says it all
        return max(worst(lp.base_load - problem.p, problem.p), worst(problem.q - lp.base_cover, problem.q))


def _blame_rows(problem: Problem, farkas: Vector) -> str:
    """The rows that weigh most in a Farkas certificate."""
    used = np.flatnonzero(farkas)
    weight = farkas[used] * np.concatenate([problem.p, problem.q])[used]
    names = [problem.describe_row(int(j)) for j in used[np.argsort(-weight, kind="stable")[:_MOST_BLAMED]]]
    if len(used) == 1:
        return f"{names[0]} cannot be met within the bounds on x"
    more = f" and {len(used) - len(names):,} more" if len(used) > len(names) else ""
    return f"{', '.join(names)}{more} cannot all be met"
