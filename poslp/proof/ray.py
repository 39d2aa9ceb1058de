"""All that concerns a ray: a variable that improves the objective for ever, with nothing to hold it back."""

import dataclasses
import math

import numpy as np

from poslp.arrays import Vector
from poslp.parallel.work import Work
from poslp.presolve.lp import LP
from poslp.presolve.shift import Shifted
from poslp.problem import Problem
from poslp.proof.best import Answer, Best
from poslp.proof.judge import Figures, Point
from poslp.result import Status


def best_for(problem: Problem, eps: float, work: Work) -> Best:
    """The keeper of this problem's proof. Its `shifted` is the LP for which it wants candidates."""
    shifted = Shifted(problem, work)
    ray = _global_ray(shifted.lp)
    return Best(problem, shifted, eps) if ray is None else BesideRay(problem, ray, eps, work)


def _global_ray(lp: LP) -> Vector | None:
    if lp.sense != "max":
        return None
    finite = np.isfinite(lp.p)
    if finite.all() and not lp.vectors.global_any(lp.P.has_empty_column()):
        return None
    held = lp.P.T.times(finite.astype(float))
    return lp.vectors.global_first((held == 0) & (lp.c > 0) & np.isinf(lp.upper))


class BesideRay(Best):
    """With a ray, a problem is unbounded if any point is feasible. So candidates are for the problem with no
    objective, and until one is feasible no finite bound holds.
    """

    def __init__(self, problem: Problem, ray: Vector, eps: float, work: Work) -> None:
        super().__init__(problem, Shifted(dataclasses.replace(problem, c=np.zeros(len(ray))), work), eps)
        self.ray = ray if self.judge.is_ray(ray) else None

    def answer(self) -> Answer:
        return self.along_ray(self.point) if self.point and self.status() is Status.unbounded else super().answer()

    def along_ray(self, point: Point) -> Answer:
        """The answer that the problem is unbounded, from this point on."""
        problem, ray = self.problem, self.ray
        assert ray is not None
        culprit = problem.describe_column(int(np.argmax(ray))) if ray.any() else "a variable of another process"
        figures = Figures(problem.sign * math.inf, problem.sign * math.inf, math.inf, point.violation)
        blame = f"{culprit} improves the objective without limit"
        return Answer(ray, np.zeros(problem.shape[0]), figures, blame, point.x)
