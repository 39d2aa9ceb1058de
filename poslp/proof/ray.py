"""All that concerns a ray: a variable that improves the objective for ever, with nothing to hold it back."""

import dataclasses
import math

import numpy as np

from poslp.arrays import Vector
from poslp.parallel.work import Work
from poslp.presolve.lp import LP, Candidate
from poslp.presolve.shift import Shifted
from poslp.problem import Problem
from poslp.proof.best import Answer, Best, Figures
from poslp.result import Status


def best_for(problem: Problem, eps: float, work: Work) -> Best:
    """The keeper of this problem's proof. Its `shifted` is the LP for which it wants candidates."""
    shifted = Shifted(problem, work)
    ray = _global_ray(shifted.lp)
    return Best(shifted, eps) if ray is None else _BesideRay(problem, ray, eps, work)


def _global_ray(lp: LP) -> Vector | None:
    if lp.sense != "max":
        return None
    finite = np.isfinite(lp.p)
    if finite.all() and not lp.vectors.global_any(lp.P.has_empty_column()):
        return None
    held = lp.P.T.times(finite.astype(float))
    return lp.vectors.global_first((held == 0) & (lp.c > 0) & np.isinf(lp.upper))


class _BesideRay(Best):
    """With a ray, a problem is unbounded if any point is feasible. So candidates are for the problem with no
    objective, and until one is feasible no finite bound holds.
    """

    def __init__(self, problem: Problem, ray: Vector, eps: float, work: Work) -> None:
        super().__init__(Shifted(dataclasses.replace(problem, c=np.zeros(len(ray))), work), eps)
        self._gain, self._ray, self._value = problem.c, ray, 0.0

    def offer(self, candidate: Candidate) -> None:
        super().offer(candidate)
        assert self.point is not None
        self._value = self.shifted.lp.vectors.global_inner(self._gain, self.point.x)

    def figures(self) -> Figures:
        assert self.point is not None
        sign = self.problem.sign
        return Figures(sign * self._value + self.problem.offset, sign * math.inf, math.inf, self.point.violation)

    def status(self) -> Status | None:
        if self.farkas is not None:
            return Status.infeasible
        return Status.unbounded if self.point is not None and self.point.violation <= self.eps else None

    def answer(self) -> Answer:
        if self.status() is not Status.unbounded:
            return super().answer()
        problem, ray = self.problem, self._ray
        culprit = problem.describe_column(int(np.argmax(ray))) if ray.any() else "a variable of another process"
        figures = Figures(problem.sign * math.inf, problem.sign * math.inf, math.inf, 0.0)
        return Answer(ray, np.zeros(problem.shape[0]), figures, f"{culprit} improves the objective without limit")
